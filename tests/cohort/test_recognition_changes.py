"""Renaming, reordering or adding columns gives the same cohort or a question."""

import random

import pandas as pd
import pytest

import mmmcore
from tests.support import joined, outside, upload

KINDS = {
    "ordered": ["step"],
    "dated": ["start_date"],
    "episodes": ["start_date", "stop_date"],
    "fills": ["start_date", "days_supply"],
    "days": ["start_day", "stop_day"],
}
IRRELEVANT = {
    "dose": lambda rng: rng.choice([5, 10, 20]),
    "route": lambda rng: rng.choice(["oral", "iv"]),
    "drug_count": lambda rng: rng.randint(1, 4),
    "drug_other": lambda rng: rng.choice([""] * 9 + ["see notes"]),
    "export_date": lambda rng: "2024-05-17",
    "claim_id": lambda rng: rng.randrange(10**8, 10**9),
    "colour": lambda rng: rng.choice(["red", "green", "blue"]),
}


def records(rng):
    rows = []
    for patient in range(12):
        for step in rng.sample([1, 2, 3, 4], 4):
            day = 200 * step + rng.randrange(60)
            supply = rng.choice([30, 90, 180])
            start = pd.Timestamp("2015-01-01") + pd.Timedelta(days=day)
            rows.append(
                {
                    "patient_id": f"p{patient}",
                    "drug": rng.choice(["Alvane", "Borine", "Cedrol"]),
                    "step": step,
                    "start_date": start.date(),
                    "stop_date": (start + pd.Timedelta(days=supply)).date(),
                    "days_supply": supply,
                    "start_day": day,
                    "stop_day": day + supply,
                }
            )
    return pd.DataFrame(rows)


def sequences(frame):
    return joined(mmmcore.load_cohort(upload(frame.to_csv(index=False))))


@pytest.mark.parametrize("kind", KINDS)
def test_changed_columns_never_give_another_cohort(kind):
    rng = random.Random(kind)
    clean = records(rng)[["patient_id", "drug", *KINDS[kind]]]
    expected = sequences(clean)
    n_read = 0
    for _ in range(25):
        frame = clean.copy()
        for name in rng.sample(list(IRRELEVANT), rng.randint(0, 3)):
            frame[name] = [IRRELEVANT[name](rng) for _ in frame.index]
        frame = frame[rng.sample(list(frame), frame.shape[1])]
        renamed = rng.sample(list(clean), rng.randint(0, 2))
        frame = frame.rename(columns=dict(zip(renamed, ["foo", "bar"], strict=False)))
        try:
            found = sequences(frame)
        except mmmcore.InputError as question:
            assert renamed and "--" in str(question), list(frame)
            continue
        assert found == expected, list(frame)
        n_read += 1
    assert n_read >= 5


@pytest.mark.parametrize(
    ("path", "words"),
    [
        (
            "tcga-breast/data_timeline_treatment.txt",
            ["cBioPortal", "'THERAPEUTIC_AGENT'", "status 'TREATMENT_OUTCOME'", "TREATMENT_TYPE"],
        ),
        ("ctn0094/episodes_days.csv", ["start 'start_day'", "stop 'stop_day'"]),
    ],
)
def test_cohorts_counted_in_days_load_unaided(path, words):
    ledger = str(mmmcore.load_cohort(outside(path)).ledger)
    assert [word for word in words if word not in ledger] == []
