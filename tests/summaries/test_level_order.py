import pytest

import mmmcore
from mmmcore.summaries.level_order import level_order
from tests.support import cohort_of


@pytest.mark.parametrize(
    "rising",
    [
        ["I", "II", "III", "IV"],
        ["Stage I", "Stage IIA", "Stage IIB", "Stage IV", "Unknown"],
        ["<18", "18-39", "40-99", "100+"],
        ["G1", "G2", "G3", "GX"],
    ],
)
def test_levels_with_a_rank_rise_whatever_their_sizes(rising):
    levels = sorted(rising, reverse=True)
    order = level_order(levels, range(len(levels), 0, -1))
    assert [levels[i] for i in order] == rising


@pytest.mark.parametrize("levels", [["Asian", "Black", "White"], ["F", "I", "M"], ["A 1", "B 2"]])
def test_other_levels_have_the_commonest_first(levels):
    assert level_order(levels, range(len(levels))).tolist() == list(range(len(levels)))[::-1]


def test_groups_and_the_table_follow_the_rank():
    cohort = cohort_of(["AB"] * 6, stage=["III", "II", "II", "II", "III", "I"])
    groups = mmmcore.level_groups(cohort, "stage")
    assert groups.names == ("I", "II", "III")
    assert groups.sizes.tolist() == [1, 3, 2]
    table = mmmcore.characteristics(groups).query("variable == 'stage'")
    assert table["level"].tolist() == ["I", "II", "III"]
