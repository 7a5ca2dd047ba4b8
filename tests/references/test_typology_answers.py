"""Typologies beside R's cluster and nnet, whose answers make_typology.R wrote."""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.spatial.distance import cdist

import mmmcore
from mmmcore.models.distance.silhouettes import silhouettes
from mmmcore.models.distance.space import space_of
from mmmcore.models.distance.ward import ward_labels

HERE = Path(__file__).parent
ANSWERS = json.loads((HERE / "typology.json").read_text())
LABELS = np.array(ANSWERS["cluster"]) - 1


@pytest.fixture(scope="module")
def fit():
    tables = [HERE / f"{name}.csv" for name in ("sequences", "patients")]
    cohort = mmmcore.load_cohort(*tables, covariates=["age", "sex"], reference={"sex": "F"})
    return mmmcore.fit(cohort, 3, model="distance", common_steps=6)


def test_medoids_cost_no_more_than_pams(fit):
    assert fit.formed.all()
    assert 0.9 * ANSWERS["cost"] < fit.cost <= ANSWERS["cost"]


def test_weighted_silhouettes_are_those_of_every_patient(fit):
    space = space_of(fit.cohort, fit.settings, mmmcore.Runner())
    assert len(space.whole) < len(LABELS)
    labels = np.empty(len(space.whole), dtype=np.int64)
    labels[space.row] = LABELS
    widths = silhouettes(space, space.weight_of(), labels, (0,), mmmcore.Runner())
    assert_allclose(widths[space.row], ANSWERS["silhouettes"], atol=1e-9)


def test_coefficients_and_errors_are_nnets(fit):
    table = mmmcore.coefficients(replace(fit, labels=LABELS))
    assert_allclose(table["estimate"], np.ravel(ANSWERS["coefficients"]), atol=1e-5)
    assert_allclose(table["std_error"], np.ravel(ANSWERS["errors"]), rtol=1e-4)


def test_wards_groups_are_those_of_agnes():
    matrix = cdist(ANSWERS["points"], ANSWERS["points"], "cityblock")
    labels = ward_labels(matrix, np.array(ANSWERS["weight"], dtype=float), 5)
    assert list(pd.factorize(labels)[0] + 1) == ANSWERS["ward"]
