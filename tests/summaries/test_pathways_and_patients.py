import numpy as np
import pytest

import mmmcore
from tests.support import STAY, SWAP, cohort_of, fit_at


@pytest.fixture(scope="module")
def fit():
    """Those who start on A, and those who start on B."""
    chain = [[64 / 66, 0, 0, 2 / 66], [0, 0.5, 0.5, 0], [0, 1 / 7, 6 / 7, 0], [0.25] * 4]
    parameters = mmmcore.Parameters(
        "ABCD", ["intercept"], np.eye(4)[:2], [chain, chain], [[0], [np.log(14 / 22)]]
    )
    return fit_at(
        cohort_of(["AAAA"] * 20 + ["AAAD"] * 2 + ["BBCC"] * 12 + ["B CB"] * 2), parameters
    )


def test_descriptions(fit):
    stay, move = mmmcore.describe_clusters(fit)
    assert (stay.name, stay.size, stay.paths) == (
        "Mostly stay on A",
        22,
        ((("A",), 20), (("A", "D"), 2)),
    )
    assert (
        move.name == "From B to C"
        and "100% start on B, 0% never switch, and 86% were last on C" in move.description
    )
    assert move.representatives == ("p022", "p034")


def test_shares_and_flows(fit):
    shares = mmmcore.treatment_shares(fit).set_index(["cluster", "step", "treatment"])
    assert (
        shares.loc[(2, 2, "B")].tolist() == [12, 12, 1]
        and shares.loc[(1, 4, "D"), "share"] == 2 / 22
    )
    flows = mmmcore.line_flows(fit, 2).fillna("").to_numpy().tolist()
    assert flows == [[1, "B", "C", 14], [2, "C", "", 12], [2, "C", "B", 2]]
    assert mmmcore.regrouping([mmmcore.fit(fit.cohort, 1), fit])["patients"].tolist() == [22, 14]


def test_switches_alone(fit):
    table = mmmcore.transitions(fit, switches_only=True).set_index(["cluster", "from", "to"])
    assert table.loc[(1, "A", "D"), ["probability", "count", "of"]].tolist() == pytest.approx(
        [1, 2, 2]
    )
    assert mmmcore.differences(fit, 1, 2)["to"].tolist()[:2] in (["A", "B"], ["B", "A"])


def test_membership_step_by_step_by_hand():
    chains = np.array([[[0.9, 0.1], [0.5, 0.5]], [[0.3, 0.7], [0.5, 0.5]]])
    parameters = mmmcore.Parameters(
        "AB", ["intercept"], [[0.8, 0.2], [0.4, 0.6]], chains, [[0], [0]]
    )
    placed = mmmcore.place_patient(fit_at(cohort_of(["AA BA"]), parameters), "p000")
    assert placed.by_step["p_1"].tolist() == pytest.approx([1 / 2, 2 / 3, *[6 / 7] * 4])


def test_placing_agrees_with_the_one_likelihood(small_fit):
    placed = [mmmcore.place_patient(small_fit, name).chances for name in small_fit.cohort.ids[:10]]
    assert np.array(placed) == pytest.approx(small_fit.posterior[:10])


def test_an_unseen_switch_is_unlikely_and_said_so(fit):
    placed = mmmcore.place_history(fit, ["a", "A", "A", "C"])
    assert placed.chances.min() > 0 and "never seen" in placed.notes[0]
    assert (
        placed.next_treatment["probability"].sum() == pytest.approx(1)
        and placed.next_treatment["probability"].min() > 0
    )
    assert mmmcore.place_history(fit, ["D"]).next_treatment.empty


@pytest.mark.parametrize(
    ("history", "covariates", "words"),
    [
        ("Q", {}, "does not know 'Q'"),
        ("A", {"sex": "F"}, "'age' is missing"),
        ("A", {"age": 3, "sex": "X"}, "'X'"),
    ],
)
def test_a_new_history_is_checked(small_fit, history, covariates, words):
    with pytest.raises(mmmcore.InputError, match=words):
        mmmcore.place_history(small_fit, list(history), covariates)


def test_membership_against_a_category_is_its_observed_share():
    cohort = cohort_of(
        [STAY] * 9 + [SWAP] * 3 + [STAY] * 2 + [SWAP] * 2, ["sex"], sex=list("F" * 12 + "M" * 4)
    )
    curve = mmmcore.membership_curve(mmmcore.fit(cohort, 2), "sex").query("cluster == 2")
    assert curve["probability"].tolist() == pytest.approx([1 / 4, 1 / 2], abs=1e-4)


def test_weighted_characteristics_and_standardised_differences(small_fit):
    age, weights = small_fit.cohort.patients["age"].to_numpy(), small_fit.posterior[:, 0]
    row = mmmcore.characteristics(small_fit, weighted=True).iloc[1]
    assert row["cluster_1"].startswith(f"{age @ weights / weights.sum():.1f} (")
    one, other = age[small_fit.clusters == 1], age[small_fit.clusters == 2]
    difference = abs(one.mean() - other.mean()) / np.sqrt((one.var(ddof=1) + other.var(ddof=1)) / 2)
    assert mmmcore.characteristics(small_fit).iloc[1]["std_difference"] == pytest.approx(
        difference, abs=1e-3
    )
    assert (
        mmmcore.characteristics(small_fit, subgroup={"sex": ["M"]}).iloc[0]["overall"]
        == "40 (100.0%)"
    )
