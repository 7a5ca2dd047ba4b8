"""Fit a typology to a cohort, or to simulated histories for comparison."""

from dataclasses import replace

import numpy as np

from mmmcore.arrays import Floats, Ints
from mmmcore.cohort.cohort import Cohort
from mmmcore.execution.memory import check_memory, fit_memory
from mmmcore.execution.runner import Runner
from mmmcore.models.design import Histories
from mmmcore.models.distance.grouping import WARD, Groups, form_groups, nearest_medoids
from mmmcore.models.distance.horizon import ENDED, cut_to_horizon, horizon_of
from mmmcore.models.distance.medoids import Seed
from mmmcore.models.distance.result import DistanceFit
from mmmcore.models.distance.silhouettes import silhouettes
from mmmcore.models.distance.space import Space, space_of
from mmmcore.models.distance.ward import check_ward
from mmmcore.models.settings import FitKey
from mmmcore.models.typology import TooFewHistories

_STARTS = 20
_STARTS_ON_A_LARGE_MATRIX = 8
_LARGE_MATRIX = 3_000  # histories
_SAMPLES = 5
_STARTS_IN_A_COMPARISON = 5  # for each of hundreds of groupings, the real sample's too


def fit_typology(cohort: Cohort, key: FitKey, runner: Runner) -> DistanceFit:
    """Form the groups on the common horizon, and place the shorter histories afterwards."""
    settings = key.settings
    check_memory(fit_memory(cohort, key.n_clusters), "The fit", runner.memory)
    runner = replace(runner, executor=None)  # a matrix is too bulky to send away
    n_steps = horizon_of(cohort.lengths, settings.common_steps)
    if settings.method == WARD:
        steps = cut_to_horizon(Histories.of(cohort), n_steps, cohort.states)
        check_ward(int((steps[:, -1] != ENDED).sum()))
    space = space_of(cohort, settings, runner.part(0, 0.3))
    groups, widths = _groups_and_silhouettes(space, key, (settings.seed,), runner.part(0.3, 1))

    row = space.row
    formed = row < len(space.whole)
    tied = (nearest_medoids(groups.distances).sum(axis=1) > 1)[row]
    if settings.method == WARD:
        tied &= ~formed
    labels = groups.labels[row]
    largest_first = np.argsort(-np.bincount(labels), kind="stable")
    renumbered = np.argsort(largest_first)
    return DistanceFit(
        cohort=cohort,
        made_by=key,
        n_steps=n_steps,
        labels=renumbered[labels],
        formed=formed,
        medoids=np.array([np.argmax(row == medoid) for medoid in groups.medoids[largest_first]]),
        precedence=renumbered,
        to_medoid=groups.distances[row, labels],
        tied=tied,
        silhouettes=np.where(formed, widths.take(row, mode="clip"), np.nan),
        searches=groups.searches,
        sampled=space.matrix is None,
    )


def simulated_silhouettes(
    fit: DistanceFit, steps: Ints, counts: tuple[int, ...], seed: Seed
) -> Floats:
    """At each count, the mean silhouette of `steps` `(patients, horizon)`, grouped like the fit."""
    runner = Runner(workers=1)
    if fit.settings.method == WARD:
        check_ward(len(steps))
    space = Space.of(steps.astype(np.int16), fit.model.costs, runner)
    settings = replace(fit.settings, searches=_STARTS_IN_A_COMPARISON)
    means = np.full(len(counts), np.nan)
    for i, count in enumerate(counts):
        key = replace(fit.key, n_clusters=count, settings=settings)
        try:
            _, widths = _groups_and_silhouettes(space, key, seed, runner)
        except TooFewHistories:
            continue
        means[i] = np.average(widths, weights=space.weight_of())
    return means


def _groups_and_silhouettes(
    space: Space, key: FitKey, seed: Seed, runner: Runner
) -> tuple[Groups, Floats]:
    weight = space.weight_of()
    seeds = [(*seed, start) for start in range(_n_searches(space, key))]
    method = key.settings.method
    groups = form_groups(space, weight, key.n_clusters, method, seeds, runner.part(0, 0.6))
    labels = groups.labels[: len(weight)]
    return groups, silhouettes(space, weight, labels, (*seed, len(seeds)), runner.part(0.6, 1))


def _n_searches(space: Space, key: FitKey) -> int:
    if space.matrix is None:
        usual = _SAMPLES
    elif key.n_clusters == 1:
        return 1  # the search tries every history
    else:
        usual = _STARTS if len(space.whole) < _LARGE_MATRIX else _STARTS_ON_A_LARGE_MATRIX
    return key.settings.searches or max(round(key.settings.effort * usual), 1)
