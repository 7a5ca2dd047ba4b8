"""How often a typology's groups are called "more than one population would give"."""

import argparse

import mmmcore
from benchmarks import common
from benchmarks.memory_cohorts import DESIGNS, draw_cohort
from mmmcore.evidence.one_population import compare_with_one_population

SINGLE = ("one population", "one population, varying pace")
SEVERAL = ("two clusters", "three clusters")
MOST_FALSE = 0.1  # of the single populations


def judged(design, seed, runner):
    """Whatever rule chooses the count, it is called more no oftener than "at any count"."""
    cohort, _ = draw_cohort(DESIGNS[design], seed)
    fit = mmmcore.fit(cohort, 2, model="distance", runner=runner)
    found = compare_with_one_population(fit, runner=runner)
    best = found.counts[found.observed.argmax()]
    return {
        "at the best silhouette": found.is_exceeded(best),
        "at any count": any(found.is_exceeded(count) for count in found.counts),
    }


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cohorts", type=int, default=25, help="of each design")
    parser.add_argument("--design", choices=DESIGNS, action="append", help="four by default")
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--workers", type=int)
    args = parser.parse_args()
    runner = mmmcore.Runner(workers=args.workers)
    seeds = range(args.first_seed, args.first_seed + args.cohorts)

    rows = {}
    for design in args.design or (*SINGLE, *SEVERAL):
        results = [judged(design, seed, runner) for seed in seeds]
        totals = {name: sum(each[name] for each in results) for name in results[0]}
        rows[design] = {"design": design, "cohorts": len(results), **totals}
        print(rows[design], flush=True)
    common.show("Cohorts, by what is said of their groups", list(rows.values()))
    if not rows.keys() >= set(SINGLE):
        return
    false = sum(rows[design]["at any count"] for design in SINGLE)
    total = len(SINGLE) * args.cohorts
    common.target(
        f"{false} of {total} single populations are called more than one (at most 10%)",
        false <= MOST_FALSE * total,
    )


if __name__ == "__main__":
    main()
