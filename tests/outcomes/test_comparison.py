"""Comparisons that have no answer, or only part of one, say why."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import mmmcore

LAST_DAY_BEFORE = pd.Timestamp("2015-12-31")  # the landmark
N = 90
GROUP = np.repeat(["a", "b", "c"], [40, 30, 20])
DAYS = np.random.default_rng(0).permutation(N) * 10 + 100
DIED = np.arange(N) % 3 > 0
AGE = np.random.default_rng(1).uniform(30, 70, N).round(1)


def groups(group=GROUP, days=DAYS, died=DIED, **columns):
    ids = [f"P{i:03}" for i in range(len(group))]
    treatments = pd.DataFrame(
        {"patient_id": ids, "treatment": "A", "start": "2015-01-01", "stop": "2015-12-01"}
    )
    patients = pd.DataFrame(
        {
            "patient_id": ids,
            "follow_up_end": LAST_DAY_BEFORE + pd.to_timedelta(days, "D"),
            "died": np.where(died, "yes", "no"),
            "arm": group,
            **columns,
        }
    )
    cohort = mmmcore.load_cohort(treatments, patients, death="died", landmark=12)
    return mmmcore.groups_by(cohort, "arm")


def compared(adjust=(), reference=1, **keywords):
    return mmmcore.compare_outcomes(groups(**keywords), "death", adjust=adjust, reference=reference)


def ratios(result, adjusted=False):
    return result.hazard_ratios.query(f"adjusted == {adjusted}").reset_index(drop=True)


def test_a_curve_and_its_numbers_at_risk_by_hand():
    result = compared(group=["a"] * 4, days=[100, 200, 300, 400], died=[True, False, True, False])
    assert_allclose(result.curves["estimate"], [1, 3 / 4, 3 / 4, 3 / 8, 3 / 8])
    at_risk = result.numbers_at_risk(np.array([0, 200, 201, 401]) / 365.25)
    assert at_risk["at_risk"].tolist() == [4, 3, 2, 0]
    assert result.warnings == ("No ratio: there is only one cluster.",)
    assert "fewer than 10 patients" in result.restricted_means["note"][0]


def test_known_groups_have_only_assigned_ratios_and_any_reference():
    first = compared()
    second = compared(reference=2)
    assert set(first.hazard_ratios["method"]) == {first.leading_method} == {"assigned"}
    against_first = ratios(first)["hazard_ratio"]
    assert_allclose(ratios(second)["hazard_ratio"], against_first / against_first[1])


def test_the_horizon_is_the_last_month_with_ten_at_risk_in_every_cluster():
    result = compared()
    horizon = result.restricted_means["horizon"][0]
    assert result.numbers_at_risk([horizon])["at_risk"].min() >= 10
    assert result.numbers_at_risk([horizon + 1 / 12])["at_risk"].min() < 10
    too_far = mmmcore.compare_outcomes(groups(died=DAYS < 500), "death", horizon=10)
    assert too_far.restricted_means["mean_years"].isna().all()


@pytest.mark.parametrize(
    "keywords, note",
    [
        ({"died": np.arange(N) % 10 == 0}, "too few events"),
        ({"died": np.zeros(N, dtype=bool)}, "too few events"),
        ({"died": GROUP != "a"}, "reference cluster has no events"),
        ({"days": 1000 - np.arange(N)}, "no finite one"),
    ],
)
def test_no_ratio_is_given_where_none_has_meaning(keywords, note):
    result = compared(**keywords)
    assert result.hazard_ratios[["hazard_ratio", "ci_low", "log_se"]].isna().all(axis=None)
    assert note in result.hazard_ratios["note"][1]
    assert any(note in warning for warning in result.warnings)


def test_a_cluster_without_events_leaves_the_others_ratio_as_it_is():
    result = compared(died=DIED & (GROUP != "c"))
    without = compared(group=GROUP[:70], days=DAYS[:70], died=DIED[:70])
    assert_allclose(ratios(result)["hazard_ratio"], [*ratios(without)["hazard_ratio"], np.nan])
    assert "Group 'c'. No ratio: this cluster has no events." in result.warnings


@pytest.mark.parametrize(
    "other, warning",
    [(np.full(N, 5.0), "'other' does not vary"), (AGE * 12, "'other' follows from the other")],
)
def test_an_adjuster_that_adds_nothing_is_left_out_aloud(other, warning):
    result = compared(adjust=["age", "other"], age=AGE, other=other)
    alone = compared(adjust="age", age=AGE)
    assert_allclose(ratios(result, True)["hazard_ratio"], ratios(alone, True)["hazard_ratio"])
    assert any(warning in each for each in result.warnings)


@pytest.mark.parametrize(
    "other, note",
    [(np.where(GROUP == "b", "x", "y"), "adjusters alone"), ("x", "nothing to adjust for")],
)
def test_an_adjuster_that_leaves_nothing_to_estimate(other, note):
    result = compared(adjust="other", other=other)
    assert ratios(result)["hazard_ratio"].notna().all()
    assert ratios(result, True)["hazard_ratio"].isna().all()
    assert ratios(result, True)["note"].str.contains(note).all()


def test_a_missing_value_costs_only_the_adjusted_ratios_their_patient():
    result = compared(adjust="age", age=np.where(np.arange(N) < 5, np.nan, AGE))
    assert ratios(result)["patients"].tolist() == [40, 30, 20]
    assert ratios(result, True)["patients"].tolist() == [35, 30, 20]
    assert any("leave out 5 patients of 90" in each for each in result.warnings)


def test_a_level_without_events_has_no_bearing_on_the_ratios():
    rare = np.arange(N) % 9 == 0
    result = compared(adjust="site", site=np.where(rare, "rare", "usual"))
    without = compared(group=GROUP[~rare], days=DAYS[~rare], died=DIED[~rare])
    assert_allclose(ratios(result, True)["hazard_ratio"], ratios(without)["hazard_ratio"], 1e-6)
    assert any("'site'" in each and "no finite estimate" in each for each in result.warnings)


def test_crossing_hazards_are_pointed_out():
    early_or_late = np.r_[1:21, 900:920]
    result = compared(
        group=np.repeat(["a", "b"], 40), days=np.r_[early_or_late, 400:440], died=[True] * 80
    )
    assert any("do not look proportional" in each for each in result.warnings)


@pytest.mark.parametrize(
    "keywords, message",
    [
        ({"adjust": ["agee"], "age": AGE}, "no column 'agee'. Choose from .*'age'"),
        ({"adjust": ["code"], "code": [f"x{i}" for i in range(N)]}, "90 different values"),
        ({"reference": 4}, "from 1 to 3"),
    ],
)
def test_requests_that_cannot_be_met(keywords, message):
    with pytest.raises(mmmcore.InputError, match=message):
        compared(**keywords)


def test_an_outcome_is_neither_adjusted_for_itself_nor_grouped_by_itself():
    by_arm = groups(flag=DIED.astype(int), span_days=DAYS + 300)
    with pytest.raises(mmmcore.InputError, match="--adjust has 'span_days'"):
        mmmcore.compare_outcomes(by_arm, "flag:span_days", adjust="span_days")
    by_status = mmmcore.groups_by(by_arm.cohort, "flag")
    with pytest.raises(mmmcore.InputError, match="groups come from 'flag'"):
        mmmcore.compare_outcomes(by_status, "flag:span_days")


def test_groups_are_largest_first_and_matched_by_id():
    cohort = groups(age=AGE).cohort
    labels = pd.Series([None] * 50 + ["few"] * 10 + ["many"] * 30, index=cohort.ids)
    for given in (labels[::-1], labels.to_dict(), labels.tolist()):
        found = mmmcore.groups_by(cohort, given)
        assert found.names == ("many", "few", "Not recorded")
        assert found.clusters.tolist() == [3] * 50 + [2] * 10 + [1] * 30
    faults = {"no column": "sex", "limit is 20": "age", "lack 1 ": labels[1:], "2 labels": [1, 2]}
    for message, given in faults.items():
        with pytest.raises(mmmcore.InputError, match=message):
            mmmcore.groups_by(cohort, given)
