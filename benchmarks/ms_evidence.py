"""The MS cohort: the cost of `select` and the bootstrap, suggestions by seed, and verdicts."""

import mmmcore
from benchmarks import common
from mmmcore.evidence.heldout import score_count


def main():
    cohort, runner = (
        common.ms_cohort(common.parser(__doc__).parse_args().data),
        mmmcore.Runner(workers=2),
    )
    common.compile_kernels(cohort)
    selection, seconds = common.timed(mmmcore.select, cohort, range(1, 7), runner=runner)
    common.show(selection.reason, selection.table())
    common.target(f"select takes {seconds:.1f} s (at most 60)", seconds <= 60)
    analysis, seconds = common.timed(
        mmmcore.Analysis.of(selection).with_chosen(3).with_bootstrap, 200, runner=runner
    )
    common.target(f"200 resamples take {seconds:.1f} s (at most 30)", seconds <= 30)
    common.target(
        f"peak memory {common.peak_megabytes():.0f} MB (under 1,000)",
        common.peak_megabytes() < 1000,
    )
    common.show(
        "Coefficients at three clusters", analysis.coefficients().drop(columns=["note", "interval"])
    )
    for each in (analysis, analysis.with_chosen(2).with_bootstrap(200)):
        print(
            f"{each.chosen} clusters. {each.verdict}\n"
            f"Jaccard {each.bootstrap.jaccard}. {each.bootstrap.agreement}"
        )
    suggestions = []
    for seed in range(10):
        held = None
        for count in range(1, 7):
            held = score_count(cohort, count, seed, 0.0, held, runner)
        suggestions.append(held.simplest(list(range(1, 7))))
    common.target(
        f"suggestions {suggestions} (8 alike)", max(map(suggestions.count, suggestions)) >= 8
    )


if __name__ == "__main__":
    main()
