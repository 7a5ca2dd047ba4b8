"""The demo's three kinds of patient. The numbers are made up, to be plausible for MS."""

from dataclasses import dataclass

import numpy as np

UNTREATED = "untreated"
MEAN_AGE = 38
YEARS_A_DECADE = 10


@dataclass(frozen=True)
class Planted:
    """One cluster.

    Attributes:
        logit: of the intercept, age in decades from the mean, years of disease, and being female.
        first: the weight of each class as the first treatment.
        switch_to: the weight of each class as a later one.
        median_years: on a treatment, for a patient of usual pace who has no relapse.
        settle_on: classes that these patients keep for far longer.
        pause_chance: that a treatment left without a relapse is followed by an untreated gap.
        yearly_relapses: while untreated.
        yearly_visits: the rate of each of the other kinds of event.
        mean_edss: the mean disability score.
    """

    logit: tuple[float, float, float, float]
    first: dict[str, float]
    switch_to: dict[str, float]
    median_years: float
    settle_on: tuple[str, ...]
    pause_chance: float
    yearly_relapses: float
    yearly_visits: tuple[float, float, float]
    mean_edss: float


STAY_ON_INJECTIONS = Planted(
    logit=(0.0, 0.0, 0.0, 0.0),
    first={"interferon": 0.55, "glatiramer": 0.42, "teriflunomide": 0.03},
    switch_to={"interferon": 0.42, "glatiramer": 0.46, "teriflunomide": 0.12},
    median_years=12.0,
    settle_on=(),
    pause_chance=0.4,
    yearly_relapses=0.18,
    yearly_visits=(1.2, 0.8, 0.05),
    mean_edss=1.5,
)
ESCALATE = Planted(
    logit=(-0.2, -0.9, -0.08, 0.0),
    first={
        "interferon": 0.2,
        "glatiramer": 0.1,
        "fumarate": 0.15,
        "natalizumab": 0.35,
        "b_cell": 0.2,
    },
    switch_to={"natalizumab": 0.47, "b_cell": 0.47, "fingolimod": 0.06},
    median_years=0.6,
    settle_on=("natalizumab", "b_cell"),
    pause_chance=0.15,
    yearly_relapses=0.9,
    yearly_visits=(2.4, 1.3, 0.14),
    mean_edss=2.5,
)
CYCLE_THROUGH_TABLETS = Planted(
    logit=(-1.6, -0.2, 0.08, 0.8),
    first={"fumarate": 0.47, "fingolimod": 0.25, "teriflunomide": 0.24, "glatiramer": 0.04},
    switch_to={"fumarate": 0.32, "fingolimod": 0.34, "teriflunomide": 0.29, "glatiramer": 0.05},
    median_years=1.2,
    settle_on=(),
    pause_chance=0.35,
    yearly_relapses=0.5,
    yearly_visits=(1.7, 1.0, 0.08),
    mean_edss=1.8,
)
CLUSTERS = (STAY_ON_INJECTIONS, ESCALATE, CYCLE_THROUGH_TABLETS)


def draw_cluster(rng: np.random.Generator, age: int, years_ill: float, female: bool) -> int:
    """A position in CLUSTERS."""
    terms = (1, (age - MEAN_AGE) / YEARS_A_DECADE, years_ill, female)
    logits = np.array([cluster.logit for cluster in CLUSTERS]) @ terms
    # The largest logit after Gumbel noise is a draw from the multinomial logit.
    return int(np.argmax(logits + rng.gumbel(size=len(CLUSTERS))))


def pick(rng: np.random.Generator, weights: dict[str, float]) -> str:
    """One of the keys, with a chance in proportion to its weight."""
    chances = np.array(list(weights.values()))
    return list(weights)[rng.choice(len(weights), p=chances / chances.sum())]
