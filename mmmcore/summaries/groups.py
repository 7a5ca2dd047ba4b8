"""Who counts toward each cluster in a summary."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from mmmcore.arrays import Floats
from mmmcore.errors import InputError, listed, quoted
from mmmcore.models.partition import Partition

Subgroup = Mapping[
    str, Sequence[Any]
]  # for a column of text, its levels; for one of numbers, (least, most)


def group_weights(
    fit: Partition, weighted: bool = False, subgroup: Subgroup | None = None
) -> Floats:
    """`(clusters + 1, patients)`, the last row being everybody. Those outside `subgroup` weigh nothing."""
    members = (
        fit.posterior.T if weighted else fit.clusters == np.arange(1, fit.n_clusters + 1)[:, None]
    )
    weights, patients = np.vstack([members, np.ones(fit.cohort.n_patients)]), fit.cohort.patients
    for name, wanted in (subgroup or {}).items():
        if name not in patients:
            raise InputError(
                f"The patients have no column {quoted(name)}. Choose one of {listed(patients.columns)}."
            )
        if patients[name].dtype.kind != "f":
            weights *= (
                patients[name].isin([wanted] if isinstance(wanted, str) else wanted).to_numpy()
            )
        elif len(wanted) == 2:
            weights *= patients[name].between(*wanted).to_numpy()
        else:
            raise InputError(f"{quoted(name)} holds numbers. Give its subgroup as (least, most).")
    if not weights.any():
        raise InputError("No patient is in this subgroup. Choose other values.")
    return weights
