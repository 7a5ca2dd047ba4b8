"""Distinct histories with the distances among them, held in a matrix if they are few enough."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import NDArray

from mmmcore.arrays import Floats, Ints
from mmmcore.cohort.cohort import Cohort
from mmmcore.execution.memory import check_memory
from mmmcore.execution.runner import Runner
from mmmcore.models.design import Histories
from mmmcore.models.distance.costs import Costs, costs_for
from mmmcore.models.distance.horizon import ENDED, Distinct, cut_to_horizon, horizon_of
from mmmcore.models.distance.matrix import between, pairwise
from mmmcore.models.settings import FitSettings

MOST_IN_MATRIX = 10_000  # distinct histories; past this, samples are much quicker
_BYTES_A_DISTANCE = 4  # at most
_MOST_KEPT_SHORTER = 4_000_000  # distances from shorter histories to every possible medoid

Distances = NDArray[Any]  # of the narrowest type that holds them


@dataclass(frozen=True, eq=False)
class Space:
    """Those histories that reach the horizon form the groups. The `shorter` are placed afterwards.

    A patient's `row` counts through `whole` and then through `shorter`.
    """

    costs: Costs
    whole: Ints  # (whole histories, horizon)
    shorter: Ints  # (shorter histories, horizon), filled out with ENDED
    row: Ints  # (patients,)
    matrix: Distances | None  # (whole histories, whole histories)

    @classmethod
    def of(cls, steps: Ints, costs: Costs, runner: Runner) -> "Space":
        """From `steps` `(patients, horizon)`."""
        distinct = Distinct.among(steps)
        is_whole = distinct.is_whole
        whole = distinct.steps[is_whole]
        whole_first = np.argsort(~is_whole, kind="stable")
        matrix = None
        if len(whole) <= MOST_IN_MATRIX:
            check_memory(_BYTES_A_DISTANCE * len(whole) ** 2, "The distance matrix", runner.memory)
            matrix = pairwise(whole, costs, runner)
        return cls(
            costs=costs,
            whole=whole,
            shorter=distinct.steps[~is_whole],
            row=np.argsort(whole_first)[distinct.of_patient],
            matrix=matrix,
        )

    def weight_of(self, patient_weight: Floats | None = None) -> Floats:
        """`(whole histories,)`: the patients who have each, counted once or by `patient_weight`."""
        totals = np.bincount(self.row, patient_weight, minlength=len(self.whole))
        return totals[: len(self.whole)].astype(np.float64)

    def whole_to(self, medoids: Ints, runner: Runner) -> Distances:
        """`(whole histories, medoids)`, where `medoids` are rows of `whole`."""
        if self.matrix is not None:
            return self.matrix[medoids].T
        return between(self.whole, self.whole[medoids], self.costs, runner)

    def all_to(self, medoids: Ints, runner: Runner) -> Floats:
        """`(whole and shorter histories, medoids)`."""
        if len(self.shorter) * len(self.whole) <= _MOST_KEPT_SHORTER:
            shorter = self._shorter_to_whole[:, medoids]
        else:
            shorter = to_same_stretch(self.shorter, self.whole[medoids], self.costs, runner)
        return np.vstack([self.whole_to(medoids, runner), shorter], dtype=np.float64)

    @cached_property
    def _shorter_to_whole(self) -> Floats:
        return to_same_stretch(self.shorter, self.whole, self.costs, Runner(workers=1))


def to_same_stretch(steps: Ints, medoids: Ints, costs: Costs, runner: Runner) -> Floats:
    """`(histories, medoids)`: each medoid is cut to the length of the history that it meets."""
    lengths = (steps != ENDED).sum(axis=1)
    distances = np.empty((len(steps), len(medoids)))
    for length in np.unique(lengths):
        these = lengths == length
        stretch = np.ascontiguousarray(medoids[:, :length])
        distances[these] = between(steps[these, :length], stretch, costs, runner)
    return distances


# Counts and resamples share one matrix. Only the latest is kept, and only while its cohort lives.
_latest: WeakKeyDictionary[Cohort, tuple[object, Space]] = WeakKeyDictionary()


def space_of(cohort: Cohort, settings: FitSettings, runner: Runner) -> Space:
    """The cohort's histories, at the horizon and costs of `settings`."""
    n_steps = horizon_of(cohort.lengths, settings.common_steps)
    wanted = (n_steps, settings.costs)
    kept = _latest.get(cohort)
    if kept is not None and kept[0] == wanted:
        return kept[1]
    del kept
    _latest.clear()
    steps = cut_to_horizon(Histories.of(cohort), n_steps, cohort.states)
    space = Space.of(steps, costs_for(cohort, settings.costs), runner)
    _latest[cohort] = (wanted, space)
    return space
