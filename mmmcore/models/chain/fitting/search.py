"""One search of the `auto` method: disturb a fit, refit, and anneal over the optima found."""

from dataclasses import dataclass, replace

import numpy as np

from mmmcore.models.chain.fitting.disturbances import Disturber
from mmmcore.models.chain.fitting.em import Climber, Optimum, Problem, continued
from mmmcore.models.mixture import AGREEMENT

ROUGH = 3e-3  # EM's tolerance while optima are only being compared

_STARTS = 8
_ROUGH_CYCLES = 200
_SETTLED = ROUGH / 300  # EM's tolerance for the search's best optimum
_SETTLING_CYCLES = 300
_WORK = 1.8e8  # of one search, in `Problem.size`
_FEWEST_PASSES = 3_000
_MOST_PASSES = 40_000
_FULL_BUDGET_CLUSTERS = 4  # fewer clusters have fewer optima, and get less
_TEMPERATURE = 5.0  # the mean loss of log-likelihood accepted at first; it falls to nothing
# Where most starts reach one optimum the surface is simple, and a short check of it will do.
_EASY_SHARE = 0.75
_EASY_DISTURBANCES = 40
_MOST_DISTURBANCES = 4_000_000  # whatever the effort


@dataclass(frozen=True)
class SearchTask:
    """`effort` multiplies the budget. The search ends early if its objective reaches `stop_at`."""

    seed: tuple[int, ...]
    effort: float = 1.0
    stop_at: float = np.inf


def run_search(problem: Problem, task: SearchTask) -> Optimum:
    """The best optimum that one search visits, roughly converged.

    Its trace is the best start's climb, then each optimum that set a record, then a last climb.
    """
    rng = np.random.default_rng(task.seed)
    climber = Climber(problem)
    budget = _budget(problem, task.effort)
    starts = [
        climber.climb(climber.random_start(rng), ROUGH, max_cycles=_ROUGH_CYCLES)
        for _ in range(_STARTS)
    ]
    best = max(starts, key=lambda start: start.value)
    n_agreeing = sum(start.value > best.value - AGREEMENT for start in starts)
    easy = n_agreeing >= _EASY_SHARE * _STARTS

    disturber = Disturber(climber, rng)
    current = best
    membership = climber.membership(current.point)
    for attempt in range(_MOST_DISTURBANCES):
        if climber.passes >= budget or best.value >= task.stop_at:
            break
        if easy and attempt == _EASY_DISTURBANCES:
            break
        temperature = _TEMPERATURE * (1 - climber.passes / budget)
        bar = current.value - temperature * rng.standard_exponential()
        disturbed = disturber.disturb(current.point, membership)
        found = climber.climb(disturbed, ROUGH, rival=bar, max_cycles=_ROUGH_CYCLES)
        if found.value > bar:
            current = found
            membership = climber.membership(found.point)
        if found.value > best.value:
            easy = easy and found.value < best.value + AGREEMENT
            best = replace(found, trace=np.append(best.trace, found.value))
    return continued(best, climber.climb(best.point, _SETTLED, max_cycles=_SETTLING_CYCLES))


def _budget(problem: Problem, effort: float) -> float:
    """Passes over the data. Counting work and not seconds makes a search repeatable."""
    passes = min(max(_WORK / problem.size, _FEWEST_PASSES), _MOST_PASSES)
    share = min((problem.n_clusters - 1) / (_FULL_BUDGET_CLUSTERS - 1), 1.0)
    return effort * passes * share
