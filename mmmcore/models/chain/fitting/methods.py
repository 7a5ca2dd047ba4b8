"""Run a method's searches, and turn the best into a Fit."""

import math
from collections.abc import Callable
from contextlib import closing
from typing import Any

import numpy as np

from mmmcore.arrays import Floats
from mmmcore.choices import SEARCHES
from mmmcore.cohort.cohort import Cohort
from mmmcore.execution.memory import check_memory, fit_memory
from mmmcore.execution.runner import Runner
from mmmcore.models.chain.counts import TransitionCounts
from mmmcore.models.chain.fitting.em import Optimum, Problem, run_em
from mmmcore.models.chain.fitting.msicor import finish, run_msicor
from mmmcore.models.chain.fitting.search import SearchTask, run_search
from mmmcore.models.chain.fitting.shards import ShardedClimber
from mmmcore.models.chain.parameters import Parameters
from mmmcore.models.chain.prediction import expected_table
from mmmcore.models.chain.prepared import counts_of, standard_counts, standard_shards
from mmmcore.models.chain.result import Fit, reordered
from mmmcore.models.design import sample_patients, scaling_of
from mmmcore.models.mixture import AGREEMENT, SEARCH_SAMPLE, largest_first
from mmmcore.models.settings import FitSettings
from mmmcore.models.shrinkage import LIGHT, shrunk

_ENOUGH_AGREE = 3
_NEGLIGIBLE = 1e-8  # an expected count below this is written as a probability of zero
_LARGEST_COEFFICIENT = 8  # what ran away in a sample may be finite in everybody


def fit_chains(cohort: Cohort, n_clusters: int, settings: FitSettings, runner: Runner) -> Fit:
    """Fit a mixture of `n_clusters` Markov chains by maximum likelihood."""
    check_memory(fit_memory(cohort, n_clusters), "This fit", runner.memory)
    # One cluster has a closed form, which EM's first step gives.
    method = "em" if n_clusters == 1 else settings.method
    n_searches = 1 if n_clusters == 1 else settings.searches or SEARCHES[method]
    seeds = [(settings.seed, i) for i in range(n_searches)]
    sampled = method == "auto" and cohort.n_patients > SEARCH_SAMPLE
    if sampled:
        counts = counts_of(cohort, sample_patients(cohort, SEARCH_SAMPLE, settings.seed))
    else:
        counts = standard_counts(cohort)
    problem = Problem(counts.merged()[0], n_clusters, settings.ridge)

    if sampled:
        tasks = [SearchTask(seed, settings.effort, math.inf) for seed in seeds]
        found = _search(problem, tasks, runner.part(0, 0.6))
        best, parameters = _on_everybody(cohort, problem, _best(found), runner.part(0.6, 1))
    elif method == "auto":
        tasks = [SearchTask(seed, settings.effort, settings.stop_at) for seed in seeds]
        found = _search(problem, tasks, runner.part(0, 0.95))
        best = runner.call(finish, problem, _best(found))
        parameters = to_parameters(cohort, problem.counts, best.point)
    else:
        run = run_msicor if method == "msicor" else run_em
        found = list(runner.map(run, problem, seeds, "Start"))
        best = _best(found)
        parameters = to_parameters(cohort, problem.counts, best.point)

    result = Fit(
        cohort=cohort,
        parameters=parameters,
        method=settings.method,
        seed=settings.seed,
        ridge=settings.ridge,
        converged=best.converged,
        searches=tuple(optimum.value for optimum in found),
        trace=tuple(best.trace.tolist()),
        effort=settings.effort,
        max_searches=settings.searches,
        search_sample=SEARCH_SAMPLE if sampled else None,
    )
    return largest_first(result, reordered)


def _best(found: list[Optimum]) -> Optimum:
    return max(found, key=lambda optimum: optimum.value)


def _search(problem: Problem, tasks: list[SearchTask], runner: Runner) -> list[Optimum]:
    """Searches are judged in their own order, so workers cannot change where they stop."""
    found: list[Optimum] = []
    with closing(runner.map(run_search, problem, tasks, "Search")) as results:
        for result in results:
            found.append(result)
            best = _best(found).value
            agreeing = sum(optimum.value >= best - AGREEMENT for optimum in found)
            if agreeing >= _ENOUGH_AGREE or best >= tasks[0].stop_at:
                break
    runner.report(1, "Finishing")
    return found


def _on_everybody(
    cohort: Cohort, sample: Problem, rough: Optimum, runner: Runner
) -> tuple[Optimum, Parameters]:
    """Finish the sample's best fit, then climb from it on the whole cohort."""
    side_by_side: list[Callable[[], Any]] = [
        lambda: finish(sample, rough).point,
        lambda: standard_shards(cohort, runner),
    ]
    point, shards = runner.on_this_machine().map(lambda _, task: task(), None, side_by_side, "")
    climber = ShardedClimber(shards, sample.n_clusters, sample.ridge, runner)
    cells = climber.cells
    chains = cells.pack(shrunk(expected_table(sample.counts, point), LIGHT))
    _, coefficients = sample.counts.split(point)
    start = cells.join(
        chains / cells.row_totals(chains),
        coefficients.clip(-_LARGEST_COEFFICIENT, _LARGEST_COEFFICIENT),
    )
    best = climber.climb(start, runner)
    expected = cells.unpack(climber.expected)
    # Ordering here usually spares `largest_first` a pass over the data.
    by_size = np.argsort(-expected[:, -1].sum(axis=1))
    return best, to_parameters(cohort, cells, best.point, expected).reordered(by_size)


def to_parameters(
    cohort: Cohort, counts: TransitionCounts, point: Floats, expected: Floats | None = None
) -> Parameters:
    """Write a point out in full. A row that a cluster never visits takes the whole cohort's."""
    chains, coefficients = counts.split(point)
    if expected is None:
        expected = expected_table(counts, point)
    pooled = expected.sum(axis=0)
    pooled[pooled.sum(axis=1) == 0] = 1.0
    table = np.where(expected < _NEGLIGIBLE, 0.0, counts.unpack(chains))
    table = np.where(table.sum(axis=2, keepdims=True) > 0, table, pooled)
    table /= table.sum(axis=2, keepdims=True)
    return Parameters(
        states=cohort.states,
        terms=cohort.terms,
        initial=table[:, -1],
        transition=table[:, :-1],
        coefficients=coefficients @ scaling_of(cohort).to_own,
    )
