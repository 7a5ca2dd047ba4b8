"""Pair the clusters of two groupings of the same patients."""

import numpy as np
import scipy  # which imports `optimize` only when it is used

from mmmcore.arrays import Floats, Ints
from mmmcore.models.agreement import cross_table


def matched_order(first: Ints, second: Ints, n_clusters: int) -> Ints:
    """For each cluster of `first`, the one of `second` that it pairs with. Labels count from 0."""
    table = cross_table(first, second, (n_clusters, n_clusters))
    _, order = scipy.optimize.linear_sum_assignment(overlaps(table), maximize=True)
    return np.asarray(order)


def overlaps(table: Floats) -> Floats:
    """The Jaccard index of each pair of clusters, from a `cross_table`."""
    either = table.sum(axis=1, keepdims=True) + table.sum(axis=0, keepdims=True) - table
    return np.asarray(table / np.maximum(either, 1))
