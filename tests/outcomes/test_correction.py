"""Corrected ratios, where the true clusters and the true ratios are known."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.special import expit

import mmmcore
from mmmcore.outcomes import correction
from mmmcore.outcomes.adjusters import Adjusters
from mmmcore.outcomes.correction import Correction, confusion
from mmmcore.outcomes.ratios import Question, answer

RATIO = 3
N_STEPS = 12
FIRST_DAY = pd.Timestamp("2015-01-01")


def cohort_of(n, leaving=(0.1, 0.4), seed=0):
    """Two chains. Age tilts the cluster and raises the hazard, so it confounds."""
    rng = np.random.default_rng(seed)
    age = rng.standard_normal(n).round(3)
    truth = (rng.random(n) < expit(age - 0.5)).astype(int)
    leaves = rng.random((n, N_STEPS)) < np.array(leaving)[truth, None]
    steps = pd.DataFrame(np.array(["A", "B"])[leaves.cumsum(axis=1) % 2]).add_prefix("step_")
    to_death = np.ceil(rng.exponential(2000 / (RATIO**truth * np.exp(0.5 * age))))
    to_leaving = rng.integers(100, 3000, n)
    patients = {
        "patient_id": np.arange(n),
        "age": age,
        "other": rng.standard_normal(n).round(3),
        "follow_up_start": FIRST_DAY,
        "follow_up_end": FIRST_DAY + pd.to_timedelta(364 + np.minimum(to_death, to_leaving), "D"),
        "died": np.where(to_death <= to_leaving, "yes", "no"),
    }
    return mmmcore.load_cohort(
        steps.rename_axis("patient_id").reset_index(),
        pd.DataFrame(patients),
        covariates=["age"],
        step_length=1,
        death="died",
        landmark=N_STEPS,
    )


@pytest.fixture(scope="module")
def cohort():
    return cohort_of(4000)


@pytest.mark.parametrize("model, sample", [("chain", 10_000), ("history", 1000)])
def test_the_correction_recovers_a_ratio_that_assignment_shrinks(
    cohort, model, sample, monkeypatch
):
    monkeypatch.setattr(correction, "SEARCH_SAMPLE", sample)
    fit = mmmcore.fit(cohort, 2, model=model, searches=2, effort=0.1)
    result = mmmcore.compare_outcomes(fit, "death", adjust=["age"])
    assert result.leading_method == result.hazard_ratios["method"][0] == "corrected"
    rows = result.hazard_ratios.query("adjusted and cluster == 2").set_index("method")
    assert rows.loc["assigned", "ci_high"] < RATIO
    assert rows.loc["corrected", "ci_low"] < RATIO < rows.loc["corrected", "ci_high"]
    assert rows.loc["assigned", "log_se"] < rows.loc["corrected", "log_se"] < 0.25
    assert not any("membership model" in each for each in result.warnings)
    warnings = mmmcore.compare_outcomes(fit, "death", adjust=["other"]).warnings
    assert any("'other', which the membership model lacks" in each for each in warnings)


def test_clusters_that_histories_cannot_tell_apart_are_not_corrected():
    fit = mmmcore.fit(cohort_of(400, leaving=(0.2, 0.2)), 2, model="history", searches=2)
    result = mmmcore.compare_outcomes(fit, "death")
    assert result.hazard_ratios.query("method == 'corrected'")["hazard_ratio"].isna().all()
    assert result.leading_method == "assigned"
    assert "too unclear to correct" in result.warnings[0]


def test_confusion_by_hand():
    truth = np.array([[1, 0], [0.5, 0.5], [0, 1]])
    assigned = np.array([[1, 0], [1, 0], [0, 1]])
    assert_allclose(confusion(truth, assigned), [[1, 0], [1 / 3, 2 / 3]])


@pytest.mark.parametrize("recurs", [False, True])
def test_standard_errors_match_the_scatter_when_chances_of_membership_are_exact(recurs):
    rng = np.random.default_rng(1)
    n = 1500
    found = []
    for _ in range(150):
        truth = rng.integers(2, size=n)
        chance = expit(2 * rng.normal(2 * truth - 1))
        posterior = np.column_stack([1 - chance, chance])
        years = rng.uniform(1, 6, n)
        rate = 0.15 * RATIO**truth
        if recurs:
            events = rng.poisson(rate * years * rng.exponential(size=n))  # overdispersed
        else:
            to_event = rng.exponential(1 / rate)
            events = to_event < years
            years = np.minimum(to_event, years)
        question = Question(
            labels=posterior.argmax(axis=1),
            n_clusters=2,
            reference=0,
            events=events.astype(float),
            years=years,
            recurs=recurs,
            adjusters=Adjusters.none(np.ones(n, dtype=bool)),
            correction=Correction(
                weights=posterior @ np.linalg.inv(confusion(posterior, posterior)),
                posterior=posterior,
                clarity=0.5,
                mixing_errors=np.zeros((2, 2, 2)),
            ),
        )
        found.append(answer(question).ratios.iloc[1])
    found = pd.DataFrame(found)
    log_ratio = np.log(found["ratio"])
    assert log_ratio.mean() == pytest.approx(np.log(RATIO), abs=0.04)
    assert found["log_se"].mean() == pytest.approx(log_ratio.std(), rel=0.15)
