import json

import numpy as np
import pandas as pd
import pytest

import mmmcore
from dashboard.cli import main
from mmmcore.models.agreement import adjusted_rand_index, cross_table
from tests.support import parameters_from


def test_a_large_simulation_has_the_frequencies_of_its_parameters():
    truth = mmmcore.Parameters(
        ("A", "B"),
        ("intercept", "x"),
        [[0.2, 0.8], [1, 0]],
        [[[0.9, 0.1], [0.3, 0.7]], [[0, 1], [1, 0]]],
        [[0, 0], [0, np.log(3)]],
    )
    drawn = mmmcore.simulate(truth, 20_000, steps=(2, 4), covariates=np.ones((20_000, 1)))
    assert (drawn.patients["true_cluster"] == 2).mean() == pytest.approx(0.75, abs=0.01)
    steps = drawn.sequences.merge(drawn.patients)
    assert set(steps.groupby("patient_id").size()) == {2, 3, 4}
    before = steps.groupby("patient_id")["treatment"].shift().fillna("start")
    seen = pd.crosstab([steps["true_cluster"], before], steps["treatment"], normalize="index")
    np.testing.assert_allclose(seen.to_numpy().reshape(2, 3, 2), truth.chains, atol=0.025)


def test_matching_by_hand():
    stay, swap = np.eye(2), np.eye(2)[::-1]
    truth = mmmcore.Parameters(
        ("A", "B"),
        ("intercept",),
        [[1, 0], [0.5, 0.5], [0, 1]],
        [stay, swap, stay],
        np.zeros((3, 1)),
    )
    estimate = mmmcore.Parameters(
        ("B", "A"),
        ("intercept",),
        [[0.9, 0.1], [0, 1], [0.3, 0.7]],
        [stay, stay, swap],
        np.zeros((3, 1)),
    )
    match = mmmcore.match_clusters(truth, estimate)
    assert match.order.tolist() == [1, 2, 0] and match.distance == pytest.approx(0 + 0.4 + 0.2)
    assert match.misclassification_rate([1, 2, 3, 3], [2, 3, 1, 2]) == 0.25


def test_adjusted_rand_index_by_hand():
    table = cross_table(np.array([0, 0, 0, 1, 1, 1]), np.array([0, 0, 1, 1, 2, 2]), (2, 3))
    assert adjusted_rand_index(table) == pytest.approx((2 - 6 * 3 / 15) / (4.5 - 6 * 3 / 15))


def test_the_simulate_command_writes_a_cohort_that_a_fit_recovers(tmp_path):
    assert main(["simulate", "--size", "6000", "--seed", "4", "--out", str(tmp_path)]) == 0
    patients = pd.read_csv(tmp_path / "patients.csv")
    assert list(patients) == ["patient_id", "x1", "x2", "x3", "true_cluster"]
    truth = parameters_from(json.loads((tmp_path / "truth.json").read_text()))
    cohort = mmmcore.load_cohort(
        tmp_path / "sequences.csv", tmp_path / "patients.csv", covariates=truth.terms[1:]
    )
    fit = mmmcore.fit(cohort, 3)
    match = mmmcore.match_clusters(truth, fit.parameters)
    assert fit.log_likelihood > truth.log_likelihood(cohort)
    assert match.misclassification_rate(patients["true_cluster"], fit.clusters) < 0.1
    np.testing.assert_allclose(
        fit.parameters.reordered(match.order).coefficients, truth.coefficients, atol=0.2
    )
