"""The MS cohort at three clusters: `auto` over 20 seeds, and one EM start beside plain NumPy."""

import numpy as np

import mmmcore
from benchmarks import common
from benchmarks.numpy_em import NumpyEM
from mmmcore.models.chain.fitting.em import Climber, Problem
from mmmcore.models.chain.prepared import standard_counts

BEST_KNOWN = -5083.81


def main():
    cohort = common.ms_cohort(common.parser(__doc__).parse_args().data)
    common.compile_kernels(cohort)
    runs = [
        common.timed(mmmcore.fit, cohort, 3, seed=seed, runner=mmmcore.Runner(workers=2))
        for seed in range(20)
    ]
    reached, seconds = (
        sum(fit.log_likelihood > BEST_KNOWN - 0.5 for fit, _ in runs),
        [each for _, each in runs],
    )
    common.target(
        f"within 0.5 of the best known for {reached} of 20 seeds (at least 18)", reached >= 18
    )
    common.target(
        f"median {np.median(seconds):.2f} s, slowest {max(seconds):.2f} s (at most 5)",
        max(seconds) <= 5,
    )
    common.target(
        f"peak memory {common.peak_megabytes():.0f} MB (under 500)", common.peak_megabytes() < 500
    )

    counts = standard_counts(cohort).merged()[0]
    climber, baseline, rows = Climber(Problem(counts, 3)), NumpyEM(counts), []
    for seed in range(40):
        start = climber.random_start(np.random.default_rng(seed))
        ours, our_time = common.timed(climber.climb, start, 1e-6)
        theirs, their_time = common.timed(baseline.climb, start, 1e-6)
        rows.append((our_time, their_time, abs(ours.value - theirs) < 0.01))
    ours, theirs, same = np.mean(rows, axis=0)
    print(
        f"One EM start: {1e3 * ours:.1f} ms, NumPy {1e3 * theirs:.1f} ms; "
        f"same optimum from {same:.0%} of 40 starts"
    )
    common.target(f"{theirs / ours:.1f} times as fast as NumPy (at least 10)", theirs / ours >= 10)


if __name__ == "__main__":
    main()
