"""A million patients from CSV to all outputs, beside `pandas.read_csv` and an earlier release.

What is compared runs in alternating turns, since a shared machine's speed drifts. The parts:

  fit      `pathmix fit` beside `pandas.read_csv` of the same files
  assign   `pathmix assign` beside the baseline's
  report   `pathmix report` beside the baseline's
  sizes    `pathmix fit` at 10,000, 100,000 and 1,000,000 patients
  long     `fit --bootstrap 20` and `select --clusters 1-4`, once each
  cores    the fit alone, on one core and on two
"""

import argparse
import json
import os
import tempfile
import time
from dataclasses import dataclass, replace
from itertools import pairwise
from pathlib import Path

import numpy as np
import pandas as pd

import mmmcore
from benchmarks import common
from benchmarks.commands import run_pathmix
from mmmcore.execution.memory import fit_memory

MILLION = 1_000_000
SIZES = (10_000, 100_000, MILLION)
WARM_UP_SIZE = 30_000  # enough for the searches to run on a sample, as they do at a million
COVARIATES = ["x1", "x2", "x3"]
CLUSTERS = 3
CORE_TURNS = 15  # they are short, and their ratio is noisy

MOST_TIMES_READING = 12
MOST_MEGABYTES = 1_500
MOST_OF_BASELINE = 1 / 3
MOST_GROWTH = 12  # for ten times the patients
LEAST_SPEED_UP = 1.6


@dataclass(frozen=True)
class Checkout:
    """A version of Pathmix, which keeps its results apart from any other's."""

    name: str
    root: Path

    def run(self, *words):
        measured, _ = run_pathmix(self.root, *words)
        return measured

    def results(self, folder):
        return folder / self.name

    def fit(self, folder, *options):
        return self.run("fit", *fitting(folder), *options, "--out", self.results(folder))

    def assign(self, folder):
        return self.run("assign", self.results(folder) / "model.json", *files(folder))

    def report(self, folder):
        results = self.results(folder)
        return self.run("report", results / "analysis.pathmix", "--out", results / "report.html")


CURRENT = Checkout("current", common.ROOT.resolve())


def files(folder):
    return [folder / "sequences.csv", "--patients", folder / "patients.csv"]


def fitting(folder):
    return [*files(folder), "--covariates", ",".join(COVARIATES)]


def simulated(scratch, size):
    """The folder of a cohort of the paper's design, which is made unless it is there."""
    folder = scratch / str(size)
    if not (folder / "truth.json").exists():
        CURRENT.run("simulate", "--size", size, "--seed", 1, "--out", folder)
    return folder


def warm_up(checkout, scratch):
    """So that compiling is not timed."""
    folder = simulated(scratch, WARM_UP_SIZE)
    checkout.fit(folder)
    checkout.assign(folder)


def read_with_pandas(folder):
    """Only the reading is timed, and not the start of Python or the import of pandas."""
    cpu_before = time.process_time()
    _, seconds = common.timed(
        lambda: [pd.read_csv(folder / name) for name in ("sequences.csv", "patients.csv")]
    )
    return {"seconds": seconds, "CPU seconds": time.process_time() - cpu_before}


def show_turns(title, rows):
    """Prints every run, and gives the median seconds of each thing that ran."""
    common.show(title, rows)
    return pd.DataFrame(rows).groupby("what")["seconds"].median()


def time_fit(checkouts, folder, turns):
    rows = []
    for turn in range(1, turns + 1):
        reading = common.in_own_process(read_with_pandas, folder)
        rows.append({"turn": turn, "what": "read_csv", **reading})
        rows += [{"turn": turn, "what": each.name, **each.fit(folder)} for each in checkouts]
    seconds = show_turns("pathmix fit at a million patients", rows)

    times_reading = seconds / seconds["read_csv"]
    if "baseline" in seconds:
        print(f"The baseline takes {times_reading['baseline']:.1f} times pandas.read_csv.")
    common.target(
        f"fit takes {seconds['current']:.1f} s, {times_reading['current']:.1f} times "
        f"pandas.read_csv's {seconds['read_csv']:.2f} s (at most {MOST_TIMES_READING})",
        times_reading["current"] <= MOST_TIMES_READING,
    )
    peak = max(row["MB"] for row in rows if row["what"] == "current")
    common.target(
        f"fit peaks at {peak:,.0f} MB (at most {MOST_MEGABYTES:,})", peak <= MOST_MEGABYTES
    )


def time_against_baseline(command, checkouts, folder, turns):
    """`command` is a method of `Checkout`, and reads what that checkout's own fit wrote."""
    name = command.__name__
    rows = [
        {"turn": turn, "what": each.name, **command(each, folder)}
        for turn in range(1, turns + 1)
        for each in checkouts
    ]
    seconds = show_turns(f"pathmix {name} at a million patients", rows)
    if "baseline" not in seconds:
        print(f"Give --baseline to judge {name} against its target.")
        return
    share = seconds["current"] / seconds["baseline"]
    common.target(
        f"{name} takes {seconds['current']:.1f} s, {share:.2f} of the baseline's "
        f"{seconds['baseline']:.1f} s (at most a third)",
        share <= MOST_OF_BASELINE,
    )


def time_sizes(scratch):
    rows = [{"patients": size, **CURRENT.fit(simulated(scratch, size))} for size in SIZES]
    common.show("pathmix fit by size", rows)
    growth = max(
        larger[measure] / smaller[measure]
        for smaller, larger in pairwise(rows)
        for measure in ("seconds", "MB")
    )
    common.target(
        f"ten times the patients cost up to {growth:.1f} times as much (at most {MOST_GROWTH})",
        growth <= MOST_GROWTH,
    )


def time_long_commands(folder):
    rows = []
    for command in ("fit --bootstrap 20", "select --clusters 1-4"):
        measured = CURRENT.run(*command.split(), *fitting(folder), "--out", folder / "long")
        rows.append({"command": command, **measured})
    common.show("Longer commands at a million patients", rows)


def independent_fits(cohort):
    """Work with nothing serial in it, to show what the second core is worth at this moment."""

    def fit_alone(cohort, _):
        return mmmcore.fit(cohort, CLUSTERS, runner=mmmcore.Runner(workers=1))

    list(mmmcore.Runner().map(fit_alone, cohort, range(2), ""))


def time_cores(folder):
    """It changes which cores its process may use, and so needs a process of its own."""
    small = mmmcore.simulate(mmmcore.paper_design(1), 5000).cohort()
    common.compile_kernels(small)
    cohort = mmmcore.load_cohort(
        folder / "sequences.csv", folder / "patients.csv", covariates=COVARIATES
    )
    cores = sorted(os.sched_getaffinity(0))
    seconds = np.zeros((2, CORE_TURNS))  # on one core, and on two
    control = np.zeros((2, CORE_TURNS))
    for turn, extra in np.ndindex(CORE_TURNS, 2):
        os.sched_setaffinity(0, cores[: 1 + extra])
        uncached = replace(cohort)
        fit, seconds[extra, turn] = common.timed(mmmcore.fit, uncached, CLUSTERS)
        _, control[extra, turn] = common.timed(independent_fits, small)
    show_speed_up(seconds, control)

    truth = mmmcore.Parameters(**json.loads((folder / "truth.json").read_text()))
    lead = fit.log_likelihood - truth.log_likelihood(cohort)
    common.target(f"{lead:+.1f} in log-likelihood over the true parameters", lead >= 0)
    estimate = fit_memory(cohort, CLUSTERS) / 1e6
    print(f"The fit's own estimate of its memory, beyond the cohort: {estimate:.0f} MB", flush=True)


def show_speed_up(seconds, control):
    """Each is `(2, turns)`: on one core, and on two."""
    one, two = np.median(seconds, axis=1)
    print(f"\nThe fit alone: medians of {one:.2f} s on one core, and {two:.2f} s on two")
    gains = {"the fit": seconds[0] / seconds[1], "two independent fits": control[0] / control[1]}
    for name, gain in gains.items():
        spread = f"from {gain.min():.2f} to {gain.max():.2f}"
        print(f"Speed-up of {name}: median {np.median(gain):.2f}, {spread}")
    speed_up = np.median(gains["the fit"])
    common.target(
        f"median speed-up {speed_up:.2f} (at least {LEAST_SPEED_UP})", speed_up >= LEAST_SPEED_UP
    )


def run_parts(parts, checkouts, scratch, turns):
    for checkout in checkouts:
        warm_up(checkout, scratch)
    folder = simulated(scratch, MILLION)
    if "fit" in parts:
        time_fit(checkouts, folder, turns)
    elif {"assign", "report"} & set(parts):
        for checkout in checkouts:
            checkout.fit(folder)
    if "assign" in parts:
        time_against_baseline(Checkout.assign, checkouts, folder, turns)
    if "report" in parts:
        time_against_baseline(Checkout.report, checkouts, folder, turns)
    if "sizes" in parts:
        time_sizes(scratch)
    if "long" in parts:
        time_long_commands(folder)
    if "cores" in parts:
        common.in_own_process(time_cores, folder)


def main():
    parts = ["fit", "assign", "report", "sizes", "long", "cores"]
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    add = parser.add_argument
    add("--baseline", type=Path, metavar="CHECKOUT", help="of bfa52d2, the first release")
    add("--part", action="append", choices=parts, help="may be repeated (the first three)")
    add("--all", action="store_const", dest="part", const=parts, help="every part")
    add("--turns", type=int, default=3, help="of each of the first three parts (3)")
    add("--keep", type=Path, metavar="FOLDER", help="where simulated cohorts are kept for reuse")
    args = parser.parse_args()
    if args.turns < 1:
        parser.error("--turns must be 1 or more")

    checkouts = [CURRENT]
    if args.baseline:
        checkouts.append(Checkout("baseline", args.baseline.resolve()))
    with tempfile.TemporaryDirectory() as temporary:
        scratch = (args.keep or Path(temporary)).resolve()
        run_parts(args.part or parts[:3], checkouts, scratch, args.turns)


if __name__ == "__main__":
    main()
