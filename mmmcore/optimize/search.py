"""The rules of the search: iterations within runs, the same for every kind of objective."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from mmmcore.arrays import Floats, Ints
from mmmcore.errors import InputError
from mmmcore.optimize.kernels import lowest, propose
from mmmcore.optimize.objectives import IncrementalObjective, Moves
from mmmcore.optimize.settings import Settings

_BATCH = 1 << 20  # numbers in one batch of moves


class PatternSearch:
    """Minimises over a flat point: simplexes of the given sizes, then free parameters."""

    def __init__(
        self,
        objective: IncrementalObjective,
        start: Floats,
        sizes: Sequence[int],
        settings: Settings,
    ) -> None:
        self.objective = objective
        self.settings = settings
        self.point = start.copy()
        self.iterations = 0
        self.runs = 0
        self.evaluations = 0
        self.step = float(settings.initial_step)
        self._first_free = int(sum(sizes))
        n_free = len(start) - self._first_free
        self._batches = _batches(np.array([*sizes] + [1] * n_free, dtype=np.int64))
        most_moves = 2 * len(start)
        most_numbers = max(_numbers(np.diff(bounds)).sum() for bounds in self._batches)
        self._moves = Moves(
            at=np.zeros(most_moves, np.int64),
            start=np.zeros(most_moves + 1, np.int64),
            values=np.empty(most_numbers),
        )
        self._scores = np.empty(most_moves)
        self._rules = (float(settings.decay), float(settings.min_step), float(settings.sparsity))
        self.value = self._evaluate()
        self.trace = [self.value]

    def solve(self, after_iteration: Callable[[], object] | None = None) -> bool:
        """Run until one run adds nothing to the last. False if a limit ended it instead."""
        while self.runs < self.settings.max_runs:
            before = self.value
            finished = self._run(after_iteration)
            if self.runs > 1 and not before - self.value > self.settings.run_tolerance:
                return finished
        return False

    def _run(self, after_iteration: Callable[[], object] | None) -> bool:
        self.runs += 1
        self.step = float(self.settings.initial_step)
        for _ in range(self.settings.max_iterations):
            before = self.value
            self._iterate()
            self.iterations += 1
            self.trace.append(self.value)
            if after_iteration is not None:
                after_iteration()
            if not before - self.value > self.settings.step_tolerance:
                self.step /= self.settings.decay
                if self.step < self.settings.min_step:
                    return True
        return False

    def _iterate(self) -> None:
        """Take the best of all moves, if it improves."""
        winner = self._best_move()
        if winner is None:
            return
        # The full value has the last word, so that rounding in a move's score cannot lead uphill.
        previous = self.point
        self.point = winner
        value = self._evaluate()
        if value < self.value:
            self.value = value
        else:
            self.point = previous
            self._evaluate()  # the objective may keep work from the point that it last saw

    def _best_move(self) -> Floats | None:
        """The point after the move that scores lowest, or None if none beats the present value."""
        moves = self._moves
        best = self.value
        winner = None
        for bounds in self._batches:
            n_moves = propose(self.point, bounds, self._first_free, self.step, *self._rules, *moves)
            scores = self._scores[:n_moves]
            self.objective.score(self.point, moves, scores)
            self.evaluations += n_moves
            k = lowest(scores)
            if k < 0 or scores[k] >= best:
                continue
            best = scores[k]
            block = moves.values[moves.start[k] : moves.start[k + 1]]
            winner = self.point.copy()
            winner[moves.at[k] : moves.at[k] + len(block)] = block
            _refuse_nan(best, winner)
        return winner

    def _evaluate(self) -> float:
        self.evaluations += 1
        value = self.objective.value(self.point)
        _refuse_nan(value, self.point)
        return value if math.isfinite(value) else math.inf


def _numbers(sizes: Ints) -> Ints:
    """How many numbers each block's moves take: two moves a coordinate, each a whole block."""
    return 2 * sizes**2


def _batches(sizes: Ints) -> list[Ints]:
    """The blocks' bounds in the flat point, in runs whose moves take about `_BATCH` numbers."""
    bounds = np.append(0, sizes.cumsum())
    batch_of_block = _numbers(sizes).cumsum() // _BATCH
    breaks = np.flatnonzero(np.diff(batch_of_block)) + 1
    runs = np.split(np.arange(len(sizes)), breaks)
    return [bounds[run[0] : run[-1] + 2] for run in runs]


def _refuse_nan(value: float, point: Floats) -> None:
    if math.isnan(value):
        shown = np.array2string(point, precision=4, threshold=12)
        raise InputError(
            f"The objective returned NaN at {shown}. "
            "Mend it there, or return infinity for points that are not allowed."
        )
