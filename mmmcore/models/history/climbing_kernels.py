"""Preconditioned L-BFGS on the history model's log posterior.

SciPy's L-BFGS holds the GIL for longer than a pass over a small cohort takes, cannot be
preconditioned, and rounds by the machine's BLAS.
"""

from typing import NamedTuple

import numpy as np

from mmmcore.arrays import Floats, Ints
from mmmcore.execution.arithmetic_kernels import dot
from mmmcore.execution.compiled import kernel
from mmmcore.models.history.counts import HistoryCounts
from mmmcore.models.history.effects import PACE_SD
from mmmcore.models.history.likelihood_kernels import Sums, evaluate

MEMORY = 24  # pairs of moves and changes of gradient

# The places in `Ascent.state`.
VALUE = 0
PROMISE = 1  # the gain that a whole step would bring, were the surface a plane
STEP = 2  # the share of a whole step that `trial` takes
_PAIRS = 3
_SCALE = 4
N_STATE = 5

_SUFFICIENT = 1e-4  # of the promised gain
_BACKTRACK = 0.3
_SHORTEST_STEP = 1e-9
_LONGEST_MOVE = 2.0  # prior SDs, in any one parameter


class SparseRows(NamedTuple):
    """A matrix in compressed rows."""

    start: Ints
    column: Ints
    value: Floats


class Geometry(NamedTuple):
    """How a point becomes a model, and roughly how the surface curves: as L D L'."""

    to_logits: SparseRows
    coefficient_sd: Floats
    lower: SparseRows  # L, without its unit diagonal
    pivots: Floats  # D
    place: Ints  # each parameter's row in L, which has further rows of its own


class Ascent(NamedTuple):
    """One climb. The caller evaluates at `trial`, fills `trial_gradient`, and calls `advance`."""

    point: Floats
    gradient: Floats
    trial: Floats
    trial_gradient: Floats
    direction: Floats
    moves: Floats  # (MEMORY, parameters)
    changes: Floats  # (MEMORY, parameters): the fall in the gradient over each move
    shares: Floats  # (MEMORY,)
    curvatures: Floats  # (MEMORY,)
    solving: Floats  # (rows of L,)
    state: Floats


@kernel
def log_likelihood(
    counts: HistoryCounts, geometry: Geometry, point: Floats, sums: Sums, gradient: Floats
) -> float:
    """At `point`, with no prior. Fills its `gradient`."""
    n_clusters, n_terms = sums.coefficients.shape
    n_effects = len(point) - n_clusters * n_terms - 1
    matrix = geometry.to_logits
    for row in range(counts.rows.first_total):
        for k in range(n_clusters):
            logit = 0.0
            at = row * n_clusters + k
            for entry in range(matrix.start[at], matrix.start[at + 1]):
                logit += matrix.value[entry] * point[matrix.column[entry]]
            sums.table[row, k] = logit
    for k in range(n_clusters):
        for term in range(n_terms):
            scaled = point[n_effects + k * n_terms + term]
            sums.coefficients[k, term] = scaled * geometry.coefficient_sd[term]

    value = evaluate(counts, point[-1] * PACE_SD, sums)

    for i in range(n_effects):
        gradient[i] = 0.0
    for row in range(counts.rows.first_total):
        for k in range(n_clusters):
            at = row * n_clusters + k
            slope = sums.table_gradient[row, k]
            for entry in range(matrix.start[at], matrix.start[at + 1]):
                gradient[matrix.column[entry]] += matrix.value[entry] * slope
    for k in range(n_clusters):
        for term in range(n_terms):
            slope = sums.coefficient_gradient[k, term]
            gradient[n_effects + k * n_terms + term] = slope * geometry.coefficient_sd[term]
    gradient[-1] = sums.spread_gradient[0] * PACE_SD
    return value


@kernel
def _add(target: Floats, times: float, source: Floats) -> None:
    for i in range(len(target)):
        target[i] += times * source[i]


@kernel
def _copy(target: Floats, source: Floats) -> None:
    for i in range(len(target)):
        target[i] = source[i]


@kernel
def _precondition(geometry: Geometry, vector: Floats, solving: Floats) -> None:
    """Divide `vector` by the rough curvature, in place."""
    lower = geometry.lower
    for row in range(len(solving)):
        solving[row] = 0.0
    for i in range(len(vector)):
        solving[geometry.place[i]] = vector[i]
    for row in range(len(solving)):
        rest = solving[row]
        for entry in range(lower.start[row], lower.start[row + 1]):
            rest -= lower.value[entry] * solving[lower.column[entry]]
        solving[row] = rest
    for row in range(len(solving)):
        solving[row] /= geometry.pivots[row]
    for row in range(len(solving) - 1, -1, -1):
        solved = solving[row]
        for entry in range(lower.start[row], lower.start[row + 1]):
            solving[lower.column[entry]] -= lower.value[entry] * solved
    for i in range(len(vector)):
        vector[i] = solving[geometry.place[i]]


@kernel
def _remember(geometry: Geometry, ascent: Ascent) -> None:
    """Keep the move to `trial`, if the surface curved downward along it."""
    change = ascent.gradient  # both are about to be replaced
    move = ascent.direction
    _add(change, -1.0, ascent.trial_gradient)
    _copy(move, ascent.trial)
    _add(move, -1.0, ascent.point)
    curvature = dot(move, change)
    if curvature <= 0:
        ascent.state[_SCALE] *= 2  # on a saddle, longer steps leave it sooner
        return
    slot = int(ascent.state[_PAIRS]) % MEMORY
    _copy(ascent.moves[slot], move)
    _copy(ascent.changes[slot], change)
    ascent.curvatures[slot] = curvature
    ascent.state[_PAIRS] += 1
    _precondition(geometry, change, ascent.solving)
    ascent.state[_SCALE] = max(curvature / dot(change, ascent.changes[slot]), 1.0)


@kernel
def _choose_direction(geometry: Geometry, ascent: Ascent) -> None:
    """Nocedal's two loops."""
    direction = ascent.direction
    _copy(direction, ascent.gradient)
    n_pairs = int(ascent.state[_PAIRS])
    oldest = max(n_pairs - MEMORY, 0)
    for pair in range(n_pairs - 1, oldest - 1, -1):
        slot = pair % MEMORY
        ascent.shares[slot] = dot(ascent.moves[slot], direction) / ascent.curvatures[slot]
        _add(direction, -ascent.shares[slot], ascent.changes[slot])
    _precondition(geometry, direction, ascent.solving)
    for i in range(len(direction)):
        direction[i] *= ascent.state[_SCALE]
    for pair in range(oldest, n_pairs):
        slot = pair % MEMORY
        share = dot(ascent.changes[slot], direction) / ascent.curvatures[slot]
        _add(direction, ascent.shares[slot] - share, ascent.moves[slot])


@kernel
def advance(geometry: Geometry, ascent: Ascent, likelihood: float, tolerance: float) -> bool:
    """Add the prior, take or shorten the step, and set the next `trial`. True at the top.

    The top is where a whole step promises less than `tolerance`. A climb starts with zero state.
    """
    state = ascent.state
    value = likelihood - dot(ascent.trial, ascent.trial) / 2
    _add(ascent.trial_gradient, -1.0, ascent.trial)
    is_start = state[STEP] == 0
    if is_start:
        state[_SCALE] = 1.0
    if is_start or state[VALUE] + _SUFFICIENT * state[STEP] * state[PROMISE] <= value < np.inf:
        if not is_start:
            _remember(geometry, ascent)
        _copy(ascent.point, ascent.trial)
        _copy(ascent.gradient, ascent.trial_gradient)
        state[VALUE] = value
        _choose_direction(geometry, ascent)
        state[PROMISE] = dot(ascent.direction, ascent.gradient)
        longest = _LONGEST_MOVE
        for move in ascent.direction:
            longest = max(longest, abs(move))
        state[STEP] = _LONGEST_MOVE / longest
    else:
        state[STEP] *= _BACKTRACK
    _copy(ascent.trial, ascent.point)
    _add(ascent.trial, state[STEP], ascent.direction)
    return bool(state[PROMISE] < tolerance or state[STEP] < _SHORTEST_STEP)


@kernel
def ascend(
    counts: HistoryCounts,
    geometry: Geometry,
    sums: Sums,
    ascent: Ascent,
    tolerance: float,
    trace: Floats,
) -> tuple[int, bool]:
    """Go on with a climb until the top, or until `trace` is full. Returns the passes made."""
    for done in range(len(trace)):
        value = log_likelihood(counts, geometry, ascent.trial, sums, ascent.trial_gradient)
        at_top = advance(geometry, ascent, value, tolerance)
        trace[done] = ascent.state[VALUE]
        if at_top:
            return done + 1, True
    return len(trace), False
