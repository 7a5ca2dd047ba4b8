"""How the search asks for values: all of an iteration's moves at once."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import NamedTuple

import numba
import numpy as np

from mmmcore.arrays import Floats, Ints


class Moves(NamedTuple):
    """The candidate moves that `IncrementalObjective.score` is given.

    Move k writes `values[start[k]:start[k + 1]]` over the flat point from position `at[k]`. That
    is one whole simplex, or one free parameter. Moves of one block are adjacent. The arrays are
    reused and may be longer than the moves, whose number is the length of `score`'s `out`.

    at: where each move's block begins in the flat point.
    start: where each move begins in `values`, and then where the last one ends.
    values: the blocks after their moves, end to end.
    """

    at: Ints
    start: Ints
    values: Floats


class IncrementalObjective(ABC):
    """An objective that scores a move more cheaply than a whole point, usually in compiled code.

    Points are flat: the simplexes end to end, then the free parameters. Write `value` and
    `score`, and pass an instance to a search in place of a function.

    Example:
        class SumOfSquares(IncrementalObjective):
            def value(self, point):
                self.total = point @ point
                return self.total

            def score(self, point, moves, out):
                for k in range(len(out)):
                    new = moves.values[moves.start[k] : moves.start[k + 1]]
                    old = point[moves.at[k] : moves.at[k] + len(new)]
                    out[k] = self.total - old @ old + new @ new

        rmps(SumOfSquares(), [1.0, -2.0]).x
    """

    @abstractmethod
    def value(self, point: Floats) -> float:
        """The objective. The search calls this before `score` for a point, so work may be kept."""

    @abstractmethod
    def score(self, point: Floats, moves: Moves, out: Floats) -> None:
        """Set `out[k]` to the objective after move k alone, for each k of `range(len(out))`."""


class PlainObjective(IncrementalObjective):
    """Any function of the flat point, evaluated in full for each move."""

    def __init__(self, function: Callable[[Floats], float]) -> None:
        self._function = function

    def value(self, point: Floats) -> float:
        return float(self._function(point.copy()))

    def score(self, point: Floats, moves: Moves, out: Floats) -> None:
        at = moves.at.tolist()
        start = moves.start.tolist()
        for k in range(len(out)):
            moved = point.copy()
            block = moves.values[start[k] : start[k + 1]]
            moved[at[k] : at[k] + len(block)] = block
            out[k] = self._function(moved)


class SeparableObjective(IncrementalObjective):
    """The sum of one function over the blocks, so that a move needs only its own block's term.

    term: takes a block as an array and returns a number. numba must be able to compile it.
    sizes: the blocks' sizes, as in the start. A free parameter is a block of size one.

    Example:
        objective = SeparableObjective(lambda block: (block**2).sum(), [2, 3])
        msicor(objective, [[0.9, 0.1], [0.6, 0.3, 0.1]]).x
    """

    def __init__(self, term: Callable[[Floats], float], sizes: list[int]) -> None:
        compiled = term if numba.extending.is_jitted(term) else numba.njit(term)

        def evaluate(point: Floats, bounds: Ints, terms: Floats) -> float:
            for block in range(len(bounds) - 1):
                terms[bounds[block]] = compiled(point[bounds[block] : bounds[block + 1]])
            return float(terms.sum())

        def score(at: Ints, start: Ints, values: Floats, terms: Floats, out: Floats) -> None:
            rest = 0.0
            for k in range(len(out)):
                if k == 0 or at[k] != at[k - 1]:
                    rest = terms[: at[k]].sum() + terms[at[k] + 1 :].sum()
                out[k] = rest + compiled(values[start[k] : start[k + 1]])

        self.bounds = np.cumsum([0, *sizes])
        self._terms = np.zeros(self.bounds[-1])
        self._evaluate = numba.njit(evaluate, nogil=True)
        self._score = numba.njit(score, nogil=True)

    def value(self, point: Floats) -> float:
        """The sum of the terms at the flat `point`. Each term is kept for `score`."""
        return float(self._evaluate(point, self.bounds, self._terms))

    def score(self, point: Floats, moves: Moves, out: Floats) -> None:
        """Set `out[k]` to the sum after move k alone."""
        self._score(*moves, self._terms, out)
