"""Prescription rows to a cohort, beside `pandas.read_csv` reading the same file as text."""

import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

import mmmcore
from benchmarks import common
from mmmcore.cohort.treatments.drug_classes import BUILT_IN


def write_prescriptions(path, n_rows):
    """Twenty refills a patient, with a switch in one of eight, in no order."""
    rng = np.random.default_rng(0)
    patient = np.arange(n_rows) // 20
    spell = np.cumsum((rng.random(n_rows) < 1 / 8) | (np.arange(n_rows) % 20 == 0))
    names = pd.Index([f"{drug.title()} {dose} mg" for drug in BUILT_IN["ms"] for dose in (20, 300)])
    days = (
        rng.integers(3000, size=patient[-1] + 1)[patient]
        + np.arange(n_rows) % 20 * 75
        + rng.integers(9, size=n_rows)
    )
    table = {
        "patient_id": "P" + pd.Index(patient).astype("str"),
        "fill_date": np.datetime64("2010-01-01") + days,
        "drug": names[rng.integers(len(names), size=spell[-1] + 1)[spell]],
        "days_supply": rng.choice([30, 84, 90], n_rows),
    }
    pd.DataFrame(table).sample(frac=1, random_state=0).to_csv(path, index=False)


def ours(path):
    return min(
        common.timed(mmmcore.load_cohort, path, drugs="ms")[1] for _ in range(3)
    ), common.peak_megabytes()


def baseline(path):
    return min(common.timed(pd.read_csv, path, dtype=str)[1] for _ in range(3))


def main():
    rows = []
    with tempfile.TemporaryDirectory() as scratch:
        path = Path(scratch) / "prescriptions.csv"
        for n_rows in (500_000, 5_000_000):
            common.in_own_process(write_prescriptions, path, n_rows)
            seconds, megabytes = common.in_own_process(ours, path)
            plain = common.in_own_process(baseline, path)
            rows.append({"rows": n_rows, "seconds": seconds, "MB": megabytes, "read_csv": plain})
    common.show("Best of three", rows)
    common.target(f"{seconds / plain:.1f} times read_csv (at most 2)", seconds <= 2 * plain)
    common.target(f"{megabytes:.0f} MB (under 3,000)", megabytes < 3000)
    growth = seconds / rows[0]["seconds"]
    common.target(f"ten times the rows take {growth:.1f} times as long (at most 12)", growth <= 12)


if __name__ == "__main__":
    main()
