"""How often 95% intervals hold the true coefficients, in the paper's covariate design."""

import argparse
from dataclasses import replace

import numpy as np

import mmmcore
from benchmarks import common


def covered(seed):
    """For each coefficient of clusters 2 and 3; one with no interval counts as missed."""
    truth = mmmcore.paper_design(seed)
    cohort = mmmcore.simulate(truth, 1000, seed=seed).cohort()
    fit = mmmcore.fit(cohort, 3, seed=seed)
    order = mmmcore.match_clusters(truth, fit.parameters).order
    lined_up = replace(fit, parameters=fit.parameters.reordered(order))
    table = mmmcore.coefficients(lined_up)
    odds = np.exp(truth.coefficients[1:].ravel())
    return (table["ci_low"] <= odds) & (odds <= table["ci_high"])


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cohorts", type=int, default=500)
    seeds = range(parser.parse_args().cohorts)
    shares = np.mean([covered(seed) for seed in seeds], axis=0)
    print("By coefficient:", *(f"{share:.1%}" for share in shares))
    common.target(
        f"{shares.mean():.1%} of Wald intervals cover the truth (93 to 97)",
        0.93 <= shares.mean() <= 0.97,
    )


if __name__ == "__main__":
    main()
