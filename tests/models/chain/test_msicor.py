import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import mmmcore
from mmmcore.models.chain.fitting import cycle_kernels, em_kernels, msicor
from mmmcore.models.chain.fitting.em import Climber, Optimum, Problem
from mmmcore.models.chain.likelihood import score
from mmmcore.models.chain.result import standard_counts, standard_point
from mmmcore.optimize import Settings
from tests.support import cohort_of, small_cohorts


@given(small_cohorts, st.integers(2, 3), st.sampled_from([0.0, 2.0]))
def test_incremental_and_full_scoring_agree(sequences, n_clusters, ridge):
    counts = standard_counts(
        cohort_of(sequences * 2, ["x"], x=np.arange(2 * len(sequences)) % 3)
    ).merged()[0]
    problem, checked = Problem(counts, n_clusters, ridge), []

    class Checked(msicor.Likelihood):
        def score(self, point, moves, out):
            super().score(point, moves, out)
            for k, quick in enumerate(out):
                flat, block = point.copy(), moves.values[moves.start[k] : moves.start[k + 1]]
                flat[moves.at[k] : moves.at[k] + len(block)] = block
                chains, free = np.split(flat, [self.n_chain_values])
                coefficients = np.append([0, 0], free).reshape(n_clusters, 2)
                full = score(counts, chains.reshape(n_clusters, -1), coefficients).log_likelihood
                assert quick == pytest.approx(
                    ridge / 2 * n_clusters * coefficients[:, 1].var() - full, abs=1e-8
                )
            checked.append(len(out))

    start = Climber(problem).random_start(np.random.default_rng(0))
    # A high sparsity threshold brings zero probabilities, and with them impossible points.
    Checked(problem, start).search(Settings(decay=2, sparsity=0.2, max_iterations=6, max_runs=1))
    assert sum(checked)


def test_msicor_finds_the_maximum_without_em(small_fit, monkeypatch):
    monkeypatch.delattr(cycle_kernels, "climb")
    for name in ("sweep", "from_memberships"):
        monkeypatch.delattr(em_kernels, name)
    fit = mmmcore.fit(small_fit.cohort, 2, method="msicor")
    assert fit.log_likelihood == pytest.approx(small_fit.log_likelihood, abs=0.1)
    assert (np.diff(fit.trace) >= 0).all() and fit.trace[-1] == pytest.approx(
        fit.log_likelihood, abs=1e-6
    )


def test_the_finish_leaves_a_point_where_em_is_stuck(small_fit):
    single = mmmcore.fit(small_fit.cohort, 1)
    counts = standard_counts(small_fit.cohort)
    problem, twins = Problem(counts, 2), np.repeat(standard_point(single, counts), 2, axis=0)
    assert Climber(problem).converge(twins).value == pytest.approx(single.log_likelihood)
    finished = msicor.finish(
        problem, Optimum(twins, single.log_likelihood, True, np.array([single.log_likelihood]))
    )
    assert finished.value == pytest.approx(small_fit.log_likelihood, abs=1e-3)
