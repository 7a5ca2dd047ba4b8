import numpy as np
import pytest

import demo_data
import mmmcore
from mmmcore.cohort.periods import DAYS_A_MONTH
from mmmcore.summaries.course_disclosure import (
    UNNAMED,
    public_shares,
    public_switches,
)
from mmmcore.summaries.disclosure import Disclosure
from mmmcore.summaries.persistence_disclosure import public_persistence
from mmmcore.summaries.stays import has_ended, treatment_stays
from tests.support import cohort_of


def public(sequences, min_cell=5):
    return Disclosure.of(mmmcore.fit(cohort_of(sequences), 1), min_cell)


def shares_at(table, step):
    return table[table["step"] == step].set_index("treatment")["share"].to_dict()


@pytest.mark.parametrize("n_rare", [1, 2, 3, 4, 5])
def test_a_few_patients_on_a_rare_treatment_look_like_five(n_rare):
    sequences = ["AA"] * (34 - n_rare) + ["BB"] * 16 + [f"{each}A" for each in "CDCDE"[:n_rare]]
    table = public_shares(public(sequences)).table
    assert shares_at(table, 1) == {"A": 0.6, "B": 0.3, UNNAMED: 0.1}
    assert shares_at(table, 2) == {"A": 0.7, "B": 0.3}


def test_shares_stop_where_few_are_observed_and_are_exact_if_nothing_is_hidden():
    table = public_shares(public(["AA"] * 16 + ["AAB"] * 3 + ["CA"], min_cell=1)).table
    assert shares_at(table, 1) == {"A": 0.95, "C": 0.05} and table["step"].max() == 2


def test_switches_are_rounded_and_a_rare_one_is_not_named():
    sequences = ["AAA"] * 21 + ["ABB"] * 10 + ["ABC"] * 2 + ["BBA"] * 14 + ["DA"] * 3
    table = public_switches(public(sequences))
    assert table[["First change", "All patients"]].to_numpy().tolist() == [
        ["Any change of treatment", "30 (60%)"],
        ["B → A", "15 (30%)"],
        ["A → B", "10 (20%)"],
    ]
    assert public_switches(public(["AA"] * 20 + ["AB"] * 4)).empty


def test_persistence_is_read_only_where_no_small_count_lies_between():
    # Of 50 on A, 11 leave it after one step, 2 after two and 7 after three.
    sequences = ["ABBBB"] * 11 + ["AABBB"] * 2 + ["AAABB"] * 7 + ["AAAAA"] * 30
    curve = public_persistence(public(sequences), "treatment").curves["A"].set_index("time")
    assert len({1, 2} & set(curve.index)) == 1
    by_hand = {0: 1, 1: 0.78, 2: 0.74, 3: 0.6, 4: 0.6}
    assert curve["estimate"].to_dict() == {time: by_hand[time] for time in curve.index}
    assert (curve["at_risk"] % 5 == 0).all() and 3 in curve.index


@pytest.mark.parametrize("min_cell", [1, 5])
def test_persistence_agrees_with_the_exact_curves_on_the_demo(min_cell):
    fit = demo_data.analysis().fit
    shown = public_persistence(Disclosure.of(fit, min_cell), "treatment")
    exact = mmmcore.persistence(fit, line=1)
    stays = treatment_stays(fit.cohort).drop_duplicates("patient")
    assert len(shown.curves) >= 3
    for name, curve in shown.curves.items():
        expected = exact.at(curve["time"].tolist()).set_index("group").loc[[name]]
        np.testing.assert_allclose(curve["estimate"], expected["still_on"], atol=0.00501)
        # The exact number at risk also holds those whose stay ends on that very day.
        own = stays[stays["state"] == fit.cohort.states.index(name)]
        last_days = (own["time"][has_ended(own)] * DAYS_A_MONTH).round()
        ending = [(last_days == int(time * DAYS_A_MONTH)).sum() for time in curve["time"]]
        assert (curve["at_risk"] % min_cell == 0).all()
        error = curve["at_risk"].to_numpy() - (expected["at_risk"] - ending).to_numpy()
        assert np.abs(error).max() <= (min_cell if min_cell > 1 else 0)


def test_shares_are_the_exact_ones_if_nothing_is_hidden_and_else_near_them():
    fit = demo_data.analysis().fit
    exact = mmmcore.treatment_shares(fit, None)
    exact["group"] = exact["cluster"] - 1
    for min_cell, most_patients_off in ((1, 0.3), (5, 10)):
        shown = public_shares(Disclosure.of(fit, min_cell)).table
        both = shown.merge(exact, on=["group", "step", "treatment"])
        assert len(both) == (shown["treatment"] != UNNAMED).sum() > 100
        assert (both["share_x"] * both["of"] - both["patients"]).abs().max() < most_patients_off


def test_a_zero_is_hidden_only_if_small_counts_are():
    cohort = cohort_of(["AAAAAA"] * 20 + ["ABABAB"] * 10, sex=["F"] * 15 + ["M"] * 15)
    fit = mmmcore.fit(cohort, 2, model="distance")
    for min_cell, zero in ((1, "0 (0"), (5, "hidden")):
        shown = Disclosure.of(fit, min_cell)
        women = next(row for row in shown.characteristics() if row.level == "F")
        assert women.cells[1].startswith(zero)
        assert public_switches(shown)["Cluster 1"][0].startswith(zero)
