"""How often the true number of clusters is suggested, and how often none is mistaken for two."""

import argparse
from collections import Counter

import numpy as np

import mmmcore
from benchmarks import common
from mmmcore.evidence.heldout import score_count

COUNTS = [1, 2, 3, 4, 5]
SWITCHING = (0.55, 0.75)  # chances of staying


def sticky_cohort(seed, n_clusters, size=700, apart=1.0, staying=(0.7, 0.9)):
    """Ten treatments, 6 to 17 steps, chances of `staying` in that range.

    `apart` below 1 draws clusters together.
    """
    rng = np.random.default_rng([seed, n_clusters])
    switches = rng.dirichlet(np.full(10, 0.5), (n_clusters, 10)) * (1 - np.eye(10))
    stay = rng.uniform(*staying, (n_clusters, 10, 1))
    chains = stay * np.eye(10) + (1 - stay) * switches / switches.sum(axis=2, keepdims=True)
    parts = [
        apart * part + (1 - apart) * part.mean(axis=0)
        for part in (rng.dirichlet(np.ones(10), n_clusters), chains)
    ]
    truth = mmmcore.Parameters(
        tuple("ABCDEFGHIJ"), ("intercept",), *parts, np.zeros((n_clusters, 1))
    )
    return mmmcore.simulate(truth, size, seed=seed, steps=(6, 17)).cohort()


def suggested(cohort, seed):
    """As `select` suggests, without its full fits, which play no part in that."""
    held = None
    for count in COUNTS:
        held = score_count(cohort, count, seed, 0.0, held, mmmcore.Runner())
    return held.simplest(COUNTS)


def tally(n_cohorts, truths, **design):
    wanted = np.resize(truths, n_cohorts)
    found = np.array(
        [suggested(sticky_cohort(seed, k, **design), seed) for seed, k in enumerate(wanted)]
    )
    outcomes = {"right": found == wanted, "fewer": found < wanted, "more": found > wanted}
    return {name: int(each.sum()) for name, each in outcomes.items()}


def verdict_on_two(seed):
    analysis = mmmcore.Analysis.of(
        mmmcore.fit(sticky_cohort(1000 + seed, 1), 2, seed=seed)
    ).with_held_out()
    return (
        analysis if analysis.verdict.level == "not supported" else analysis.with_bootstrap(50)
    ).verdict.level


def recovery():
    found = tally(100, [1, 2, 3, 4])
    common.target(f"one to four true clusters: {found} (95 right)", found["right"] >= 95)


def more_switches():
    print(
        f"the same, with chances of staying in {SWITCHING}:",
        tally(100, [1, 2, 3, 4], staying=SWITCHING),
        flush=True,
    )


def no_clusters():
    levels = Counter(map(verdict_on_two, range(100)))
    common.target(
        f"two clusters in one population: {dict(levels)} (at most 2 well supported)",
        levels["well supported"] <= 2,
    )


def breakdown():
    """From patients who switch more often, and so tell more, down to where it fails."""
    for design in [{"size": size} for size in (700, 350, 175)] + [
        {"apart": apart} for apart in (0.8, 0.6)
    ]:
        print(design, tally(9, [2, 3, 4], staying=SWITCHING, **design), flush=True)


def main():
    parts = {part.__name__: part for part in (recovery, more_switches, no_clusters, breakdown)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=list(parts), default=list(parts))
    for name in parser.parse_args().only:
        parts[name]()


if __name__ == "__main__":
    main()
