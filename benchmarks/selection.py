"""How often the true number of clusters is suggested, and how often none is mistaken for two."""

import argparse
from collections import Counter

import numpy as np

import mmmcore
from benchmarks import common
from mmmcore.evidence.heldout import score_count

COUNTS = [1, 2, 3, 4, 5]
TREATMENTS = tuple("ABCDEFGHIJ")
SWITCHING = (0.55, 0.75)  # chances of staying


def sticky_cohort(seed, n_clusters, size=700, apart=1.0, staying=(0.7, 0.9)):
    """Ten treatments, 6 to 17 steps, chances of `staying` in that range.

    `apart` below 1 draws clusters together.
    """
    rng = np.random.default_rng([seed, n_clusters])
    n_states = len(TREATMENTS)
    same = np.eye(n_states)
    switches = rng.dirichlet(np.full(n_states, 0.5), (n_clusters, n_states)) * (1 - same)
    stay = rng.uniform(*staying, (n_clusters, n_states, 1))
    moves = (1 - stay) * switches / switches.sum(axis=2, keepdims=True)
    initial = rng.dirichlet(np.ones(n_states), n_clusters)

    def drawn_together(chances):
        return apart * chances + (1 - apart) * chances.mean(axis=0)

    truth = mmmcore.Parameters(
        states=TREATMENTS,
        terms=("intercept",),
        initial=drawn_together(initial),
        transition=drawn_together(stay * same + moves),
        coefficients=np.zeros((n_clusters, 1)),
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
    cohorts = (sticky_cohort(seed, count, **design) for seed, count in enumerate(wanted))
    found = np.array([suggested(cohort, seed) for seed, cohort in enumerate(cohorts)])
    outcomes = {"right": found == wanted, "fewer": found < wanted, "more": found > wanted}
    return {name: int(each.sum()) for name, each in outcomes.items()}


def verdict_on_two(seed):
    one_population = sticky_cohort(1000 + seed, 1)
    fit = mmmcore.fit(one_population, 2, seed=seed)
    analysis = mmmcore.Analysis.of(fit).with_held_out()
    if analysis.verdict.level != "not supported":
        analysis = analysis.with_bootstrap(50)
    return analysis.verdict.level


def recovery():
    found = tally(100, [1, 2, 3, 4])
    common.target(f"one to four true clusters: {found} (95 right)", found["right"] >= 95)


def more_switches():
    found = tally(100, [1, 2, 3, 4], staying=SWITCHING)
    print(f"the same, with chances of staying in {SWITCHING}:", found, flush=True)


def no_clusters():
    levels = Counter(map(verdict_on_two, range(100)))
    common.target(
        f"two clusters in one population: {dict(levels)} (at most 2 well supported)",
        levels["well supported"] <= 2,
    )


def breakdown():
    """From patients who switch more often, and so tell more, down to where it fails."""
    smaller = [{"size": size} for size in (700, 350, 175)]
    closer = [{"apart": apart} for apart in (0.8, 0.6)]
    for design in smaller + closer:
        print(design, tally(9, [2, 3, 4], staying=SWITCHING, **design), flush=True)


def main():
    parts = {part.__name__: part for part in (recovery, more_switches, no_clusters, breakdown)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=list(parts), default=list(parts))
    for name in parser.parse_args().only:
        parts[name]()


if __name__ == "__main__":
    main()
