"""Pair one set of clusters with another, and measure how far apart they are."""

from dataclasses import dataclass

import numpy as np
import scipy  # which imports `optimize` only when it is used
from numpy.typing import ArrayLike

from mmmcore.arrays import Floats, Ints
from mmmcore.errors import InputError
from mmmcore.models.chain.parameters import Parameters


@dataclass(frozen=True, eq=False)
class Matching:
    """A pairing of estimated clusters with true ones, from `match_clusters`.

    order: for each true cluster, the estimated one that it pairs with, both counted from 0. So
        `estimate.reordered(order)` lines up with the truth.
    distance: the paper's total variation distance. That is the sum of absolute differences over
        start probabilities and transitions, not halved.
    """

    order: Ints
    distance: float

    def misclassification_rate(
        self, true_clusters: ArrayLike, estimated_clusters: ArrayLike
    ) -> float:
        """The share of patients whose estimated cluster is not the partner of their true one.

        true_clusters, estimated_clusters: one label a patient, in the same order. Both count
            from 1, as `Fit.clusters` and a simulation's `true_cluster` do.

        Example:
            matching.misclassification_rate(simulation.patients["true_cluster"], fit.clusters)
        """
        truth = np.asarray(true_clusters).astype(np.int64)
        partner = self.order[truth - 1] + 1
        return float(np.mean(partner != np.asarray(estimated_clusters)))


def match_clusters(truth: Parameters, estimate: Parameters) -> Matching:
    """Pair the clusters of two models so that the distance between their chains is least.

    truth, estimate: models with equally many clusters. States pair by name, and a state that one
        model lacks has probability zero there. Coefficients play no part.

    Returns a `Matching`, with the `order` and the `distance`.

    Example:
        matching = match_clusters(simulation.truth, fit.parameters)
        lined_up = fit.parameters.reordered(matching.order)
    """
    if truth.n_clusters != estimate.n_clusters:
        raise InputError(
            f"{truth.n_clusters} clusters cannot be paired with {estimate.n_clusters}. "
            "Fit equally many."
        )
    states = list(dict.fromkeys(truth.states + estimate.states))
    return match_chains(_cells_over(truth, states), _cells_over(estimate, states))


def _cells_over(model: Parameters, states: list[str]) -> Floats:
    """`(clusters, cells)`: the model's chains laid out over `states`, which include its own."""
    columns = [states.index(state) for state in model.states]
    rows = [*columns, len(states)]  # the start probabilities come last
    table = np.zeros((model.n_clusters, len(states) + 1, len(states)))
    table[np.ix_(range(model.n_clusters), rows, columns)] = model.chains
    return table.reshape(model.n_clusters, -1)


def match_chains(first: Floats, second: Floats) -> Matching:
    """Both are `(clusters, cells)`."""
    distances = np.abs(first[:, None] - second[None]).sum(axis=2)
    rows, order = scipy.optimize.linear_sum_assignment(distances)
    return Matching(order=order, distance=float(distances[rows, order].sum()))
