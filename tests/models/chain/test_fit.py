import threading
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import mmmcore
from mmmcore.models.chain.fitting import methods
from mmmcore.models.chain.fitting.em import Climber, Problem
from mmmcore.models.chain.likelihood import score
from mmmcore.models.chain.prepared import standard_counts
from mmmcore.models.chain.result import standard_point
from tests.support import cohort_of, fit_at, ms_cohort, small_cohorts, steps_table, two_groups


def plain_log_likelihood(fit):
    """Straight from the definition, step by step."""
    cohort, parameters, total = fit.cohort, fit.parameters, 0.0
    with np.errstate(divide="ignore"):
        for i, row in enumerate(cohort.design):
            steps = cohort.steps[cohort.offsets[i] : cohort.offsets[i + 1]]
            logit = parameters.coefficients @ row
            chain = np.log(parameters.initial[:, steps[0]])
            chain = chain + np.log(parameters.transition[:, steps[:-1], steps[1:]]).sum(axis=1)
            total += np.logaddexp.reduce(logit + chain) - np.logaddexp.reduce(logit)
    return total


def test_one_cluster_is_the_table_of_frequencies():
    fit = mmmcore.fit(cohort_of(["AAB", "ABB", "BA"]), 1)
    np.testing.assert_allclose(fit.parameters.initial, [[2 / 3, 1 / 3]])
    np.testing.assert_allclose(fit.parameters.transition, [[[1 / 3, 2 / 3], [1 / 2, 1 / 2]]])
    assert fit.converged


def test_ms_cohort_at_one_cluster():
    fit = mmmcore.fit(ms_cohort(), 1)
    assert fit.log_likelihood == pytest.approx(-5326.34, abs=0.005)
    assert round(fit.bic) == 11317


def test_ms_cohort_at_three_clusters_reaches_the_best_known_fit(ms_fit):
    assert ms_fit.log_likelihood == pytest.approx(-5083.81, abs=0.01)
    assert ms_fit.log_likelihood == pytest.approx(plain_log_likelihood(ms_fit), abs=1e-8)
    assert ms_fit.sizes.tolist() == [449, 212, 161]
    assert ms_fit.converged and ms_fit.n_agreeing >= 2 and not ms_fit.warnings


@given(small_cohorts, st.integers(2, 3), st.sampled_from([0.0, 1.0]))
def test_em_never_descends(sequences, n_clusters, ridge):
    cohort = cohort_of(sequences, ["x"], x=np.arange(len(sequences)) ** 2)
    counts = standard_counts(cohort)
    climber = Climber(Problem(counts, n_clusters, ridge))
    point, values = climber.random_start(np.random.default_rng(0)), []
    for _ in range(25):
        found = climber.climb(point, 0.0, max_cycles=1)
        point, slopes = found.point, found.point[:, -1]
        fresh = score(counts, *counts.split(point)).log_likelihood
        values.append(fresh - ridge / 2 * ((slopes - slopes.mean()) ** 2).sum())
        assert found.value == pytest.approx(values[-1], abs=1e-7)
        # A cycle that fell would not be kept, so only the trace can show it.
        assert found.trace[1] > found.trace[0] - 1e-7
    assert np.diff(values).min() > -1e-7


def test_the_iteration_limit_is_not_convergence(small_fit):
    climber = Climber(Problem(standard_counts(small_fit.cohort), 3))
    start = climber.random_start(np.random.default_rng(0))
    assert not climber.converge(start, max_cycles=2).converged
    assert climber.converge(start).converged


@given(small_cohorts, st.integers(1, 3), st.sampled_from(list(methods.SEARCHES)))
def test_any_fit_is_a_model_whose_likelihood_is_the_one_reported(sequences, n_clusters, method):
    cohort = cohort_of(sequences, ["x"], x=np.arange(len(sequences)) * 7.0 + 1000)
    fit = mmmcore.fit(cohort, n_clusters, method=method, searches=1, effort=0.01)
    np.testing.assert_allclose(fit.parameters.chains.sum(axis=2), 1, atol=1e-12)
    np.testing.assert_allclose(fit.posterior.sum(axis=1), 1, atol=1e-12)
    assert fit.log_likelihood == pytest.approx(plain_log_likelihood(fit), abs=1e-6)
    assert (np.diff(fit.sizes) <= 0).all() and not fit.parameters.coefficients[0].any()
    assert mmmcore.coefficients(fit).eval("std_error > 0 or note != ''").all()


@pytest.mark.parametrize("method", methods.SEARCHES)
def test_row_order_and_worker_count_change_nothing(method):
    sequences, age = two_groups()
    steps = steps_table(sequences)
    patients = pd.DataFrame({"patient_id": steps["patient_id"].unique(), "age": age})
    found = []
    for workers in (1, 2, 5):
        tables = (table.sample(frac=1, random_state=workers) for table in (steps, patients))
        cohort = mmmcore.load_cohort(*tables, covariates=["age"])
        found.append(
            mmmcore.fit(
                cohort, 3, method=method, effort=0.05, runner=mmmcore.Runner(workers=workers)
            )
        )
    for other in found[1:]:
        pd.testing.assert_frame_equal(other.membership(), found[0].membership(), check_exact=True)
        assert other.searches == found[0].searches


AWKWARD = {
    "very long": (
        ["AB" * 20_000, "A" * 50_000, "AB" * 15_000],
        2,
        2 * np.log(2 / 3) + np.log(1 / 3),
    ),
    "one step each": (["A", "A", "B", "C"], 2, 2 * np.log(1 / 2) + 2 * np.log(1 / 4)),
    "never left, never entered": (["ABC", "ABC", "ABC"], 2, 0.0),
    "identical": (["AAB"] * 8, 3, 16 * np.log(1 / 2)),
    "one state": (["AAA", "A"], 2, 0.0),
    "more clusters than patterns": (["AA"] * 5 + ["BB"] * 5, 6, 10 * np.log(1 / 2)),
}


@pytest.mark.parametrize("name", AWKWARD)
def test_awkward_cohorts_reach_their_known_maximum(name, tmp_path):
    sequences, n_clusters, best = AWKWARD[name]
    fit = mmmcore.fit(cohort_of(sequences), n_clusters)
    assert fit.log_likelihood == pytest.approx(best, abs=1e-4)
    mmmcore.write_results(fit, tmp_path)
    assert len(pd.read_csv(tmp_path / "membership.csv").dropna()) == len(sequences)


def test_clusters_that_the_data_cannot_fill_are_reported():
    fit = mmmcore.fit(cohort_of(["AAB"] * 8), 3)
    assert any("do not fill 3 clusters" in warning for warning in fit.warnings)
    assert mmmcore.coefficients(fit)["odds_ratio"].isna().all()


def test_a_large_cohort_is_searched_on_a_sample_and_finished_on_everybody(small_fit, monkeypatch):
    monkeypatch.setattr(methods, "SEARCH_SAMPLE", 80)
    fit = mmmcore.fit(small_fit.cohort, 2)
    assert fit.log_likelihood == pytest.approx(small_fit.log_likelihood, abs=1e-4)
    assert max(fit.searches) > 0.8 * fit.log_likelihood


def test_progress_rises_to_one_and_cancel_stops_the_fit(small_fit):
    heard, cancel = [], threading.Event()
    mmmcore.fit(
        small_fit.cohort, 2, runner=mmmcore.Runner(progress=lambda done, _: heard.append(done))
    )
    assert heard == sorted(heard) and heard[0] == 0 and heard[-1] == 1
    with pytest.raises(mmmcore.Cancelled):
        mmmcore.fit(
            small_fit.cohort,
            4,
            runner=mmmcore.Runner(progress=lambda *_: cancel.set(), cancel=cancel),
        )


def test_a_fit_that_only_one_search_found_says_so(small_fit):
    lucky = replace(fit_at(small_fit.cohort, small_fit.parameters), searches=(-10.0, -12.0, -11.0))
    assert lucky.n_agreeing == 1 and "Only one of 3 searches" in lucky.warnings[0]


@pytest.mark.parametrize("ridge", [0.0, 30.0])
def test_a_large_cohort_is_finished_on_everybody_whatever_the_workers(monkeypatch, ridge):
    monkeypatch.setattr("mmmcore.models.chain.fitting.methods.SEARCH_SAMPLE", 300)
    simulation = mmmcore.simulate(mmmcore.paper_design(0), 1500)
    monkeypatch.setattr("mmmcore.models.chain.prepared.SHARD", 100)
    one, other = (
        mmmcore.fit(simulation.cohort(), 3, ridge=ridge, runner=mmmcore.Runner(workers=n))
        for n in (1, 3)
    )
    assert (
        one.parameters.same_as(other.parameters)
        and one.converged
        and np.diff(one.trace).min() > -1e-8
    )
    point, climber = standard_point(one, one.counts), Climber(Problem(one.counts, 3, ridge))
    _, coefficients = one.counts.split(point)
    coefficients -= coefficients[0].copy()
    assert climber.climb(point, 1e-9).value == pytest.approx(
        one.trace[-1], abs=1e-3
    )  # unsharded EM gains nothing
    assert one.log_likelihood == pytest.approx(one.parameters.log_likelihood(one.cohort), abs=1e-7)
    assert one.expected_counts.sum() == pytest.approx(len(one.cohort.steps))
