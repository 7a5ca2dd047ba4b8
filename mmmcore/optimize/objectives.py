"""How the search asks for values: all of an iteration's moves at once."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import NamedTuple

import numba
import numpy as np

from mmmcore.arrays import Floats, Ints


class Moves(NamedTuple):
    """Move k writes `values[start[k]:start[k + 1]]` over the flat point from position `at[k]`.

    That is one whole simplex, or one free parameter. Moves of one block are adjacent.
    """

    at: Ints
    start: Ints
    values: Floats


class IncrementalObjective(ABC):
    """An objective that scores a move more cheaply than a whole point, usually in compiled code.

    Points are flat: the simplexes end to end, then the free parameters.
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
        at, start = moves.at.tolist(), moves.start.tolist()
        for k in range(len(out)):
            moved = point.copy()
            moved[at[k] : at[k] + start[k + 1] - start[k]] = moves.values[start[k] : start[k + 1]]
            out[k] = self._function(moved)


class SeparableObjective(IncrementalObjective):
    """The sum of `term(block)` over blocks of the given sizes. numba compiles `term`.

    A free parameter is a block of size one.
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
        self._evaluate, self._score = (
            numba.njit(evaluate, nogil=True),
            numba.njit(score, nogil=True),
        )

    def value(self, point: Floats) -> float:
        return float(self._evaluate(point, self.bounds, self._terms))

    def score(self, point: Floats, moves: Moves, out: Floats) -> None:
        self._score(*moves, self._terms, out)
