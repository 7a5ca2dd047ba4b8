"""A typology's count, its comparison with one population, and its verdict."""

import threading
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

import mmmcore
from mmmcore.evidence import one_population
from mmmcore.evidence.one_population import OnePopulation, compare_with_one_population
from mmmcore.evidence.typology_findings import BEYOND_ONE_POPULATION, DISTINCT, PLACED_AFTERWARDS
from mmmcore.evidence.typology_selection import TypologySelection
from tests.support import cohort_of, three_courses


def selection_of(silhouettes, jaccards, n_resamples=200):
    fits = {k: SimpleNamespace(silhouette=value) for k, value in enumerate(silhouettes, 2)}
    bootstraps = {
        k: SimpleNamespace(jaccard=np.array([0.99, least]), n_resamples=n_resamples)
        for k, least in enumerate(jaccards, 2)
    }
    return TypologySelection(fits, bootstraps)


def answers(analysis):
    return {each.question: each for each in analysis.verdict.findings}


@pytest.fixture(scope="module")
def planted():
    return mmmcore.Analysis.of(mmmcore.select(three_courses(), range(1, 5), model="distance"))


def test_the_best_silhouette_among_the_stable_is_suggested():
    selection = selection_of([0.3, 0.4, 0.6, 0.35], [0.9, 0.75, 0.74, 0.8])
    assert (selection.stable, selection.suggested, selection.recommended) == ([2, 3, 5], 3, 3)
    assert selection.advice(4).endswith("the suggested number is 3, not 4.")


def test_when_no_count_is_stable_it_says_so():
    selection = selection_of([0.3, 0.4, 0.6], [0.6, 0.7, 0.5])
    assert (selection.suggested, selection.recommended) == (3, None)
    assert selection.reason.startswith("No number of groups is recommended")


def test_too_few_resamples_recommend_nothing():
    selection = selection_of([0.3, 0.4], [0.9, 0.9], n_resamples=19)
    assert selection.recommended is None and "20 resamples" in selection.reason


def test_the_p_value_gives_simulated_cohorts_the_choice_of_count():
    # The real cohort is second at two groups, and a third cohort stands out further at three.
    simulated = np.zeros((19, 2))
    simulated[0, 0] = 1.0
    simulated[1, 1] = 1.0
    found = OnePopulation((2, 3), np.array([0.9, 0.0]), simulated, n_patients=50)
    assert found.p_value(2) == pytest.approx(3 / 20)


def test_choosing_the_best_count_is_called_significant_in_5_of_100():
    cohorts = np.random.default_rng(0).normal([0.2, 0.3, 0.4], [0.01, 0.05, 0.02], (100, 3))
    called = 0
    for real in range(100):
        found = OnePopulation((2, 3, 4), cohorts[real], np.delete(cohorts, real, axis=0), 50)
        called += any(found.is_exceeded(count) for count in found.counts)
    assert called == 5


def test_planted_courses_are_found_and_are_more_than_one_population(planted):
    assert planted.chosen == planted.recommended == 3
    assert planted.verdict.level == "well supported"
    assert "not kinds of patient" in planted.verdict.why
    assert "are more than one population would give" in answers(planted)[BEYOND_ONE_POPULATION].text


def test_stable_groups_by_main_drug_are_what_one_population_gives():
    rng = np.random.default_rng(1)
    drugs = (
        rng.integers(3, size=(150, 1)) + rng.choice(3, (150, 8), p=[0.96, 0.02, 0.02]).cumsum(1)
    ) % 3
    cohort = cohort_of(["".join("ABC"[each] for each in row) for row in drugs])
    analysis = mmmcore.Analysis.of(mmmcore.fit(cohort, 3, model="distance")).with_bootstrap(20)
    assert analysis.verdict.level == "not checked"
    analysis = analysis.with_one_population()
    assert analysis.bootstrap.jaccard.min() > 0.9
    assert answers(analysis)[DISTINCT].status == "passed"
    assert analysis.verdict.level == "tentative"
    assert "One population could give" in analysis.verdict.why


def test_simulated_cohorts_match_in_size_horizon_missing_steps_and_deaths(monkeypatch):
    steps = [["A", None, "A", "A"]] * 20 + [["B", "Died"]] * 20 + [["B"] * 6] * 20 + [["A"]] * 5
    rows = [(f"p{i:02}", j + 1, each) for i, row in enumerate(steps) for j, each in enumerate(row)]
    cohort = mmmcore.load_cohort(pd.DataFrame(rows, columns=["patient_id", "step", "treatment"]))
    fit = mmmcore.fit(cohort, 2, model="distance")
    grouped = []

    def record(plan, steps, seed):
        grouped.append(steps)
        return np.zeros(len(plan.counts))

    monkeypatch.setattr(one_population, "_silhouettes", record)
    compare_with_one_population(fit, runner=mmmcore.Runner(workers=1))
    *simulated, real = grouped
    simulated = np.array(simulated)
    dead = simulated == cohort.states.index("Died")
    assert simulated.shape == (99, 60, 4) and real.shape == (60, 4)
    assert (real[20:40, 1:] == cohort.states.index("Died")).all()
    assert ((simulated == -1) == ((real == -1) & ~dead)).all()
    assert (dead[:, :, 1:] >= dead[:, :, :-1]).all()
    assert dead[:, :, -1].mean() == pytest.approx(1 / 3, abs=0.1)


def test_a_big_cohort_is_sampled_on_both_sides(planted, monkeypatch):
    monkeypatch.setattr(one_population, "MAX_PATIENTS", 30)
    found = compare_with_one_population(planted.fit)
    assert found.n_patients == 30
    assert found.observed[1] != planted.one_population.observed[1]
    sampled = replace(planted, one_populations={3: found})
    assert "in a sample of 30" in answers(sampled)[BEYOND_ONE_POPULATION].text


def test_a_single_fit_gets_the_same_comparison_on_any_workers(planted):
    fit = mmmcore.fit(planted.cohort, 3, model="distance")
    alone = compare_with_one_population(fit, runner=mmmcore.Runner(workers=1))
    np.testing.assert_array_equal(alone.simulated, planted.one_population.simulated)
    assert alone.observed[1] == pytest.approx(fit.silhouette)


def test_the_share_placed_afterwards_is_told_without_a_count(planted):
    assert answers(planted)[PLACED_AFTERWARDS].text.startswith("About 1 in 10 patients")


@pytest.mark.parametrize(
    "sequences",
    [["A", "B"] * 6, ["AAAA", "BBBB"] * 6, ["AB", "BA", "AA"], [" AB", "B A", "AAB"] * 4],
)
def test_odd_cohorts_never_end_not_checked(sequences):
    selection = mmmcore.select(cohort_of(sequences), [2], model="distance")
    assert mmmcore.Analysis.of(selection).verdict.level != "not checked"


def test_counts_beyond_the_distinct_histories_are_left_out():
    selection = mmmcore.select(cohort_of(["AAAA", "BBBB", "AABB"] * 9), model="distance")
    assert (selection.compared, selection.suggested) == ([1, 2, 3], 3)


def test_cancelling_keeps_the_finished_counts(planted):
    runner = mmmcore.Runner(cancel=threading.Event())
    kept = []

    def keep(selection):
        kept.append(selection)
        runner.cancel.set()

    with pytest.raises(mmmcore.Cancelled):
        mmmcore.select(planted.cohort, [2, 3], model="distance", runner=runner, on_count=keep)
    assert mmmcore.Analysis.unchecked(kept[-1]).selection.compared == [2]


def test_one_group_alone_is_refused(planted):
    with pytest.raises(mmmcore.InputError, match="no silhouette"):
        mmmcore.select(planted.cohort, [1], model="distance")
