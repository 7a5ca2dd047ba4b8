"""Time, stopping and death in what people read. `-` is No treatment, `+` Died and `?` unknown."""

import itertools

import numpy as np
import pandas as pd
import pytest
from coloraide import Color

import mmmcore
from mmmcore import figures
from mmmcore.analysis.reporting import display
from mmmcore.cohort.periods import Period
from mmmcore.figures.style import NOT_OBSERVED_COLOUR, QUIET_COLOURS, colours_by_name
from mmmcore.summaries.characteristics import history_measures
from mmmcore.summaries.clock import clock_for, steps_in_words, usual_steps
from mmmcore.summaries.switching import move_in_words
from tests.summaries.partitions import Given

NAMES = {"-": "No treatment", "+": "Died", "?": None, "o": "Other"}


def timed(histories, step_length=3):
    rows = [
        (f"p{i:03}", step, NAMES.get(letter, letter))
        for i, history in enumerate(histories)
        for step, letter in enumerate(history, start=1)
    ]
    table = pd.DataFrame(rows, columns=["patient_id", "step", "treatment"])
    return mmmcore.load_cohort(table, step_length=step_length)


def together(histories):
    return Given(timed(histories), [1] * len(histories))


def test_stopping_and_dying_are_no_switches():
    measures = history_measures(timed(["AA--+", "A-A", "A-B-", "--", "AB+"]))
    assert measures["Switches"].tolist() == [0, 0, 1, 0, 1]
    assert measures["Stops"].tolist() == [1, 1, 2, 0, 0]
    assert measures["Different treatments"].tolist() == [1, 1, 2, 0, 2]
    assert measures["Months on treatment"].tolist() == pytest.approx([6, 6, 6, 0, 6])
    assert measures["Years observed"].tolist() == pytest.approx([1, 0.75, 1, 0.5, 0.5])


@pytest.mark.parametrize(
    ("histories", "name"),
    [
        (["AA------"] * 3 + ["AAAA"], "Take A, then stop"),
        (["AA--+"] * 3 + ["AAAA"], "Take A, then stop; most died"),
        (["AAAA"] * 3 + ["A---"], "Mostly stay on A"),
        (["A-A-A"] * 3, "On and off A"),
        (["AA", "AA", "A-", "A-"], "Mostly take only A"),
        (["----"] * 3 + ["-A"], "Mostly never treated"),
        (["A-BB"] * 3 + ["A-"], "From A to B"),
        (["AC", "BC", "DC"], "Move to C"),
        (["AB--"] * 3 + ["AB"], "From A to B"),
        (["--", "--", "AA", "AB"], "Mixed histories"),
    ],
)
def test_a_name_is_true_of_most_members(histories, name):
    assert mmmcore.describe_clusters(together(histories))[0].name == name


def test_a_description_by_hand():
    (summary,) = mmmcore.describe_clusters(together(["AA--", "AA--+", "AABB", "----"]))
    assert summary.description == (
        "Of these, 25% have no treatment on record, 75% start on A and 25% go on to another "
        "treatment. When last seen alive, 25% were on B and 50% had stopped treatment (after a "
        "median of 6 months on it). In all, 25% died. "
        "They were observed for a median of 12 months."
    )
    assert dict(summary.paths) == {("A",): 2, (): 1, ("A", "B"): 1}


def test_shares_are_of_the_living_and_the_strip_holds_everybody():
    groups = together(["AAA", "A-+", "A+", "A"])
    table = mmmcore.treatment_shares(groups, None)
    third = table[table["step"] == 3].set_index("treatment")
    assert "Died" not in third.index
    columns = ["patients", "of", "share", "months", "died", "unobserved"]
    assert third.loc["A", columns].tolist() == [1, 1, 1, 6, 2, 1]
    figure = figures.share_plot(table, groups.cohort)
    bars = {bar.name: bar for bar in figure.data}
    assert list(bars) == ["A", "No treatment", "Alive and observed", "Died", "Not observed"]
    assert bars["Died"].customdata.tolist() == [0, 1, 2]
    assert bars["A"].x.tolist() == pytest.approx([1.5, 4.5, 7.5])


def test_shares_by_calendar_year():
    records = pd.DataFrame(
        {
            "patient_id": ["a", "a", "a", "b"],
            "treatment": ["A", "B", "B", "A"],
            "date": ["2019-07-01", "2019-10-01", "2020-01-01", "2019-03-01"],
        }
    )
    groups = Given(mmmcore.load_cohort(records), [1, 1])
    table = mmmcore.yearly_shares(groups).set_index(["year", "treatment"])
    assert table["share"].to_dict() == {(2019, "A"): 0.75, (2019, "B"): 0.25, (2020, "B"): 1}
    figure = figures.share_plot(table.reset_index(), groups.cohort)
    assert figure.layout.xaxis.title.text == "Calendar year"
    with pytest.raises(mmmcore.InputError, match="real dates"):
        mmmcore.yearly_shares(together(["AB"]))


def test_flows_tell_endings_and_unobserved_time():
    groups = together(["A-B", "A?B", "A-A-", "A-+", "AA", "--"])
    table = mmmcore.line_flows(groups, n_lines=2)
    assert sorted(table.fillna("").to_numpy().tolist()) == [
        [1, "A", "", 1, "", 0],
        [1, "A", "", 1, "Died", 0],
        [1, "A", "", 1, "Stopped", 0],
        [1, "A", "B", 2, "", 1],
    ]
    sankey = figures.flow_plot(table, groups.cohort).data[0]
    assert sankey.node.label == ("A", "B", "No further switch", "Stopped", "Died")
    assert sankey.link.label[0] == ", 1 across unobserved time"


def test_transitions_say_per_how_long_and_switches_leave_stops_out():
    groups = together(["AA-B", "AB+", "A--+"])
    shown = display.transitions(mmmcore.transitions(groups)).set_index("Chance of")
    assert shown.loc["Stopping A", ["Count", "Per"]].tolist() == ["2 of 4 periods", "3 months"]
    assert {"Starting B after time untreated", "Dying while on B"} < set(shown.index)
    assert move_in_words("No treatment", "No treatment") == "Staying untreated"
    switches = mmmcore.transitions(groups, switches_only=True).query("`from` == 'A'")
    assert switches[["to", "probability", "of"]].to_numpy().tolist() == [["B", 1, 1]]


def test_no_forecast_after_death():
    fit = mmmcore.fit(timed(["AA-+", "AB", "BA"]), 1)
    placed = mmmcore.place_patient(fit, "p000")
    assert placed.next_treatment.empty and "has died" in placed.notes[0]
    assert not mmmcore.place_patient(fit, "p001").next_treatment.empty
    with pytest.raises(mmmcore.InputError, match="goes on after"):
        mmmcore.place_history(fit, ["A", "Died", "A"])
    assert figures.firming_plot(placed).data[0].x.tolist() == pytest.approx([0, 3, 6, 9, 12])
    lanes = figures.timeline_plot(fit.cohort, "p000").layout.yaxis.ticktext
    assert lanes == ("A", "No treatment", "Died")


def test_units_and_lengths_suit_the_cohort():
    cohort = timed(["A" * 18] * 19 + ["A" * 80])
    assert usual_steps(cohort, otherwise=10) == 20  # 4.5 years, rounded up to 5
    assert clock_for(cohort, 20).title == "Years since first treatment"
    assert clock_for(timed(["-A"], "2w"), 6).title == "Weeks since the start"
    assert steps_in_words(Period(months=3), 9) == "2 years 3 months"


def test_the_sequence_plot_keeps_the_dead_apart_from_the_unobserved():
    cohort = timed(["----", "ooo", "A+", "B"])
    heatmap, *legend = figures.sequence_plot(cohort, None).data
    assert [e.name for e in legend] == ["A", "B", "Other", "No treatment", "Died", "Not observed"]
    assert ["A", "Died", "Died", "Died"] in heatmap.text.tolist()
    assert ["B", *["Not observed"] * 3] in heatmap.text.tolist()
    assert (heatmap.x0, heatmap.dx) == pytest.approx((1.5, 3))
    assert colours_by_name(cohort)["A"] == colours_by_name(timed(["AB"]))["A"]


@pytest.mark.parametrize("page", ["white", "#0e1117"])
def test_quiet_colours_are_told_apart(page):
    unobserved = Color.layer([NOT_OBSERVED_COLOUR, page], space="srgb")
    quiet = [unobserved, *map(Color, QUIET_COLOURS.values())]
    distances = [a.delta_e(b, method="2000") for a, b in itertools.combinations(quiet, 2)]
    assert np.min(distances) > 10


def dated(**options):
    """`a` has B for ten days, `b` and `c` stop after six months, and `d` is never treated."""
    records = pd.DataFrame(
        {
            "patient_id": ["a", "a", "b", "c"],
            "treatment": ["B", "A", "A", "A"],
            "start": ["2019-01-01", "2019-01-11", "2019-01-01", "2019-01-01"],
            "stop": ["2019-01-11", "2022-01-01", "2019-07-01", "2019-07-01"],
        }
    )
    patients = pd.DataFrame(
        {"patient_id": list("abcd"), "entry": "2019-01-01", "follow_up_end": "2022-01-01"}
    )
    cohort = mmmcore.load_cohort(records, patients, **options)
    return Given(cohort, [1] * cohort.n_patients)


@pytest.mark.parametrize("calendar", [False, True])
def test_those_who_stop_are_not_said_to_stay_under_either_kind_of_step(calendar):
    assert mmmcore.describe_clusters(dated(calendar=calendar))[0].name == "Take A, then stop"


def test_an_index_keeps_the_never_treated_and_lines_come_from_the_days():
    groups = dated(calendar=True, index="entry")
    assert dict(mmmcore.describe_clusters(groups)[0].paths) == {("A",): 2, ("B", "A"): 1, (): 1}
    rate = mmmcore.characteristics(groups).set_index("variable").loc["Switches a year", "overall"]
    assert rate.startswith("0.25 ")  # one switch in 3 + 0.5 + 0.5 years
    assert clock_for(groups.cohort, 12).title == "Years since the index"
    lanes = [figures.timeline_plot(groups.cohort, each).layout.yaxis.ticktext for each in "abd"]
    assert lanes == [("B", "A"), ("A", "No treatment"), ("No treatment",)]
