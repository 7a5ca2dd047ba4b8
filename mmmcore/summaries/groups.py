"""Who counts toward each cluster in a summary."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from mmmcore.arrays import Flags, Floats
from mmmcore.errors import InputError, listed, quoted
from mmmcore.models.partition import Partition

# For a column of text, the levels to keep. For one of numbers, (least, most).
Subgroup = Mapping[str, Sequence[Any]]


def group_weights(
    fit: Partition, weighted: bool = False, subgroup: Subgroup | None = None
) -> Floats:
    """`(clusters + 1, patients)`: what each patient counts in each cluster, and last in everybody.

    A patient counts 1 in their likeliest cluster, or if `weighted` their membership in each.
    Those outside `subgroup` count nothing.
    """
    if weighted:
        members = fit.posterior.T
    else:
        numbers = np.arange(1, fit.n_clusters + 1)
        members = fit.clusters == numbers[:, None]
    everybody = np.ones(fit.cohort.n_patients)
    weights = np.vstack([members, everybody])
    for name, wanted in (subgroup or {}).items():
        weights *= _matching(fit.cohort.patients, name, wanted)
    if not weights.any():
        raise InputError("No patient is in this subgroup. Choose other values.")
    return weights


def level_tally(values: pd.Series, weights: Floats) -> tuple[pd.Index, Floats]:
    """The sorted levels, and the patients at each `(groups, levels)`."""
    codes, levels = pd.factorize(values, sort=True)
    # A missing value's code is -1, so it is tallied first, and left out.
    by_group = [np.bincount(codes + 1, group, len(levels) + 1) for group in weights]
    tally = np.array(by_group, dtype=np.float64)
    return pd.Index(levels), tally[:, 1:]


def _matching(patients: pd.DataFrame, name: str, wanted: Sequence[Any]) -> Flags:
    if name not in patients:
        raise InputError(
            f"The patients have no column {quoted(name)}. Choose one of {listed(patients.columns)}."
        )
    column = patients[name]
    if column.dtype.kind != "f":
        levels = [wanted] if isinstance(wanted, str) else wanted
        return column.isin(levels).to_numpy()
    if len(wanted) != 2:
        raise InputError(f"{quoted(name)} holds numbers. Give its subgroup as (least, most).")
    least, most = wanted
    return column.between(least, most).to_numpy()
