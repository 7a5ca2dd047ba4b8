"""Write the demo's cohort, which holds no real patient: `./run python -m demo_data.generate`."""

from datetime import date, timedelta
from typing import Any

import numpy as np
import pandas as pd

import mmmcore
from demo_data import ANALYSIS, FOLDER, load, records
from demo_data.course import DAYS_A_YEAR, draw_course
from demo_data.planted import CLUSTERS, MEAN_AGE, draw_cluster, pick

SEED = 20
EARLIER_STREAM = 1  # the year before treatment has random numbers of its own
N_PATIENTS = 900
FIRST_DAY = date(2016, 1, 1)
LAST_ENTRY = date(2022, 12, 31)
LAST_DAY = date(2024, 12, 31)
LEAST_DAYS_FOLLOWED = 365
MEAN_YEARS_UNTIL_LOST = 8
AGE_SD = 10
AGE_RANGE = (18, 70)
EDSS_MISSING = 0.08
EDSS_SHAPE = 3
HIGHEST_EDSS = 7.5


def generate(seed: int = SEED, n_patients: int = N_PATIENTS) -> dict[str, pd.DataFrame]:
    """The three tables of the export, and the planted clusters, by file name."""
    rng = np.random.default_rng(seed)
    earlier_rng = np.random.default_rng([seed, EARLIER_STREAM])
    patients = []
    prescriptions = []
    events = []
    planted = []
    for number in range(1, n_patients + 1):
        name = f"SYN{number:04}"
        index, patient = _patient(rng)
        cluster = CLUSTERS[index]
        start = patient["follow_up_start"]
        stays = draw_course(rng, cluster, (patient["follow_up_end"] - start).days)
        events_from, relapses = records.earlier_relapses(earlier_rng, cluster, start)
        patients.append({"patient_id": name, **patient, "events_from": events_from})
        events += [(name, day, "Relapse") for day in relapses]
        prescriptions += [(name, *row) for row in sorted(records.prescriptions(rng, stays, start))]
        events += [(name, *row) for row in sorted(records.events(rng, cluster, stays, start))]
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
    age = int(np.clip(rng.normal(MEAN_AGE, AGE_SD), *AGE_RANGE))
    years_ill = round(rng.gamma(shape=1.5, scale=2.5), 1)
    sex = pick(rng, {"Female": 0.73, "Male": 0.27})
    race = pick(rng, {"White": 0.76, "Black": 0.14, "Other": 0.1})
    index = draw_cluster(rng, age, years_ill, female=sex == "Female")

    start = FIRST_DAY + timedelta(int(rng.integers((LAST_ENTRY - FIRST_DAY).days)))
    days_until_lost = LEAST_DAYS_FOLLOWED + rng.exponential(MEAN_YEARS_UNTIL_LOST * DAYS_A_YEAR)
    edss = np.nan
    if rng.random() > EDSS_MISSING:
        disability = rng.gamma(shape=EDSS_SHAPE, scale=CLUSTERS[index].mean_edss / EDSS_SHAPE)
        edss = min(np.round(2 * disability) / 2, HIGHEST_EDSS)  # the scale has half points
    return index, {
        "age_at_diagnosis": age,
        "disease_duration": years_ill,
        "sex": sex,
        "race": race,
        "edss": edss,
        "in_registry": pick(rng, {"yes": 0.6, "no": 0.4}),
        "follow_up_start": start,
        "follow_up_end": min(start + timedelta(int(days_until_lost)), LAST_DAY),
    }


def analyse() -> mmmcore.Analysis:
    """Every family with one to four clusters, showing the recommended result."""
    return mmmcore.analyse(load(), range(1, 5))


if __name__ == "__main__":
    for file, table in generate().items():
        table.to_csv(FOLDER / file, index=False, lineterminator="\n")
    mmmcore.save_analysis(analyse(), ANALYSIS)
