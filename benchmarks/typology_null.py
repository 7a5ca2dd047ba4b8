"""How often a typology's groups are called "more than one population would give"."""

import argparse

import mmmcore
from benchmarks import common
from benchmarks.memory_cohorts import DESIGNS, draw_cohort
from mmmcore.evidence.selection import checked_keys, compare
from mmmcore.models.settings import FitSettings

SINGLE = ("one population", "one population, varying pace")
SEVERAL = ("two clusters", "three clusters")
MOST_FALSE = 0.1  # of the single populations


def judged(design, seed, n_resamples, runner):
    """As a user would: choose the count, then compare that count with one population."""
    cohort, _ = draw_cohort(DESIGNS[design], seed)
    keys = checked_keys(cohort, "distance", range(2, 7), FitSettings())
    selection = compare(cohort, keys, runner, n_resamples=n_resamples)
    analysis = mmmcore.Analysis.unchecked(selection).with_one_population(runner=runner)
    found = analysis.one_population
    return {
        "stable": selection.recommended is not None,
        "called more": found.is_exceeded(selection.suggested),
        "at any count": any(found.is_exceeded(count) for count in found.counts),
    }


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cohorts", type=int, default=25, help="of each design")
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--bootstrap", type=int, default=200)
    parser.add_argument("--workers", type=int)
    args = parser.parse_args()
    runner = mmmcore.Runner(workers=args.workers)
    seeds = range(args.first_seed, args.first_seed + args.cohorts)

    rows = {}
    for design in (*SINGLE, *SEVERAL):
        results = [judged(design, seed, args.bootstrap, runner) for seed in seeds]
        totals = {name: sum(each[name] for each in results) for name in results[0]}
        rows[design] = {"design": design, "cohorts": len(results), **totals}
        print(rows[design], flush=True)
    common.show("Cohorts, by what is said of their groups", list(rows.values()))
    false = sum(rows[design]["called more"] for design in SINGLE)
    total = len(SINGLE) * args.cohorts
    common.target(
        f"{false} of {total} single populations are called more than one (at most 10%)",
        false <= MOST_FALSE * total,
    )


if __name__ == "__main__":
    main()
