"""The MS cohort at three clusters: `auto` over 20 seeds, and one EM start beside plain NumPy."""

import numpy as np

import mmmcore
from benchmarks import common
from benchmarks.numpy_em import NumpyEM
from mmmcore.models.chain.fitting.em import Climber, Problem
from mmmcore.models.chain.prepared import standard_counts

BEST_KNOWN = -5083.81
TOLERANCE = 1e-6  # a climb ends at a smaller gain


def whole_fits(cohort):
    reached = 0
    times = []
    for seed in range(20):
        runner = mmmcore.Runner(workers=2)
        fit, seconds = common.timed(mmmcore.fit, cohort, 3, seed=seed, runner=runner)
        times.append(seconds)
        if fit.log_likelihood > BEST_KNOWN - 0.5:
            reached += 1
    text = f"within 0.5 of the best known for {reached} of 20 seeds (at least 18)"
    common.target(text, reached >= 18)
    text = f"median {np.median(times):.2f} s, slowest {max(times):.2f} s (at most 5)"
    common.target(text, max(times) <= 5)
    megabytes = common.peak_megabytes()
    common.target(f"peak memory {megabytes:.0f} MB (under 500)", megabytes < 500)


def single_starts(cohort):
    counts = standard_counts(cohort).merged()[0]
    climber = Climber(Problem(counts, 3))
    baseline = NumpyEM(counts)
    rows = []
    for seed in range(40):
        start = climber.random_start(np.random.default_rng(seed))
        climbed, our_time = common.timed(climber.climb, start, TOLERANCE)
        their_value, their_time = common.timed(baseline.climb, start, TOLERANCE)
        is_same = abs(climbed.value - their_value) < 0.01
        rows.append((our_time, their_time, is_same))
    ours, theirs, same = np.mean(rows, axis=0)
    print(
        f"One EM start: {1e3 * ours:.1f} ms, NumPy {1e3 * theirs:.1f} ms; "
        f"same optimum from {same:.0%} of 40 starts"
    )
    ratio = theirs / ours
    common.target(f"{ratio:.1f} times as fast as NumPy (at least 10)", ratio >= 10)


def main():
    data = common.parser(__doc__).parse_args().data
    cohort = common.ms_cohort(data)
    common.compile_kernels(cohort)
    whole_fits(cohort)
    single_starts(cohort)


if __name__ == "__main__":
    main()
