"""Pathmix beside the stored answers of R packages for a synthetic cohort, which make.R wrote."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import mmmcore
from mmmcore.models.agreement import adjusted_rand_index, cross_table
from tests.support import parameters_from

HERE = Path(__file__).parent
ANSWERS = json.loads((HERE / "answers.json").read_text())


@pytest.fixture(scope="module")
def cohort():
    tables = [HERE / f"{name}.csv" for name in ("sequences", "patients", "events")]
    return mmmcore.load_cohort(*tables, covariates=["age", "sex"], reference={"sex": "F"})


@pytest.fixture(scope="module")
def fit(cohort):
    return mmmcore.fit(cohort, 3)


def test_seqhmms_parameters_get_its_likelihood_and_posterior(cohort):
    theirs = parameters_from(ANSWERS)
    assert theirs.log_likelihood(cohort) == pytest.approx(ANSWERS["log_likelihood"], abs=1e-8)
    assert_allclose(theirs.posterior(cohort), ANSWERS["posterior"], atol=1e-10)


def test_a_fit_reaches_seqhmms_optimum(cohort, fit):
    theirs = parameters_from(ANSWERS).aligned(cohort)
    assert fit.log_likelihood == pytest.approx(ANSWERS["log_likelihood"], abs=1e-5)
    assert fit.n_parameters == ANSWERS["n_parameters"]
    assert_allclose(fit.parameters.initial, theirs.initial, atol=1e-4)
    assert_allclose(fit.parameters.transition, theirs.transition, atol=1e-4)
    assert_allclose(fit.posterior, ANSWERS["posterior"], atol=1e-4)


def test_coefficients_and_their_errors_are_seqhmms(fit):
    table = mmmcore.coefficients(fit)
    assert_allclose(table["estimate"], np.ravel(ANSWERS["coefficients"][1:]), atol=1e-4)
    assert_allclose(table["std_error"], ANSWERS["std_errors"], rtol=1e-4)


def test_event_rates_are_poisson_regressions_with_sandwich_errors(fit):
    theirs = pd.DataFrame(ANSWERS["event_rates"])
    assert_allclose(mmmcore.event_rates(fit)[theirs.columns], theirs, rtol=1e-6)


@pytest.mark.parametrize("grouping", ANSWERS["groupings"])
def test_the_adjusted_rand_index_is_mclusts(grouping):
    likeliest = np.argmax(ANSWERS["posterior"], axis=1)
    other = np.array(ANSWERS["groupings"][grouping]) - 1
    table = cross_table(likeliest, other, (3, other.max() + 1))
    assert adjusted_rand_index(table) == pytest.approx(ANSWERS["adjusted_rand_index"][grouping])
