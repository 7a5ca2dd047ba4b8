"""A landmark cuts the histories, and nothing after it shapes them."""

import numpy as np
import pandas as pd
import pytest

import demo_data
import mmmcore
from mmmcore.cohort import preview
from mmmcore.cohort.recut import whole_course
from mmmcore.summaries.characteristics import variables
from tests.support import steps_table

LANDMARK_DAY = 366  # of 12 months from day 0


def episodes(*rows):
    return pd.DataFrame(rows, columns=["patient_id", "drug", "start_day", "stop_day"])


def load(treatments, patients=None, events=None, **options):
    return mmmcore.load_cohort(treatments, patients, events, time_unit="days", **options)


def lost(cohort):
    steps = cohort.ledger.by_file()[0][1:]
    return {step.reason: step.patients_before - step.patients_after for step in steps}


def with_future(seed, dated, has_end):
    """The same 30 patients up to the landmark, and whatever `seed` gives from then on."""
    past = np.random.default_rng(0)
    future = np.random.default_rng(seed)
    rows = []
    events = []
    for patient in range(30):
        for start in [0, *past.integers(1, LANDMARK_DAY, 3), past.integers(335, LANDMARK_DAY)]:
            stop = start + past.integers(1, 150)
            status = ""
            if stop >= LANDMARK_DAY:
                stop = LANDMARK_DAY + future.integers(0, 90)
                if future.random() < 0.3:
                    stop = None
                    status = "ongoing"
            elif past.random() < 0.2:
                stop = None
            rows.append((patient, past.choice(list("ABCD")), start, stop, status))
        for start in LANDMARK_DAY + future.integers(0, 40, future.integers(1, 4)):
            rows.append((patient, future.choice(list("ABCDEF")), start, start + 60, ""))
        events += [(patient, past.integers(LANDMARK_DAY)), (patient, future.integers(366, 450))]
    treatments = pd.DataFrame(rows, columns=["id", "drug", "start_day", "stop_day", "status"])
    patients = pd.DataFrame({"id": range(30), "age": past.integers(20, 70, 30)})
    if has_end:
        patients["last_contact_days"] = future.integers(500, 900, 30)
        patients["died"] = future.integers(0, 2, 30)
    if dated:
        treatments = treatments[["id", "drug", "start_day"]]
    return treatments, patients, pd.DataFrame(events, columns=["id", "day"])


@pytest.mark.parametrize("has_end", [True, False])
@pytest.mark.parametrize("dated", [True, False])
@pytest.mark.parametrize(
    "options",
    [
        {"calendar": True, "window": 5},
        {"calendar": True, "window": "14d", "keep": ["switches>=3"]},
        {"window": 5, "gaps": "state"},
        {"window": None},
    ],
)
def test_changing_what_came_after_the_landmark_changes_nothing_before(options, dated, has_end):
    status = None if dated else "status"
    first, *others = (
        load(
            *with_future(seed, dated, has_end), landmark=12, max_states=4, status=status, **options
        )
        for seed in (1, 2, 3)
    )
    assert first.n_patients > 10
    for other in others:
        assert (other.states, other.pooled) == (first.states, first.pooled)
        assert other.sequences().equals(first.sequences())
        for name in ("spells", "events", "follow_up"):
            assert getattr(other, name).equals(getattr(first, name)), name
        assert pd.DataFrame(variables(other)).equals(pd.DataFrame(variables(first)))


def test_those_who_died_and_those_who_left_are_two_lines():
    treatments = episodes(*((name, "A", 100, 200) for name in "abcd"))
    ends = [100 + LANDMARK_DAY - 1, 100 + LANDMARK_DAY - 1, 100 + LANDMARK_DAY, 900]
    patients = pd.DataFrame({"patient_id": list("abcd"), "os_days": ends, "died": [1, 0, 1, 0]})
    cohort = load(treatments, patients, calendar=True, landmark=12)
    assert lost(cohort) == {
        "Died before the landmark of 12 months": 1,
        "Left follow-up before the landmark of 12 months": 1,
    }
    assert list(cohort.history("c")["treatment"]) == ["A", *["No treatment"] * 3]
    whole = whole_course(cohort)
    assert list(whole.ids) == ["c", "d"]
    assert whole.history("c")["treatment"].iloc[-1] == "Died"
    with pytest.raises(mmmcore.InputError, match="'died' tells what happened after"):
        mmmcore.recut(cohort, covariates=["died"])


def test_a_patient_first_treated_after_the_landmark_is_untreated_until_then():
    treatments = episodes(("a", "A", 10, 400), ("b", "B", 500, 600))
    patients = pd.DataFrame({"patient_id": list("abc"), "seen_day": 0, "follow_up_end": 700})
    cohort = load(treatments, patients, calendar=True, index="seen_day", landmark=6)
    assert list(cohort.sequences()["treatment"]) == ["A"] * 2 + ["No treatment"] * 4
    assert "B" not in cohort.states
    assert "B" in whole_course(cohort).states


def test_steps_without_times_are_kept_if_they_end_by_the_landmark():
    table = steps_table(["AABC", "ABBBD", "AB", "ABB"])
    cohort = mmmcore.load_cohort(table, step_length=2, landmark=5)
    assert list(cohort.ids) == ["p000", "p001", "p003"]
    assert "".join(cohort.sequences()["treatment"]) == "AAABAB"
    assert mmmcore.recut(cohort, landmark=6).n_patients == 2


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "needs to know how long a step is"),
        ({"step_length": 7}, "before the end of the first step"),
        ({"step_length": 1}, "nobody is followed past .* longest follow-up is 4.0 months"),
        ({"step_length": 3, "horizon": 6}, "no time is left for outcomes"),
        ({"step_length": 3, "min_follow_up": 7}, "what happened after"),
    ],
)
def test_a_landmark_that_cannot_apply_is_refused(options, message):
    with pytest.raises(mmmcore.InputError, match=message):
        mmmcore.load_cohort(steps_table(["AABC", "AB"]), landmark=6, **options)


def test_new_patients_are_cut_at_the_landmark_and_short_ones_are_placed():
    table = steps_table(["AAAAAA", "ABABAB"] * 10)
    fit = mmmcore.fit(mmmcore.load_cohort(table, step_length=1, landmark=4), 2, method="em")
    placed = mmmcore.assign(fit, steps_table(["AAAA", "AAAABABABABABAB", "AB"]))
    assert placed["cluster"].notna().all()
    assert placed["cluster"].iloc[0] == placed["cluster"].iloc[1] != placed["cluster"].iloc[2]


def test_the_year_before_is_counted_where_it_was_observed():
    treatments = episodes(*((name, "A", 0, 90) for name in "abc"))
    patients = pd.DataFrame({"patient_id": list("abc"), "follow_up_start": [-400, -365, -364]})
    days = [-366, -365, -1, 0, -5]
    events = pd.DataFrame({"patient_id": list("aaaac"), "day": days, "kind": "Relapse"})
    name = "relapses_in_year_before"
    cohort = load(treatments, patients, events, covariates=[name], missing="keep")
    np.testing.assert_array_equal(cohort.patients[name], [2, 0, np.nan])
    assert list(load(treatments, patients, events, keep=[f"{name}<1"]).ids) == ["b"]
    assert name not in load(treatments, patients, events).patients
    with pytest.raises(mmmcore.InputError, match="'relapse_in_year_before'"):
        load(treatments, patients, events, covariates=["prior_relapses"])
    with pytest.raises(mmmcore.InputError, match="nobody was observed for it"):
        load(treatments, patients.assign(follow_up_start=0), events, covariates=[name])


def test_the_demo_offers_its_earlier_relapses_as_a_criterion():
    fields = preview.fields_on_offer(demo_data.export(), demo_data.analysis().cohort.options)
    assert [name for name in fields if "before" in name] == ["relapse_in_year_before"]
