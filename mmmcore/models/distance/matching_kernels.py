"""Optimal matching with any costs, for several pairs side by side in the lanes of a vector.

Deleting one sequence and inserting the other costs `indel` for every step of both. Pairing two
steps instead gains `2 * indel - substitution`. The distance is that first cost less the greatest
total gain, which takes one addition and two comparisons for each pair of steps. Gains are whole
numbers, so that nothing depends on the order of the additions.
"""

from collections.abc import Callable

import numba
import numpy as np

from mmmcore.arrays import Floats, Ints
from mmmcore.execution.compiled import inlined, internals_work, kernel
from mmmcore.models.distance.lcs_kernels import BAND, KEPT, bands_in, bands_shared

VECTOR_BYTES = 32  # as `vector_kernels.VECTOR_BYTES`

_Sweep = Callable[[tuple[Ints, ...], Ints, Ints], None]


@inlined
def plain_sweep(gains: tuple[Ints, ...], before: Ints, after: Ints) -> None:
    """From the best gains `before` a band of steps to those `after`. All are `(steps, lanes)`."""
    above = before
    for gain in gains:
        for lane in range(after.shape[1]):
            diagonal = np.uint64(0)
            best = np.uint64(0)
            for step in range(len(after)):
                upper = np.uint64(above[step, lane])
                best = max(best, upper, diagonal + gain[step, lane])
                after[step, lane] = best
                diagonal = upper
        above = after


def _vector_sweep() -> _Sweep:
    from mmmcore.models.distance.vector_kernels import sweep_band

    sweep: _Sweep = sweep_band
    return sweep


def _vectors_work() -> bool:
    sweep = _vector_sweep()
    gain = np.ones((2, VECTOR_BYTES), np.uint8)
    after = np.zeros_like(gain)
    numba.njit(lambda *arrays: sweep(*arrays))((gain, gain), np.zeros_like(gain), after)
    return bool((after.T == [1, 2]).all())


_sweep = _vector_sweep() if internals_work(_vectors_work) else plain_sweep


@inlined
def _lay_out_gains(gains: Ints, lanes: Ints, profile: Ints) -> None:
    for lane in range(len(lanes)):
        for step in range(lanes.shape[1]):
            against = gains[lanes[lane, step]]
            for code in range(len(against)):
                profile[code, step, lane] = against[code]


@kernel
def greatest_gains(
    rows: Ints,
    row_lengths: Ints,
    lanes: Ints,
    gains: Ints,
    profile: Ints,
    progress: Ints,
    out: Ints,
) -> None:
    """Fill `out`, `(rows, lanes)`. `gains` is `(codes, codes)`, and 0 for the code of no step.

    `profile`, `(codes, steps, vector)`, gets the gain of each code at each step of each lane.
    `progress`, `(bands + 1, steps, vector)` of zeros, keeps the best gains after each band.
    """
    width = profile.shape[2]
    for start in range(0, len(lanes), width):
        stop = min(start + width, len(lanes))
        _lay_out_gains(gains, lanes[start:stop], profile)
        for row in range(len(rows)):
            n_bands = bands_in(row_lengths[row])
            for band in range(bands_shared(rows, row), n_bands):
                step = band * BAND
                band_gains = (
                    profile[rows[row, step]],
                    profile[rows[row, step + 1]],
                    profile[rows[row, step + 2]],
                    profile[rows[row, step + 3]],
                )
                _sweep(band_gains, progress[min(band, KEPT)], progress[min(band + 1, KEPT)])
            best = progress[min(n_bands, KEPT), -1]
            own = out[row, start:stop]
            for lane in range(len(own)):
                own[lane] = best[lane]


@kernel
def distances_from_gains(
    gained: Ints, unit: float, row_costs: Floats, lane_costs: Floats, scale: float, out: Floats
) -> None:
    """`row_costs` and `lane_costs` delete each sequence. With `unit`, they are whole numbers."""
    for row in range(len(out)):
        row_cost = row_costs[row]
        for lane in range(out.shape[1]):
            out[row, lane] = (row_cost + lane_costs[lane] - unit * gained[row, lane]) / scale
