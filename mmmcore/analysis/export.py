"""The files of `--out`."""

import json
import os
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from mmmcore.analysis.files import write_files
from mmmcore.analysis.spreadsheets import csv_bytes
from mmmcore.evidence.coefficients import coefficients
from mmmcore.fitting.result import Fit
from mmmcore.model.parameters import Parameters
from mmmcore.model.simulation import Simulation
from mmmcore.summaries.characteristics import characteristics

FORMAT_VERSION = 1


def write_results(fit: Fit, folder: str | os.PathLike[str]) -> None:
    """Write model.json, membership.csv, coefficients.csv and characteristics.csv."""
    model = {
        "format_version": FORMAT_VERSION,
        **parameters_record(fit.parameters),
        **{name: getattr(fit, name) for name in ("log_likelihood", "n_parameters", "bic", "converged", "n_agreeing")},
        "covariates": [asdict(covariate) for covariate in fit.cohort.covariates],
    }
    files = {
        "model.json": json.dumps(model, indent=1, allow_nan=False).encode(),
        "membership.csv": csv_bytes(fit.membership()),
        "coefficients.csv": csv_bytes(coefficients(fit)),
        "characteristics.csv": csv_bytes(characteristics(fit)),
    }
    write_files(Path(folder), files)


def parameters_record(parameters: Parameters) -> dict[str, Any]:
    return {name: np.asarray(value).tolist() for name, value in vars(parameters).items()}


def write_simulation(simulation: Simulation, folder: Path) -> None:
    files = {
        "sequences.csv": csv_bytes(simulation.sequences),
        "patients.csv": csv_bytes(simulation.patients),
        "truth.json": json.dumps(parameters_record(simulation.truth), indent=1).encode(),
    }
    write_files(folder, files)
