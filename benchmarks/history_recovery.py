"""The history model on simulated cohorts: the count it suggests, and its intervals' coverage."""

import argparse
from collections import Counter
from dataclasses import replace

import numpy as np

import demo_data
import mmmcore
from benchmarks import common
from benchmarks.memory_cohorts import DESIGNS, draw_cohort
from demo_data import planted
from demo_data.generate import generate
from mmmcore.evidence.heldout import paired_gain, score_counts
from mmmcore.models.label_matching import matched_order
from mmmcore.models.settings import FitKey, FitSettings

COUNTS = [1, 2, 3, 4]
SLOPES = (0.6, -0.8)
FIRST_SEED = 100  # no setting was chosen on the cohorts of seeds 100 to 999


def held_out(cohort, family, counts, runner):
    """The scores from which `select` suggests a count."""
    return score_counts(cohort, counts, FitKey(family, 1, FitSettings()), None, runner)


def counts(n_cohorts, runner):
    suggested = {name: Counter() for name in DESIGNS}
    for i in range(n_cohorts):
        for name, design in DESIGNS.items():
            cohort, _ = draw_cohort(design, FIRST_SEED + i)
            suggested[name][held_out(cohort, "history", COUNTS, runner).simplest(COUNTS)] += 1
        print(f"{i + 1} of {n_cohorts}:", *map(dict, suggested.values()), flush=True)
    rows = [{"design": name, **{k: tally[k] for k in COUNTS}} for name, tally in suggested.items()]
    common.show("Cohorts, by the count suggested", rows)
    single = suggested["one population"][1] + suggested["one population, varying pace"][1]
    several = suggested["two clusters"][2] + suggested["three clusters"][3]
    total = 2 * n_cohorts
    common.target(f"one cluster in {single} of {total} populations (96%)", single >= 0.96 * total)
    common.target(f"the true count in {several} of {total} others (90%)", several >= 0.9 * total)


def coverage(n_cohorts, runner):
    """A coefficient with no interval counts as missed."""
    for name in ("two clusters", "three clusters"):
        design = replace(DESIGNS[name], slopes=SLOPES)
        n_clusters = len(design.paces)
        covered = []
        for seed in range(FIRST_SEED, FIRST_SEED + n_cohorts):
            cohort, cluster = draw_cohort(design, seed, covariates=["x", "group"])
            fit = mmmcore.fit(cohort, n_clusters, model="history", effort=0.5, runner=runner)
            order = matched_order(cluster, fit.clusters - 1, n_clusters) + 1
            table = mmmcore.coefficients(fit, reference=int(order[0])).query("term != 'intercept'")
            rows = table.set_index("cluster").loc[order[1:]]
            odds = np.exp([*np.zeros(len(rows) - len(SLOPES)), *SLOPES])
            covered.append((rows["ci_low"] <= odds) & (odds <= rows["ci_high"]))
        shares = np.mean(covered, axis=0)
        print(f"{name}, by coefficient:", *(f"{share:.1%}" for share in shares))
        share = shares.mean()
        common.target(f"{share:.1%} of intervals cover the truth (93 to 97)", 0.93 <= share <= 0.97)


def planted_slopes():
    """Of the demo's clusters 2 and 3: for a year of age, a year of disease, and being male."""
    in_our_units = np.array([1 / planted.YEARS_A_DECADE, 1, -1])
    return np.concatenate([in_our_units * cluster.logit[1:] for cluster in planted.CLUSTERS[1:]])


def coverage_on_demos(n_cohorts, runner):
    """Cohorts drawn as the demo is: its clusters overlap, and the model is not the true one."""
    options = {**demo_data.OPTIONS, "covariates": ("age_at_diagnosis", "disease_duration", "sex")}
    odds = np.exp(planted_slopes())
    covered = {"Wald": [], "bootstrap": []}
    for seed in range(FIRST_SEED, FIRST_SEED + n_cohorts):
        prescriptions, patients, _, truth = generate(seed).values()
        cohort = mmmcore.load_cohort(prescriptions, patients, **options)
        cluster = truth.set_index("patient_id").loc[cohort.ids, "planted_cluster"].to_numpy()
        fit = mmmcore.fit(cohort, 3, model="history", effort=0.5, runner=runner)
        order = matched_order(cluster - 1, fit.clusters - 1, 3) + 1
        resamples = {"Wald": None, "bootstrap": mmmcore.bootstrap(fit, 100, runner=runner)}
        for kind, bootstrap in resamples.items():
            table = mmmcore.coefficients(fit, reference=int(order[0]), bootstrap=bootstrap)
            rows = table.query("term != 'intercept'").set_index("cluster").loc[order[1:]]
            covered[kind].append((rows["ci_low"] <= odds) & (odds <= rows["ci_high"]))
    for kind, hits in covered.items():
        each = " ".join(f"{share:.0%}" for share in np.mean(hits, axis=0))
        print(f"{kind} intervals that cover the truth: {np.mean(hits):.1%}; by coefficient: {each}")


def true_chains(n_cohorts, runner):
    """The paper's design, at its true count and at the history model's best."""
    rows = []
    for seed in range(n_cohorts):
        cohort = mmmcore.simulate(mmmcore.paper_design(seed), 1000, seed=seed).cohort()
        chain = held_out(cohort, "chain", [3], runner).scores[3]
        history = held_out(cohort, "history", COUNTS, runner)
        lead, error = paired_gain(chain, history.scores[history.best(COUNTS)])
        over_one, _ = paired_gain(chain, history.scores[1])
        rows.append({"chain's lead": lead, "SE": error, "lead over one population": over_one})
    common.show("Held-out log-likelihood on true chains", rows)
    ahead = sum(row["chain's lead"] > -2 * row["SE"] for row in rows)
    common.target(f"the chain wins or ties in {ahead} of {n_cohorts}", ahead == n_cohorts)


PARTS = {
    "counts": (counts, 25),
    "coverage": (coverage, 200),
    "demos": (coverage_on_demos, 40),
    "chains": (true_chains, 5),
}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--part", choices=PARTS, action="append", help="all of them by default")
    parser.add_argument("--workers", type=int)
    args = parser.parse_args()
    for name in args.part or PARTS:
        run, n_cohorts = PARTS[name]
        run(n_cohorts, mmmcore.Runner(workers=args.workers))


if __name__ == "__main__":
    main()
