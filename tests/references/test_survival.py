"""Persistence beside the stored answers of R's `survival`, which make_persistence.R wrote."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import mmmcore

HERE = Path(__file__).parent
ANSWERS = json.loads((HERE / "persistence.json").read_text())
MONTH = 365.25 / 12


@pytest.mark.parametrize("calendar", [False, True])
@pytest.mark.parametrize("by", ["treatment", "line"])
def test_curves_intervals_and_numbers_at_risk_are_survivals(by, calendar):
    tables = [HERE / f"persistence_{name}.csv" for name in ("episodes", "patients")]
    cohort = mmmcore.load_cohort(*tables, death="died", calendar=calendar)
    result = mmmcore.persistence(cohort, by)
    assert sorted(map(str, result.groups["group"])) == sorted(ANSWERS[by])

    for group, curve in result.curves.query("time > 0").groupby("group"):
        answer = ANSWERS[by][str(group)]
        theirs = pd.DataFrame(answer["curves"], dtype=float)
        ours = curve.assign(days=curve["time"] * MONTH)
        for column in theirs:
            assert_allclose(ours[column], theirs[column], atol=1e-9, err_msg=f"{group} {column}")
        between = result.at(np.array(answer["days"]) / MONTH)
        assert between.loc[between["group"] == group, "at_risk"].tolist() == answer["at_risk"]
