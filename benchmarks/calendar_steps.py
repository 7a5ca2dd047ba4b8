"""Five million prescription rows to calendar steps, beside the paper's windows."""

import tempfile
from pathlib import Path

import numpy as np

import mmmcore
from benchmarks import common
from benchmarks.loading import wall_and_cpu, write_prescriptions

N_ROWS = 5_000_000
MOST = 1.5  # times the windows' time and memory


def in_turns(path):
    """Seconds on the wall and the CPU, without and with a calendar: the best of three turns."""
    turns = [
        [wall_and_cpu(mmmcore.load_cohort, path, drugs="ms", calendar=on) for on in (False, True)]
        for _ in range(3)
    ]
    return np.min(turns, axis=0)


def size(path, calendar):
    cohort = mmmcore.load_cohort(path, drugs="ms", calendar=calendar)
    return {"steps": len(cohort.steps), "MB": common.peak_megabytes()}


def main():
    rows = []
    with tempfile.TemporaryDirectory() as scratch:
        path = Path(scratch) / "prescriptions.csv"
        common.in_own_process(write_prescriptions, path, N_ROWS)
        times = common.in_own_process(in_turns, path)
        for calendar, (seconds, cpu) in zip((False, True), times, strict=True):
            sizes = common.in_own_process(size, path, calendar)
            rows.append({"calendar": calendar, "seconds": seconds, "CPU": cpu, **sizes})
    common.show("Best of three", rows)
    windows, calendar_steps = rows
    for measure in ("seconds", "CPU", "MB"):
        ratio = calendar_steps[measure] / windows[measure]
        common.target(f"{ratio:.2f} times the windows' {measure} (at most {MOST})", ratio <= MOST)


if __name__ == "__main__":
    main()
