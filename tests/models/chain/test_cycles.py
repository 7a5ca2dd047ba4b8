"""The one EM loop, compiled and over shards, and the honesty of its trace."""

import numpy as np
import pytest

import mmmcore
from mmmcore.models.chain.fitting import shards
from mmmcore.models.chain.fitting.em import Climber, Optimum, Problem, continued
from mmmcore.models.chain.fitting.shards import ShardedClimber
from mmmcore.models.chain.likelihood import score
from mmmcore.models.chain.prepared import standard_counts, standard_shards

RUNNER = mmmcore.Runner(workers=1)
ROUNDING = 1e-8


@pytest.fixture
def cohort(monkeypatch):
    monkeypatch.setattr("mmmcore.models.chain.prepared.SHARD", 150)
    return mmmcore.simulate(mmmcore.paper_design(0), 400).cohort()


def climbers_and_start(cohort, ridge=0.0):
    whole = Climber(Problem(standard_counts(cohort), 3, ridge))
    sharded = ShardedClimber(standard_shards(cohort), 3, ridge, RUNNER)
    return whole, sharded, whole.random_start(np.random.default_rng(0))


def objective(counts, point, ridge):
    chains, coefficients = counts.split(point)
    slopes = coefficients[:, 1:]
    penalty = ridge / 2 * ((slopes - slopes.mean(axis=0)) ** 2).sum()
    return score(counts, chains, coefficients).log_likelihood - penalty


@pytest.mark.parametrize("ridge", [0.0, 5.0])
def test_each_entry_of_a_trace_is_the_objective_after_that_cycle(cohort, ridge, monkeypatch):
    whole, sharded, start = climbers_and_start(cohort, ridge)
    counts = whole.problem.counts
    whole_trace = whole.climb(start, 0.0).trace
    sharded_trace = sharded.climb(start, RUNNER).trace
    assert np.diff(whole_trace).min() > -ROUNDING
    assert np.diff(sharded_trace).min() > -ROUNDING
    for cycles in range(1, 6):
        point = whole.climb(start, 0.0, max_cycles=cycles).point
        assert whole_trace[cycles] == pytest.approx(objective(counts, point, ridge), abs=ROUNDING)
        monkeypatch.setattr(shards, "MAX_CYCLES", cycles)
        found = sharded.climb(start, RUNNER)
        expected = objective(counts, found.point, ridge)
        assert sharded_trace[cycles] == pytest.approx(expected, abs=ROUNDING)
        assert not found.converged


def test_a_step_that_descends_shows_in_the_trace_and_is_not_kept(cohort, monkeypatch):
    whole, sharded, start = climbers_and_start(cohort)
    top = whole.converge(start)
    true_sweep = sharded.sweep
    monkeypatch.setattr(sharded, "sweep", lambda point: (true_sweep(point)[0], start))
    found = sharded.climb(top.point, RUNNER)
    assert found.trace[-1] < found.trace[0] - 1
    assert found.value == pytest.approx(top.value)
    np.testing.assert_array_equal(found.point, top.point)


def test_a_newton_step_that_overshoots_is_shortened(cohort, monkeypatch):
    _, sharded, start = climbers_and_start(cohort)
    true_step = shards._newton_step
    monkeypatch.setattr(shards, "_newton_step", lambda *given: 1000 * true_step(*given))
    monkeypatch.setattr(shards, "MAX_CYCLES", 5)
    trace = sharded.climb(start, RUNNER).trace
    assert len(trace) == 6 and np.diff(trace).min() > 0


def test_joining_two_traces_hides_no_fall():
    def ending(*values):
        return Optimum(np.zeros((1, 1)), values[-1], True, np.array(values))

    joined = continued(ending(-9.0, -5.0), ending(-5.0, -6.0, -4.0))
    assert joined.trace.tolist() == [-9.0, -5.0, -6.0, -4.0]
    assert continued(ending(-5.0), ending(-7.0)).trace.tolist() == [-5.0, -7.0]
