"""The rule, on evidence that is made up so that the right answer can be read off."""

from dataclasses import replace

import numpy as np
import pytest

import mmmcore
from mmmcore.analysis.entries import Entry
from mmmcore.analysis.recommendation import models_table
from mmmcore.analysis.request import Request
from mmmcore.evidence.heldout import HeldOut
from mmmcore.evidence.one_population import OnePopulation
from mmmcore.models.fitted import Grouping
from tests.support import cohort_of

N = 60
REQUEST = Request(counts=(1, 2, 3), seed=2023)
# Three clear groups, so the silhouette is 1 at three and less at two.
SWITCHING = cohort_of(["AAAB", "BBBC", "CCCA"] * (N // 3))


def scores(total):
    """Patients' scores with this sum. Between any two totals the standard error is about 10."""
    noise = np.random.default_rng(int(total) + 1000).normal(size=N)
    return total / N + (noise - noise.mean()) / noise.std(ddof=1) * 10 / np.sqrt(2 * N)


def resampled(count, least):
    empty = np.zeros(0)
    return mmmcore.Bootstrap(
        n_resamples=200,
        seed=0,
        coefficients=empty,
        shares=np.zeros((200, count)),
        chain_low=empty,
        chain_high=empty,
        jaccard=np.array([0.99] * (count - 1) + [least]),
        keeps_cluster=np.ones(N),
        rand_fresh=1.0,
        rand_from_fit=1.0,
        n_separated=0,
    )


def made_up(chain, history, distance, cohort=SWITCHING):
    """For two and three clusters, a mixture gives (held-out, least Jaccard), a typology the last.

    One population with memory scores 0, and one chain -200. None is not resampled.
    """
    entries = []
    held_out = []
    for family, alone, found in (("chain", -200, chain), ("history", 0, history)):
        by_count = dict(zip((1, 2, 3), [(alone, None), *found], strict=True))
        for count, (_, least) in by_count.items():
            fit = Grouping(cohort, REQUEST.key(family, count), np.arange(N) % count)
            entries.append(Entry(fit, bootstrap=least and resampled(count, least)))
        held = HeldOut(
            seed=REQUEST.seed,
            ridge=0.0,
            repeats=1,
            family=family,
            scores={count: scores(total) for count, (total, _) in by_count.items()},
            rival_scores=scores(0) if family == "chain" else None,
        )
        held_out.append(held)
    null = OnePopulation((2, 3), np.ones(2), np.linspace(0, 0.5, 40).reshape(20, 2), N)
    for count, least in zip((2, 3), distance, strict=True):
        fit = mmmcore.fit(cohort, count, model="distance")
        bootstrap = least and resampled(count, least)
        entries.append(Entry(fit, bootstrap=bootstrap, one_population=null, compared=bool(least)))
    analysis = mmmcore.Analysis(cohort, request=REQUEST)
    return analysis.arranged(entries, held_out, entries[0].fit.key)


NO_GAIN = [(1, None), (2, None)]
ONLY_MEMORY = [(-100, None), (-5, 0.95)]  # far better than one chain, and stable
STABLE = (0.9, 0.9)


@pytest.mark.parametrize(
    ("chain", "history", "distance", "expected", "words"),
    [
        (ONLY_MEMORY, NO_GAIN, STABLE, ("distance", 3), "than one population with memory"),
        ([(-100, None), (15, 0.95)], NO_GAIN, STABLE, ("distance", 3), "as a description"),
        ([(-100, None), (40, 0.95)], NO_GAIN, STABLE, ("chain", 3), "the paper's chain"),
        (ONLY_MEMORY, [(50, 0.75), (55, None)], STABLE, ("history", 2), "all come back"),
        (ONLY_MEMORY, [(50, 0.74), (55, None)], STABLE, ("distance", 3), "not all stable"),
        (ONLY_MEMORY, [(50, 0.9), (100, 0.6)], STABLE, ("history", 2), "The 2 clusters"),
        ([(0, None), (200, 0.9)], [(50, None), (100, 0.9)], STABLE, ("chain", 3), "chain"),
        ([(0, None), (60, 0.9)], [(50, None), (100, 0.9)], STABLE, ("history", 3), "memory"),
        ([(0, None), (96, 0.9)], [(50, None), (100, 0.9)], STABLE, ("chain", 3), "chain"),
        ([(1, None), (200, 0.5)], [(50, 0.9), (55, None)], STABLE, ("history", 2), "memory"),
        (ONLY_MEMORY, NO_GAIN, (0.9, 0.7), ("distance", 2), "2 stable groups"),
        (ONLY_MEMORY, NO_GAIN, (0.6, 0.7), ("history", 1), "no clusters are recommended"),
        (ONLY_MEMORY, [(50, 0.6), (100, 0.6)], (0.6, 0.7), ("history", 1), "not all stable"),
    ],
)
def test_the_rule(chain, history, distance, expected, words):
    analysis = made_up(chain, history, distance)
    found = mmmcore.recommendation(analysis)
    assert found.complete and found.key == REQUEST.key(*expected)
    assert words in found.sentence and found.sentence.count(".") == 1
    table = models_table(analysis)
    assert table["model"].tolist() == ["chain", "history", "distance"]
    assert table.loc[table["recommended"], ["model", "clusters"]].to_numpy().tolist() == [
        list(expected)
    ]


@pytest.mark.parametrize(
    ("history", "distance"),
    [
        ([(50, 0.9), (100, None)], STABLE),
        ([(50, None), (100, 0.6)], STABLE),
        (NO_GAIN, (0.9, None)),
    ],
)
def test_nothing_is_recommended_while_evidence_that_could_change_it_is_lacking(history, distance):
    analysis = made_up(ONLY_MEMORY, history, distance)
    found = mmmcore.recommendation(analysis)
    assert found.key is None and not found.complete and len(found.candidates) == 3
    assert not models_table(analysis)["recommended"].any()


def test_without_a_switch_there_are_no_kinds_of_switching():
    unchanging = cohort_of(["AA", "BB", "CC"] * (N // 3))
    analysis = made_up(ONLY_MEMORY, [(50, 0.9), (55, None)], STABLE, unchanging)
    found = mmmcore.recommendation(analysis)
    assert found.key.family == "distance" and found.sentence.startswith("Nobody changes")


def test_later_fits_under_other_settings_do_not_move_the_recommendation():
    analysis = made_up(ONLY_MEMORY, NO_GAIN, (0.9, 0.7))
    later = analysis.with_fit(mmmcore.fit(SWITCHING, 3, model="distance", seed=1))
    later = replace(later, bootstraps={**later.bootstraps, 3: resampled(3, 0.99)})
    assert mmmcore.recommendation(later).key == REQUEST.key("distance", 2)
