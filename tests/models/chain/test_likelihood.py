import math

import numpy as np
import pytest
from hypothesis import given

import mmmcore
from mmmcore.models.chain.counts import count_sequences
from mmmcore.models.chain.likelihood import score
from tests.support import cohort_of, ms_cohort, outside_json, parameters_from, small_cohorts

BY_HAND = mmmcore.Parameters(
    states=("A", "B"),
    terms=("intercept", "x"),
    initial=[[0.5, 0.5], [1.0, 0.0]],
    transition=[[[0.9, 0.1], [0.2, 0.8]], [[0.5, 0.5], [0.0, 1.0]]],
    coefficients=[[0, 0], [0, math.log(3)]],
)


def test_three_patients_by_hand():
    cohort = cohort_of(["AAB", "BA", "A"], ["x"], x=[0, 1, -1])
    joint = np.array(
        [
            [1 / 2 * 0.5 * 0.9 * 0.1, 1 / 2 * 0.5 * 0.5],
            [1 / 4 * 0.5 * 0.2, 0.0],
            [3 / 4 * 0.5, 1 / 4],
        ],
    )
    assert BY_HAND.log_likelihood(cohort) == pytest.approx(
        np.log(joint.sum(axis=1)).sum(), rel=1e-13
    )
    np.testing.assert_allclose(
        BY_HAND.posterior(cohort), joint / joint.sum(axis=1, keepdims=True), atol=1e-14
    )
    assert BY_HAND.n_parameters == 2 * 2 * 1 + 2 * 1 + 2 * 1


def test_an_impossible_sequence_has_no_likelihood_and_no_posterior():
    only_stays = mmmcore.Parameters(("A", "B"), ("intercept",), [[0.5, 0.5]], [np.eye(2)], [[0]])
    cohort = cohort_of(["AB", "AA"])
    assert only_stays.log_likelihood(cohort) == -np.inf
    np.testing.assert_array_equal(only_stays.posterior(cohort), [[np.nan], [1.0]])


def test_ms_cohort_at_the_authors_parameters_matches_seqhmm():
    parameters = parameters_from(outside_json("ms-cohort/authors_parameters.json"))
    cohort = ms_cohort(reference={"sex": "Male", "race": "Other"})
    seqhmm = outside_json("ms-cohort/seqhmm_at_authors_parameters.json")
    assert parameters.log_likelihood(cohort) == pytest.approx(-5367.8819, abs=1e-4)
    assert parameters.n_parameters == 309
    np.testing.assert_allclose(parameters.posterior(cohort), seqhmm["posterior"], atol=1e-9)


@given(small_cohorts)
def test_merging_identical_patients_changes_nothing(sequences):
    cohort = cohort_of(sequences * 3)
    counts = count_sequences(cohort.steps, cohort.offsets, len(cohort.states), cohort.design)
    merged, place = counts.merged()
    chains = np.random.default_rng(0).random((2, counts.n_cells))
    whole, short = (score(each, chains, np.array([[0.0], [0.3]])) for each in (counts, merged))
    assert merged.n_patients <= len(set(sequences))
    assert short.log_likelihood == pytest.approx(whole.log_likelihood)
    np.testing.assert_allclose(short.by_patient[place], whole.by_patient)


@pytest.mark.parametrize("initial", [[[0.5, 0.6]], [[1.5, -0.5]], [[np.nan, 1.0]], [[1.0]]])
def test_parameters_must_be_probabilities(initial):
    with pytest.raises(mmmcore.InputError, match="initial"):
        mmmcore.Parameters(("A", "B"), ("intercept",), initial, [np.eye(2)], [[0]])


def test_patients_whose_counts_differ_by_a_fraction_are_not_merged():
    same_steps = count_sequences(np.zeros(8, np.int64), np.arange(0, 9, 2), 2, np.ones((4, 1)))
    # Each patient's count of A to A, and then each one's start in A.
    counts = same_steps._replace(times=np.array([1.25, 1.5, 1.25, 0.5, 1, 1, 1, 1]))
    merged, place = counts.merged()
    assert place.tolist() == [0, 1, 0, 2]
    assert merged.weight.tolist() == [2, 1, 1]
    found = score(merged, np.array([[0.9, 1.0]]), np.zeros((1, 1)))
    assert found.log_likelihood == pytest.approx(4.5 * math.log(0.9))
