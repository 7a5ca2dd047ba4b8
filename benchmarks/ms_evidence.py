"""The MS cohort: the cost of `select` and the bootstrap, suggestions by seed, and verdicts."""

import mmmcore
from benchmarks import common
from mmmcore.evidence.heldout import score_count

COUNTS = [1, 2, 3, 4, 5, 6]
N_RESAMPLES = 200


def cost(cohort, runner):
    """Returns the analysis, with three clusters on show and bootstrapped."""
    selection, seconds = common.timed(mmmcore.select, cohort, COUNTS, runner=runner)
    common.show(selection.reason, selection.table())
    common.target(f"select takes {seconds:.1f} s (at most 60)", seconds <= 60)
    analysis = mmmcore.Analysis.of(selection).with_chosen(3)
    analysis, seconds = common.timed(analysis.with_bootstrap, N_RESAMPLES, runner=runner)
    common.target(f"{N_RESAMPLES} resamples take {seconds:.1f} s (at most 30)", seconds <= 30)
    megabytes = common.peak_megabytes()
    common.target(f"peak memory {megabytes:.0f} MB (under 1,000)", megabytes < 1000)
    return analysis


def verdicts(of_three):
    coefficients = of_three.coefficients().drop(columns=["note", "interval"])
    common.show("Coefficients at three clusters", coefficients)
    of_two = of_three.with_chosen(2).with_bootstrap(N_RESAMPLES)
    for each in (of_three, of_two):
        print(f"{each.chosen} clusters. {each.verdict}")
        print(f"Jaccard {each.bootstrap.jaccard}. {each.bootstrap.agreement}")


def suggestions_by_seed(cohort, runner):
    suggestions = []
    for seed in range(10):
        held = None
        for count in COUNTS:
            held = score_count(cohort, count, seed, 0.0, held, runner)
        suggestions.append(held.simplest(COUNTS))
    most_alike = max(map(suggestions.count, suggestions))
    common.target(f"suggestions {suggestions} (8 alike)", most_alike >= 8)


def main():
    data = common.parser(__doc__).parse_args().data
    cohort = common.ms_cohort(data)
    runner = mmmcore.Runner(workers=2)
    common.compile_kernels(cohort)
    analysis = cost(cohort, runner)
    verdicts(analysis)
    suggestions_by_seed(cohort, runner)


if __name__ == "__main__":
    main()
