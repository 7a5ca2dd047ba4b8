import numpy as np
import pandas as pd
import pytest

import mmmcore
from mmmcore.analysis.reporting import display
from mmmcore.summaries.characteristics import history_measures
from mmmcore.summaries.stays import treatment_stays
from tests.summaries.partitions import Given
from tests.support import cohort_of

MONTH = 365.25 / 12


def date(day):
    return None if day is None else str(np.datetime64("2010-01-13") + day)


def cohort_from(*histories, last_day=None, **options):
    """A history is episodes (treatment, start, stop) or dated records (treatment, day)."""
    rows = [
        (f"p{i}", treatment, *map(date, days))
        for i, history in enumerate(histories)
        for treatment, *days in history
    ]
    dates = ["start", "stop"] if len(rows[0]) == 4 else ["date"]
    records = pd.DataFrame(rows, columns=["patient_id", "treatment", *dates])
    patients = None
    if last_day is not None:
        patients = records[["patient_id"]].drop_duplicates().assign(follow_up_end=date(last_day))
    return mmmcore.load_cohort(records, patients, **options)


def stays_of(cohort):
    """Each stay's treatment, days or steps, and ending."""
    unit = 1 if cohort.spells is None else MONTH
    endings = {(True, False): "switch", (False, True): "stop", (False, False): "censored"}
    return [
        (cohort.states[row.state], round(row.length * unit, 6), endings[row.switched, row.stopped])
        for row in treatment_stays(cohort).itertuples()
    ]


def table_of(cohort):
    return mmmcore.time_on_treatment(Given(cohort, [1] * cohort.n_patients))


@pytest.mark.parametrize("options", [{}, {"gaps": "state"}, {"window": None}, {"window": 12}])
def test_five_untreated_years_are_not_time_on_the_drug(options):
    history = [("A", 0, 30), ("B", 1826, 1856)]
    table = table_of(cohort_from(*[history] * 6, **options)).set_index("treatment")
    assert sorted(table.index) == ["A", "B"]
    assert table.loc["A", ["median", "total"]].tolist() == pytest.approx([30 / MONTH, 180 / MONTH])
    assert table.loc["A", ["stays", "switched", "stopped"]].tolist() == [6, 0, 6]
    assert table.loc["B", ["stays", "switched", "stopped"]].tolist() == [6, 0, 0]
    assert np.isnan(table.loc["B", "median"])


@pytest.mark.parametrize(
    ("history", "last_day", "expected"),
    [
        ([("A", 0, 50), ("A", 80, 100)], None, [("A", 100, "censored")]),
        ([("A", 0, 50), ("A", 81, 100)], None, [("A", 50, "stop"), ("A", 19, "censored")]),
        ([("A", 0, 50), ("B", 80, 100)], None, [("A", 50, "switch"), ("B", 20, "censored")]),
        ([("A", 0, 50), ("B", 81, 100)], None, [("A", 50, "stop"), ("B", 19, "censored")]),
        ([("A", 0, 50), ("No treatment", 50, 60)], None, [("A", 50, "stop")]),
        # Days 50 to 80 are 31 untreated days; with one fewer, a refill could still have come.
        ([("A", 0, 50)], 80, [("A", 50, "stop")]),
        ([("A", 0, 50)], 79, [("A", 50, "censored")]),
        ([("A", 0, 50), ("B", 60, 90)], 39, [("A", 40, "censored")]),
        ([("A", 0, 50), ("B", 50, None)], 199, [("A", 50, "switch"), ("B", 150, "censored")]),
        # Dated records.
        ([("A", 0), ("B", 1826)], None, [("A", 90, "stop"), ("B", 1, "censored")]),
        ([("A", 0), ("A", 60), ("B", 100)], 129, [("A", 100, "switch"), ("B", 30, "censored")]),
        ([("A", 0), ("A", 120)], 999, [("A", 210, "stop")]),
        ([("A", 0), ("A", 121)], 999, [("A", 90, "stop"), ("A", 90, "stop")]),
        ([("A", 0), ("A", 1), ("A", 2)], 999, [("A", 92, "stop")]),
    ],
)
def test_stays_from_days(history, last_day, expected):
    assert stays_of(cohort_from(history, last_day=last_day)) == expected


def test_the_cohorts_own_gap_decides():
    cohort = cohort_from([("A", 0, 50), ("B", 140, 150)], gap_days=90)
    assert stays_of(cohort) == [("A", 50, "switch"), ("B", 10, "censored")]


def test_missing_steps_are_not_time_on_a_drug():
    assert stays_of(cohort_of(["A  AB", "B   A"])) == [
        ("A", 2, "switch"),
        ("B", 1, "censored"),
        ("B", 1, "switch"),
        ("A", 1, "censored"),
    ]


def test_untreated_steps_are_a_stop_and_no_treatment():
    treatments = ["A", "A", "No treatment", "No treatment", "A"]
    steps = pd.DataFrame({"patient_id": "p", "step": range(1, 6), "treatment": treatments})
    cohort = mmmcore.load_cohort(steps)
    assert stays_of(cohort) == [("A", 2, "stop"), ("A", 1, "censored")]
    assert history_measures(cohort)["Different treatments"].tolist() == [1]


def test_the_median_allows_for_censoring():
    # Still on A: 4/5 after one step, 4/5 * 2/3 after three, and 4/5 * 2/3 * 1/2 after four.
    table = table_of(cohort_of(["AB", "AA", "AAAB", "AAAAB", "AAAAA"]))
    assert table.iloc[0, :8].tolist() == [1, "A", 5, 3, 4, 15, "steps", 0]


def test_the_table_states_the_rule_for_dated_records():
    table = table_of(cohort_from([("A", 0), ("B", 400)]))
    released = ["cluster", "treatment", "stays", "switched", "median", "total", "unit"]
    assert list(table.columns) == [*released, "stopped", "rule"]
    shown = display.stays(table).iloc[0]
    assert shown["Stays that ended in a stop"] == "1 of 1"
    assert shown["How time is counted"].startswith("A record lasts 90 days")
