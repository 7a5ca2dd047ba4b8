"""`fit`: check the request, run a method's searches, and turn the best into a Fit."""

import math
from collections.abc import Callable
from contextlib import closing
from dataclasses import replace
from typing import Any

import numpy as np

from mmmcore.arrays import Floats
from mmmcore.cohort.cohort import Cohort
from mmmcore.errors import InputError
from mmmcore.execution.memory import check_memory, fit_memory
from mmmcore.execution.runner import Runner
from mmmcore.models.chain.counts import TransitionCounts
from mmmcore.models.chain.fitting.em import Optimum, Problem, run_em
from mmmcore.models.chain.fitting.msicor import finish, run_msicor
from mmmcore.models.chain.fitting.search import AGREEMENT, SearchTask, run_search
from mmmcore.models.chain.fitting.shards import ShardedClimber
from mmmcore.models.chain.parameters import Parameters
from mmmcore.models.chain.prediction import expected_table
from mmmcore.models.chain.prepared import (
    sample_counts,
    scaling_of,
    standard_counts,
    standard_shards,
)
from mmmcore.models.chain.result import Fit
from mmmcore.models.shrinkage import LIGHT, shrunk

DEFAULT_SEED = 2023
MAX_CLUSTERS = 20
SEARCHES = {
    "auto": 8,
    "em": 10,
    "msicor": 1,
}  # the most that each method runs, unless told otherwise
SEARCH_SAMPLE = (
    10_000  # patients; a larger cohort is searched on a sample and finished on everybody
)

_ENOUGH_AGREE = 3
_NEGLIGIBLE = 1e-8  # an expected count below this is written as a probability of zero


def fit(
    cohort: Cohort,
    n_clusters: int,
    *,
    method: str = "auto",
    seed: int = DEFAULT_SEED,
    ridge: float = 0.0,
    searches: int | None = None,
    effort: float = 1.0,
    stop_at: float = math.inf,
    runner: Runner | None = None,
) -> Fit:
    """Fit a mixture of `n_clusters` Markov chains by maximum likelihood.

    method: one of `SEARCHES`; docs/methods.md describes them.
    ridge: the penalty on standardised coefficients; 1 is enough to tame separation.
    searches: the most independent searches (`auto`) or starts to run.
    effort: multiplies the work that each search of `auto` may do.
    stop_at: `auto` stops searching once it has reached this log-likelihood.
    """
    check_request(cohort, n_clusters, method, seed, ridge)
    check_effort(searches, effort)
    runner = runner or Runner()
    check_memory(fit_memory(cohort, n_clusters), "This fit", runner.memory)
    seeds = [(int(seed), i) for i in range(1 if n_clusters == 1 else searches or SEARCHES[method])]
    searching = (
        method == "auto" and n_clusters > 1
    )  # one cluster has a closed form, which EM's first step gives
    sampled = searching and cohort.n_patients > SEARCH_SAMPLE
    counts = sample_counts(cohort, SEARCH_SAMPLE, seed) if sampled else standard_counts(cohort)
    problem = Problem(counts.merged()[0], int(n_clusters), float(ridge))
    if searching:
        tasks = [SearchTask(each, effort, math.inf if sampled else stop_at) for each in seeds]
        found = _search(problem, tasks, runner.part(0, 0.6 if sampled else 0.95))
    else:
        run = run_msicor if method == "msicor" and n_clusters > 1 else run_em
        found = list(runner.map(run, problem, seeds, "Start"))
    best = max(found, key=lambda optimum: optimum.value)
    if sampled:
        best, parameters = _on_everybody(cohort, problem, best, runner.part(0.6, 1))
    else:
        best = runner.call(finish, problem, best) if searching else best
        parameters = to_parameters(cohort, problem.counts, best.point)
    values, trace = tuple(optimum.value for optimum in found), tuple(best.trace.tolist())
    result = largest_first(
        Fit(
            cohort,
            parameters,
            method,
            int(seed),
            float(ridge),
            best.converged,
            values,
            trace,
            float(effort),
            searches,
        )
    )
    runner.report(1.0, "Done")
    return result


def check_request(cohort: Cohort, n_clusters: int, method: str, seed: int, ridge: float) -> None:
    if not isinstance(n_clusters, int | np.integer) or n_clusters < 1:
        raise InputError(
            f"--clusters is {n_clusters}. Give a whole number from 1 to {MAX_CLUSTERS}."
        )
    if n_clusters > min(cohort.n_patients, MAX_CLUSTERS):
        most = f"there are only {cohort.n_patients:,} patients"
        cause = most if n_clusters > cohort.n_patients else f"the limit is {MAX_CLUSTERS}"
        raise InputError(
            f"{n_clusters} clusters were asked for, but {cause}. Give --clusters a smaller number."
        )
    if method not in SEARCHES:
        raise InputError(f"--method is {method!r}. Choose one of {', '.join(SEARCHES)}.")
    if not isinstance(seed, int | np.integer) or seed < 0:
        raise InputError(f"--seed is {seed}. Give a whole number, 0 or more.")
    if not 0 <= ridge < math.inf:
        raise InputError(f"--ridge is {ridge}. Give a number, 0 or more; 1 is a mild penalty.")


def check_effort(searches: int | None, effort: float) -> None:
    if not 1 <= (1 if searches is None else searches) <= 10_000 or not 0 < effort < math.inf:
        raise InputError(
            "--searches must be from 1 to 10,000 and --effort above 0. Leave them out for the defaults."
        )


def _search(problem: Problem, tasks: list[SearchTask], runner: Runner) -> list[Optimum]:
    """Searches are judged in their own order, so the number of workers cannot change where they stop."""
    found: list[Optimum] = []
    with closing(runner.map(run_search, problem, tasks, "Search")) as results:
        for result in results:
            found.append(result)
            best = max(found, key=lambda optimum: optimum.value)
            agreeing = sum(optimum.value >= best.value - AGREEMENT for optimum in found)
            if agreeing >= _ENOUGH_AGREE or best.value >= tasks[0].stop_at:
                break
    runner.report(1, "Finishing")
    return found


def _on_everybody(
    cohort: Cohort, sample: Problem, rough: Optimum, runner: Runner
) -> tuple[Optimum, Parameters]:
    both: list[Callable[[], Any]] = [
        lambda: finish(sample, rough).point,
        lambda: standard_shards(cohort, runner),
    ]
    point, shards = runner.on_this_machine().map(lambda _, task: task(), None, both, "")
    climber = ShardedClimber(shards, sample.n_clusters, sample.ridge, runner)
    chains = climber.cells.pack(shrunk(expected_table(sample.counts, point), LIGHT))
    # What ran away in the sample may be finite in everybody.
    start = np.hstack(
        [chains / climber.cells.row_totals(chains), point[:, sample.counts.n_cells :].clip(-8, 8)]
    )
    best = climber.climb(start, runner)
    expected = climber.cells.unpack(climber.expected)
    by_size = np.argsort(
        -expected[:, -1].sum(axis=1)
    )  # usually spares `largest_first` a pass over the data
    return best, to_parameters(cohort, climber.cells, best.point, expected).reordered(by_size)


def to_parameters(
    cohort: Cohort, counts: TransitionCounts, point: Floats, expected: Floats | None = None
) -> Parameters:
    """Write a point out in full. A row that a cluster never visits takes the whole cohort's."""
    chains, coefficients = counts.split(point)
    expected = expected_table(counts, point) if expected is None else expected
    pooled = expected.sum(axis=0)
    pooled[pooled.sum(axis=1) == 0] = 1.0
    table = np.where(expected < _NEGLIGIBLE, 0.0, counts.unpack(chains))
    table = np.where(table.sum(axis=2, keepdims=True) > 0, table, pooled)
    table /= table.sum(axis=2, keepdims=True)
    own = coefficients @ scaling_of(cohort).to_own
    return Parameters(cohort.states, cohort.terms, table[:, -1], table[:, :-1], own)


def largest_first(result: Fit) -> Fit:
    # Between clusters that tie for a patient the first wins, so a reordering can change the sizes.
    for _ in range(result.n_clusters):
        order = np.lexsort((-result.posterior.sum(axis=0).round(6), -result.sizes))
        if (np.diff(order) == 1).all():
            break
        result = replace(result, parameters=result.parameters.reordered(order))
    return result
