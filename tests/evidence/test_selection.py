import threading

import numpy as np
import pandas as pd
import pytest

import mmmcore
from mmmcore import Runner
from mmmcore.evidence.heldout import HeldOut, score_count
from mmmcore.models.chain.fitting.refits import no_worse_than
from mmmcore.models.chain.folds import shrink_and_settle
from mmmcore.models.chain.prepared import standard_counts
from tests.support import cohort_of, fit_at, two_groups


@pytest.fixture(scope="module")
def selection(small_fit):
    return mmmcore.select(small_fit.cohort, range(1, 4), effort=0.1)


def test_two_planted_groups_are_suggested(selection):
    table = selection.table()
    assert table["suggested"].tolist() == [False, True, False] and selection.reason.startswith(
        "2 clusters"
    )
    assert table["log_likelihood"].is_monotonic_increasing
    fit, row = selection.fits[2], table.iloc[1]
    doubt = -(fit.posterior * np.log(fit.posterior)).sum()
    assert row["icl"] == pytest.approx(19 * np.log(120) - 2 * fit.log_likelihood + 2 * doubt)
    assert row["entropy"] == pytest.approx(1 - doubt / (120 * np.log(2)))
    assert row["aic"] == pytest.approx(38 - 2 * fit.log_likelihood)


def test_held_out_scores_by_hand():
    # Ten identical patients: each fold trains on eight, and each row is one cell of eight counts beside an empty one.
    pooled = 8.1 / 8.2
    held = score_count(cohort_of(["AB"] * 10), 1, 0, 0.0, None, Runner())
    assert held.scores[1] == pytest.approx(2 * np.log((8 + 20 * pooled) / 28))


def test_a_left_out_patient_does_not_help_to_predict_themselves():
    held = score_count(cohort_of(["AA"] * 9 + ["AB"]), 1, 0, 0.0, None, Runner())
    assert held.scores[1][-1] == pytest.approx(
        np.log((8 + 20 * 8.1 / 8.2) / 28 * (20 * 0.1 / 8.2) / 28)
    )


def test_a_cluster_that_rests_on_one_patients_own_switch_dissolves():
    # Maximum likelihood gives each patient a cluster. Shrinking once would leave 11/21 against 10/21 after A.
    counts = standard_counts(cohort_of(["AA", "AB"]))
    apart = np.array([[[1, 0], [0.5, 0.5], [1, 0]], [[0, 1], [0.5, 0.5], [1, 0]]])
    chains, _ = shrink_and_settle(counts, np.hstack([counts.pack(apart), np.zeros((2, 1))]))
    assert counts.unpack(chains)[:, 0] == pytest.approx(np.full((2, 2), 0.5))


@pytest.mark.parametrize(
    ("lead", "suggested", "rival"), [(1, 1, None), (2, 1, 2), (3, 2, 1), (4, 2, None)]
)
def test_a_lead_near_one_standard_error_is_a_close_call(selection, lead, suggested, rival):
    held = HeldOut(
        0, 0.0, 1, {1: np.zeros(4), 2: np.array([1.0, -1.0, 1.0, -1.0]) + lead / 4}
    )  # the error is 2.31
    made = mmmcore.Selection(selection.fits, held)
    assert made.suggested == suggested
    assert [text[-2] for text in made.warnings if "close call" in text] == (
        [str(rival)] if rival else []
    )


def test_the_one_standard_error_rule():
    wobble = np.array(
        [1.0, -1.0, 1.0, -1.0]
    )  # its sum has a standard error of 2 * sqrt(4 / 3) = 2.31
    held = HeldOut(0, 0.0, 1, {1: np.full(4, -9.0), 2: np.zeros(4), 3: wobble + 0.5, 4: wobble})
    assert (
        held.gain(3, 2) == pytest.approx((2, 2.309), abs=1e-3) and held.simplest([1, 2, 3, 4]) == 2
    )
    held.scores[3] += 0.1
    assert held.simplest([1, 2, 3, 4]) == 3


def test_a_state_and_a_level_in_one_fold_give_finite_scores():
    sequences, _ = two_groups(30)
    cohort = cohort_of([*sequences, "ZAZ"], ["site"], site=["a", "b"] * 15 + ["only"])
    assert np.isfinite(score_count(cohort, 2, 0, 0.0, None, Runner()).scores[2]).all()


def test_workers_change_nothing(selection):
    alone = mmmcore.select(
        selection.fits[1].cohort, range(1, 4), effort=0.1, runner=Runner(workers=1)
    )
    pd.testing.assert_frame_equal(alone.table(), selection.table(), check_exact=True)


def test_a_larger_count_that_fell_short_is_regrown(small_fit):
    poor = mmmcore.fit(small_fit.cohort, 1).parameters.reordered(np.zeros(4, dtype=int))
    grown = no_worse_than(small_fit, fit_at(small_fit.cohort, poor), Runner())
    assert grown.n_clusters == 4 and grown.log_likelihood >= small_fit.log_likelihood


def test_cancelling_keeps_the_finished_counts(small_fit):
    cancel, kept = threading.Event(), []

    def keep(selection):
        kept.append(selection)
        if len(kept) == 2:
            cancel.set()

    with pytest.raises(mmmcore.Cancelled):
        mmmcore.select(small_fit.cohort, effort=0.1, runner=Runner(cancel=cancel), on_count=keep)
    assert kept[-1].table()["clusters"].tolist() == [1, 2]


@pytest.mark.parametrize(
    ("size", "counts", "words"),
    [(30, range(5, 2), "reversed"), (30, range(1, 10**9), "limit is 20"), (8, [1, 2], "folds")],
)
def test_bad_ranges(size, counts, words):
    with pytest.raises(mmmcore.InputError, match=words):
        mmmcore.select(cohort_of(two_groups(size)[0]), counts)
