import threading

import numpy as np
import pytest
from hypothesis import given, seed, settings
from hypothesis import strategies as st

from mmmcore import Cancelled, InputError, Runner
from mmmcore.models.distance import matching_kernels, vector_kernels
from mmmcore.models.distance.costs import Costs
from mmmcore.models.distance.matrix import between, pairwise

N_STATES = 4


def symmetric(values):
    upper = np.triu(values, 1)
    return upper + upper.T


def random_costs(kind, rng):
    shape = (N_STATES + 1, N_STATES + 1)
    substitution, indel = {
        "constant": (np.full(shape, 2.0), 1.0),
        "hamming": (np.ones(shape), 1.0),
        "levenshtein": (np.ones(shape), 1.0),
        "whole": (rng.integers(1, 9, shape).astype(float), 3.0),
        "tenths": (rng.integers(1, 40, shape) / 10, 1.3),
        "any": (rng.uniform(0.1, 2, shape), 1.0),
        "tiny": (rng.uniform(0.1, 2, shape) / 1e4, 1e-4),
        "no shifts": (rng.uniform(1, 2, shape), 999.0),
    }[kind]
    return Costs(kind, symmetric(substitution), indel)


def plain_distance(one, other, costs):
    """The textbook's dynamic programme. A missing step, -1, picks the last row and column."""
    cost = costs.substitution.tolist()
    if costs.kind == "hamming":
        return sum(a != b for a, b in zip(one, other, strict=False)) + abs(len(one) - len(other))
    above = [j * costs.indel for j in range(len(other) + 1)]
    for i, a in enumerate(one, start=1):
        row = [i * costs.indel]
        for j, b in enumerate(other):
            row.append(min(above[j] + cost[a][b], above[j + 1] + costs.indel, row[j] + costs.indel))
        above = row
    return above[-1]


def sticky(rng, size, width):
    drawn = rng.integers(-1, N_STATES, (size, width))
    changes = np.where(rng.random((size, width)) < 0.3, np.arange(width), 0)
    return np.take_along_axis(drawn, np.maximum.accumulate(changes, axis=1), axis=1)


KINDS = ["constant", "hamming", "levenshtein", "whole", "tenths", "any", "tiny", "no shifts"]
EDGES = st.sampled_from([0, 1, 62, 63, 64, 65, 126, 127, 128, 129])


@pytest.mark.parametrize("kind", KINDS)
@seed(14)
@settings(max_examples=15, deadline=None, database=None)
@given(st.lists(EDGES | st.integers(0, 140), min_size=2, max_size=5), st.integers(0, 10**6))
def test_distances_are_those_of_a_plain_dynamic_programme(kind, lengths, draw):
    rng = np.random.default_rng(draw)
    costs = random_costs(kind, rng)
    lengths = np.array(lengths)
    sequences = sticky(rng, len(lengths), lengths.max())
    opening = rng.integers(0, lengths.max() + 1)
    sequences[1, :opening] = sequences[0, :opening]
    cut = [row[:length].tolist() for row, length in zip(sequences, lengths, strict=True)]
    expected = np.array([[plain_distance(one, other, costs) for other in cut] for one in cut])
    rounding = {"any": 5e-7, "no shifts": 5e-7, "tiny": 5e-11}.get(kind, 1e-13) * lengths.max()
    found = pairwise(sequences, costs, Runner(), lengths, precise=True)
    np.testing.assert_allclose(found, expected, rtol=0, atol=rounding)
    first = between(sequences[:1, : lengths[0]], sequences, costs, Runner(), None, lengths)
    np.testing.assert_allclose(first, expected[:1], rtol=1e-7, atol=rounding)


@pytest.mark.parametrize("kind", ["constant", "hamming", "tenths", "any"])
def test_many_tiles_with_repeats_agree_on_any_number_of_workers(kind):
    rng = np.random.default_rng(1)
    costs = random_costs(kind, rng)
    sequences = sticky(rng, 2600, 13)
    lengths = rng.integers(5, 14, len(sequences))
    found = pairwise(sequences, costs, Runner(workers=3), lengths)
    assert np.array_equal(found, pairwise(sequences, costs, Runner(workers=1), lengths))
    assert np.array_equal(found, found.T)
    for few in (3, 1500):
        part = between(sequences, sequences[:few], costs, Runner(), lengths, lengths[:few])
        assert np.array_equal(part, found[:, :few])
    for i, j in rng.integers(0, len(sequences), (300, 2)):
        expected = plain_distance(sequences[i, : lengths[i]], sequences[j, : lengths[j]], costs)
        assert found[i, j] == pytest.approx(expected, abs=1e-5)


@pytest.mark.parametrize("length", [127, 128, 255, 256])
def test_the_greatest_distance_does_not_overflow_a_narrow_type(length):
    costs = random_costs("constant", np.random.default_rng(0))
    sequences = np.repeat([[0], [1]], length, axis=1)
    assert pairwise(sequences, costs, Runner()).tolist() == [[0, 2 * length], [2 * length, 0]]


@pytest.mark.parametrize("kind", ["constant", "any"])
def test_long_sequences_that_share_a_long_opening(kind):
    rng = np.random.default_rng(4)
    costs = random_costs(kind, rng)
    sequences = sticky(rng, 4, 200)
    sequences[1:3, :170] = sequences[0, :170]
    expected = [[plain_distance(one, other, costs) for other in sequences] for one in sequences]
    np.testing.assert_allclose(pairwise(sequences, costs, Runner()), expected, atol=1e-4)


def test_the_plain_sweep_gives_what_the_vector_instructions_do(monkeypatch):
    assert matching_kernels.VECTOR_BYTES == vector_kernels.VECTOR_BYTES
    assert matching_kernels._vectors_work()
    rng = np.random.default_rng(2)
    costs = random_costs("any", rng)
    sequences = sticky(rng, 20, 11)
    expected = pairwise(sequences, costs, Runner())
    monkeypatch.setattr(matching_kernels, "_sweep", matching_kernels.plain_sweep)
    interpreted = matching_kernels.greatest_gains.py_func
    monkeypatch.setattr("mmmcore.models.distance.tiles.greatest_gains", interpreted)
    assert np.array_equal(pairwise(sequences, costs, Runner()), expected)


def test_the_work_can_be_cancelled_part_way():
    rng = np.random.default_rng(3)
    cancel = threading.Event()
    runner = Runner(cancel=cancel, progress=lambda done, text: done > 0 and cancel.set())
    with pytest.raises(Cancelled):
        pairwise(sticky(rng, 2000, 20), random_costs("constant", rng), runner)


def test_a_matrix_that_would_not_fit_is_refused_with_the_way_out():
    costs = random_costs("constant", np.random.default_rng(0))
    with pytest.raises(InputError, match=r"50,000 patients needs about 2.5 GB.*--model distance"):
        pairwise(np.zeros((50_000, 3), int), costs, Runner(memory=1))
