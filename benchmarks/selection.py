"""How often the true number of clusters is suggested, and how often none is mistaken for two."""

import argparse

import numpy as np

import mmmcore
from benchmarks import common
from mmmcore.evidence.heldout import score_count

COUNTS = [1, 2, 3, 4, 5]


def sticky_cohort(seed, n_clusters, size=700, apart=1.0):
    """Ten treatments, 6 to 17 steps, a chance of staying from 0.7 to 0.9. `apart` below 1 draws clusters together."""
    rng = np.random.default_rng([seed, n_clusters])
    switches = rng.dirichlet(np.full(10, 0.5), (n_clusters, 10)) * (1 - np.eye(10))
    stay = rng.uniform(0.7, 0.9, (n_clusters, 10, 1))
    chains = stay * np.eye(10) + (1 - stay) * switches / switches.sum(axis=2, keepdims=True)
    parts = [
        apart * part + (1 - apart) * part.mean(axis=0) for part in (rng.dirichlet(np.ones(10), n_clusters), chains)
    ]
    truth = mmmcore.Parameters(tuple("ABCDEFGHIJ"), ("intercept",), *parts, np.zeros((n_clusters, 1)))
    return mmmcore.simulate(truth, size, seed=seed, steps=(6, 17)).cohort()


def suggested(cohort, seed):
    """As `select` suggests, without its full fits, which play no part in that."""
    held = None
    for count in COUNTS:
        held = score_count(cohort, count, seed, 0.0, held, mmmcore.Runner())
    return held.simplest(COUNTS)


def tally(n_cohorts, truths, **design):
    wanted = np.resize(truths, n_cohorts)
    found = np.array([suggested(sticky_cohort(seed, k, **design), seed) for seed, k in enumerate(wanted)])
    return {"right": (found == wanted).sum(), "fewer": (found < wanted).sum(), "more": (found > wanted).sum()}


def verdict_on_two(seed):
    analysis = mmmcore.Analysis.of(mmmcore.fit(sticky_cohort(1000 + seed, 1), 2, seed=seed)).with_held_out()
    return (analysis if analysis.verdict.level == "not supported" else analysis.with_bootstrap(50)).verdict.level


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cohorts", type=int, default=100)
    parser.add_argument("--hard-cohorts", type=int, default=9, help="for each harder design")
    args = parser.parse_args()
    found = tally(args.cohorts, [1, 2, 3, 4])
    common.target(f"of {args.cohorts} cohorts: {found} (95% right)", found["right"] >= 0.95 * args.cohorts)
    levels = [verdict_on_two(seed) for seed in range(args.cohorts)]
    verdicts = {level: levels.count(level) for level in set(levels)}
    common.target(f"two clusters in one population: {verdicts}", levels.count("well supported") <= 0.02 * args.cohorts)
    designs = [{"size": size} for size in (350, 175, 90)] + [{"apart": apart} for apart in (0.8, 0.6, 0.4)]
    for design in designs if args.hard_cohorts else ():
        common.show(f"Two to four true clusters, {design}", [tally(args.hard_cohorts, [2, 3, 4], **design)])


if __name__ == "__main__":
    main()
