"""The paper's simulation with covariates: 20 cohorts of 1,000 from one set of parameters."""

import numpy as np

import mmmcore
from benchmarks import common

N_COHORTS = 20
N_PATIENTS = 1000


def study(truth, method):
    estimates = []  # for each cohort, its coefficients and then its clusters' shares
    true_shares = []
    correct = []
    for seed in range(N_COHORTS):
        drawn = mmmcore.simulate(truth, N_PATIENTS, seed=seed)
        true_clusters = drawn.patients["true_cluster"]
        fit = mmmcore.fit(drawn.cohort(), 3, method=method)
        match = mmmcore.match_clusters(truth, fit.parameters)
        coefficients = fit.parameters.reordered(match.order).coefficients[1:]
        shares = fit.sizes[match.order] / N_PATIENTS
        estimates.append(np.append(coefficients, shares))
        true_shares.append(np.bincount(true_clusters)[1:] / N_PATIENTS)
        correct.append(1 - match.misclassification_rate(true_clusters, fit.clusters))

    coefficient_names = [f"cluster {k} {term}" for k in (2, 3) for term in truth.terms]
    share_names = [f"share {k}" for k in (1, 2, 3)]
    table = {
        "": coefficient_names + share_names,
        "true": np.append(truth.coefficients[1:], np.mean(true_shares, axis=0)),
        "mean": np.mean(estimates, axis=0),
        "sd": np.std(estimates, axis=0, ddof=1),
    }
    common.show(method, table)
    print(f"Correctly assigned: {np.mean(correct):.1%} on average, {min(correct):.1%} at worst")


def main():
    common.parser(__doc__).parse_args()
    truth = mmmcore.paper_design(0)
    for method in ("msicor", "auto"):
        study(truth, method)


if __name__ == "__main__":
    main()
