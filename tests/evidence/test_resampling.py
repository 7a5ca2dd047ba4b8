from dataclasses import replace

import numpy as np
import pytest
from scipy.stats import binom

import mmmcore
from mmmcore.evidence.heldout import HeldOut
from mmmcore.evidence.verdict import verdict
from mmmcore.models.chain import resamples
from tests.support import STAY, SWAP, cohort_of, steps_table


@pytest.fixture(scope="module")
def plain():
    """Clusters that nobody could confuse: 30 of 100 men and 50 of 100 women are in the second."""
    sequences = [STAY] * 70 + [SWAP] * 30 + [STAY] * 50 + [SWAP] * 50
    fit = mmmcore.fit(cohort_of(sequences, ["female"], female=[0] * 100 + [1] * 100), 2)
    return fit, mmmcore.bootstrap(fit, 200)


def test_known_clusters_give_the_textbook_errors(plain):
    fit, bootstrap = plain
    row = mmmcore.coefficients(fit, bootstrap=bootstrap).iloc[1]
    assert row["odds_ratio"] == pytest.approx(7 / 3, rel=1e-4) and "bootstrap" in row["interval"]
    assert row["std_error"] == pytest.approx(np.sqrt(1 / 70 + 1 / 30 + 2 / 50), rel=0.15)
    limits = mmmcore.describe_clusters(fit, bootstrap=bootstrap)[1].share_interval
    assert limits == pytest.approx(binom.ppf([0.025, 0.975], 200, 0.4) / 200, abs=0.02)
    assert (
        (bootstrap.jaccard == 1).all()
        and (bootstrap.keeps_cluster == 1).all()
        and bootstrap.rand_fresh == 1
    )


def test_a_switch_never_seen_has_the_exact_binomial_limit(plain):
    fit, bootstrap = plain
    table = mmmcore.transitions(fit, bootstrap=bootstrap).set_index(["cluster", "from", "to"])
    assert table.loc[(1, "A", "B"), "ci_high"] == pytest.approx(1 - 0.025 ** (1 / (120 * 11)))
    assert table.loc[(1, "B", "A"), ["probability", "ci_low"]].isna().all()


def test_another_reference_turns_the_interval_round(plain):
    one, other = (
        mmmcore.coefficients(plain[0], reference=k, bootstrap=plain[1]).iloc[1] for k in (1, 2)
    )
    assert (one["ci_low"], one["std_error"]) == pytest.approx(
        (1 / other["ci_high"], other["std_error"])
    )


def test_separated_resamples_are_counted():
    # One patient of site b is in cluster 2, and a resample lacks them with chance (1 - 1/60)^60 = 0.36.
    fit = mmmcore.fit(
        cohort_of([STAY] * 40 + [SWAP] * 20, ["site"], site=list("b" * 20 + "a" * 39 + "b")), 2
    )
    bootstrap = mmmcore.bootstrap(fit, 100)
    row = mmmcore.coefficients(fit, bootstrap=bootstrap).iloc[1]
    assert 22 <= bootstrap.n_separated <= 50 and f"{bootstrap.n_separated} of 100" in row["note"]
    assert np.isnan(row["ci_low"]) and row["ci_high"] < 1


def test_failed_resamples_are_counted(plain, monkeypatch):
    verdicts, refit = iter([True, False] * 3), resamples.refit
    monkeypatch.setattr(
        resamples, "refit", lambda *args: replace(refit(*args), converged=next(verdicts))
    )
    bootstrap = mmmcore.bootstrap(plain[0], 6, runner=mmmcore.Runner(workers=1))
    assert (
        "3 failed" in bootstrap.summary
        and "3 of 6" in mmmcore.coefficients(plain[0], bootstrap=bootstrap)["interval"][0]
    )


def test_workers_change_nothing(small_fit):
    one, other = (mmmcore.bootstrap(small_fit, 8, runner=mmmcore.Runner(workers=n)) for n in (1, 3))
    assert (
        np.array_equal(one.coefficients, other.coefficients) and one.rand_fresh == other.rand_fresh
    )


def test_checks_pass_a_markov_chain_and_catch_memory(small_fit):
    checks = mmmcore.check_fit(small_fit)
    assert min(checks.p_memory, checks.p_shares, checks.p_stays) > 0.01
    checks = mmmcore.check_fit(mmmcore.fit(cohort_of(["AABBAABB", "BBAABBAA", "ABBAABBA"] * 20), 1))
    assert max(checks.p_memory, checks.p_stays) < 0.01
    assert checks.shares.query("step == 1 and treatment == 'A'")[
        "observed"
    ].item() == pytest.approx(2 / 3)


def test_clusters_of_short_and_long_histories_are_warned_of():
    analysis = mmmcore.Analysis.of(mmmcore.fit(cohort_of([STAY, "ABAB"] * 20), 2))
    assert analysis.checks[2].length_share == pytest.approx(1)
    assert any("short histories" in text for text in analysis.verdict.cautions)


@pytest.mark.parametrize(
    ("errors", "jaccard", "level"),
    [
        (3, 0.9, "well supported"),
        (1.5, 0.9, "tentative"),
        (3, 0.6, "tentative"),
        (0.5, 0.9, "not supported"),
        (3, 0.4, "not supported"),
        (3, None, "not checked"),
        (None, 0.9, "not checked"),
        (0.5, None, "not supported"),
    ],
)
def test_the_rules_of_the_verdict(plain, errors, jaccard, level):
    fit, wobble = plain[0], np.tile([1.0, -1.0], 100)
    held = errors and HeldOut(0, 0.0, 1, {1: np.zeros(200), 2: wobble + errors / np.sqrt(199)})
    bootstrap = jaccard and replace(plain[1], jaccard=np.array([1, jaccard]))
    assert verdict(fit, held, bootstrap, mmmcore.check_fit(fit)).level == level


def test_simulated_patients_stay_dead():
    # A true chain: a tenth die at each step, whatever they take, and the rest are followed for 12.
    rng = np.random.default_rng(0)
    histories = ["".join(rng.choice(list("ABD"), 12, p=[0.45, 0.45, 0.1])) for _ in range(600)]
    steps = steps_table(["A" + "".join(each.partition("D")[:2]) for each in histories])
    cohort = mmmcore.load_cohort(steps.replace({"treatment": {"D": "Died"}}))
    checks = mmmcore.check_fit(mmmcore.fit(cohort, 1))
    dying = checks.shares.query("treatment == 'Died' and step > 1")["simulated"]
    assert dying.to_numpy() == pytest.approx(0.1, abs=0.02)
    assert min(checks.p_shares, checks.p_stays, checks.p_memory) > 0.01
