"""The MS cohort at one to six clusters beside the paper, and best known values over ten seeds."""

import numpy as np
import pandas as pd

import mmmcore
from benchmarks import common
from mmmcore.models.agreement import adjusted_rand_index, cross_table

PAPER_BIC = {3: 13072, 4: 13556, 5: 14237, 6: 15065}
BEST_KNOWN = {  # from two clusters upward
    "MS, four covariates": (-5178.52, -5083.81, -5016.13, -4960.58, -4911.75),
    "MS, none": (-5204.02, -5131.75, -5080.38, -5037.59, -5014.38),
    "mvad": (-10530.85, -10366.29, -10293.02),
}


def beside_the_paper(cohort, data):
    fits = {k: mmmcore.fit(cohort, k) for k in range(1, 7)}
    rows = [
        {"k": k, "log-likelihood": f.log_likelihood, "BIC": f.bic, "paper": PAPER_BIC.get(k)}
        for k, f in fits.items()
    ]
    common.show("The MS cohort with four covariates", rows)
    published = pd.read_csv(data / "ms-cohort/published_clusters.csv", index_col=0).loc[
        cohort.ids, "cluster"
    ]
    agreement = adjusted_rand_index(
        cross_table(published.to_numpy() - 1, fits[3].clusters - 1, (3, 3))
    )
    print(f"Adjusted Rand index with the published clusters: {agreement:.2f}")
    runs = [common.timed(mmmcore.fit, cohort, 3, method="msicor", seed=seed) for seed in range(10)]
    values, seconds = [fit.log_likelihood for fit, _ in runs], [each for _, each in runs]
    common.target(
        f"msicor ends from {min(values):.1f} to {max(values):.1f} (above -5320)",
        min(values) > -5320,
    )
    common.target(
        f"msicor takes {min(seconds):.1f} to {max(seconds):.1f} s (at most 15)", max(seconds) <= 15
    )


def main():
    data = common.parser(__doc__).parse_args().data
    mvad = mmmcore.load_cohort(common.need(data / "mvad/mvad.csv"), covariates=["male", "gcse5eq"])
    cohorts = (common.ms_cohort(data), common.ms_cohort(data, []), mvad)
    common.compile_kernels(cohorts[0])
    beside_the_paper(cohorts[0], data)
    for (name, known), cohort in zip(BEST_KNOWN.items(), cohorts, strict=True):
        for k, best in enumerate(known, 2):
            runs = [common.timed(mmmcore.fit, cohort, k, seed=seed) for seed in range(10)]
            values, within = np.array([fit.log_likelihood for fit, _ in runs]), 1 if k <= 4 else 3
            reached = (values >= best - within).sum()
            common.target(
                f"{name}, {k} clusters: {reached} of 10 within {within} of {best}; "
                f"from {values.min():.2f} to {values.max():.2f}, "
                f"in {np.median([each for _, each in runs]):.1f} s",
                reached >= 8,
            )


if __name__ == "__main__":
    main()
