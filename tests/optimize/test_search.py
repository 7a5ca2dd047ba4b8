import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mmmcore import InputError
from mmmcore.optimize import SeparableObjective, Settings, joint_search, msicor, rmps, search

QUICK = Settings(decay=2, min_step=1e-7, sparsity=1e-7, step_tolerance=1e-14, run_tolerance=1e-14)


def first_moves(start, **settings):
    seen = []
    rules = Settings(decay=2, max_iterations=1, max_runs=1, **settings)
    msicor(lambda blocks: seen.append(blocks[0]) or 0.0, [start], settings=rules)
    return seen[1:]


def test_moves_by_hand():
    expected = [
        [0.9, 0.1, 0.0],  # +0.4 takes 0.2 from each of the others
        [0.1, 0.5, 0.4],
        [0.3, 0.7, 0.0],
        [0.6, 0.1, 0.3],  # -0.4 does not fit, so it is halved
        [0.3, 0.1, 0.6],
        [0.6, 0.4, 0.0],
    ]
    np.testing.assert_allclose(first_moves([0.5, 0.3, 0.2], initial_step=0.4), expected, atol=1e-15)


def test_sparsity_by_hand():
    # Only 0.38 is significant among the others, so it gives the 0.1. Then the 0.02 is shared out.
    np.testing.assert_allclose(
        first_moves([0.6, 0.38, 0.02], initial_step=0.1, sparsity=0.05)[0], [0.71, 0.29, 0]
    )


def test_the_best_of_all_moves_is_taken_from_either_kind():
    once = Settings(initial_step=0.25, max_iterations=1, max_runs=1)
    for weight, block, free in ((0.5, [0.25, 0.75], 0.0), (2.0, [0.5, 0.5], -0.25)):
        found = joint_search(
            lambda p, x, w=weight: p[0][0] + w * x[0], [[0.5, 0.5]], [0.0], settings=once
        )
        assert (found.x[0][0].tolist(), found.x[1][0], found.success) == (block, free, False)


@given(
    st.lists(st.integers(1, 6), min_size=1, max_size=3),
    st.sampled_from([0, 1e-6, 0.05, 0.4]),
    st.integers(0, 99),
)
def test_every_point_is_feasible_and_the_search_never_gets_worse(sizes, sparsity, seed):
    rng = np.random.default_rng(seed)
    start, waves = (
        [rng.dirichlet(np.full(size, 0.4)) for size in sizes],
        30 * rng.normal(size=sum(sizes)),
    )

    def rough(blocks):
        assert all(block.min() >= 0 and abs(block.sum() - 1) < 1e-12 for block in blocks)
        return np.sin(waves * np.concatenate(blocks)).sum()

    heard = []
    found = msicor(
        rough,
        start,
        settings=Settings(decay=1.7, sparsity=sparsity),
        callback=lambda r: heard.append(rough(r.x)),
    )
    assert heard == found.trace[1:].tolist() and (np.diff(found.trace) <= 0).all()
    assert found.fun == rough(found.x) and found.nit == len(heard)


def test_convex_minima():
    inside, outside = np.array([0.1, 0.2, 0.3, 0.4]), np.array([0.9, 0.5, -0.4])

    def distance(blocks, free):
        return (
            ((blocks[0] - inside) ** 2).sum()
            + ((blocks[1] - outside) ** 2).sum()
            + ((free - [3, -7.5]) ** 2).sum()
        )

    found = joint_search(distance, [[1, 0, 0, 0], np.full(3, 1 / 3)], [0, 0], settings=QUICK)
    np.testing.assert_allclose(
        np.concatenate([*found.x[0], found.x[1]]), [*inside, 0.7, 0.3, 0, 3, -7.5], atol=1e-5
    )
    assert found.success
    np.testing.assert_allclose(
        rmps(lambda x: (x[0] + x[1] - 3) ** 2 + (x[0] - 1) ** 2, [9, 9], settings=QUICK).x,
        [1, 2],
        atol=1e-5,
    )


def test_compiled_plain_and_batched_searches_take_the_same_path(monkeypatch):
    def term(block):
        return (np.cos(9 * block + np.arange(len(block))) + block**2).sum()

    start, rules = (
        [np.array([0.15, 0.25, 0.6]), np.array([0.05, 0.2, 0.31, 0.44])],
        Settings(decay=1.5),
    )
    plain = msicor(lambda blocks: sum(map(term, blocks)), start, settings=rules)
    monkeypatch.setattr(search, "_BATCH", 20)
    compiled = msicor(SeparableObjective(term, [3, 4]), start, settings=rules)
    np.testing.assert_allclose(compiled.trace, plain.trace, rtol=1e-12)


@pytest.mark.parametrize("bad", [np.inf, -np.inf])
def test_an_infinite_value_is_a_bad_point(bad):
    found = msicor(lambda p: bad if p[0][0] > 0.6 else -p[0][0], [[0.9, 0.1]], settings=QUICK)
    assert found.fun == pytest.approx(-0.6, abs=1e-6)
    assert not msicor(lambda _: bad, [[0.9, 0.1]], settings=QUICK).success


def test_the_callback_can_stop_the_search():
    def stop(result):
        if result.nit == 3:
            raise StopIteration

    found = rmps(lambda x: x[0], [0.0], callback=stop)
    assert (found.x[0], found.success) == (-3, False)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: msicor(len, [[0.5, 0.5], [0.5, 0.6]]), "Block 1 .* sums to 1.1"),
        (lambda: msicor(len, [[1.5, -0.5]]), "holds -0.5"),
        (lambda: msicor(len, [0.5, 0.5]), "list of such lists"),
        (lambda: msicor(len, []), "empty"),
        (lambda: rmps(len, [np.nan]), "finite"),
        (lambda: rmps(lambda x: np.nan if x[0] > 0 else 1.0, [0.0]), r"NaN at \[1\.\]"),
        (
            lambda: msicor(SeparableObjective(lambda block: block[0], [3]), [[0.5, 0.5]]),
            "sizes differ",
        ),
        (lambda: Settings(decay=1), "decay"),
        (lambda: Settings(min_step=0), "min_step"),
        (lambda: Settings(max_runs=1.5), "max_runs"),
        (lambda: Settings(sparsity=np.nan), "sparsity"),
    ],
)
def test_faults_get_a_clear_error(call, words):
    with pytest.raises(InputError, match=words):
        call()
