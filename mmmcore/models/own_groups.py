"""Groups that the user defines, as a `Partition`."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from mmmcore.arrays import Floats, Ints
from mmmcore.cohort.cohort import Cohort
from mmmcore.errors import InputError, counted, listed, quoted
from mmmcore.models.partition import Partition
from mmmcore.models.settings import MAX_CLUSTERS

NOT_RECORDED = "Not recorded"

Labels = pd.Series | Mapping[Any, Any] | Sequence[Any] | np.ndarray


@dataclass(frozen=True, eq=False, repr=False)
class OwnGroups(Partition):
    """Each patient is wholly in one group. Made by `groups_by`.

    Attributes:
        names: What each group is called. Cluster 1 is `names[0]`.
        labels: `(patients,)`: each one's position in `names`.
        column: The column that defines the groups, or None if labels were given.
    """

    cohort: Cohort
    names: tuple[str, ...]
    labels: Ints
    column: str | None = None

    @cached_property
    def posterior(self) -> Floats:
        """`(patients, groups)`: 1 for the patient's own group, and 0 for the others."""
        return np.eye(len(self.names))[self.labels]

    def __repr__(self) -> str:
        return f"OwnGroups({dict(zip(self.names, self.sizes.tolist(), strict=True))})"


def groups_by(cohort: Cohort, column_or_labels: str | Labels) -> OwnGroups:
    """Divide a cohort by something already known, for the summaries and outcomes of clusters.

    Args:
        cohort: From `load_cohort`.
        column_or_labels: A column of `cohort.patients` with at most 20 values. Or a label for each
            patient: a Series or dict by id, or a list in the order of `cohort.ids`.

    Returns:
        A `Partition` with `names`, largest group first. Patients with no value come last, in a
        group called "Not recorded".

    Example:
        groups = mmmcore.groups_by(cohort, cohort.patients["age"] >= 50)
        groups.names, mmmcore.compare_outcomes(groups, "death").hazard_ratios
    """
    column = column_or_labels if isinstance(column_or_labels, str) else None
    place = "The list of labels" if column is None else f"The column {quoted(column)}"
    codes, values = pd.factorize(_by_patient(cohort, column_or_labels))
    if not len(values):
        raise InputError(f"{place} has no value for any patient. Choose another.")
    n_groups = len(values) + int((codes < 0).any())
    if n_groups > MAX_CLUSTERS:
        raise InputError(
            f"{place} would make {n_groups:,} groups, and the limit is {MAX_CLUSTERS}. "
            "Choose another, or merge its values into bands."
        )
    text = np.array([*map(_name, values), NOT_RECORDED])[codes]  # a missing value's code is -1
    distinct, position, sizes = np.unique(text, return_inverse=True, return_counts=True)
    order = np.lexsort((-sizes, distinct == NOT_RECORDED))
    return OwnGroups(
        cohort=cohort,
        names=tuple(distinct[order].tolist()),
        labels=np.argsort(order)[position],
        column=column,
    )


def as_assigned(fit: Partition) -> OwnGroups:
    """Each patient wholly in their likeliest cluster, so that counts add up to `fit.sizes`."""
    names = tuple(str(cluster) for cluster in range(1, fit.n_clusters + 1))
    return OwnGroups(cohort=fit.cohort, names=names, labels=fit.clusters - 1)


def _name(value: object) -> str:
    if isinstance(value, float) and value.is_integer():
        return str(int(value))
    return str(value)


def _by_patient(cohort: Cohort, given: str | Labels) -> pd.Series:
    """A value for each patient, in the cohort's order."""
    if isinstance(given, str):
        if given not in cohort.patients:
            others = listed(cohort.patients.columns)
            advice = f"Choose one of {others}." if others else "Load a table of patients with it."
            raise InputError(f"The patients have no column {quoted(given)}. {advice}")
        return cohort.patients[given]
    if isinstance(given, pd.Series | Mapping):
        return _by_id(cohort, pd.Series(given))
    if len(given) != cohort.n_patients:
        raise InputError(
            f"There are {counted(len(given), 'label')} for {counted(cohort.n_patients, 'patient')}."
            " Give one for each of cohort.ids, or a Series indexed by id."
        )
    return pd.Series(given)


def _by_id(cohort: Cohort, labels: pd.Series) -> pd.Series:
    labels = labels.set_axis(labels.index.astype(str))
    repeated = labels.index[labels.index.duplicated()].unique()
    if len(repeated):
        raise InputError(f"The labels repeat the ids {listed(repeated)}. Give each patient one.")
    absent = cohort.ids.difference(labels.index)
    if len(absent):
        raise InputError(
            f"The labels lack {counted(len(absent), 'patient')} of the cohort: "
            f"{listed(absent, most=3)}. Index the labels by patient id, with any leading zeros."
        )
    return labels.reindex(cohort.ids)
