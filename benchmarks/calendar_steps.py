"""Five million prescription rows to calendar steps, beside the paper's windows."""

import argparse
import tempfile
from pathlib import Path

import pandas as pd

import mmmcore
from benchmarks import common
from benchmarks.loading import wall_and_cpu, write_prescriptions

N_ROWS = 5_000_000
MOST = 1.5  # times the windows' time and memory


def measure(path, calendar):
    """One load, after a small one that has read in the compiled loops."""
    mmmcore.load_cohort(pd.read_csv(path, nrows=100), drugs="ms", calendar=calendar)
    seconds, cpu = wall_and_cpu(mmmcore.load_cohort, path, drugs="ms", calendar=calendar)
    return {"calendar": calendar, "seconds": seconds, "CPU": cpu, "MB": common.peak_megabytes()}


def compare(path, n_turns):
    """In alternating turns, so that a busy machine slows both alike."""
    turns = [
        common.in_own_process(measure, path, calendar)
        for _ in range(n_turns)
        for calendar in (False, True)
    ]
    best = pd.DataFrame(turns).groupby("calendar", as_index=False).min()
    common.show(f"Best of {n_turns}", best)
    for name in ("seconds", "CPU", "MB"):
        windows, calendar_steps = best[name]
        ratio = calendar_steps / windows
        common.target(f"{ratio:.2f} times the windows' {name} (at most {MOST})", ratio <= MOST)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--turns", type=int, default=3)
    n_turns = parser.parse_args().turns
    with tempfile.TemporaryDirectory() as scratch:
        path = Path(scratch) / "prescriptions.csv"
        common.in_own_process(write_prescriptions, path, N_ROWS)
        compare(path, n_turns)


if __name__ == "__main__":
    main()
