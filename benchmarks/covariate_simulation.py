"""The paper's simulation with covariates: 20 cohorts of 1,000 from one set of parameters."""

import numpy as np

import mmmcore
from benchmarks import common


def main():
    common.parser(__doc__).parse_args()
    truth = mmmcore.paper_design(0)
    for method in ("msicor", "auto"):
        estimates, shares, true_shares, correct = [], [], [], []
        for seed in range(20):
            drawn = mmmcore.simulate(truth, 1000, seed=seed)
            fit = mmmcore.fit(drawn.cohort(), 3, method=method)
            match = mmmcore.match_clusters(truth, fit.parameters)
            estimates.append(fit.parameters.reordered(match.order).coefficients[1:].ravel())
            shares.append(fit.sizes[match.order] / 1000)
            true_shares.append(np.bincount(drawn.patients["true_cluster"])[1:] / 1000)
            correct.append(
                1 - match.misclassification_rate(drawn.patients["true_cluster"], fit.clusters)
            )
        names = [f"cluster {k} {term}" for k in (2, 3) for term in truth.terms] + [
            f"share {k}" for k in (1, 2, 3)
        ]
        values = np.hstack([estimates, shares])
        true = np.append(truth.coefficients[1:], np.mean(true_shares, axis=0))
        common.show(
            method,
            {
                "": names,
                "true": true,
                "mean": values.mean(axis=0),
                "sd": values.std(axis=0, ddof=1),
            },
        )
        print(f"Correctly assigned: {np.mean(correct):.1%} on average, {min(correct):.1%} at worst")


if __name__ == "__main__":
    main()
