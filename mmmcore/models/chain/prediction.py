"""Chains for patients whom the fit has not seen: shrunk, so that no switch is impossible."""

from dataclasses import replace

import numpy as np
from scipy.special import softmax

from mmmcore.arrays import Floats, Ints
from mmmcore.models.chain.counts import TransitionCounts
from mmmcore.models.chain.likelihood import expected_counts, score
from mmmcore.models.chain.likelihood_kernels import LOG_ZERO
from mmmcore.models.chain.parameters import Parameters
from mmmcore.models.shrinkage import shrunk


def shrunk_parameters(parameters: Parameters, expected: Floats, strength: float) -> Parameters:
    table = shrunk(expected, strength)
    return replace(parameters, initial=table[:, -1], transition=table[:, :-1])


def expected_table(counts: TransitionCounts, point: Floats) -> Floats:
    """The counts by membership, `(clusters, states + 1, states)`, at `point` `(clusters, cells + terms)`."""
    return counts.unpack(expected_counts(counts, score(counts, *counts.split(point)).posterior))


def running_membership(parameters: Parameters, steps: Ints, design: Floats) -> Floats:
    """`(steps + 1, clusters)`: one patient's membership from covariates alone, then after each step."""
    rows = np.append(len(parameters.states), steps)[:-1]
    chances = parameters.chains[:, rows, steps].T
    logs = np.log(chances, out=np.full_like(chances, LOG_ZERO), where=chances > 0)
    logs[(rows < 0) | (steps < 0)] = 0.0
    return np.asarray(
        softmax(np.vstack([parameters.coefficients @ design, logs]).cumsum(axis=0), axis=1)
    )
