"""model.json, and placing new patients with it."""

import os
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from mmmcore.analysis.storage import json_parts
from mmmcore.arrays import Floats
from mmmcore.cohort.ledger import Ledger
from mmmcore.cohort.newcomers import read_newcomers
from mmmcore.cohort.options import CohortOptions
from mmmcore.cohort.patients.covariates import Covariate, term_names
from mmmcore.models.chain.counts import count_sequences
from mmmcore.models.chain.likelihood import score
from mmmcore.models.chain.parameters import Parameters
from mmmcore.models.chain.result import Fit
from mmmcore.models.partition import ALMOST_NOBODY
from mmmcore.models.shrinkage import LIGHT, shrunk
from mmmcore.summaries.membership import UNSEEN
from mmmcore.tables.sources import Source, read_bytes

FORMAT_VERSION = 1


@dataclass(frozen=True, eq=False)
class _Model:
    parameters: Parameters
    expected: Floats
    covariates: tuple[Covariate, ...]
    options: CohortOptions
    pooled: tuple[str, ...]
    layout: str


def model_bytes(fit: Fit, **more: Any) -> bytes:
    figures = "log_likelihood n_parameters bic aic method seed ridge converged n_agreeing warnings"
    return json_parts.json_bytes(
        {
            "format_version": FORMAT_VERSION,
            **vars(fit.parameters),
            **{name: getattr(fit, name) for name in figures.split()},
            "n_patients": fit.cohort.n_patients,
            "n_searches": len(fit.searches),
            "layout": fit.cohort.layout,
            **more,
            **json_parts.cohort_rules(fit.cohort.covariates, fit.cohort.options, fit.cohort.pooled),
            "expected_counts": fit.expected_counts,
        }
    )


def _read_model(name: str, data: bytes) -> _Model:
    with json_parts.damage_reported(name, "model"):
        record = json_parts.read_record(name, data, FORMAT_VERSION)
        expected = np.array(record["expected_counts"], dtype=np.float64)
        model = _Model(
            json_parts.parameters_from(record),
            expected,
            *json_parts.rules_from(record),
            str(record["layout"]),
        )
        json_parts.require(
            expected.shape == model.parameters.chains.shape and np.isfinite(expected).all()
        )
        json_parts.require(
            expected.min() >= 0 and term_names(model.covariates) == model.parameters.terms
        )
        return model


def assign(
    model: Fit | str | os.PathLike[str],
    treatments: Source,
    patients: Source | None = None,
    *,
    on_ledger: Callable[[Ledger], object] | None = None,
    **options: Any,
) -> pd.DataFrame:
    """Place new patients with a fit or a model.json: the columns of membership.csv, and a `note`.

    Records become steps by the model's own rules; `options` are those of `load_cohort` for reading files.
    A patient who cannot be placed has no cluster, and the reason in `note`.
    """
    named = (
        ("the fit", model_bytes(model))
        if isinstance(model, Fit)
        else (Path(model).name, read_bytes(Path(model)))
    )
    saved = _read_model(*named)
    states, n_clusters = saved.parameters.states, saved.parameters.n_clusters
    rules = replace(saved.options, covariates=[each.name for each in saved.covariates])
    new = read_newcomers(
        treatments, patients, states, saved.pooled, saved.covariates, rules, options, saved.layout
    )
    chances, notes = np.full((len(new.ids), n_clusters), np.nan), new.notes
    if len(new.placeable):
        counts = count_sequences(new.steps, new.offsets, len(states), new.design)
        chains = counts.pack(shrunk(saved.expected, LIGHT))
        chances[new.placeable] = score(counts, chains, saved.parameters.coefficients).posterior
        unseen = counts.pack(saved.expected).sum(axis=0) < ALMOST_NOBODY
        notes[new.placeable[counts.matrix() @ unseen > 0]] += f" {UNSEEN}"
    if on_ledger is not None:
        on_ledger(new.ledger)
    cluster = pd.Series(chances.argmax(axis=1) + 1, dtype="Int64").mask(np.isnan(chances[:, 0]))
    columns = {f"p_{k + 1}": chances[:, k] for k in range(n_clusters)}
    return pd.DataFrame(
        {"patient_id": new.ids, "cluster": cluster, **columns, "note": pd.Series(notes).str.strip()}
    )
