import numpy as np
import pandas as pd
import pytest

import mmmcore
from mmmcore.summaries.characteristics import numeric_rows
from tests.summaries.partitions import Given
from tests.support import cohort_of, fit_at

STAY = [[1, 0], [0, 1]]
A_OR_B = mmmcore.Parameters(
    ("A", "B"), ("intercept",), [[1, 0], [0, 1]], [[[0.5, 0.5], [0.5, 0.5]], STAY], [[0], [0]]
)


def test_by_hand():
    cohort = cohort_of(
        ["ABA", "AA", "AB", "A", "B", "BB"],
        age=[20, 30, 70, None, 41, 43],
        sex=[*"FFMF", None, "M"],
    )
    table = mmmcore.characteristics(fit_at(cohort, A_OR_B)).set_index(
        ["variable", "level", "statistic"]
    )
    cells = {
        key: row[["cluster_1", "cluster_2", "overall"]].tolist() for key, row in table.iterrows()
    }
    assert cells["Patients", "", "n (%)"] == ["4 (66.7%)", "2 (33.3%)", "6 (100.0%)"]
    assert cells["age", "", "mean (SD)"] == ["40.0 (26.5)", "42.0 (1.4)", "40.8 (18.8)"]
    assert cells["age", "", "median [IQR]"] == [
        "30.0 [25.0, 50.0]",
        "42.0 [41.5, 42.5]",
        "41.0 [30.0, 43.0]",
    ]
    assert cells["age", "", "missing, n"] == ["1", "0", "1"]
    assert cells["sex", "F", "n (%)"] == ["3 (75.0%)", "0 (0.0%)", "3 (60.0%)"]
    assert cells["sex", "", "missing, n"] == ["0", "1", "1"]
    assert cells["Switches", "", "mean (SD)"][0] == "0.75 (0.96)"


def test_the_distribution_of_a_category():
    cohort = cohort_of(["A"] * 6, sex=[*"FFMM", None, "M"], age=[20, 30, 40, 50, 60, 70])
    groups = Given(cohort, [1, 1, 1, 2, 2, 2])
    assert mmmcore.distribution(groups, "sex").to_numpy().tolist() == [
        [1, "F", 2, 2 / 3],
        [1, "M", 1, 1 / 3],
        [2, "F", 0, 0],
        [2, "M", 2, 1],
    ]
    young = mmmcore.distribution(groups, "sex", subgroup={"age": (30, 40)})
    assert young["share"].tolist() == [0.5, 0.5, 0, 0]
    with pytest.raises(mmmcore.InputError, match="no variable 'height'"):
        mmmcore.distribution(groups, "height")


def test_a_distribution_weighted_by_membership():
    groups = Given(cohort_of(["A", "AB", "BA"]), [[1, 0], [0.75, 0.25], [0.25, 0.75]])
    table = mmmcore.distribution(groups, "Switches", weighted=True)
    assert table.to_numpy().tolist() == [[1, 0, 1, 0.5], [1, 1, 1, 0.5], [2, 0, 0, 0], [2, 1, 1, 1]]


def test_many_values_are_put_in_sixteen_bins():
    groups = Given(cohort_of(["A"] * 33, age=range(20, 53)), [1] * 33)
    table = mmmcore.distribution(groups, "age")
    assert table["value"].tolist() == list(range(21, 52, 2))
    assert table["patients"].tolist() == [3] + [2] * 15


def test_a_number_that_is_the_same_for_all_gets_one_decimal():
    a_year = pd.Series([366 / 365.25] * 656)
    means, _ = numeric_rows("Years observed", a_year, np.ones((2, 656)))
    assert means.cells == ["1.0 (0.0)"] * 2
