"""What happens to one made-up patient, in days: treatments, untreated gaps and relapses.

This is no Markov chain, and uses none of Pathmix's models. The risk of leaving a treatment falls
with time on it, patients differ in pace and go back to earlier drugs, and relapses prompt switches.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from demo_data.planted import UNTREATED, Planted, pick

DAYS_A_YEAR = 365.25
PACE_SD = 0.5  # of the log of a patient's own speed of leaving
PRONENESS_SD = 0.5  # of the log of a patient's own relapse rate
STAY_SHAPE = 0.7  # of a Weibull time; under 1, the risk of leaving falls
SHORTEST_STAY = 100  # days; over a quarter, so that every treatment shows in some step
SETTLED_FACTOR = 15  # how many times longer a treatment is kept once settled on
MEDIAN_GAP_YEARS = 0.5
SWITCH_AFTER_RELAPSE = 0.35
DAYS_TO_SWITCH = (14, 60)  # after a relapse
RESUME_AFTER_GAP = 0.5
GO_BACK = 0.25  # to the treatment before, unless a relapse ended this one

# The relapse rate on each class, as a share of the rate while untreated.
RELAPSES_LEFT = {
    UNTREATED: 1.0,
    "interferon": 0.7,
    "glatiramer": 0.7,
    "teriflunomide": 0.7,
    "fumarate": 0.5,
    "fingolimod": 0.5,
    "natalizumab": 0.3,
    "b_cell": 0.25,
}


@dataclass(frozen=True)
class Stay:
    """Time on one class, or untreated, in days from the first treatment."""

    treatment: str
    start: int
    stop: int
    relapses: tuple[int, ...]
    ended_by_relapse: bool


def draw_course(rng: np.random.Generator, cluster: Planted, days_followed: int) -> list[Stay]:
    """A patient's stays, one after another, until follow-up ends."""
    pace = rng.lognormal(sigma=PACE_SD)
    proneness = rng.lognormal(sigma=PRONENESS_SD)
    stays: list[Stay] = []
    day = 0
    while day < days_followed:
        treatment = _next_treatment(rng, cluster, stays)
        planned_stop = day + _days_until_leaving(rng, cluster, treatment, pace)
        yearly_relapses = cluster.yearly_relapses * RELAPSES_LEFT[treatment] * proneness
        stay = _live_through(rng, treatment, day, min(planned_stop, days_followed), yearly_relapses)
        if days_followed - stay.stop < SHORTEST_STAY:
            stay = replace(stay, stop=days_followed)
        stays.append(stay)
        day = stay.stop
    return stays


def _days_until_leaving(
    rng: np.random.Generator, cluster: Planted, treatment: str, pace: float
) -> int:
    median_years = cluster.median_years
    if treatment == UNTREATED:
        median_years = MEDIAN_GAP_YEARS
    elif treatment in cluster.settle_on:
        median_years *= SETTLED_FACTOR
    weibull_median = math.log(2) ** (1 / STAY_SHAPE)
    years = median_years / pace * rng.weibull(STAY_SHAPE) / weibull_median
    return SHORTEST_STAY + int(years * DAYS_A_YEAR)


def _live_through(
    rng: np.random.Generator, treatment: str, start: int, stop: int, yearly_relapses: float
) -> Stay:
    """The stay as it turns out, since a relapse may cut it short."""
    n_relapses = rng.poisson(yearly_relapses * (stop - start) / DAYS_A_YEAR)
    relapses = sorted(rng.integers(start, stop, size=n_relapses).tolist())
    ended_by_relapse = False
    for day in relapses:
        switch_day = max(day + int(rng.integers(*DAYS_TO_SWITCH)), start + SHORTEST_STAY)
        if switch_day < stop and rng.random() < SWITCH_AFTER_RELAPSE:
            stop = switch_day
            ended_by_relapse = True
            break
    return Stay(
        treatment=treatment,
        start=start,
        stop=stop,
        relapses=tuple(day for day in relapses if day < stop),
        ended_by_relapse=ended_by_relapse,
    )


def _next_treatment(rng: np.random.Generator, cluster: Planted, stays: list[Stay]) -> str:
    if not stays:
        return pick(rng, cluster.first)
    last = stays[-1]
    before = stays[-2].treatment if len(stays) > 1 else UNTREATED
    if last.treatment == UNTREATED:
        if rng.random() < RESUME_AFTER_GAP:
            return before
    elif not last.ended_by_relapse:
        if rng.random() < cluster.pause_chance:
            return UNTREATED
        if before in cluster.switch_to and rng.random() < GO_BACK:
            return before
    others = {kind: weight for kind, weight in cluster.switch_to.items() if kind != last.treatment}
    return pick(rng, others)
