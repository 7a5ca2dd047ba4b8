"""The search for medoids, the common horizon and the silhouettes."""

from itertools import combinations

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import mmmcore
from mmmcore.models.agreement import adjusted_rand_index, cross_table
from mmmcore.models.distance import medoids, space, ward
from mmmcore.models.distance.horizon import Distinct
from tests.support import cohort_of, ms_cohort, outside, steps_table, two_groups


def typology(cohort, count, **keywords):
    return mmmcore.fit(cohort, count, model="distance", **keywords)


def noisy(n_patients, n_steps=12, seed=0):
    """Histories mostly on A, B or C, and which of them."""
    rng = np.random.default_rng(seed)
    kind = rng.choice(3, n_patients, p=[0.5, 0.3, 0.2])
    shape = (n_patients, n_steps)
    steps = np.where(rng.random(shape) < 0.3, rng.integers(5, size=shape), kind[:, None])
    return ["".join(row) for row in np.array(list("ABCDE"))[steps]], kind


def test_five_patients_by_hand():
    fit = typology(cohort_of(["AAA", "AAA", "AAB", "CCC", "CCB"]), 2)
    assert fit.clusters.tolist() == [1, 1, 1, 2, 2]
    assert fit.cost == 2 + 2
    # AAA is 0 and 2 from its own group, and 6 from the other. AAB is 2, and then 6 and 4.
    by_hand = [1 - 1 / 6, 1 - 1 / 6, 1 - 2 / 5, 1 - 2 / 6, 1 - 2 / (16 / 3)]
    assert_allclose(fit.silhouettes, by_hand)
    assert fit.silhouette == pytest.approx(np.mean(by_hand))
    assert fit.medoid_table().query("cluster == 1")["treatment"].tolist() == ["A", "A", "A"]


@given(st.integers(0, 10_000), st.integers(1, 4), st.sampled_from([9, 70]))
def test_no_single_swap_improves_what_the_search_finds(seed, count, size):
    rng = np.random.default_rng(seed)
    points = rng.integers(20, size=(size, 3))
    matrix = np.abs(points[:, None] - points).sum(axis=2).astype(np.uint8)
    weight = rng.integers(4, size=size).astype(float)
    weight[:count] = 1
    found = medoids.swapped(matrix, weight, weight > 0, np.arange(count), seed)
    assert weight[found.rows].all()
    assert found.cost == weight @ matrix[:, found.rows].min(axis=1)
    for kept in combinations(found.rows, count - 1):
        for other in np.flatnonzero(weight):
            assert weight @ matrix[:, [*kept, other]].min(axis=1) >= found.cost


def test_distinct_histories_are_numpys_even_past_one_key():
    steps = np.random.default_rng(0).integers(-2, 9, size=(40, 70))[np.arange(90) % 40]
    steps[:20, :60] = 3
    rows, inverse = np.unique(steps, axis=0, return_inverse=True)
    assert_array_equal(Distinct.among(steps).steps, rows)
    assert_array_equal(Distinct.among(steps).of_patient, inverse)


def test_mvad_reaches_the_least_known_costs():
    cohort = mmmcore.load_cohort(outside("mvad/mvad.csv"))
    costs = [typology(cohort, count).cost for count in range(2, 7)]
    assert (np.array(costs) <= [35_588, 29_430, 25_846, 23_236, 20_710]).all()


def test_the_trial_divides_by_medication():
    fit = typology(mmmcore.load_cohort(outside("ctn0094/weekly_dose.csv")), 3)
    usual = fit.medoid_table().groupby("cluster")["treatment"].agg(lambda each: each.mode()[0])
    assert set(usual.str.split().str[0]) == {"Methadone", "Buprenorphine", "No"}
    assert round(fit.silhouette, 2) == 0.46
    assert mmmcore.bootstrap(fit, 200).jaccard.min() >= 0.98


def test_five_groups_on_eight_steps_of_the_ms_cohort_come_back():
    fit = typology(ms_cohort([]), 5, common_steps=8)
    assert fit.formed.sum() == 474
    assert round(fit.silhouette, 2) == 0.57
    jaccard = mmmcore.bootstrap(fit, 200).jaccard
    assert jaccard.min() >= 0.75
    assert 0.83 <= jaccard.mean() <= 0.95


def test_random_censoring_does_not_make_groups():
    sequences, kind = noisy(900, n_steps=30)
    lengths = np.random.default_rng(1).integers(4, 31, len(sequences))
    cohort = cohort_of([each[:length] for each, length in zip(sequences, lengths, strict=True)])
    fit = typology(cohort, 3)
    assert fit.n_steps == np.sort(lengths)[449]
    assert_array_equal(fit.formed, lengths >= fit.n_steps)
    assert adjusted_rand_index(cross_table(kind, fit.labels, (3, 3))) > 0.9
    # Spare groups must not be spent on length either.
    spare = typology(cohort, 5)
    for cluster in np.flatnonzero(spare.sizes >= 30):
        own = lengths[spare.labels == cluster]
        assert abs(own.mean() - lengths.mean()) < 4 * lengths.std() / np.sqrt(len(own))


def test_the_dead_form_groups_and_the_censored_are_placed_afterwards():
    steps = steps_table(["AAAAB", "AAAA", "AAAA", "AD", "AD", "AAD", "AA"])
    cohort = mmmcore.load_cohort(steps.replace({"treatment": {"D": "Died"}}))
    fit = typology(cohort, 2, common_steps=4)
    table = fit.silhouette_table()
    assert table["placed_afterwards"].tolist() == [False] * 6 + [True]
    assert table["cluster"].tolist() == [1, 1, 1, 2, 2, 2, 1]
    assert table["distance_to_medoid"].tolist() == [0, 0, 0, 0, 0, 2, 0]
    assert table["silhouette"].isna().tolist() == [False] * 6 + [True]
    assert fit.medoid_table()["treatment"].tolist()[4:] == ["A", "Died", "Died", "Died"]


@pytest.mark.parametrize("method", ["auto", "ward"])
def test_neither_ids_nor_workers_change_the_groups(method):
    sequences, _ = two_groups()
    order = np.random.default_rng(0).permutation(len(sequences))
    fit = typology(cohort_of(sequences), 4, method=method, runner=mmmcore.Runner(workers=1))
    shuffled = cohort_of([sequences[i] for i in order])
    other = typology(shuffled, 4, method=method, runner=mmmcore.Runner(workers=3))
    assert_array_equal(other.labels, fit.labels[order])
    assert_array_equal(other.silhouettes, fit.silhouettes[order])
    assert (np.diff(fit.sizes) <= 0).all()


@pytest.mark.parametrize("costs", ["constant", "transition"])
def test_samples_come_close_to_the_whole_matrix(monkeypatch, costs):
    sequences, _ = noisy(990)
    exact = typology(cohort_of(sequences), 3, costs=costs)
    monkeypatch.setattr(space, "MOST_IN_MATRIX", 100)
    monkeypatch.setattr(medoids, "SAMPLE", 150)
    fits = [
        typology(cohort_of(sequences), 3, costs=costs, runner=mmmcore.Runner(workers=workers))
        for workers in (1, 3)
    ]
    sampled = fits[0]
    assert sampled.sampled and not exact.sampled
    assert "estimated" in sampled.summary
    assert exact.cost <= sampled.cost <= 1.02 * exact.cost
    assert sampled.silhouette == pytest.approx(exact.silhouette, abs=0.02)
    assert_array_equal(sampled.silhouettes, fits[1].silhouettes)
    assert mmmcore.bootstrap(sampled, 5).jaccard.min() > 0.9


def test_a_sample_stands_for_everybody_without_bias():
    weight = np.array([500.0, 0.0, *[1.0] * 100, *[3.0] * 100])
    rng = np.random.default_rng(0)
    draws = [medoids.sample_histories(weight, 40, rng) for _ in range(500)]
    assert all(rows[0] == 0 and patients[0] == 500 and rows[1] > 1 for rows, patients in draws)
    singles = [patients[weight[rows] == 1].sum() for rows, patients in draws]
    assert np.mean(singles) == pytest.approx(100, rel=0.05)


@pytest.mark.parametrize("method", ["auto", "ward"])
def test_more_clusters_than_histories_is_refused(method):
    cohort = cohort_of(["AA", "AA", "BB", "BBC", "C"])
    assert typology(cohort, 2, method=method).cost == 0
    with pytest.raises(mmmcore.InputError, match=r"3 clusters.*only 2 kinds"):
        typology(cohort, 3, method=method)


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"common_steps": 0}, "--common-steps is 0"),
        ({"common_steps": 2.5}, "whole number"),
        ({"common_steps": 9}, "longest history has 3 steps"),
        ({"method": "em"}, "does not suit"),
        ({"method": "ward"}, "limited to 3; 4 would"),
        ({"model": "chain", "common_steps": 2}, "has no --common-steps"),
    ],
)
def test_a_request_that_cannot_be_met_is_refused(monkeypatch, keywords, message):
    monkeypatch.setattr(ward, "MOST_FOR_WARD", 3)
    with pytest.raises(mmmcore.InputError, match=message):
        mmmcore.fit(cohort_of(["AA", "AB", "BB", "BBC"]), 2, **{"model": "distance", **keywords})


def test_a_cluster_of_missing_steps_is_pointed_out():
    fit = typology(cohort_of(["AAAAA"] * 4 + ["A   A"] * 3), 2)
    assert any("Missing steps" in each and "cluster 2" in each for each in fit.warnings)
