"""The history model beside the chain on real cohorts: prediction, optima and speed."""

import tempfile
import time
from pathlib import Path

import numpy as np

import mmmcore
from benchmarks import common
from benchmarks.scale import CURRENT, simulated
from mmmcore.evidence.heldout import score_counts
from mmmcore.models.design import resampled_cohort
from mmmcore.models.registry import family_named
from mmmcore.models.settings import FitKey, FitSettings

FAMILIES = ("chain", "history")
COUNTS = [1, 2, 3, 4]
PROTOTYPE = {
    "MS cohort": [-5346, -5331, -5324, -5319],
    "CTN-0094 weekly doses": [-9667, -9621, -9607, -9606],
}
FOLDS = 5
SEEDS = 20
TIMED_SEEDS = 5  # the chain is fitted only with these


def real_cohorts(data):
    weekly = mmmcore.load_cohort(common.need(data / "ctn0094" / "weekly_dose.csv"))
    return dict(zip(PROTOTYPE, (common.ms_cohort(data, []), weekly), strict=True))


def held_out(data):
    for name, cohort in real_cohorts(data).items():
        totals = {"clusters": COUNTS, "prototype": PROTOTYPE[name]}
        for family in FAMILIES:
            key = FitKey(family, 1, FitSettings())
            scores = score_counts(cohort, COUNTS, key, None, mmmcore.Runner()).scores
            totals[family] = [scores[count].sum() for count in COUNTS]
        common.show(f"{name}: held-out log-likelihood", totals)
        lead = min(np.subtract(totals["history"], totals["prototype"]))
        common.target(f"the least lead over the prototype is {lead:+.1f}", lead >= 0)


def forecast_loss(cohort, family, count):
    """The mean log loss of next-step forecasts for held-out patients."""
    model = family_named(family)
    fold = np.random.default_rng(0).permutation(cohort.n_patients) % FOLDS
    losses = []
    for left_out in range(FOLDS):
        training = resampled_cohort(cohort, np.flatnonzero(fold != left_out))
        fit = mmmcore.fit(training, count, model=family, effort=0.3)
        for i in np.flatnonzero(fold == left_out):
            steps = cohort.steps[cohort.offsets[i] : cohort.offsets[i + 1]]
            is_known = steps >= 0
            for seen in np.flatnonzero(is_known[:-1] & is_known[1:]) + 1:
                course = model.follow(fit, steps[:seen], cohort.design[i], is_new=True)
                losses.append(-np.log(course.forecast[steps[seen]]))
    return np.mean(losses)


def forecasts(data):
    for name, cohort in real_cohorts(data).items():
        rows = [
            {"clusters": count, **{each: forecast_loss(cohort, each, count) for each in FAMILIES}}
            for count in (1, 3)
        ]
        common.show(f"{name}: log loss of a next-step forecast", rows)


def measured(function, *args, **kwargs):
    """The result, the seconds, and the CPU seconds."""
    start = time.process_time()
    result, seconds = common.timed(function, *args, **kwargs)
    return result, seconds, time.process_time() - start


def speed(data):
    cohort = common.ms_cohort(data)
    for family in FAMILIES:
        mmmcore.fit(cohort, 2, model=family, searches=1, effort=0.01)  # compiles
    runs = {family: [] for family in FAMILIES}
    for seed in range(SEEDS):
        families = FAMILIES if seed < TIMED_SEEDS else ["history"]
        for family in families:
            runs[family].append(measured(mmmcore.fit, cohort, 3, model=family, seed=seed))
    optima = np.array([max(fit.searches) for fit, _, _ in runs["history"]])
    same = int((optima > optima.max() - 0.1).sum())
    common.target(f"{same} of {SEEDS} seeds reach one optimum (19)", same >= 19)
    fitting = {}
    selecting = {}
    for family in FAMILIES:
        times = [(seconds, cpu) for _, seconds, cpu in runs[family][:TIMED_SEEDS]]
        fitting[family] = np.median(times, axis=0)
        _, seconds, cpu = measured(mmmcore.select, cohort, model=family)
        selecting[family] = (seconds, cpu)
    for work, found in (("Three clusters", fitting), ("Select 1 to 6", selecting)):
        common.show(work, {"": ["seconds", "CPU seconds"], **found})
        common.target("no slower than the chain", found["history"][0] <= found["chain"][0])


def million(_):
    """Whole commands, from CSV to all outputs. The first size only warms up."""
    with tempfile.TemporaryDirectory() as scratch:
        for size in (1_000, 1_000_000):
            folder = simulated(Path(scratch), size)
            found = {each: CURRENT.fit(folder, "--model", each) for each in FAMILIES}
    common.show("A million patients", [{"model": each, **found[each]} for each in FAMILIES])
    for measure in ("seconds", "MB"):
        ratio = found["history"][measure] / found["chain"][measure]
        common.target(f"{ratio:.2f} times the chain's {measure} (2)", ratio <= 2)


PARTS = {"heldout": held_out, "forecasts": forecasts, "speed": speed, "million": million}


def main():
    parser = common.parser(__doc__)
    parser.add_argument("--part", choices=PARTS, action="append", help="all of them by default")
    args = parser.parse_args()
    for name in args.part or PARTS:
        PARTS[name](args.data)


if __name__ == "__main__":
    main()
