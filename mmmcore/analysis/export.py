"""The files of `--out`."""

import json
import os
from dataclasses import asdict
from pathlib import Path

from mmmcore.analysis.files import write_files
from mmmcore.analysis.spreadsheets import csv_bytes
from mmmcore.evidence.coefficients import coefficients
from mmmcore.fitting.result import Fit
from mmmcore.summaries.characteristics import characteristics

FORMAT_VERSION = 1


def write_results(fit: Fit, folder: str | os.PathLike[str]) -> None:
    """Write model.json, membership.csv, coefficients.csv and characteristics.csv."""
    parameters = fit.parameters
    model = {
        "format_version": FORMAT_VERSION,
        "states": parameters.states,
        "terms": parameters.terms,
        **{name: getattr(parameters, name).tolist() for name in ("initial", "transition", "coefficients")},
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
