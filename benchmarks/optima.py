"""The MS cohort at one to six clusters beside the paper, and the optima of ten seeds."""

import numpy as np
import pandas as pd

import mmmcore
from benchmarks import common
from mmmcore.models.agreement import adjusted_rand_index, cross_table

PAPER_BIC = {3: 13072, 4: 13556, 5: 14237, 6: 15065}
TO_REACH = {  # log-likelihoods that other searches have found, from two clusters upward
    "MS, four covariates": (-5178.52, -5083.81, -5016.13, -4960.58, -4911.75),
    "MS, none": (-5204.02, -5131.75, -5080.38, -5037.59, -5014.38),
    "mvad": (-10530.85, -10366.29, -10293.02),
}


def over_ten_seeds(cohort, count, **settings):
    """Each fit's log-likelihood, and its seconds."""
    values = []
    times = []
    for seed in range(10):
        fit, seconds = common.timed(mmmcore.fit, cohort, count, seed=seed, **settings)
        values.append(fit.log_likelihood)
        times.append(seconds)
    return np.array(values), np.array(times)


def beside_the_paper(cohort, data):
    fits = {k: mmmcore.fit(cohort, k) for k in range(1, 7)}
    rows = [
        {"k": k, "log-likelihood": fit.log_likelihood, "BIC": fit.bic, "paper": PAPER_BIC.get(k)}
        for k, fit in fits.items()
    ]
    common.show("The MS cohort with four covariates", rows)
    table = pd.read_csv(data / "ms-cohort/published_clusters.csv", index_col=0)
    published = table.loc[cohort.ids, "cluster"].to_numpy()
    shared = cross_table(published - 1, fits[3].clusters - 1, (3, 3))
    print(f"Adjusted Rand index with the published clusters: {adjusted_rand_index(shared):.2f}")


def papers_method(cohort):
    values, seconds = over_ten_seeds(cohort, 3, method="msicor")
    text = f"msicor ends from {values.min():.1f} to {values.max():.1f} (above -5320)"
    common.target(text, values.min() > -5320)
    text = f"msicor takes {seconds.min():.1f} to {seconds.max():.1f} s (at most 15)"
    common.target(text, seconds.max() <= 15)


def beside_other_searches(name, cohort):
    for count, best in enumerate(TO_REACH[name], start=2):
        values, seconds = over_ten_seeds(cohort, count)
        within = 1 if count <= 4 else 3
        reached = (values >= best - within).sum()
        common.target(
            f"{name}, {count} clusters: {reached} of 10 within {within} of {best}; "
            f"from {values.min():.2f} to {values.max():.2f}, in {np.median(seconds):.1f} s",
            reached >= 8,
        )


def main():
    data = common.parser(__doc__).parse_args().data
    mvad = mmmcore.load_cohort(common.need(data / "mvad/mvad.csv"), covariates=["male", "gcse5eq"])
    ms = common.ms_cohort(data)
    cohorts = (ms, common.ms_cohort(data, []), mvad)
    common.compile_kernels(ms)
    beside_the_paper(ms, data)
    papers_method(ms)
    for name, cohort in zip(TO_REACH, cohorts, strict=True):
        beside_other_searches(name, cohort)


if __name__ == "__main__":
    main()
