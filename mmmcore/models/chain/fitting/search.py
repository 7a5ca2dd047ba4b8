"""One search of the `auto` method: disturb a fit, refit, and anneal over the optima found."""

from dataclasses import dataclass

import numpy as np

from mmmcore.models.chain.fitting.disturbances import Disturber
from mmmcore.models.chain.fitting.em import Climber, Optimum, Problem

AGREEMENT = 0.1  # log-likelihoods this close count as the same optimum
ROUGH = 3e-3  # EM's tolerance while optima are only being compared

_STARTS = 8
_WORK = 1.8e8  # of one search, in `Problem.size`
_FEWEST_PASSES, _MOST_PASSES = 3_000, 40_000
_TEMPERATURE = 5.0  # the mean loss of log-likelihood accepted at first; it falls to nothing
_EASY_DISTURBANCES = 40


@dataclass(frozen=True)
class SearchTask:
    seed: tuple[int, ...]
    effort: float = 1.0
    stop_at: float = np.inf


def run_search(problem: Problem, task: SearchTask) -> Optimum:
    """The best optimum that one search visits, roughly converged. Its budget is counted in work."""
    rng, climber = np.random.default_rng(task.seed), Climber(problem)
    passes = min(max(_WORK / problem.size, _FEWEST_PASSES), _MOST_PASSES)
    budget = (
        task.effort * passes * min((problem.n_clusters - 1) / 3, 1.0)
    )  # few clusters have few optima
    starts = [
        climber.climb(climber.random_start(rng), ROUGH, max_cycles=200) for _ in range(_STARTS)
    ]
    best = current = max(starts, key=lambda start: start.value)
    # Where most starts reach one optimum the surface is simple, and a short check of it will do.
    easy = sum(start.value > best.value - AGREEMENT for start in starts) >= 0.75 * _STARTS
    disturber, membership = Disturber(climber, rng), climber.membership(current.point)
    trace = list(best.trace)
    for attempt in range(_MOST_PASSES * 100):
        if (
            climber.passes >= budget
            or best.value >= task.stop_at
            or (easy and attempt == _EASY_DISTURBANCES)
        ):
            break
        bar = (
            current.value
            - _TEMPERATURE * (1 - climber.passes / budget) * rng.standard_exponential()
        )
        found = climber.climb(
            disturber.disturb(current.point, membership), ROUGH, bar, max_cycles=200
        )
        if found.value > bar:
            current, membership = found, climber.membership(found.point)
        if found.value > best.value:
            easy = easy and found.value < best.value + AGREEMENT
            best = found
            trace.append(best.value)
    settled = climber.climb(best.point, ROUGH / 300, max_cycles=300)
    return Optimum(
        settled.point, settled.value, settled.converged, np.array([*trace, settled.value])
    )
