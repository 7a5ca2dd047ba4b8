"""Fits are keyed by family, count and settings, and a new one discards nothing."""

from dataclasses import replace

import numpy as np
import pytest

import mmmcore
from mmmcore import Runner
from mmmcore.analysis.refitting import compare_counts, fit_for, refit_with
from mmmcore.analysis.storage.archive import analysis_bytes
from mmmcore.models.settings import FitSettings
from tests.support import cohort_of, fit_at, upload

QUICK = FitSettings(effort=0.1)


@pytest.fixture(scope="module")
def checked(small_fit):
    selection = mmmcore.select(small_fit.cohort, [1, 2], effort=0.1)
    return mmmcore.Analysis.of(selection).with_bootstrap(20).with_name(2, "Mine")


@pytest.fixture(scope="module")
def ridged(checked):
    return refit_with(checked, Runner(), ridge=1.0)


def test_a_ridge_refit_keeps_names_and_repeats_the_evidence(ridged):
    assert ridged.fit.ridge == 1 and ridged.clusters()[1].name == "Mine"
    assert ridged.bootstrap.n_resamples == 20 and ridged.held_out.ridge == 1
    assert "not checked" not in [each.status for each in ridged.verdict.findings]


def test_the_earlier_fit_comes_back_whole_also_after_saving(checked, ridged):
    reopened = mmmcore.open_analysis(upload(analysis_bytes(ridged), "a.pathmix"))
    assert reopened.fit.ridge == 1
    for analysis in (ridged, reopened):
        back = analysis.with_shown(checked.fit.key)
        assert back.fit.ridge == 0 and back.names == checked.names
        assert np.array_equal(back.bootstrap.coefficients, checked.bootstrap.coefficients)
        assert back.verdict == checked.verdict


def test_comparing_again_with_a_ridge_keeps_both_comparisons(checked):
    again = compare_counts(checked, [1, 2], replace(QUICK, ridge=1.0), Runner())
    both = checked.with_selection(again)
    assert [fit.ridge for fit in both.fits.values()] == [1, 1] and len(both.entries) == 4
    assert not any("ridge" in text for text in both.selection.warnings)
    assert both.with_chosen(1).fit_held_out is not None
    earlier = both.with_shown(checked.fit.key)
    assert earlier.selection.table().equals(checked.selection.table())


def test_names_follow_their_patients_and_not_their_number(checked):
    swapped = fit_at(checked.cohort, checked.fit.parameters.reordered(np.array([1, 0])))
    assert checked.with_fit(swapped).names[2] == ("Mine", "")


def test_a_name_is_not_given_to_other_patients():
    cohort = cohort_of(["AAAA", "ABAB", "BBBB", "BABA"] * 5)
    stay, swap, even = np.eye(2), 1 - np.eye(2), np.full((2, 2), 0.5)

    def fit(initial, transition):
        terms = ("intercept",)
        return fit_at(
            cohort, mmmcore.Parameters(cohort.states, terms, initial, transition, [[0], [0]])
        )

    # By pace, and by first treatment: each cluster shares a third of its union with any other.
    by_pace = fit(even, [stay, swap])
    by_start = replace(fit(stay, [even, even]), seed=1)
    analysis = mmmcore.Analysis.of(by_pace).with_name(1, "Stayers").with_fit(by_start)
    assert analysis.names == {} and analysis.entries[by_pace.key].names == ("Stayers", "")


def test_a_fit_that_is_already_there_is_not_made_again(checked):
    assert fit_for(checked, 2, QUICK, Runner()) is checked.fit
    assert compare_counts(checked, [1, 2], QUICK, Runner()).fits[2] is checked.fit


def test_a_job_does_not_undo_what_was_typed_while_it_ran(checked, ridged):
    merged = checked.with_name(1, "Typed").with_notes("Also typed").with_work_of(ridged)
    assert merged.fit is ridged.fit and merged.notes == "Also typed"
    assert merged.entries[checked.fit.key].names == ("Typed", "Mine")
