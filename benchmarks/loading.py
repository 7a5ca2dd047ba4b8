"""Prescription rows to a cohort, beside `pandas.read_csv` reading the same file as text."""

import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

import mmmcore
from benchmarks import common
from mmmcore.cohort.treatments.drug_classes import BUILT_IN

REFILLS = 20  # a patient
DAYS_BETWEEN = 75


def write_prescriptions(path, n_rows):
    """Twenty refills a patient, with a switch in one of eight, in no order."""
    rng = np.random.default_rng(0)
    patient, refill = np.divmod(np.arange(n_rows), REFILLS)
    switches = rng.random(n_rows) < 1 / 8
    spell = np.cumsum(switches | (refill == 0))
    names = pd.Index([f"{drug.title()} {dose} mg" for drug in BUILT_IN["ms"] for dose in (20, 300)])
    first_day = rng.integers(3000, size=patient[-1] + 1)
    days_late = rng.integers(9, size=n_rows)
    days = first_day[patient] + refill * DAYS_BETWEEN + days_late
    drug_of_spell = rng.integers(len(names), size=spell[-1] + 1)
    table = {
        "patient_id": "P" + pd.Index(patient).astype("str"),
        "fill_date": np.datetime64("2010-01-01") + days,
        "drug": names[drug_of_spell[spell]],
        "days_supply": rng.choice([30, 84, 90], n_rows),
    }
    pd.DataFrame(table).sample(frac=1, random_state=0).to_csv(path, index=False)


def wall_and_cpu(function, *args, **kwargs):
    before = time.process_time()
    wall = common.timed(function, *args, **kwargs)[1]
    return wall, time.process_time() - before


def in_turns(path):
    """The best of three turns each, so that a busy machine slows both alike."""
    ours = []
    plain = []
    for _ in range(3):
        ours.append(wall_and_cpu(mmmcore.load_cohort, path, drugs="ms"))
        plain.append(wall_and_cpu(pd.read_csv, path, dtype=str))
    seconds, cpu = np.min(ours, axis=0)
    plain_seconds, plain_cpu = np.min(plain, axis=0)
    return {"seconds": seconds, "read_csv": plain_seconds, "CPU": cpu, "read_csv CPU": plain_cpu}


def peak_megabytes(path):
    mmmcore.load_cohort(path, drugs="ms")
    return common.peak_megabytes()


def main():
    rows = []
    with tempfile.TemporaryDirectory() as scratch:
        path = Path(scratch) / "prescriptions.csv"
        for n_rows in (500_000, 5_000_000):
            common.in_own_process(write_prescriptions, path, n_rows)
            times = common.in_own_process(in_turns, path)
            megabytes = common.in_own_process(peak_megabytes, path)
            rows.append({"rows": n_rows, **times, "MB": megabytes})
    common.show("Best of three", rows)
    for clock, ours, plain in (("wall", "seconds", "read_csv"), ("CPU", "CPU", "read_csv CPU")):
        ratio = times[ours] / times[plain]
        common.target(f"{ratio:.2f} times read_csv in {clock} time (at most 2)", ratio <= 2)
    common.target(f"{megabytes:.0f} MB (under 3,000)", megabytes < 3000)
    growth = times["seconds"] / rows[0]["seconds"]
    common.target(f"ten times the rows take {growth:.1f} times as long (at most 12)", growth <= 12)


if __name__ == "__main__":
    main()
