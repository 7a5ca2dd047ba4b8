"""Fit the history model: independent starts, until enough of them agree."""

from contextlib import closing
from dataclasses import replace

import numpy as np

from mmmcore.cohort.cohort import Cohort
from mmmcore.execution.memory import check_memory, fit_memory
from mmmcore.execution.runner import Runner
from mmmcore.models.design import sample_patients
from mmmcore.models.history.climbing import (
    EXACT,
    Optimum,
    Problem,
    climb_shards,
    from_one_population,
    from_random_start,
    scored,
    with_pace_freed,
)
from mmmcore.models.history.curvature import geometry_near
from mmmcore.models.history.prepared import counts_of, shard_positions, to_parameters
from mmmcore.models.history.result import HistoryFit, reordered
from mmmcore.models.mixture import AGREEMENT, SEARCH_SAMPLE, largest_first
from mmmcore.models.settings import FitKey

_STARTS_A_CLUSTER = 12  # the fewest that are run; more clusters have more optima
_FEWEST_ON_A_SAMPLE = 6  # so many patients leave few optima
_MOST_STARTS = 72
_PACE_HELD_EVERY = 3  # starts
_ENOUGH_AGREE = 3
_FOR_CURVATURE = 200_000  # patients, so that rare moves are seen
_ON_EVERYBODY = 1e-8  # what a further step may still promise, for each patient


def fit_history(cohort: Cohort, key: FitKey, runner: Runner) -> HistoryFit:
    """Maximise the likelihood times the priors."""
    check_memory(fit_memory(cohort, key.n_clusters), "This fit", runner.memory)
    settings = key.settings
    sampled = cohort.n_patients > SEARCH_SAMPLE
    counts = counts_of(cohort, sample_patients(cohort, SEARCH_SAMPLE, settings.seed))
    problem = Problem.of(counts, key.n_clusters, settings.ridge)
    found = _search(problem, key, runner.part(0, 0.5 if sampled else 1), sampled=sampled)
    best = max(found, key=lambda optimum: optimum.value)
    if sampled:
        best = _on_everybody(cohort, problem, best, runner.part(0.5, 1))
    result = HistoryFit(
        cohort=cohort,
        made_by=key,
        parameters=to_parameters(cohort, problem.structure, best.point),
        ridge=settings.ridge,
        converged=best.converged,
        searches=tuple(optimum.value for optimum in found),
        trace=tuple(best.trace.tolist()),
        search_sample=SEARCH_SAMPLE if sampled else None,
    )
    return largest_first(result, reordered)


def _search(problem: Problem, key: FitKey, runner: Runner, *, sampled: bool) -> list[Optimum]:
    """Starts are judged in order, so workers cannot change where they stop."""
    settings = key.settings
    usual = _FEWEST_ON_A_SAMPLE if sampled else _STARTS_A_CLUSTER * key.n_clusters
    fewest = settings.effort * usual
    most = settings.searches or max(round(settings.effort * _MOST_STARTS), _ENOUGH_AGREE)
    seeds = [(settings.seed, i) for i in range(1 if key.n_clusters == 1 else most)]
    found: list[Optimum] = []
    with closing(runner.map(_one_start, problem, seeds, "Start")) as results:
        for result in results:
            found.append(result)
            best = max(optimum.value for optimum in found)
            agreeing = sum(optimum.value >= best - AGREEMENT for optimum in found)
            if len(found) >= fewest and agreeing >= _ENOUGH_AGREE:
                break
    return found


def _one_start(problem: Problem, seed: tuple[int, ...]) -> Optimum:
    """A free spread of pace absorbs some clusters, and none cuts others by pace. So try both."""
    rng = np.random.default_rng(seed)
    if seed[-1] % _PACE_HELD_EVERY == 0:
        return with_pace_freed(problem, from_random_start(problem, rng).point, EXACT)
    return from_one_population(problem, rng, EXACT)


def _on_everybody(cohort: Cohort, sample: Problem, rough: Optimum, runner: Runner) -> Optimum:
    shards = list(runner.on_this_machine().map(counts_of, cohort, shard_positions(cohort), ""))
    many = counts_of(cohort, sample_patients(cohort, _FOR_CURVATURE, seed=0))
    posterior = scored(replace(sample, counts=many), rough.point).posterior
    scale = cohort.n_patients / many.n_patients
    problem = replace(sample, geometry=geometry_near(sample.structure, many, posterior, scale))
    return climb_shards(shards, problem, rough.point, _ON_EVERYBODY * cohort.n_patients, runner)
