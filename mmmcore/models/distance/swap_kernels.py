"""The swap search for medoids, after Kaufman and Rousseeuw's PAM and Schubert's FasterPAM.

`distances` is `(histories, candidates)`. Every inner loop runs along a row, so that it vectorises
with no sum being reordered.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from mmmcore.arrays import Flags, Floats, Ints
from mmmcore.execution.compiled import kernel

_REAL_GAIN = 1e-11  # as a share of the cost; a smaller gain may be rounding


@kernel
def two_nearest(
    distances: NDArray[Any],
    weight: Floats,
    medoids: Ints,
    nearest: Ints,
    first: Floats,
    second: Floats,
) -> float:
    """Fill in each history's `nearest` medoid, and its distances to the `first` and `second`.

    Returns the cost: the weighted sum of `first`.
    """
    cost = 0.0
    for history in range(len(weight)):
        if weight[history] == 0:
            continue
        least = np.inf
        next_least = np.inf
        for group in range(len(medoids)):
            distance = np.float64(distances[history, medoids[group]])
            if distance < least:
                next_least = least
                least = distance
                nearest[history] = group
            elif distance < next_least:
                next_least = distance
        first[history] = least
        second[history] = next_least
        cost += weight[history] * least
    return cost


@kernel
def price_swaps(
    distances: NDArray[Any],
    weight: Floats,
    nearest: Ints,
    first: Floats,
    second: Floats,
    start: int,
    stop: int,
    if_added: Floats,
    if_dropped: Floats,
) -> None:
    """Price every swap of a medoid for one of the candidates from `start` to `stop`.

    `if_added` `(block,)` gets the cost with the candidate as one more medoid, and `if_dropped`
    `(groups, block)` what it then costs extra to drop each of the others.
    """
    if_added[:] = 0.0
    if_dropped[:] = 0.0
    for history in range(len(weight)):
        patients = weight[history]
        if patients == 0:
            continue
        row = distances[history, start:stop]
        extra = if_dropped[nearest[history]]
        to_first = first[history]
        to_second = second[history]
        for candidate in range(len(row)):
            distance = np.float64(row[candidate])
            with_own = distance if distance < to_first else to_first
            without_own = distance if distance < to_second else to_second
            if_added[candidate] += patients * with_own
            extra[candidate] += patients * (without_own - with_own)


@kernel
def swap_until_settled(
    distances: NDArray[Any],
    weight: Floats,
    eligible: Flags,
    medoids: Ints,
    first_block: int,
    nearest: Ints,
    first: Floats,
    second: Floats,
    if_added: Floats,
    if_dropped: Floats,
) -> float:
    """Improve `medoids` in place until no single swap lowers the cost, and return that cost.

    Candidates are tried a block at a time, and the best swap in each block is made at once.
    """
    n_candidates = distances.shape[1]
    width = len(if_added)
    n_blocks = (n_candidates + width - 1) // width
    cost = two_nearest(distances, weight, medoids, nearest, first, second)
    block = first_block
    blocks_without_gain = 0
    while blocks_without_gain < n_blocks:
        start = (block % n_blocks) * width
        stop = min(start + width, n_candidates)
        price_swaps(distances, weight, nearest, first, second, start, stop, if_added, if_dropped)
        to_beat = cost * (1 - _REAL_GAIN)
        leaving = -1
        entering = -1
        for candidate in range(start, stop):
            if not eligible[candidate]:
                continue
            for group in range(len(medoids)):
                price = if_added[candidate - start] + if_dropped[group, candidate - start]
                if price < to_beat:
                    to_beat = price
                    leaving = group
                    entering = candidate
        blocks_without_gain += 1
        if leaving >= 0:
            medoids[leaving] = entering
            cost = two_nearest(distances, weight, medoids, nearest, first, second)
            blocks_without_gain = 0
        block += 1
    return cost


@kernel
def sum_by_group(distances: NDArray[Any], weight: Floats, labels: Ints, sums: Floats) -> None:
    """Add to `sums` `(groups, candidates)` the weighted distances from each group's histories."""
    for history in range(len(weight)):
        patients = weight[history]
        if patients == 0:
            continue
        row = distances[history]
        total = sums[labels[history]]
        for candidate in range(len(row)):
            total[candidate] += patients * np.float64(row[candidate])
