"""Pair one set of clusters with another, and measure how far apart they are."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import linear_sum_assignment

from mmmcore.arrays import Floats, Ints
from mmmcore.errors import InputError
from mmmcore.models.chain.parameters import Parameters


@dataclass(frozen=True, eq=False)
class Matching:
    """`estimate.reordered(order)` lines up with the truth.

    `distance` is the paper's total variation distance: the sum of absolute differences over start
    probabilities and transitions, not halved.
    """

    order: Ints
    distance: float

    def misclassification_rate(
        self, true_clusters: ArrayLike, estimated_clusters: ArrayLike
    ) -> float:
        """Both count clusters from 1, as `Fit.clusters` does."""
        truth = np.asarray(true_clusters).astype(np.int64)
        return float(np.mean(self.order[truth - 1] + 1 != np.asarray(estimated_clusters)))


def match_clusters(truth: Parameters, estimate: Parameters) -> Matching:
    """The pairing of least distance. States pair by name; one that a side lacks has probability zero there."""
    if truth.n_clusters != estimate.n_clusters:
        raise InputError(
            f"{truth.n_clusters} clusters cannot be paired with {estimate.n_clusters}. Fit equally many."
        )
    states = list(dict.fromkeys(truth.states + estimate.states))
    tables = np.zeros((2, truth.n_clusters, len(states) + 1, len(states)))
    for table, side in zip(tables, (truth, estimate), strict=True):
        places = [states.index(state) for state in side.states]
        table[np.ix_(range(truth.n_clusters), [*places, len(states)], places)] = side.chains
    return match_chains(*tables.reshape(2, truth.n_clusters, -1))


def match_chains(first: Floats, second: Floats) -> Matching:
    """Both are `(clusters, cells)`."""
    distances = np.abs(first[:, None] - second[None]).sum(axis=2)
    rows, order = linear_sum_assignment(distances)
    return Matching(order, float(distances[rows, order].sum()))
