"""The rules of the search: iterations within runs, the same for every kind of objective."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from mmmcore.arrays import Floats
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
        self.objective, self.settings, self.point = objective, settings, start.copy()
        self.iterations, self.runs, self.evaluations = 0, 0, 0
        self.step = float(settings.initial_step)
        self._first_free = int(sum(sizes))
        blocks = np.array([*sizes, *[1] * (len(start) - self._first_free)], dtype=np.int64)
        bounds, batch = np.append(0, blocks.cumsum()), (2 * blocks**2).cumsum() // _BATCH
        groups = np.split(np.arange(len(blocks)), np.flatnonzero(np.diff(batch)) + 1)
        self._batches = [bounds[group[0] : group[-1] + 2] for group in groups]
        room = max(2 * int((blocks[group] ** 2).sum()) for group in groups)
        at, begin = np.zeros(2 * len(start), np.int64), np.zeros(2 * len(start) + 1, np.int64)
        self._moves, self._scores = Moves(at, begin, np.empty(room)), np.empty(len(at))
        self._rules = np.array(
            [settings.decay, settings.min_step, settings.sparsity], dtype=np.float64
        )
        self.value = self._evaluate()
        self.trace = [self.value]

    def solve(self, after_iteration: Callable[[], object] | None = None) -> bool:
        """Run until one run adds nothing to the last. False if a limit ended it instead."""
        while self.runs < self.settings.max_runs:
            before, finished = self.value, self._run(after_iteration)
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
        moves, best, winner = self._moves, self.value, None
        for bounds in self._batches:
            scores = self._scores[
                : propose(self.point, bounds, self._first_free, self.step, self._rules, *moves)
            ]
            self.objective.score(self.point, moves, scores)
            self.evaluations += len(scores)
            k = lowest(scores)
            if k >= 0 and not scores[k] >= best:
                best, winner = scores[k], self.point.copy()
                block = moves.values[moves.start[k] : moves.start[k + 1]]
                winner[moves.at[k] : moves.at[k] + len(block)] = block
                _refuse_nan(best, winner)
        if winner is not None:
            # The full value has the last word, so that rounding in a move's score cannot lead uphill.
            previous, self.point = self.point, winner
            if (value := self._evaluate()) < self.value:
                self.value = value
            else:
                self.point = previous
                self._evaluate()

    def _evaluate(self) -> float:
        self.evaluations += 1
        value = self.objective.value(self.point)
        _refuse_nan(value, self.point)
        return value if math.isfinite(value) else math.inf


def _refuse_nan(value: float, point: Floats) -> None:
    if math.isnan(value):
        raise InputError(
            f"The objective returned NaN at {np.array2string(point, precision=4, threshold=12)}. "
            "Mend it there, or return infinity for points that are not allowed."
        )
