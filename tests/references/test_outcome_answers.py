"""Outcomes beside the stored answers of R, which make_outcomes.R wrote."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.stats import norm

import mmmcore

HERE = Path(__file__).parent
ANSWERS = json.loads((HERE / "outcomes.json").read_text())
LAST_DAY_BEFORE = pd.Timestamp("2015-12-31")  # the landmark
OUTCOMES = pytest.mark.parametrize("outcome", ["death", "relapse"])
MODELS = pytest.mark.parametrize("model", ["crude", "adjusted"])


@pytest.fixture(scope="module")
def results():
    drawn = pd.read_csv(HERE / "outcome_patients.csv")
    ends = LAST_DAY_BEFORE + pd.to_timedelta(drawn["days"], "D")
    patients = drawn.drop(columns=["days", "relapse_days"]).assign(follow_up_end=ends)
    treatments = drawn[["patient_id"]].assign(treatment="A", start="2015-01-01", stop="2015-12-01")
    days = drawn.set_index("patient_id")["relapse_days"].dropna().str.split().explode().astype(int)
    dates = LAST_DAY_BEFORE + pd.to_timedelta(days, "D")
    events = dates.rename("date").reset_index().assign(event="relapse")
    cohort = mmmcore.load_cohort(treatments, patients, events, death="died", landmark=12)
    groups = mmmcore.groups_by(cohort, "arm")
    assert groups.names == ("a", "b", "c")
    return {
        outcome: mmmcore.compare_outcomes(groups, outcome, adjust=["age", "site"], horizon=2)
        for outcome in ("death", "relapse")
    }


def rows_of(table, model):
    return table[table["adjusted"] == (model == "adjusted")]


@pytest.mark.parametrize("outcome, kind", [("death", "survival"), ("relapse", "incidence")])
def test_curves_intervals_and_numbers_at_risk(results, outcome, kind):
    assert results[outcome].kind == kind
    for cluster, answer in enumerate(ANSWERS[outcome]["curves"], start=1):
        theirs = pd.DataFrame(answer, dtype=float)
        ours = results[outcome].curves.query(f"cluster == {cluster} and years > 0")
        for column in theirs:
            assert_allclose(ours[column], theirs[column], atol=1e-9, err_msg=column)


@OUTCOMES
def test_restricted_means(results, outcome):
    ours = results[outcome].restricted_means
    mean = np.array(ANSWERS[outcome]["means"]["mean_years"])
    se = np.array(ANSWERS[outcome]["means"]["se"])
    assert_allclose(ours["mean_years"], mean)
    assert_allclose(ours["ci_low"], mean - norm.ppf(0.975) * se)
    high = mean[1:] - mean[0] + norm.ppf(0.975) * np.hypot(se[1:], se[0])
    assert_allclose(ours["difference_high"][1:], high)


@OUTCOMES
@MODELS
def test_hazard_ratios_with_ties(results, outcome, model):
    ours = rows_of(results[outcome].hazard_ratios, model)
    theirs = ANSWERS[outcome][model]
    assert ours["patients"].sum() == theirs["patients"]
    assert_allclose(np.log(ours["hazard_ratio"]), [0, *theirs["log_ratio"]], atol=1e-7)
    for column in ("log_se", "ci_low", "p_value"):
        assert_allclose(ours[column][1:], theirs[column], rtol=1e-5, err_msg=column)


@OUTCOMES
@MODELS
def test_the_check_of_proportional_hazards_is_cox_zph(results, outcome, model):
    ours = rows_of(results[outcome].proportional_hazards, model)
    theirs = ANSWERS[outcome][model]
    terms = ["cluster"] if model == "crude" else ["cluster", "age", "site", "all terms"]
    assert ours["term"].tolist() == terms
    assert ours["df"].tolist() == theirs["df"][: len(terms)]
    assert_allclose(ours["chi_square"], theirs["chi_square"][: len(terms)], rtol=1e-5)
    assert_allclose(ours["p_value"], theirs["drift_p"][: len(terms)], rtol=1e-5)


@MODELS
def test_rate_ratios_are_those_of_glm_with_a_sandwich(results, model):
    ours = rows_of(results["relapse"].rate_ratios, model)[1:]
    assert_allclose(np.log(ours["rate_ratio"]), ANSWERS["rates"][model]["log_ratio"], atol=1e-7)
    assert_allclose(ours["log_se"], ANSWERS["rates"][model]["log_se"], rtol=1e-5)
    assert results["death"].rate_ratios is None
