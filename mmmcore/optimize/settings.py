"""The tuning parameters."""

import math
from dataclasses import dataclass
from numbers import Integral, Real

from mmmcore.errors import InputError


@dataclass(frozen=True, kw_only=True)
class Settings:
    """How a search moves, and when it stops. The paper's symbols are in brackets.

    The defaults are those of its test functions. A decay of 2 is far quicker, and more local.

    initial_step: the step at the start of each run (s_initial).
    decay: what the step is divided by, to fit a move in or after a poor iteration (rho).
    min_step: a run ends when its step falls below this (phi).
    sparsity: a coordinate of a simplex at or below this is set to zero by a move (lambda).
    step_tolerance: an iteration that gains no more than this is poor (tau_1).
    run_tolerance: the search ends when a run gains no more than this over the last (tau_2).
    max_iterations: in one run (M_iter).
    max_runs: in the whole search (M_run).

    Example:
        msicor(fun, start, settings=Settings(decay=2, min_step=1e-6))
    """

    initial_step: float = 1.0
    decay: float = 1.01
    min_step: float = 1e-4
    sparsity: float = 1e-6
    step_tolerance: float = 1e-6
    run_tolerance: float = 1e-6
    max_iterations: int = 5000
    max_runs: int = 200

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            self._require(name, isinstance(value, Real) and math.isfinite(value), "a finite number")
        self._require("min_step", self.min_step > 0, "above 0")
        self._require("initial_step", self.initial_step >= self.min_step, "at least min_step")
        self._require("decay", self.decay > 1, "above 1")
        self._require("sparsity", 0 <= self.sparsity < 1, "at least 0 and below 1")
        for name in ("step_tolerance", "run_tolerance"):
            self._require(name, getattr(self, name) >= 0, "at least 0")
        for name in ("max_iterations", "max_runs"):
            limit = getattr(self, name)
            is_whole = isinstance(limit, Integral)
            self._require(name, is_whole and limit > 0, "a whole number above 0")

    def _require(self, name: str, holds: bool, wanted: str) -> None:
        if not holds:
            raise InputError(f"The setting {name} is {getattr(self, name)!r}. It must be {wanted}.")
