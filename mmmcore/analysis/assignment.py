"""Place new patients in the clusters of a fit or a saved model."""

import os
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from mmmcore.analysis.storage.model_file import model_bytes, read_model
from mmmcore.cohort.ledger import Ledger
from mmmcore.cohort.newcomers import read_newcomers
from mmmcore.models.design import Histories
from mmmcore.models.fitted import Fitted
from mmmcore.summaries.membership import UNSEEN
from mmmcore.tables.sources import Source, read_bytes


def assign(
    model: Fitted | str | os.PathLike[str],
    treatments: Source,
    patients: Source | None = None,
    *,
    on_ledger: Callable[[Ledger], object] | None = None,
    **options: Any,
) -> pd.DataFrame:
    """Place new patients. Their records become steps by the rules that the model was fitted under.

    Args:
        model: a fit, or the path of a model.json.
        treatments, patients: the new patients' tables, as for `load_cohort`.
        on_ledger: gets the `Ledger` of what was read and set aside.
        options: those of `load_cohort` that say how to read a file, such as `date_order`.

    Returns:
        A row for each patient: `patient_id`, `cluster`, the chances `p_1` onward, and a `note`.
        One who cannot be placed has no cluster, and the reason in `note`.

    Example:
        >>> mmmcore.assign("results/model.json", "new_treatments.csv", "new_patients.csv")
    """
    if isinstance(model, Fitted):
        saved = read_model("the fit", model_bytes(model))
    else:
        saved = read_model(Path(model).name, read_bytes(Path(model)))
    covariates = saved.rules.covariates
    rules = replace(saved.rules.options, covariates=[each.name for each in covariates])
    new = read_newcomers(
        treatments,
        patients,
        saved.states,
        saved.rules.pooled,
        covariates,
        rules,
        options,
        saved.layout,
    )
    chances = np.full((len(new.ids), saved.n_clusters), np.nan)
    notes = new.notes
    if len(new.placeable):
        placed = saved.family.place(saved.model, Histories(new.steps, new.offsets, new.design))
        chances[new.placeable] = placed.chances
        if placed.unseen is not None:
            notes[new.placeable[placed.unseen]] += f" {UNSEEN}"
        if placed.notes is not None:
            notes[new.placeable] += " " + placed.notes
    if on_ledger is not None:
        on_ledger(new.ledger)
    cluster = pd.Series(chances.argmax(axis=1) + 1, dtype="Int64").mask(np.isnan(chances[:, 0]))
    return pd.DataFrame(
        {
            "patient_id": new.ids,
            "cluster": cluster,
            **{f"p_{k + 1}": chances[:, k] for k in range(saved.n_clusters)},
            "note": pd.Series(notes).str.strip(),
        }
    )
