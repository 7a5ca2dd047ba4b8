"""`pathmix analyse` on three real cohorts, and its time beside the first release's `select`."""

import tempfile
from pathlib import Path

import pandas as pd

from benchmarks import common
from benchmarks.commands import run_pathmix

STABLE = 0.75
MOST_TIMES_THE_BASELINE = 2


def cohorts(data):
    """By name, the words that load each."""
    ms = common.need(data / "ms-cohort").resolve()
    breast = common.need(data / "tcga-breast").resolve()
    opioid = common.need(data / "ctn0094").resolve()
    return {
        "ms-cohort": [
            ms / "sequences.csv",
            *("--patients", ms / "patients.csv"),
            *("--covariates", ",".join(common.MS_COVARIATES)),
        ],
        "tcga-breast": [
            breast / "data_timeline_treatment.txt",
            *("--patients", breast / "patients.csv"),
            *("--drugs", breast / "classes.csv"),
            *("--treatment-fallback", "TREATMENT_TYPE"),
            *("--follow-up-end", "os_days"),
            *("--death", "died"),
        ],
        "ctn0094": [opioid / "weekly_dose.csv"],
    }


def run(checkout, words):
    """A command's seconds, its CPU seconds and its words, with two workers."""
    measured, said = run_pathmix(checkout, *words, "--workers", "2")
    return measured["seconds"], measured["CPU seconds"], said


def warm_up(checkout, words, folder):
    """So that compiling is not timed."""
    simulated = folder / "simulated"
    run_pathmix(checkout, "simulate", "--size", "40", "--out", simulated)
    run(checkout, [*words, simulated / "sequences.csv", "--clusters", "2", "--out", simulated])


def analyse(name, words, folder):
    """Prints the result, and gives the seconds and the CPU seconds."""
    seconds, cpu, said = run(common.ROOT, ["analyse", *words, "--out", folder / name])
    models = pd.read_csv(folder / name / "models.csv")
    print(f"\n{name}: {seconds:.0f} s, {cpu:.0f} CPU seconds")
    print(said.split("\n\n", 1)[1], flush=True)
    (chosen,) = models[models["recommended"]].itertuples()
    common.target(
        f"{name}: the least Jaccard index is {chosen.least_jaccard:.2f} (at least {STABLE})",
        chosen.least_jaccard >= STABLE,
    )
    return seconds, cpu


def compare(baseline, words, own_times, folder):
    warm_up(baseline, ["select", "--bootstrap", "2"], folder)
    selecting = ["select", *words, "--clusters", "1-6", "--bootstrap", "200"]
    *times, _ = run(baseline, [*selecting, "--out", folder / "baseline"])
    for unit, own, theirs in zip(("s", "CPU seconds"), own_times, times, strict=True):
        common.target(
            f"analyse takes {own:.0f} {unit}, {own / theirs:.2f} times the baseline's {theirs:.0f} "
            f"(at most {MOST_TIMES_THE_BASELINE})",
            own <= MOST_TIMES_THE_BASELINE * theirs,
        )


def main():
    parser = common.parser(__doc__)
    parser.add_argument("--baseline", type=Path, help="a checkout of bfa52d2, the first release")
    parser.add_argument("--cohort", action="append", help="only this one; repeatable")
    parser.add_argument("--out", type=Path, help="keep the results in this folder")
    args = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        folder = (args.out or Path(scratch)).resolve()
        warm_up(common.ROOT, ["analyse"], folder)
        for name, words in cohorts(args.data).items():
            if args.cohort and name not in args.cohort:
                continue
            times = analyse(name, words, folder)
            if name == "ms-cohort" and args.baseline:
                compare(args.baseline.resolve(), words, times, folder)


if __name__ == "__main__":
    main()
