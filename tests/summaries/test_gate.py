from itertools import combinations

import numpy as np
import pytest
from scipy.linalg import null_space

from mmmcore.summaries.count_vectors import Classes, Count
from mmmcore.summaries.gate import Gate


def count_of(counted, group=0):
    classes = Classes(codes=np.asarray(counted, dtype=np.int64), n_classes=2)
    return Count(classes=classes, worth=np.array([False, True]), group=group)


def one_group(n_patients):
    zeros = np.zeros(n_patients, dtype=np.int64)
    return Gate(zeros, zeros, min_cell=5)


@pytest.mark.parametrize("n_patients", [100, 200_000])
@pytest.mark.parametrize(
    ("n_between", "is_refused"), [(0, False), (1, True), (4, True), (5, False)]
)
def test_a_count_just_inside_another_is_refused(n_patients, n_between, is_refused):
    patient = np.arange(n_patients)
    gate = one_group(n_patients)
    others = [count_of(patient % each == 0) for each in (2, 3)]
    assert not gate.refuses(others, [count_of(patient < 0.4 * n_patients)])
    assert bool(gate.refuses([count_of(patient < 0.4 * n_patients - n_between)])) == is_refused


def test_the_last_of_three_parts_is_refused_and_a_refused_count_is_not_known():
    patient = np.arange(100)
    whole = count_of(patient < 40)
    first = count_of(patient < 20)
    second = count_of((patient >= 20) & (patient < 37))
    gate = one_group(100)
    assert gate.refuses([whole, first, second]) == {second}
    assert not gate.refuses([count_of((patient >= 20) & (patient < 34))])


def test_a_total_is_refused_if_the_other_group_leaves_few_over():
    group = np.repeat([0, 1], 50)
    counted = np.arange(100) < 52
    counted[:20] = False
    total = count_of(counted, group=2)
    assert Gate(group, group, 5).refuses([count_of(counted, group=0), total]) == {total}


@pytest.mark.parametrize("seed", range(25))
def test_no_small_set_is_a_combination_of_what_is_admitted(seed):
    """Every set of up to three of 36 patients is tried."""
    rng = np.random.default_rng(seed)
    stratum = np.repeat([0, 1, 2, 3], [5, 13, 4, 14])
    group = stratum // 2
    originals = [rng.random(36) < 0.5 for _ in range(3)] + [stratum == 1]
    asked = {}
    for _ in range(12):
        counted = originals[rng.integers(4)] ^ (rng.random(36) < 0.08)
        number = int(rng.integers(3))
        asked[count_of(counted, number)] = counted & ((group == number) | (number == 2))
    counts = list(asked)
    gate = Gate(group, stratum, min_cell=4)
    refused = gate.refuses(counts[:3], counts[3:7]) | gate.refuses(counts[7:])

    def isolates(shown):
        columns = [stratum == each for each in range(4)] + [asked[count] for count in shown]
        unknown = null_space(np.array(columns, dtype=float))
        sets = [np.array(list(combinations(range(36), size))) for size in (1, 2, 3)]
        return any((np.abs(unknown[each].sum(axis=1)).max(axis=1) < 1e-9).any() for each in sets)

    assert not isolates(set(counts) - refused)
    assert len(refused) < len(counts)
