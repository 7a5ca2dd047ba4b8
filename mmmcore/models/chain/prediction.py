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
    """`parameters` with chains from `expected` counts, plus `strength` pooled counts a row."""
    table = shrunk(expected, strength)
    return replace(parameters, initial=table[:, -1], transition=table[:, :-1])


def expected_table(counts: TransitionCounts, point: Floats) -> Floats:
    """The counts by membership at `point`, as `(clusters, states + 1, states)`."""
    posterior = score(counts, *counts.split(point)).posterior
    return counts.unpack(expected_counts(counts, posterior))


def running_membership(parameters: Parameters, steps: Ints, design: Floats) -> Floats:
    """`(steps + 1, clusters)`: one patient's membership from covariates, then after each step."""
    start_row = len(parameters.states)
    rows = np.append(start_row, steps)[:-1]
    chances = parameters.chains[:, rows, steps].T
    log_chances = np.log(chances, out=np.full_like(chances, LOG_ZERO), where=chances > 0)
    missing = (rows < 0) | (steps < 0)
    log_chances[missing] = 0.0
    scores = np.vstack([parameters.coefficients @ design, log_chances]).cumsum(axis=0)
    return np.asarray(softmax(scores, axis=1))
