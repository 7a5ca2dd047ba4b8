from itertools import product

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.special import expit
from scipy.stats import norm

from mmmcore.models.design import Histories
from mmmcore.models.history.climbing import Problem, likelihood_and_gradient, scored
from mmmcore.models.history.counts import HistoryCounts
from mmmcore.models.history.effects import effect_shapes
from mmmcore.models.history.parameters import HistoryParameters
from mmmcore.models.history.simulation import draw_histories

ALONE = np.ones(1)  # the design of a patient with no covariates


def model(n_clusters=1, pace_sd=0.0, rng=None, **given):
    """Three treatments. Effects that are not `given` are zero, or random with an `rng`."""
    effects = {
        name: rng.normal(0, 0.5, shape) if rng else np.zeros(shape)
        for name, shape in effect_shapes(3, n_clusters).items()
    }
    effects.update({name: np.array(values, dtype=float) for name, values in given.items()})
    coefficients = 0.4 * np.arange(n_clusters)[:, None]
    return HistoryParameters(("A", "B", "C"), ("intercept",), effects, coefficients, pace_sd)


def histories(*texts):
    """A space is a missing step."""
    return Histories.of_one([np.array(["ABC".find(x) for x in text]) for text in texts], ALONE)


def chances(parameters, *texts):
    return np.exp(parameters.score(histories(*texts)).by_patient)


def test_three_patients_by_hand():
    # The odds of leaving are 1 in the first step, 1/3 in the second and 1/4 in the next two.
    # They double on later lines. Going back is three times as likely as going elsewhere.
    parameters = model(
        leave_band=np.log([1, 1 / 3, 1 / 4, 1, 1, 1]),
        leave_later=np.log(2),
        back=np.log(3),
        first=np.log([2, 1, 1]),
    )
    stays = 1 / 2 * (1 / 2 * 3 / 4 * 4 / 5 * 4 / 5)
    returns = 1 / 2 * (1 / 2 * 1 / 2) * (1 / 3) * (2 / 5 * 3 / 4)
    restarts = 1 / 4 * (1 / 2) * (1 / 2 * 1 / 2)  # after the gap, time on B starts again
    assert chances(parameters, "AAAAA", "ABBA", "BB BC") == pytest.approx(
        [stays, returns, restarts]
    )


def test_a_switch_during_a_gap_still_makes_a_later_line():
    parameters = model(leave_later=np.log(2), back=np.log(3))
    assert chances(parameters, "A BA") == pytest.approx(1 / 3 * 2 / 3 * 3 / 4)


def test_pace_is_integrated_and_clusters_are_mixed():
    def in_cluster(logit):
        def given(shift):
            leaves = expit(logit + shift)
            return (1 - leaves) ** 2 * leaves * norm.pdf(shift, scale=0.7)

        return quad(given, -8, 8)[0] / 3 / 2

    parameters = model(2, pace_sd=0.7, cluster_leave=[-1, 0.5])
    joint = np.array([expit(-0.4) * in_cluster(-1), expit(0.4) * in_cluster(0.5)])
    assert chances(parameters, "AAAB") == pytest.approx(joint.sum(), rel=1e-4)
    posterior = parameters.score(histories("AAAB")).posterior[0]
    assert posterior == pytest.approx(joint / joint.sum(), rel=1e-4)


@pytest.mark.parametrize("length", [1, 2, 6])
def test_all_sequences_of_one_length_sum_to_one(length):
    parameters = model(2, pace_sd=0.9, rng=np.random.default_rng(length))
    everything = map("".join, product("ABC", repeat=length))
    assert chances(parameters, *everything).sum() == pytest.approx(1, abs=1e-10)


def test_simulated_histories_have_the_chances_of_the_likelihood():
    rng = np.random.default_rng(0)
    parameters = model(2, pace_sd=0.9, rng=rng)
    n = 200_000
    _, steps = draw_histories(parameters, np.ones((n, 1)), np.full(n, 4), rng)
    seen = np.bincount(steps.reshape(n, 4) @ [27, 9, 3, 1], minlength=81)
    expected = n * chances(parameters, *map("".join, product("ABC", repeat=4)))
    assert ((seen - expected) ** 2 / expected).sum() < 125  # chi-square's 99.9% point for 80


def test_the_gradient_matches_finite_differences():
    rng = np.random.default_rng(1)
    some = histories(*("A" + "".join(rng.choice(list("AAABBC "), 20)) for _ in range(25)))
    design = np.column_stack([np.ones(25), rng.normal(size=25)])
    counts = HistoryCounts.of(Histories(some.steps, some.offsets, design), 3)
    problem = Problem.of(counts.reweighted(rng.integers(0, 3, 25)), 3, 0.5)
    point = rng.normal(0, 0.3, problem.structure.size)
    sums = scored(problem, point)

    def value(at):
        return likelihood_and_gradient(problem, at, sums)[0]

    slopes = [(value(point + h) - value(point - h)) / 2e-6 for h in 1e-6 * np.eye(len(point))]
    assert likelihood_and_gradient(problem, point, sums)[1] == pytest.approx(slopes, abs=1e-5)
