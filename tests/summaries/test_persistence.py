import numpy as np
import pandas as pd
import pytest

import mmmcore
from mmmcore import figures
from mmmcore.summaries.stays import treatment_stays
from tests.summaries.partitions import Given
from tests.summaries.test_stays import MONTH, cohort_from, date, stays_of
from tests.support import cohort_of

SHARES = ["still_on", "stopped", "switched", "added", "died"]


def with_deaths(histories, ends, died, **options):
    rows = [
        (f"p{i}", treatment, date(start), date(stop))
        for i, history in enumerate(histories)
        for treatment, start, stop in history
    ]
    records = pd.DataFrame(rows, columns=["patient_id", "treatment", "start", "stop"])
    patients = records[["patient_id"]].drop_duplicates()
    patients = patients.assign(follow_up_end=list(map(date, ends)), died=died)
    return mmmcore.load_cohort(records, patients, death="died", **options)


def in_steps(*histories, **options):
    table = pd.DataFrame(histories).add_prefix("step_")
    table.insert(0, "patient_id", [f"p{i}" for i in range(len(histories))])
    return mmmcore.load_cohort(table, layout="wide", **options)


@pytest.mark.parametrize("calendar", [False, True])
def test_six_patients_by_hand(calendar):
    histories = [
        [("A", 0, 100)],  # stops
        [("A", 0, 100)],  # is censored on the same day, so still at risk
        [("A", 0, 200), ("B", 200, 900)],
        [("A", 0, 900), ("B", 200, 900)],
        [("A", 0, 300)],  # dies ten days later
        [("A", 0, 400)],
    ]
    died = ["no", "no", "no", "no", "yes", "no"]
    cohort = with_deaths(histories, [899, 99, 899, 899, 309, 399], died, calendar=calendar)
    result = mmmcore.persistence(cohort, treatment="A")
    assert (result.curves["time"] * MONTH).tolist() == pytest.approx([0, 100, 200, 300, 400])
    assert result.curves["at_risk"].tolist() == [6, 6, 4, 2, 1]
    # Of the 5/6 left after day 100, a quarter switch and a quarter add. Half of the rest die.
    expected = [
        [24, 0, 0, 0, 0],
        [20, 4, 0, 0, 0],
        [10, 4, 5, 5, 0],
        [5, 4, 5, 5, 5],
        [5, 4, 5, 5, 5],
    ]
    np.testing.assert_allclose(24 * result.curves[SHARES], expected)
    assert result.groups.iloc[0].tolist() == ["A", 6, 1, 1, 1, 1, 200 / MONTH, ""]
    assert "An add-on ends a stay" in result.warnings[0]
    assert result.at([14])["at_risk"].item() == 0
    assert result.at([14])[SHARES].isna().all(axis=None)


def test_a_death_long_after_a_stop_leaves_it_a_stop():
    stays = treatment_stays(with_deaths([[("A", 0, 100)]], [200], ["yes"]))
    assert stays[["stopped", "died"]].to_numpy().tolist() == [[True, False]]


@pytest.mark.parametrize("calendar", [False, True])
def test_a_horizon_of_a_year_censors_and_leaves_patients_at_risk_at_a_year(calendar):
    cohort = cohort_from(
        [("A", 0, 900)], [("A", 0, 350)], last_day=999, horizon=12, calendar=calendar
    )
    assert stays_of(cohort) == [("A", 365, "censored"), ("A", 350, "censored")]
    at_a_year = mmmcore.persistence(cohort).at([12])
    assert at_a_year[["at_risk", "still_on"]].to_numpy().tolist() == [[1, 1]]


def test_a_stop_and_a_restart_begin_no_line_and_a_patient_counts_once():
    history = [("A", 0, 50), ("A", 200, 300), ("B", 400, 470), ("A", 470, 500)]
    cohort = cohort_from(history)
    assert treatment_stays(cohort)["line"].tolist() == [1, 1, 2, 3]
    by_line = mmmcore.persistence(cohort, "line").groups
    assert by_line["patients"].tolist() == [1, 1, 1]
    assert (by_line["median"] * MONTH).tolist() == pytest.approx([50, 70, np.nan], nan_ok=True)
    assert mmmcore.persistence(cohort).groups["patients"].tolist() == [1, 1]


def test_dropping_part_of_a_combination_is_a_switch():
    stays = treatment_stays(cohort_from([("A", 0, 300), ("B", 100, 200)]))
    assert stays["added"].tolist() == [True, False, False]
    assert stays["switched"].tolist() == [True, True, False]


@pytest.mark.parametrize("calendar", [False, True])
def test_infusions_every_six_months_are_one_stay(calendar):
    drugs = pd.DataFrame({"name": ["A", "B"], "class": ["A", "B"], "lasts": [180, None]})
    history = [("A", 0), ("A", 182), ("A", 364), ("B", 700)]
    cohort = cohort_from(history, last_day=999, drugs=drugs, calendar=calendar)
    assert stays_of(cohort) == [("A", 544, "stop"), ("B", 90, "stop")]


def test_one_long_acting_drug_does_not_speak_for_its_class():
    drugs = pd.DataFrame({"name": ["A", "B"], "class": ["X", "X"], "lasts": [600, None]})
    assert stays_of(cohort_from([("B", 0)], last_day=999, drugs=drugs)) == [("X", 90, "stop")]


def test_a_last_step_is_not_at_risk_of_ending():
    # Only two were seen after one step on A, and one of them had switched.
    result = mmmcore.persistence(cohort_of(["A", "A", "AB", "AA"]), treatment="A")
    assert result.unit == "steps"
    assert result.at([1])[["at_risk", "still_on"]].to_numpy().tolist() == [[2, 0.5]]


def test_steps_with_a_length_are_months_and_a_missing_one_censors():
    cohort = in_steps(["A", "A", "B", "B"], ["A", None, "B", "Died"], step_length=6)
    stays = treatment_stays(cohort)
    assert stays["length"].tolist() == [12, 12, 6, 6]
    assert stays["switched"].tolist() == [True, False, False, False]
    assert stays["died"].tolist() == [False, False, False, True]
    assert mmmcore.persistence(cohort).unit == "months"


def test_the_sentence_is_of_a_time_with_enough_at_risk():
    stayers = [[("A", 0, 500)]] * 20
    leavers = [[("A", 0, 200)]] * 5
    result = mmmcore.persistence(cohort_from(*stayers, *leavers, last_day=499))
    # The error of log(-log 0.8) is sqrt(5 / (25 * 20)) / 0.2231, and 0.8 ** exp(±0.878) follows.
    assert result.groups["sentence"].item() == (
        "Of 100 people who start A, 80 are still on it a year later "
        "(95% interval 58 to 91); 20 stopped."
    )
    assert result.warnings == ()
    fewer = mmmcore.persistence(cohort_from(*stayers[1:], *leavers, last_day=499))
    assert fewer.groups["sentence"].item().endswith("100 are still on it 6 months later.")


def test_curves_by_cluster_and_their_numbers_at_risk():
    cohort = cohort_from([("A", 0, 70), ("B", 70, 99)], [("A", 0, 100)], [("B", 0, 40)])
    result = mmmcore.persistence(Given(cohort, [1, 1, 2]), "cluster")
    assert "formed the clusters" in result.warnings[0]
    assert "stopping for good cannot show" in result.warnings[1]
    figure = figures.persistence_plot(result, cohort)
    numbers = [list(trace.text) for trace in figure.data if trace.mode == "text"]
    assert numbers == [["2", "2", "2", "1", "0"], ["1", "1", "0", "0", "0"]]
    drawn = figures.persistence_plot(result, cohort, groups=[1], endings=True)
    assert [list(trace.y) for trace in drawn.data if trace.name] == [[0, 0, 0], [0, 0.5, 0.5]]


def test_no_matching_stay_gives_empty_tables():
    cohort = cohort_of(["AB", "AA"])
    result = mmmcore.persistence(cohort, line=5)
    assert result.groups.empty
    assert result.at([1]).empty
    assert not figures.persistence_plot(result, cohort).data


@pytest.mark.parametrize(
    ("choices", "message"),
    [
        ({"by": "sex"}, "treatment, line or cluster"),
        ({"by": "cluster"}, "Give a fit"),
        ({"treatment": "Z"}, "no treatment"),
        ({"line": 0}, "from 1"),
    ],
)
def test_bad_choices_are_named(choices, message):
    with pytest.raises(mmmcore.InputError, match=message):
        mmmcore.persistence(cohort_of(["AB", "AA"]), **choices)
