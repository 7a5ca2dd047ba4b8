import numpy as np
import pytest

from mmmcore.summaries.thinning import Thinned


def test_one_of_each_stratum_is_left_out_and_the_others_stand_for_them():
    stratum = np.array([3, 0, 3, 0, 3, 0, 0, 0])
    weights = Thinned.of(stratum).weights
    assert sorted(weights[stratum == 3]) == [0, 1.5, 1.5]
    assert sorted(weights[stratum == 0]) == [0, 1.25, 1.25, 1.25, 1.25]


def test_a_whole_stratum_is_counted_exactly():
    stratum = np.repeat([0, 1], [7, 50])
    kept, patients = Thinned.of(stratum).tally(np.arange(57), stratum, 2)
    assert kept.tolist() == [6, 49] and patients.tolist() == [7, 50]


def test_a_count_is_right_on_average_wherever_its_patients_stand_in_the_file():
    rng = np.random.default_rng(0)
    first_two = []
    for _ in range(1000):
        stratum = np.append(np.zeros(6, dtype=int), rng.permutation(np.arange(40) % 2 + 1))
        first_two.append(Thinned.of(stratum).weights[:2].sum())
    # It is 1.2 a third of the time, and otherwise 2.4, so this mean's standard error is 0.018.
    assert np.mean(first_two) == pytest.approx(2, abs=0.06)
