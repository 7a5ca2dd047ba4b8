"""Chains for patients whom the fit has not seen: shrunk, so that no switch is impossible."""

from dataclasses import replace

import numpy as np
from scipy.special import softmax

from mmmcore.arrays import Floats, Ints
from mmmcore.model.counts import Counts
from mmmcore.model.kernels import LOG_ZERO
from mmmcore.model.likelihood import expected_counts, score
from mmmcore.model.parameters import Parameters

# Pseudo-counts that each row borrows from the pooled chain.
LIGHT = 1.0  # for placing a patient, so that those of the fit stay where they were
FIRM = 20.0  # for held-out scores and forecasts; much more would hide that many clusters overfit
_POOLED_CELL = 0.1


def shrunk(expected: Floats, strength: float) -> Floats:
    """Chains from `expected` counts. Both are `(clusters, states + 1, states)`."""
    pooled = expected.sum(axis=0) + _POOLED_CELL
    table = expected + strength * pooled / pooled.sum(axis=1, keepdims=True)
    return np.asarray(table / table.sum(axis=2, keepdims=True))


def shrunk_parameters(parameters: Parameters, expected: Floats, strength: float) -> Parameters:
    table = shrunk(expected, strength)
    return replace(parameters, initial=table[:, -1], transition=table[:, :-1])


def expected_table(counts: Counts, point: Floats) -> Floats:
    """The counts by membership, `(clusters, states + 1, states)`, at `point` `(clusters, cells + terms)`."""
    return counts.unpack(expected_counts(counts, score(counts, *np.hsplit(point, [counts.n_cells])).posterior))


def running_membership(parameters: Parameters, steps: Ints, design: Floats) -> Floats:
    """`(steps + 1, clusters)`: one patient's membership from covariates alone, then after each step."""
    rows = np.append(len(parameters.states), steps)[:-1]
    chances = parameters.chains[:, rows, steps].T
    logs = np.log(chances, out=np.full_like(chances, LOG_ZERO), where=chances > 0)
    logs[(rows < 0) | (steps < 0)] = 0.0
    return np.asarray(softmax(np.vstack([parameters.coefficients @ design, logs]).cumsum(axis=0), axis=1))
