"""A typology's part in the bootstrap: the groups and the regression are found again together."""

from dataclasses import dataclass

import numpy as np

from mmmcore.arrays import Floats, Ints
from mmmcore.execution.runner import Runner
from mmmcore.models.design import scaling_of
from mmmcore.models.distance.grouping import WARD, Groups, around_medoids, form_groups
from mmmcore.models.distance.logit import fit_logit
from mmmcore.models.distance.medoids import Seed, improve_medoids
from mmmcore.models.distance.result import DistanceFit
from mmmcore.models.distance.space import Space, space_of
from mmmcore.models.label_matching import matched_order
from mmmcore.models.resamples import Moves, Resample, Resampling, own_scale
from mmmcore.models.scaling import Scaling
from mmmcore.models.typology import TooFewHistories

# Too few starts would count the search's own misses as instability.
_FRESH_STARTS = 10
_FRESH_STARTS_ON_A_LARGE_MATRIX = 4
_LARGE_MATRIX = 1_000  # histories
_FRESH_SAMPLES = 2  # where there is no matrix
_ONE_CORE = Runner(workers=1)  # the resamples themselves run side by side


@dataclass(frozen=True, eq=False, kw_only=True)
class DistanceResampler:
    """A `Resampler` of patients. A resample only reweights the histories of one `Space`."""

    space: Space
    method: str
    ridge: float
    medoids: Ints  # (clusters,): the fit's, as rows of `space.whole`
    labels: Ints
    formers: Ints  # the positions of those who formed the groups
    design: Floats  # (patients, terms), standardised
    scaling: Scaling
    moves: Moves
    may_travel: bool = False  # a matrix is too bulky

    @property
    def weight(self) -> Floats:
        return np.ones(len(self.labels))

    @property
    def cells(self) -> Ints:
        return self.moves.cells

    def refit(self, weight: Floats, seed: Seed) -> Resample:
        n_clusters = len(self.medoids)
        by_history = self.space.weight_of(weight)
        afresh = self._afresh(by_history, seed)
        labels_afresh = self._matched(afresh)
        labels = labels_afresh
        if self.method != WARD and len(afresh.medoids) == n_clusters:
            moved = improve_medoids(self.space, by_history, self.medoids, afresh.medoids, _ONE_CORE)
            labels = self._matched(around_medoids(self.space, by_history, moved.rows, _ONE_CORE))

        sizes = np.bincount(labels, weight, minlength=n_clusters)
        coefficients = np.full((n_clusters, self.design.shape[1]), np.nan)
        failed = len(afresh.medoids) < n_clusters or not sizes.all()
        if not failed:
            drawn = np.flatnonzero(weight)
            design = self.design[drawn]
            logit = fit_logit(design, labels[drawn], weight[drawn], self.ridge)
            coefficients = own_scale(logit.coefficients, design, self.scaling)
            failed = not logit.converged
        return Resample(
            failed=failed,
            shares=sizes / weight.sum(),
            coefficients=coefficients,
            transitions=self.moves.chances(np.eye(n_clusters)[labels] * weight[:, None]),
            labels_from_fit=labels.astype(np.int8),
            labels_afresh=labels_afresh.astype(np.int8),
        )

    @property
    def _n_searches(self) -> int:
        if self.space.matrix is None:
            return _FRESH_SAMPLES
        if len(self.space.whole) > _LARGE_MATRIX:
            return _FRESH_STARTS_ON_A_LARGE_MATRIX
        return _FRESH_STARTS

    def _afresh(self, by_history: Floats, seed: Seed) -> Groups:
        """As many of the groups as the resample has different histories for."""
        seeds = [(*seed, start + 1) for start in range(self._n_searches)]
        n_drawn = int(np.count_nonzero(by_history))
        for count in range(min(len(self.medoids), n_drawn), 0, -1):
            try:
                return form_groups(self.space, by_history, count, self.method, seeds, _ONE_CORE)
            except TooFewHistories:
                continue
        # Nobody who reaches the horizon was drawn.
        return around_medoids(self.space, by_history, self.medoids[:1], _ONE_CORE)

    def _matched(self, groups: Groups) -> Ints:
        """Every patient's group, numbered as the fit's that it shares the most members with."""
        labels = groups.labels[self.space.row]
        order = matched_order(self.labels[self.formers], labels[self.formers], len(self.medoids))
        return np.asarray(np.argsort(order)[labels])


def distance_resampling(fit: DistanceFit) -> Resampling:
    cohort = fit.cohort
    space = space_of(cohort, fit.settings, Runner())
    scaling = scaling_of(cohort)
    resampler = DistanceResampler(
        space=space,
        method=fit.settings.method,
        ridge=fit.settings.ridge,
        medoids=space.row[fit.medoids],
        labels=fit.labels,
        formers=np.flatnonzero(fit.formed),
        design=scaling.standardise(cohort.design),
        scaling=scaling,
        moves=Moves.of(cohort),
    )
    return Resampling(resampler, unit_of=np.arange(cohort.n_patients), judged=fit.formed)
