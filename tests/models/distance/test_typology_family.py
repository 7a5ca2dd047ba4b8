"""What follows a typology's fit: odds ratios, the bootstrap, placing and saving."""

import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.special import softmax

import mmmcore
from dashboard.cli import main
from mmmcore.analysis.reporting.results import PATIENT_TABLES
from mmmcore.models.design import scaling_of
from mmmcore.models.distance.family import Distance
from tests.support import cohort_of, steps_table, two_groups


def typology(cohort, count, **keywords):
    return mmmcore.fit(cohort, count, model="distance", **keywords)


@pytest.fixture(scope="module")
def cohort():
    sequences, age = two_groups()
    return cohort_of(sequences, ["age"], age=age)


def test_an_odds_ratio_is_that_of_the_two_by_two_table():
    sex = ["F"] * 30 + ["M"] * 10 + ["F"] * 8 + ["M"] * 12
    fit = typology(cohort_of(["AAA"] * 40 + ["BBB"] * 20, ["sex"], sex=sex), 2)
    row = mmmcore.coefficients(fit).iloc[1]
    assert row["odds_ratio"] == pytest.approx(30 * 12 / (10 * 8))
    woolf = np.sqrt(1 / 30 + 1 / 10 + 1 / 8 + 1 / 12)
    assert row["std_error"] == pytest.approx(woolf, rel=1e-4)
    resampled = mmmcore.coefficients(fit, bootstrap=mmmcore.bootstrap(fit, 300)).iloc[1]
    assert resampled["std_error"] == pytest.approx(woolf, rel=0.25)


def test_separation_is_named_and_a_ridge_tames_it():
    sex = ["F"] * 15 + ["M"] * 15 + ["F"] * 20 + ["F", "M"] * 5
    cohort = cohort_of(["AA"] * 30 + ["BB"] * 20 + ["CC"] * 10, ["sex"], sex=sex)
    table = mmmcore.coefficients(typology(cohort, 3))
    assert table["note"].str.startswith("Separated").tolist() == [False, True, False, False]
    assert table["std_error"][3] == pytest.approx(np.sqrt(2 / 15 + 2 / 5), rel=1e-4)

    fit = typology(cohort, 3, ridge=2)
    design = scaling_of(cohort).standardise(cohort.design)
    residuals = fit.posterior - softmax(cohort.design @ fit.coefficients.T, axis=1)
    slopes = fit.coefficients[:, 1]
    assert_allclose(residuals.T @ design[:, 1], 2 * (slopes - slopes.mean()), atol=1e-7)


def test_stability_is_of_those_who_formed_the_groups():
    # The short ones fit either group, and go to whichever a resample makes the larger.
    fit = typology(cohort_of(["ABBB"] * 21 + ["ACCC"] * 20 + ["A"] * 30), 2)
    resampled = mmmcore.bootstrap(fit, 40)
    assert resampled.jaccard.tolist() == [1, 1]
    assert 0.2 < resampled.keeps_cluster[-1] < 0.8
    assert fit.tied.tolist() == [False] * 41 + [True] * 30
    assert "42% of patients are as near" in fit.warnings[0]


@pytest.mark.parametrize("method", ["auto", "ward"])
def test_a_resample_that_lacks_a_group_fails_and_counts_against_it(method):
    fit = typology(cohort_of(["AA"] * 9 + ["BB"]), 2, method=method)
    resampled = mmmcore.bootstrap(fit, 200)
    assert resampled.n_failed / 200 == pytest.approx(0.9**10, abs=0.1)
    assert resampled.jaccard[1] == pytest.approx(1 - resampled.n_failed / 200)


def test_a_resample_may_draw_nobody_who_reaches_the_horizon():
    fit = typology(cohort_of(["AAA", "BBB", *"AB" * 4]), 2, common_steps=3)
    assert 0 < mmmcore.bootstrap(fit, 60).n_failed < 60


def test_workers_do_not_change_the_bootstrap(cohort):
    fit = typology(cohort, 3)
    one, three = (mmmcore.bootstrap(fit, 12, runner=mmmcore.Runner(workers=n)) for n in (1, 3))
    assert_array_equal(one.coefficients, three.coefficients)
    assert_array_equal(one.jaccard, three.jaccard)


@pytest.mark.parametrize("costs", ["constant", "transition", "hamming"])
def test_the_saved_model_places_the_cohort_where_the_fit_did(cohort, costs):
    fit = typology(cohort, 4, costs=costs)
    placed = mmmcore.assign(fit, cohort.sequences(), cohort.patients.reset_index())
    assert_array_equal(placed["cluster"], fit.clusters)
    assert_array_equal(placed["note"].str.contains("Placed on"), ~fit.formed)
    assert_array_equal(placed["note"].str.contains("Equally near"), fit.tied)


def test_a_short_history_that_ties_says_so():
    fit = typology(cohort_of(["ABBB"] * 3 + ["ACCC"] * 5), 2)
    placed = mmmcore.assign(fit, steps_table(["A", "AB", "ABBBCCCCC"]))
    assert placed["cluster"].tolist() == [1, 2, 2]
    assert "Equally near to clusters 1 and 2" in placed["note"][0]
    assert placed["note"][1] == "Placed on 2 of the 4 steps that the clusters were formed on."
    assert placed["note"][2] == ""


def test_following_a_patient_ends_in_their_own_group_of_wards_tree(cohort):
    fit = typology(cohort, 4, method="ward")
    placed = mmmcore.assign(fit, cohort.sequences(), cohort.patients.reset_index())
    patient = np.flatnonzero(placed["cluster"].to_numpy() != fit.clusters)[0]
    steps = cohort.steps[cohort.owner == patient]
    course = Distance().follow(fit, steps, cohort.design[patient], is_new=False)
    assert_array_equal(course.running[-1], fit.posterior[patient])


@pytest.mark.parametrize(
    "options",
    [
        ["--clusters", "1"],
        ["--clusters", "2", "--method", "ward"],
        ["--clusters", "3", "--common-steps", "5", "--costs", "transition", "--bootstrap", "20"],
    ],
)
def test_the_command_writes_results_that_reopen(tmp_path, options):
    steps_table(two_groups()[0]).to_csv(tmp_path / "t.csv", index=False)
    out = tmp_path / "out"
    assert main(["fit", f"{tmp_path}/t.csv", "--model=distance", f"--out={out}", *options]) == 0
    analysis = mmmcore.open_analysis(out / "analysis.pathmix")
    fit = analysis.fit
    again = typology(fit.cohort, fit.n_clusters, **fit.settings.keywords())
    pd.testing.assert_frame_equal(fit.silhouette_table(), again.silhouette_table())
    assert fit.summary == again.summary
    assert all(option in mmmcore.command(analysis).split() for option in options)
    assert {"silhouettes", "medoids"} <= {each.stem for each in out.iterdir()} & {*PATIENT_TABLES}
    assert "p0" not in (out / "model.json").read_text()
    assert "optimal matching" in mmmcore.methods_paragraph(analysis)


@pytest.mark.parametrize(
    "damage",
    [
        {"medoids": [[0, 0], [0, 2]]},
        {"medoids": [[0, 0], [0, -2]]},
        {"medoids": [[0, 0], [0, 0.5]]},
        {"medoids": [[0, 0]]},
        {"tie_order": [1, 1]},
        {"substitution": [[0, 2], [2, 0]]},
        {"substitution": [[0, 2, 2], [1, 0, 2], [2, 2, 0]]},
        {"substitution": [[0, 1e300, 2], [1e300, 0, 2], [2, 2, 0]]},
        {"indel": 0},
        {"indel": float("inf")},
        {"costs": "other"},
    ],
)
def test_a_damaged_model_is_refused(tmp_path, damage):
    mmmcore.write_results(typology(cohort_of(["AA", "AA", "BB"]), 2), tmp_path)
    path = tmp_path / "model.json"
    path.write_text(json.dumps(json.loads(path.read_text()) | damage))
    with pytest.raises(mmmcore.InputError, match="damaged"):
        mmmcore.assign(path, steps_table(["AB"]))


@pytest.mark.parametrize("medoids", [[0, 1], [0, 9], [-1, 2], [3, 2]])
def test_a_damaged_fit_is_refused(tmp_path, medoids):
    fit = typology(cohort_of(["AA", "AA", "BB", "A"]), 2)
    mmmcore.save_analysis(replace(fit, medoids=np.array(medoids)), tmp_path / "a.pathmix")
    with pytest.raises(mmmcore.InputError, match="damaged"):
        mmmcore.open_analysis(tmp_path / "a.pathmix")
