"""How the clusters of two results overlap."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import scipy  # which imports `optimize` only when it is used

from mmmcore.arrays import Floats
from mmmcore.errors import InputError
from mmmcore.models.agreement import adjusted_rand_index, cross_table
from mmmcore.models.partition import Partition

# Adjusted Rand indices, at which the wording changes.
_MUCH_THE_SAME = 0.8
_PARTLY = 0.3
_NESTED = 0.75  # Goodman and Kruskal's lambda, for telling the coarser cluster from the finer


@dataclass(frozen=True, eq=False)
class Overlap:
    """Two groupings of the same patients, from `overlap`.

    Attributes:
        table: patients by their cluster in the first (rows) and the second (columns), from 1.
        together: the patients in matching clusters, under the best one-to-one matching.
        rand: the adjusted Rand index: 1 for the same grouping, and 0 for chance.
        sentence: the same in plain words.
    """

    table: pd.DataFrame
    together: int
    rand: float
    sentence: str


def overlap(first: Partition, second: Partition) -> Overlap:
    """Cross two groupings of one cohort. Each patient counts in their likeliest cluster.

    Args:
        first, second: fits of any family and number of clusters.

    Example:
        >>> similar = mmmcore.fit(cohort, 3, model="distance")
        >>> print(mmmcore.overlap(mmmcore.fit(cohort, 3), similar).sentence)
    """
    if not np.array_equal(first.cohort.ids, second.cohort.ids):
        raise InputError("These results are of different patients. Give two fits of one cohort.")
    shape = (first.n_clusters, second.n_clusters)
    counts = cross_table(first.clusters - 1, second.clusters - 1, shape)
    together = int(counts[scipy.optimize.linear_sum_assignment(counts, maximize=True)].sum())
    rand = adjusted_rand_index(counts)
    table = pd.DataFrame(
        counts.astype(np.int64),
        index=pd.RangeIndex(1, first.n_clusters + 1, name="first"),
        columns=pd.RangeIndex(1, second.n_clusters + 1, name="second"),
    )
    return Overlap(table=table, together=together, rand=rand, sentence=_say(counts, together, rand))


def _say(counts: Floats, together: int, rand: float) -> str:
    filled = counts[counts.any(axis=1)][:, counts.any(axis=0)]
    n_patients = int(counts.sum())
    if together == n_patients:
        return "The two results group the patients in just the same way."
    if min(filled.shape) == 1:
        return "One result keeps everybody together, so there is no overlap to judge."
    if n_nested := _nested(filled):
        return (
            "The result with more clusters mostly subdivides those of the other: "
            f"{n_nested:,} of {n_patients:,} patients follow that pattern."
        )
    if rand >= _MUCH_THE_SAME:
        how = "The two results find much the same groups"
    elif rand >= _PARTLY:
        how = "The two results agree in part"
    else:
        how = "The two results divide the patients differently"
    return (
        f"{how}: with their clusters paired as well as can be, "
        f"{together:,} of {n_patients:,} patients are in the same one."
    )


def _nested(counts: Floats) -> int:
    """The patients in the coarse cluster that holds most of their fine one; 0 if too few are."""
    n_rows, n_columns = counts.shape
    if n_rows == n_columns:
        return 0
    fine_in_rows = counts if n_rows > n_columns else counts.T
    n_nested = fine_in_rows.max(axis=1).sum()
    # One very large cluster would hold most of any other, so only the gain over that counts.
    in_largest = fine_in_rows.sum(axis=0).max()
    gain = (n_nested - in_largest) / (counts.sum() - in_largest)
    return int(n_nested) if gain >= _NESTED else 0
