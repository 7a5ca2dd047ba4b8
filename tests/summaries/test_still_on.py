"""Steps of 3 months. `-` is No treatment."""

import pytest

import mmmcore
from mmmcore.analysis.reporting import display
from mmmcore.summaries.still_on import still_on
from tests.summaries.partitions import Given
from tests.summaries.test_clock import timed, together
from tests.support import cohort_of


def test_a_year_is_read_off_even_where_most_leave_early():
    stay = ["AAAAAA"] * 30 + ["AA----"] * 10
    leave = ["AAAAAA"] * 4 + ["A-----"] * 36 + ["BBBBBB"] * 3
    table = still_on(Given(timed(stay + leave), [1] * 40 + [2] * 43), (1, 2))
    assert table["still_on"][:2].tolist() == pytest.approx([30 / 40, 4 / 40])
    assert set(table["after"]) == {"a year"}
    shown = display.still_on(table, ["One", "Two"]).set_index("Treatment")
    assert shown.loc["A", "One"].startswith("75% of 40 patients (")
    assert shown.loc["B"].tolist() == ["nobody took it", "too few to say (3 patients)"]


def test_short_follow_up_gives_a_shorter_time_and_few_patients_give_nothing():
    table = still_on(together(["AAA"] * 24 + ["A--"] * 6 + ["AAAAAA"] * 2), (1,))
    assert table[["after", "still_on"]].to_numpy().tolist() == [
        ["6 months", pytest.approx(26 / 32)]
    ]
    assert still_on(together(["AAAAAA"] * 19), (1,)).empty


def test_chances_say_what_they_are_of():
    groups = Given(cohort_of(["AAAB"] * 10 + ["AB"] * 10), [1] * 10 + [2] * 10)
    apart = display.differences(mmmcore.differences(groups, 1, 2, most=20), ["One", "Two"])
    apart = apart.set_index("Chance of")["One"]
    assert apart["Staying on A"] == "66.7% of steps (20 of 30)"
    assert apart["Starting on A"] == "100.0% of patients (10 of 10)"
    switches = mmmcore.transitions(groups, switches_only=True).query("cluster == 1")
    assert set(display.transitions(switches)["Count"]) == {"10 of 10 patients", "10 of 10 switches"}
