"""Distances between all pairs of sequences, on every core.

Sequences are `(sequences, steps)` positions among the states, with -1 for a missing step. Where
`lengths` are given, whatever lies past a sequence's length is ignored.

Whole distances come in the narrowest unsigned type that holds them, often `uint8`, so widen them
before subtracting or adding. Others are `float32`.
"""

from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import TypeVar

import numpy as np

from mmmcore.arrays import Ints
from mmmcore.errors import InputError
from mmmcore.execution.memory import check_memory
from mmmcore.execution.runner import Runner, checkpoint
from mmmcore.models.distance.costs import Costs
from mmmcore.models.distance.matrix_kernels import place_tile, spread_columns
from mmmcore.models.distance.tiles import Coded, Distances, Measure

_Task = TypeVar("_Task")

SAMPLED_SEARCH = (
    "To group this many patients, use --model distance, which searches samples and needs no "
    "full matrix. For distances, take fewer patients with --keep."
)

_LANES = 128  # sequences side by side; more would leave the fastest cache
_MOST_ROWS = 1024
_STEP_PAIRS_A_TILE = 2e9  # a fraction of a second, after which a cancellation is noticed
_PATIENTS_A_TASK = 8192
_WORTH_SORTING = 64  # against fewer others, finding the identical takes longer than it saves


def pairwise(
    sequences: Ints,
    costs: Costs,
    runner: Runner,
    lengths: Ints | None = None,
    *,
    precise: bool = False,
) -> Distances:
    """The distance of every sequence from every other, `(sequences, sequences)`.

    With `precise`, distances that are not whole numbers are `float64`.
    """
    size, n_steps = sequences.shape
    measure = Measure.of(costs, n_steps, precise=precise)
    check_matrix(size, measure.dtype.itemsize, runner)
    coded = Coded.of(sequences, lengths, costs, n_steps)
    homes, kinds = _distinct(coded)
    distinct = coded[homes]
    matrix = np.empty((size, size), measure.dtype)

    def fill(strip: slice) -> None:
        for rows in _pieces(strip.stop, _rows_a_tile(n_steps)):
            checkpoint()
            tile = measure.tile(distinct[rows], distinct[strip])
            place_tile(tile, rows.start, strip.start, homes, matrix)

    def spread(rows: slice) -> None:
        spread_columns(homes[rows], kinds, np.empty(len(homes), matrix.dtype), matrix)

    # The distinct sequences' matrix is built inside the whole one, which halves the memory.
    longest_first = _pieces(len(homes), _LANES)[::-1]
    _run(fill, longest_first, runner)
    _run(spread, _pieces(len(homes), _MOST_ROWS), runner.on_this_machine())
    for copy in np.flatnonzero(homes[kinds] != np.arange(size)):
        matrix[copy] = matrix[homes[kinds[copy]]]
    return matrix


def between(
    sequences: Ints,
    others: Ints,
    costs: Costs,
    runner: Runner,
    lengths: Ints | None = None,
    other_lengths: Ints | None = None,
    *,
    precise: bool = False,
) -> Distances:
    """The distance of every sequence from each of `others`, `(sequences, others)`."""
    if len(others) > len(sequences):
        turned = between(others, sequences, costs, runner, other_lengths, lengths, precise=precise)
        return np.ascontiguousarray(turned.T)
    n_steps = max(sequences.shape[1], others.shape[1])
    measure = Measure.of(costs, n_steps, precise=precise)
    few = Coded.of(others, other_lengths, costs, n_steps)
    if len(few) >= _WORTH_SORTING:
        many = Coded.of(sequences, lengths, costs, n_steps)
        homes, kinds = _distinct(many)
        few_homes, few_kinds = _distinct(few)
        distinct = many[homes]
        found = _against(len(homes), distinct.__getitem__, few[few_homes], measure, runner)
        return found.take(few_kinds, axis=1).take(kinds, axis=0)

    def coded(part: slice) -> Coded:
        return Coded.of(sequences[part], None if lengths is None else lengths[part], costs, n_steps)

    return _against(len(sequences), coded, few, measure, runner)


def check_matrix(size: int, bytes_a_pair: int, runner: Runner) -> None:
    """Refuse a matrix of `size` patients that would not fit in memory."""
    work = f"A matrix of the distances among {size:,} patients"
    try:
        check_memory(size**2 * bytes_a_pair, work, runner.memory)
    except InputError as fault:
        shortfall, _, _ = str(fault).partition(" Use fewer")
        raise InputError(f"{shortfall} {SAMPLED_SEARCH}") from None


def _against(
    size: int, coded: Callable[[slice], Coded], few: Coded, measure: Measure, runner: Runner
) -> Distances:
    """`coded` gives any part of the `size` sequences, which need never be held whole."""
    found = np.empty((size, len(few)), measure.dtype)

    def fill(part: slice) -> None:
        own = coded(part)
        for lanes in _pieces(len(own), n_lanes):
            for rows in _pieces(len(few), _rows_a_tile(few.codes.shape[1])):
                checkpoint()
                found[part][lanes, rows] = measure.tile(few[rows], own[lanes]).T

    # Against a few rows, it is the calls that take the time, and not the cache.
    n_lanes = _LANES if len(few) >= _WORTH_SORTING else _LANES * 16
    _run(fill, _pieces(size, min(n_lanes * 4, _PATIENTS_A_TASK)), runner)
    return found


def _distinct(coded: Coded) -> tuple[Ints, Ints]:
    """One patient with each sequence, in sorted order, and each patient's place among those."""
    n_bytes = coded.codes.shape[1] * coded.codes.itemsize
    keys = coded.codes.view(np.dtype((np.void, n_bytes))).ravel()
    _, homes, kinds = np.unique(keys, return_index=True, return_inverse=True)
    return homes, kinds.astype(np.uint32)  # unsigned, which spares the kernels a test of the sign


def _rows_a_tile(n_steps: int) -> int:
    return int(np.clip(_STEP_PAIRS_A_TILE / (_LANES * max(n_steps, 1) ** 2), 1, _MOST_ROWS))


def _pieces(size: int, most: int) -> list[slice]:
    return [slice(start, min(start + most, size)) for start in range(0, size, most)]


def _run(work: Callable[[_Task], None], tasks: Sequence[_Task], runner: Runner) -> None:
    """The tasks write into one array, so they stay on this machine."""
    if len(tasks) == 1:  # starting a thread would take longer than a small task
        runner.on_this_machine().report(0.0, "")
        work(tasks[0])
        return
    local = replace(runner, executor=None)
    deque(local.map(lambda _, task: work(task), None, tasks, "Distances, part"), maxlen=0)
