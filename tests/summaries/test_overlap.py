import numpy as np
import pytest

import mmmcore
from mmmcore import figures
from mmmcore.models.fitted import Grouping
from mmmcore.models.settings import FitKey, FitSettings
from tests.support import cohort_of


def crossed(first, second):
    cohort = cohort_of(["AB"] * len(first))
    fits = []
    for digits in (first, second):
        labels = np.array([int(digit) for digit in digits]) - 1
        fits.append(Grouping(cohort, FitKey("any", labels.max() + 1, FitSettings()), labels))
    return mmmcore.overlap(*fits)


def test_the_table_and_the_index_match_a_hand_calculation():
    found = crossed("111222", "221133")
    assert found.table.to_numpy().tolist() == [[1, 2, 0], [1, 0, 2]]
    assert found.together == 4
    # Pairs: 2 in both, 6 in the first, 3 in the second, of 15.
    assert found.rand == pytest.approx((2 - 6 * 3 / 15) / (4.5 - 6 * 3 / 15))
    assert "4 of 6 patients" in found.sentence
    cells = figures.overlap_plot(found).layout.annotations
    assert [(each.y, each.x, each.text) for each in cells] == [
        (1, 1, "1"),
        (1, 2, "2"),
        (2, 1, "1"),
        (2, 3, "2"),
    ]


@pytest.mark.parametrize(
    ("first", "second", "words"),
    [
        ("1122", "2211", "just the same way"),
        ("1111", "1122", "keeps everybody together"),
        ("1" * 20 + "2" * 20, "1" * 19 + "2" * 21, "much the same"),
        ("11112222", "11223344", "subdivides those of the other: 8 of 8"),
        ("1" * 20 + "2" * 20, "1" * 14 + "2" * 26, "in part"),
        ("11112222", "11221122", "differently"),
        ("1" * 38 + "22", "1" * 19 + "2" * 9 + "3" * 10 + "12", "differently"),
    ],
)
def test_the_sentence_says_how_they_overlap_whichever_comes_first(first, second, words):
    assert words in crossed(first, second).sentence
    assert crossed(second, first).sentence == crossed(first, second).sentence


def test_fits_of_other_patients_are_refused():
    fits = [mmmcore.fit(cohort_of(["AB"] * n_patients), 1) for n_patients in (2, 3)]
    with pytest.raises(mmmcore.InputError, match="different patients"):
        mmmcore.overlap(*fits)
