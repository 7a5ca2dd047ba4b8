"""The history model's part in cross-validation and the bootstrap."""

from dataclasses import dataclass

import numpy as np

from mmmcore.arrays import Flags, Floats, Ints
from mmmcore.models.design import scaling_of
from mmmcore.models.history.climbing import FINE, Problem, quick_search, scored, with_pace_freed
from mmmcore.models.history.prepared import counts_of, to_point
from mmmcore.models.history.result import HistoryFit
from mmmcore.models.label_matching import matched_order
from mmmcore.models.partition import ALMOST_NOBODY
from mmmcore.models.resamples import Moves, Resample, Resampling, own_scale
from mmmcore.models.scaling import Scaling

_STARTS = 2  # without pace, in a fold's or a resample's fresh search


@dataclass(frozen=True, eq=False)
class HistoryFolds:
    """A `FoldScorer`."""

    problem: Problem

    def score(self, left_out: Flags, seed: tuple[int, ...]) -> Floats:
        training = self.problem.reweighted(np.where(left_out, 0.0, 1.0))
        return scored(self.problem, quick_search(training, seed, _STARTS).point).by_patient


@dataclass(frozen=True, eq=False)
class HistoryResampler:
    """A `Resampler`. Clusters are matched to the fit's by the patients that they share."""

    problem: Problem
    point: Floats
    labels: Ints
    moves: Moves
    scaling: Scaling
    may_travel: bool = True

    @property
    def weight(self) -> Floats:
        return self.problem.counts.weight

    @property
    def cells(self) -> Ints:
        return self.moves.cells

    def refit(self, weight: Floats, seed: tuple[int, ...]) -> Resample:
        problem = self.problem.reweighted(weight)
        from_fit = with_pace_freed(problem, self.point, FINE)
        order, posterior = self._matched(from_fit.point)
        _, afresh = self._matched(quick_search(problem, (*seed, 1), _STARTS).point)
        members = posterior * weight[:, None]
        coefficients = problem.structure.coefficients(from_fit.point)[order]
        return Resample(
            failed=not (from_fit.converged and members.sum(axis=0).min() >= ALMOST_NOBODY),
            shares=members.sum(axis=0) / weight.sum(),
            coefficients=own_scale(coefficients, problem.counts.design[weight > 0], self.scaling),
            transitions=self.moves.chances(members),
            labels_from_fit=posterior.argmax(axis=1).astype(np.int8),
            labels_afresh=afresh.argmax(axis=1).astype(np.int8),
        )

    def refitted_posterior(self, weight: Floats) -> Floats:
        refitted = with_pace_freed(self.problem.reweighted(weight), self.point, FINE)
        _, posterior = self._matched(refitted.point)
        return posterior

    def _matched(self, point: Floats) -> tuple[Ints, Floats]:
        """The order that lines a refit up with the fit, and everybody's posterior in that order."""
        posterior = scored(self.problem, point).posterior
        order = matched_order(self.labels, posterior.argmax(axis=1), posterior.shape[1])
        return order, posterior[:, order]


def history_resampling(fit: HistoryFit) -> Resampling:
    cohort = fit.cohort
    problem = Problem.of(counts_of(cohort), fit.n_clusters, fit.ridge)
    resampler = HistoryResampler(
        problem=problem,
        point=to_point(cohort, problem.structure, fit.parameters),
        labels=fit.clusters - 1,
        moves=Moves.of(cohort),
        scaling=scaling_of(cohort),
    )
    return Resampling(resampler, np.arange(cohort.n_patients))
