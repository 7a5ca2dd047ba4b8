"""The one EM loop: a safeguarded step, then a leap along the path that EM is taking.

`run_cycles` is compiled into `climb` for a cohort in one piece. `ShardedClimber` runs the same
source as plain Python, so that each pass over the data can use several threads.
"""

from collections.abc import Callable

import numpy as np

from mmmcore.arrays import Floats
from mmmcore.execution.compiled import kernel, pasted
from mmmcore.models.chain.counts import TransitionCounts
from mmmcore.models.chain.fitting.em_kernels import TINY, Scratch, copy, normalise, split, sweep

# The rows of `Scratch.points`. EM's step from a row is written to the next row.
CURRENT = 0
ONE_STEP = 1
TWO_STEPS = 2
LEAP = 3  # extrapolated from the three before it
LANDING = 4

_PATIENCE = 10.0  # cycles at its present rate of gain that a climb has for catching its rival
_ROUNDING = 1e-13  # a relative fall in the objective that is no sign of overshooting
_SHORTENINGS = 10  # of a Newton step that overshot, before it is dropped altogether
_SHORTER = 0.25  # the share of the step that each shortening keeps
_STRIDE_FACTOR = 4.0  # the first limit on the stride, and how fast that limit grows or shrinks
_LEAST_BEND = 1e-300  # spares a division by zero at a fixed point

Sweep = Callable[[TransitionCounts, float, Scratch, Floats, Floats, np.bool_], float]


@kernel
def _stride(counts: TransitionCounts, work: Scratch, longest: float) -> float:
    """The path's speed over its bend, with each cell weighted by the count of its row."""
    points = work.points
    speed = 0.0
    bend = _LEAST_BEND
    for cluster in range(points.shape[1]):
        for cell in range(len(counts.cell_row)):
            first = np.sqrt(points[CURRENT, cluster, cell])
            second = np.sqrt(points[ONE_STEP, cluster, cell])
            third = np.sqrt(points[TWO_STEPS, cluster, cell])
            row_count = work.expected[cluster, cell] / points[TWO_STEPS, cluster, cell]
            speed += row_count * (second - first) ** 2
            bend += row_count * (third - 2 * second + first) ** 2
    return min(max(np.sqrt(speed / bend), 1.0), longest)


@kernel
def _extrapolate(counts: TransitionCounts, points: Floats, stride: float) -> None:
    """SQUAREM (Varadhan and Roland 2008), into the row `LEAP`.

    It works on the probabilities' square roots, where any stride gives valid probabilities.
    """
    chains, _ = split(counts, points[LEAP])
    for cluster in range(points.shape[1]):
        for at in range(points.shape[2]):
            is_probability = at < chains.shape[1]
            first = points[CURRENT, cluster, at]
            second = points[ONE_STEP, cluster, at]
            third = points[TWO_STEPS, cluster, at]
            if is_probability:
                first = np.sqrt(first)
                second = np.sqrt(second)
                third = np.sqrt(third)
            bend = third - 2 * second + first
            far = first + 2 * stride * (second - first) + stride * stride * bend
            points[LEAP, cluster, at] = far * far if is_probability else far
    normalise(counts, chains, TINY, chains)


@kernel
def _shorten(counts: TransitionCounts, points: Floats, share: float) -> None:
    """Keep only `share` of a Newton step that overshot. With none of it, EM cannot descend."""
    _, before = split(counts, points[CURRENT])
    _, after = split(counts, points[ONE_STEP])
    for cluster in range(len(after)):
        for term in range(after.shape[1]):
            move = after[cluster, term] - before[cluster, term]
            after[cluster, term] = before[cluster, term] + share * move


@kernel
def _next_limit(longest: float, stride: float, leapt: bool) -> float:
    """The limit on the stride grows when it held a good leap back, and shrinks after a bad one."""
    if not leapt:
        return max(stride / _STRIDE_FACTOR, 1.0)
    return _STRIDE_FACTOR * longest if stride == longest else longest


@pasted
def run_cycles(
    one_pass: Sweep,
    counts: TransitionCounts,
    ridge: float,
    work: Scratch,
    point: Floats,
    tolerance: float,
    rival: float,
    trace: Floats,
) -> tuple[float, int, int, bool]:
    """Accelerated EM from `point`, in place, for at most `len(trace) - 1` cycles.

    `one_pass` does what `em_kernels.sweep` does. The climb gives up once it has no hope of
    reaching `rival`. `trace` receives the objective that each cycle reached, even if it fell.
    Returns the objective at the best point, the cycles, the passes, and whether it converged.
    """
    points = work.points
    renew = np.bool_(True)  # literals would compile the pass once each
    reuse = np.bool_(False)
    copy(point, points[CURRENT])
    best = one_pass(counts, ridge, work, points[CURRENT], points[ONE_STEP], renew)
    trace[0] = best
    cycles = 0
    passes = 1
    longest = _STRIDE_FACTOR
    converged = False
    while cycles < len(trace) - 1 and not converged:
        stepped = best
        for attempt in range(_SHORTENINGS + 2):
            stepped = one_pass(counts, ridge, work, points[ONE_STEP], points[TWO_STEPS], renew)
            passes += 1
            if stepped >= best - _ROUNDING * abs(stepped):
                break
            _shorten(counts, points, _SHORTER if attempt < _SHORTENINGS else 0.0)

        stride = _stride(counts, work, longest)
        _extrapolate(counts, points, stride)
        one_pass(counts, ridge, work, points[LEAP], points[LANDING], reuse)
        landed = one_pass(counts, ridge, work, points[LANDING], points[LANDING + 1], reuse)
        passes += 2
        leapt = landed >= stepped
        longest = _next_limit(longest, stride, leapt)

        reached = landed if leapt else stepped
        cycles += 1
        trace[cycles] = reached
        gain = reached - best
        if gain > 0:
            best = reached
            winner = LANDING if leapt else ONE_STEP
            copy(points[winner], points[CURRENT])
            copy(points[winner + 1], points[ONE_STEP])
        # A small gain after a failed leap proves little: a shorter leap may still do well.
        converged = gain <= tolerance and (leapt or stride == 1.0 or gain <= 0)
        if leapt and reached + _PATIENCE * gain < rival:
            break
    copy(points[CURRENT], point)
    return best, cycles, passes, converged


@kernel
def climb(
    counts: TransitionCounts,
    ridge: float,
    work: Scratch,
    point: Floats,
    tolerance: float,
    rival: float,
    trace: Floats,
) -> tuple[float, int, int, bool]:
    """`run_cycles`, compiled, for counts in one piece."""
    return run_cycles(sweep, counts, ridge, work, point, tolerance, rival, trace)
