"""Write the demo's cohort, which holds no real patient: `./run python -m demo_data.generate`."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date, timedelta
from typing import Any

import numpy as np
import pandas as pd

import mmmcore
from demo_data import ANALYSIS, FOLDER, load

SEED = 20
N_PATIENTS = 900
MEAN_AGE = 38
FIRST_DAY = date(2013, 6, 1)
LAST_DAY = date(2024, 12, 31)
DAYS_A_YEAR = 365.25
REVIEW_MONTHS = 3
LEAVE_WHEN_SETTLED = 0.035  # chance of a switch at a review
OTHER_DRUG_CHANCE = 0.02  # with each prescription
EDSS_MISSING = 0.08
HIGHEST_EDSS = 7.5
RELAPSES_KEPT_A_YEAR = 0.88  # relapses thin out with the years

# Each class's products: the name on the prescription, a day by which it was on the US market,
# and the days that one prescription covers.
PRODUCTS = {
    "interferon": [
        ("Avonex 30 mcg", "1996-06-01", 84),
        ("Rebif 44 mcg", "2002-04-01", 84),
        ("interferon beta-1b", "1993-11-01", 84),
        ("Plegridy pen", "2014-12-01", 84),
    ],
    "glatiramer": [
        ("Copaxone 20 mg", "1997-05-01", 90),
        ("Glatopa", "2015-07-01", 90),
        ("glatiramer acetate 40 mg/mL", "2017-11-01", 84),
    ],
    "fumarate": [
        ("Tecfidera 240 mg", "2013-05-01", 90),
        ("dimethyl fumarate DR capsule", "2020-09-01", 90),
    ],
    "teriflunomide": [
        ("Aubagio 14 mg", "2012-11-01", 90),
        ("teriflunomide tablet", "2023-04-01", 90),
    ],
    "fingolimod": [("Gilenya 0.5 mg", "2010-11-01", 90), ("fingolimod capsule", "2022-11-01", 90)],
    "natalizumab": [("Tysabri", "2006-08-01", 84), ("natalizumab 300 mg IV", "2006-08-01", 84)],
    "b_cell": [("Ocrevus", "2017-05-01", 182), ("rituximab infusion", "1998-01-01", 182)],
    "alemtuzumab": [("Lemtrada", "2014-12-01", 365)],
    "cyclophosphamide": [("cyclophosphamide IV", "1960-01-01", 90)],
    "mitoxantrone": [("mitoxantrone", "2000-11-01", 90)],
}
OTHER_DRUGS = ("baclofen 10 mg", "methylprednisolone 1 g IV", "gabapentin 300 mg", "Vitamin D3")
EVENTS = (
    "Relapse",
    "ICD G35 multiple sclerosis",
    "CPT 70553 brain MRI",
    "CUI C0029134 optic neuritis",
)


@dataclass(frozen=True)
class Planted:
    # Of the intercept, age in decades from the mean, years of disease, and being female.
    logit: tuple[float, float, float, float]
    first: dict[str, float]
    switch_to: dict[str, float]
    leave: float  # chance of a switch in three months
    settle_on: tuple[str, ...]  # treatments that these patients rarely leave
    yearly_events: tuple[float, ...]  # of each of EVENTS
    edss_scale: float = 0.5  # a third of the mean disability score


CLUSTERS = (
    Planted(
        logit=(0.0, 0.0, 0.0, 0.0),
        first={"interferon": 0.56, "glatiramer": 0.40, "teriflunomide": 0.04},
        switch_to={"interferon": 0.4, "glatiramer": 0.45, "teriflunomide": 0.15},
        leave=0.03,
        settle_on=(),
        yearly_events=(0.16, 1.2, 0.8, 0.05),
    ),
    Planted(
        logit=(-0.3, -0.8, -0.06, 0.1),
        first={
            "interferon": 0.2,
            "glatiramer": 0.15,
            "natalizumab": 0.35,
            "fumarate": 0.15,
            "b_cell": 0.15,
        },
        switch_to={
            "natalizumab": 0.45,
            "b_cell": 0.42,
            "alemtuzumab": 0.06,
            "cyclophosphamide": 0.04,
            "mitoxantrone": 0.03,
        },
        leave=0.4,
        settle_on=("natalizumab", "b_cell", "alemtuzumab"),
        yearly_events=(0.55, 2.4, 1.3, 0.14),
        edss_scale=0.75,
    ),
    Planted(
        logit=(-1.1, -0.2, 0.03, 0.6),
        first={"fumarate": 0.45, "fingolimod": 0.2, "teriflunomide": 0.2, "glatiramer": 0.15},
        switch_to={"fumarate": 0.33, "fingolimod": 0.35, "teriflunomide": 0.27, "glatiramer": 0.05},
        leave=0.18,
        settle_on=(),
        yearly_events=(0.3, 1.7, 1.0, 0.08),
    ),
)


def generate(seed: int = SEED) -> dict[str, pd.DataFrame]:
    """The three tables of the export, and the planted clusters, by file name."""
    rng = np.random.default_rng(seed)
    patients = []
    prescriptions = []
    events = []
    planted = []
    for number in range(1, N_PATIENTS + 1):
        name = f"SYN{number:04}"
        index, patient = _patient(rng)
        start = patient["follow_up_start"]
        end = patient["follow_up_end"]
        patients.append({"patient_id": name, **patient})
        prescriptions += [(name, *row) for row in _prescriptions(rng, CLUSTERS[index], start, end)]
        events += [(name, *row) for row in sorted(_events(rng, CLUSTERS[index], start, end))]
        planted.append({"patient_id": name, "planted_cluster": index + 1})
    return {
        "synthetic_prescriptions.csv": pd.DataFrame(
            prescriptions, columns=["patient_id", "fill_date", "drug", "days_supply"]
        ),
        "synthetic_patients.csv": pd.DataFrame(patients),
        "synthetic_events.csv": pd.DataFrame(events, columns=["patient_id", "date", "event"]),
        "synthetic_planted_clusters.csv": pd.DataFrame(planted),
    }


def _patient(rng: np.random.Generator) -> tuple[int, dict[str, Any]]:
    """A position in CLUSTERS, and a row of the patients' table."""
    age = int(np.clip(rng.normal(MEAN_AGE, 10), 18, 70))
    years_ill = round(rng.gamma(shape=1.5, scale=2.5), 1)
    sex = _pick(rng, {"Female": 0.73, "Male": 0.27})
    race = _pick(rng, {"White": 0.76, "Black": 0.14, "Other": 0.1})

    terms = (1, (age - MEAN_AGE) / 10, years_ill, sex == "Female")
    logits = np.array([cluster.logit for cluster in CLUSTERS]) @ terms
    # The largest logit after Gumbel noise is a draw from the multinomial logit.
    index = int(np.argmax(logits + rng.gumbel(size=len(CLUSTERS))))

    start = FIRST_DAY + timedelta(days=int(rng.integers(8 * 365)))
    followed = timedelta(days=int(rng.integers(500, 7 * 365)))
    edss = np.nan
    if rng.random() > EDSS_MISSING:
        disability = rng.gamma(shape=3, scale=CLUSTERS[index].edss_scale)
        edss = min(np.round(2 * disability) / 2, HIGHEST_EDSS)  # the scale has half points
    return index, {
        "age_at_diagnosis": age,
        "disease_duration": years_ill,
        "sex": sex,
        "race": race,
        "edss": edss,
        "in_registry": _pick(rng, {"yes": 0.6, "no": 0.4}),
        "follow_up_start": start,
        "follow_up_end": min(start + followed, LAST_DAY),
    }


def _pick(rng: np.random.Generator, weights: dict[str, float]) -> str:
    chances = np.array(list(weights.values()))
    return list(weights)[rng.choice(len(weights), p=chances / chances.sum())]


def _on_sale(kind: str, day: date) -> list[tuple[str, str, int]]:
    today = day.isoformat()
    return [(name, since, supply) for name, since, supply in PRODUCTS[kind] if since <= today]


def _prescriptions(
    rng: np.random.Generator, cluster: Planted, day: date, end: date
) -> Iterator[tuple[date, str, int]]:
    """Treatment is reviewed every three months, so the steps are a true Markov chain."""
    choices = cluster.first
    current = ""
    origin = pd.Timestamp(day)
    months = 0
    while day < end:
        others = {kind: weight for kind, weight in choices.items() if kind != current}
        current = _pick(rng, {kind: others[kind] for kind in others if _on_sale(kind, day)})
        products = _on_sale(current, day)
        product, _, supply = products[rng.integers(len(products))]
        leave = LEAVE_WHEN_SETTLED if current in cluster.settle_on else cluster.leave
        months += REVIEW_MONTHS * int(rng.geometric(leave))
        stop = min((origin + pd.DateOffset(months=months)).date(), end)
        while day < stop:
            covered = min(supply, (stop - day).days)
            yield day, product, covered
            if rng.random() < OTHER_DRUG_CHANCE:
                yield day, OTHER_DRUGS[rng.integers(len(OTHER_DRUGS))], 30
            days_late = int(rng.integers(8))
            day += timedelta(covered + days_late)
        choices = cluster.switch_to


def _events(
    rng: np.random.Generator, cluster: Planted, start: date, end: date
) -> Iterator[tuple[date, str]]:
    days = (end - start).days
    proneness = rng.gamma(shape=2.5, scale=0.4)
    for kind, rate in zip(EVENTS, cluster.yearly_events, strict=True):
        n_events = rng.poisson(proneness * rate * days / DAYS_A_YEAR)
        for offset in rng.integers(days, size=n_events):
            years = offset / DAYS_A_YEAR
            if kind != "Relapse" or rng.random() < RELAPSES_KEPT_A_YEAR**years:
                yield start + timedelta(int(offset)), kind


def analyse() -> mmmcore.Analysis:
    """One to five clusters, each with its bootstrap, showing the suggested count."""
    selection = mmmcore.select(load(), range(1, 6), searches=16)
    analysis = mmmcore.Analysis.of(selection)
    for count in selection.fits:
        analysis = analysis.with_chosen(count).with_bootstrap(200)
    return analysis.with_chosen(selection.suggested)


if __name__ == "__main__":
    for file, table in generate().items():
        table.to_csv(FOLDER / file, index=False, lineterminator="\n")
    mmmcore.save_analysis(analyse(), ANALYSIS)
