"""From CSV to all outputs at up to a million patients, and the fit on one core beside two."""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import time
from dataclasses import replace
from itertools import pairwise
from pathlib import Path

import numpy as np

import mmmcore
from benchmarks import common
from mmmcore.execution.memory import fit_memory

TURNS = 15


def pathmix(*arguments):
    """Seconds and peak megabytes of a whole command."""
    start, quiet = time.perf_counter(), {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    process = subprocess.Popen([sys.executable, "-m", "dashboard", *map(str, arguments)], **quiet)
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(f"pathmix {arguments[0]} failed.")
    return {"seconds": time.perf_counter() - start, "MB": usage.ru_maxrss / 1024}


def independent_fits(cohort):
    """Work with nothing serial in it, to show what the second core is worth at this moment."""
    alone = mmmcore.Runner(workers=1)
    list(
        mmmcore.Runner().map(
            lambda cohort, _: mmmcore.fit(cohort, 3, runner=alone), cohort, range(2), ""
        )
    )


def fit_alone(folder):
    """Seconds on one core and on two, in turns, since a shared machine's speed drifts."""
    common.compile_kernels(small := mmmcore.simulate(mmmcore.paper_design(1), 5000).cohort())
    cohort = mmmcore.load_cohort(
        folder / "sequences.csv", folder / "patients.csv", covariates=["x1", "x2", "x3"]
    )
    cores, (seconds, control) = sorted(os.sched_getaffinity(0)), np.zeros((2, TURNS, 2))
    for turn, extra in np.ndindex(seconds.shape):
        os.sched_setaffinity(0, cores[: 1 + extra])
        fit, seconds[turn, extra] = common.timed(
            mmmcore.fit, replace(cohort), 3
        )  # a copy has nothing cached
        control[turn, extra] = common.timed(independent_fits, small)[1]
    truth = mmmcore.Parameters(**json.loads((folder / "truth.json").read_text())).log_likelihood(
        cohort
    )
    return seconds, control, fit.log_likelihood - truth, fit_memory(cohort, 3) / 1e6


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--all", action="store_true", help="also time select, the bootstrap, assign and report"
    )
    everything, rows = parser.parse_args().all, []
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        files, out = (
            [folder / "sequences.csv", "--patients", folder / "patients.csv"],
            folder / "out",
        )
        options = [*files, "--covariates", "x1,x2,x3", "--out", out]
        for size in (1_000, 10_000, 100_000, 1_000_000):  # the first only warms up
            pathmix("simulate", "--size", size, "--seed", 1, "--out", folder)
            rows.append({"patients": size, **pathmix("fit", *options)})
        common.show("pathmix fit at three clusters", rows[1:])
        common.target("at most 90 s and 3 GB", rows[-1]["seconds"] <= 90 and rows[-1]["MB"] <= 3000)
        growth = max(b[key] / a[key] for a, b in pairwise(rows[1:]) for key in ("seconds", "MB"))
        common.target(
            f"ten times the patients cost at most {growth:.1f} times as much (12)", growth <= 12
        )
        seconds, control, lead, estimate = common.in_own_process(fit_alone, folder)
        common.target(f"{lead:+.1f} in log-likelihood over the true parameters", lead >= 0)
        (one, two), (gains, possible) = (
            np.median(seconds, axis=0),
            (np.divide(*each.T) for each in (seconds, control)),
        )
        print(f"Medians: {one:.2f} s on one core, {two:.2f} s on two")
        for name, each in (("the fit", gains), ("two independent fits", possible)):
            print(
                f"Speed-up of {name}: median {np.median(each):.2f}, "
                f"from {each.min():.2f} to {each.max():.2f}"
            )
        common.target(
            f"median speed-up {np.median(gains):.2f} (at least 1.6)", np.median(gains) >= 1.6
        )
        print(
            f"The fit's own estimate of its memory, beyond the cohort: {estimate:.0f} MB",
            flush=True,
        )
        commands = {
            "assign": ["assign", out / "model.json", *files],
            "report": ["report", out / "analysis.pathmix", "--out", folder / "report.html"],
            "fit --bootstrap 20": ["fit", *options, "--bootstrap", 20],
            "select --clusters 1-4": ["select", *options, "--clusters", "1-4"],
        }
        for name, command in commands.items() if everything else ():
            print(name, pathmix(*command), flush=True)


if __name__ == "__main__":
    main()
