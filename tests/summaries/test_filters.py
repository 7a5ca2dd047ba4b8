from dataclasses import fields

import numpy as np
import pandas as pd
import pytest

import mmmcore
from mmmcore import InputError
from mmmcore.analysis.refitting import refit_to_selection
from mmmcore.analysis.selected_cohort import selected_cohort
from mmmcore.outcomes.definitions import outcome_data
from mmmcore.outcomes.landmarks import landmark_choices
from mmmcore.summaries.filters import without_a_value
from tests.cohort.test_omop import EXPOSURES, PERIODS, omop
from tests.support import STAY, SWAP, cohort_of, three_courses, upload


def chosen(source, *filters):
    return np.flatnonzero(mmmcore.matching(source, filters)).tolist()


@pytest.fixture(scope="module")
def five():
    episodes = pd.DataFrame(
        [
            ("a", "X", "2015-12-31", "2016-06-01"),
            ("a", "Y", "2016-06-01", "2017-06-01"),
            ("b", "Y", "2016-01-01", "2017-01-01"),
            ("c", "X", "2014-03-01", "2015-03-01"),
            ("c", "Z", "2014-06-01", "2015-03-01"),
            ("d", "X", "2015-01-01", "2016-01-01"),
            ("e", "Y", "2018-01-01", "2019-01-01"),
        ],
        columns=["patient_id", "treatment", "start", "stop"],
    )
    patients = pd.DataFrame(
        {
            "patient_id": list("abcde"),
            "sex": ["Female", "Female", "Male", None, "Female"],
            "age": [39, 40, 25, 30, None],
            "diagnosis_date": ["31/12/2009", "01/02/2010", "13/05/2012", None, "02/01/2010"],
        }
    )
    return mmmcore.load_cohort(episodes, patients)


@pytest.mark.parametrize(
    ("filters", "expected"),
    [
        ([], [0, 1, 2, 3, 4]),
        (["SEX=female", "age<40"], [0]),
        (["sex!=Female"], [2]),
        (["sex=Male,Not recorded"], [2, 3]),
        (["age>=0"], [0, 1, 2, 3]),
        (["first_date>2015"], [1, 4]),
        (["first_date>=2015", "first_date<=2015"], [0, 3]),
        (["first_date<2015"], [2]),
        (["diagnosis_date>2010-01-15"], [1, 2]),
        (["first_treatment=Y"], [1, 4]),
        (["ever=Y"], [0, 1, 4]),
        (["ever=Z"], [2]),
        (["ever!=Y,Z"], [3]),
        (["switches>=1"], [0, 2]),
    ],
)
def test_filters_choose_the_patients_worked_out_by_hand(five, filters, expected):
    assert chosen(five, *filters) == expected


def test_only_those_who_might_have_met_every_filter_count_as_lacking_a_value(five):
    assert without_a_value(five, ["sex=Female", "age<40"]) == 2  # d and e
    assert without_a_value(five, ["sex=Female", "first_treatment=Y"]) == 0
    assert without_a_value(five, ["sex!=Not recorded"]) == 0


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("weight<3", "no 'weight' to filter by. Choose one of 'sex'"),
        ("sex=F", "The filter 'sex=F': no patient has 'F'"),
        ("age<old", "holds numbers"),
        ("cluster=1", "no 'cluster' to filter by"),
        ("young", "The filter 'young' is no criterion"),
        ("age>90", "No patient meets age>90"),
    ],
)
def test_a_filter_that_cannot_be_meant_is_refused(five, text, words):
    with pytest.raises(InputError, match=words):
        mmmcore.filtered(five, text)


def test_a_filter_keeps_each_patient_s_cluster_and_a_column_may_be_called_cluster():
    cohort = cohort_of([STAY] * 4 + [SWAP] * 2, cluster=["x", "y"] * 3)
    groups = mmmcore.groups_by(cohort, [1, 1, 1, 1, 2, 2])
    assert mmmcore.filtered(groups, "cluster=y").sizes.tolist() == [2, 1]
    second = mmmcore.filtered(groups, "cluster (worked out)=2")
    assert second.sizes.tolist() == [0, 2]
    assert second.positions.tolist() == [4, 5]


def test_names_stay_out_of_the_characteristics_of_a_few_patients():
    surnames = [f"Name{chr(65 + i // 26)}{chr(97 + i % 26)}" for i in range(40)]
    cohort = cohort_of([STAY] * 40, surname=surnames, age=range(40))
    variables = set(mmmcore.characteristics(mmmcore.filtered(cohort, "age<5"))["variable"])
    assert "age" in variables and "surname" not in variables


def eventful_cohort(among=range(40), **options):
    """Episodes, deaths, events, and a gap in the observation of every fourth patient."""
    exposures = EXPOSURES
    periods = PERIODS
    deaths = "person_id,death_date\n"
    events = "person_id,date,kind\n"
    for i in among:
        rng = np.random.default_rng(i)
        days = pd.date_range("2014-01-01", periods=2000).astype(str)[rng.integers(900) :]
        switch = rng.integers(100, 600)
        exposures += f"{i},{1 + i % 2},{days[0]},{days[switch]}\n"
        exposures += f"{i},{2 - i % 2},{days[switch + 90]},{days[850]}\n"
        for first, last in [(0, 100), (250, 900)] if i % 4 == 0 else [(0, 900)]:
            periods += f"{i},{days[first]},{days[last]}\n"
        if i % 5 == 0:
            deaths += f"{i},{days[rng.integers(340, 900)]}\n"
        events += "".join(f"{i},{days[day]},relapse\n" for day in rng.integers(0, 900, i % 3 + 2))
    source = omop(drug_exposure=exposures, observation_period=periods, death=deaths)
    patients = "person_id,sex,age\n" + "".join(f"{i},{'FFM'[i % 3]},{20 + i}\n" for i in among)
    return mmmcore.load_cohort(source, upload(patients, "p.csv"), upload(events), **options)


def by_name(cohort, table):
    """States are numbered by their use, which differs between the two cohorts."""
    if "state" not in table:
        return table
    return table.assign(state=np.array(cohort.states)[table["state"]])


def in_order(table):
    return table.sort_values(list(table), ignore_index=True)


@pytest.mark.parametrize("options", [{}, {"calendar": True}, {"calendar": True, "landmark": 12}])
def test_a_view_is_the_cohort_that_only_its_patients_rows_would_give(options):
    whole = eventful_cohort(covariates=["sex"], **options)
    wanted = [i for i in range(40) if i % 3 != 2 and 20 + i >= 28]
    alone = eventful_cohort(wanted, **options)
    groups = mmmcore.groups_by(whole, whole.patients["age"] > 50)
    view = mmmcore.filtered(groups, ["sex=F", "age>=28"])
    some = view.cohort

    assert some.states == whole.states
    assert len(some.unobserved) and len(some.events)
    pd.testing.assert_frame_equal(some.sequences(), alone.sequences())
    np.testing.assert_array_equal(some.step_dates, alone.step_dates)
    np.testing.assert_array_equal(some.deaths, alone.deaths)
    for name in ("patients", "spells", "follow_up", "events", "unobserved"):
        ours, theirs = (by_name(each, getattr(each, name)) for each in (some, alone))
        pd.testing.assert_frame_equal(ours, theirs)

    by_hand = mmmcore.groups_by(alone, alone.patients["age"] > 50)
    assert by_hand.names == groups.names
    summaries = [
        mmmcore.characteristics,
        mmmcore.event_rates,
        mmmcore.line_flows,
        mmmcore.time_on_treatment,
        mmmcore.yearly_shares,
        lambda partition: mmmcore.rates_around_switch(partition, "relapse"),
    ]
    for summary in summaries:
        pd.testing.assert_frame_equal(in_order(summary(view)), in_order(summary(by_hand)))
    if "landmark" in options:
        ours, theirs = (outcome_data(each, "relapse") for each in (some, alone))
        np.testing.assert_array_equal(ours.years, theirs.years)
        np.testing.assert_array_equal(ours.cause, theirs.cause)
        some = mmmcore.recut(some, covariates=[])  # no landmark suits a constant covariate
        ours, theirs = (landmark_choices(each, "relapse")["events"] for each in (some, alone))
        pd.testing.assert_series_equal(ours, theirs)


def test_every_field_of_a_cohort_is_either_restricted_or_known_to_be_shared():
    whole = eventful_cohort(covariates=["age"], calendar=True)
    some = mmmcore.filtered(whole, "sex=F").cohort
    shared = {f.name for f in fields(whole) if getattr(some, f.name) is getattr(whole, f.name)}
    assert shared - {"withheld"} == {
        *("states", "covariates", "options", "layout", "files", "pooled", "follow_up_source"),
        *("synthetic", "relative_time", "export"),
    }


def test_a_selection_becomes_criteria_and_loses_the_covariate_that_it_fixes():
    cohort = eventful_cohort(covariates=["sex", "age"])
    cut = selected_cohort(cohort, ["sex=F", "age<30", "first_date>2013"])
    assert list(cut.ids) == list("0134679")
    assert cut.options.keep == ("sex=F", "age<30", "first_date>2013-12-31")
    assert (cut.options.covariates, cut.picks) == (("age",), ())
    steps = [(step.reason, step.patients_after) for step in cut.ledger.by_file()[0]]
    assert steps[-3:-1] == [("Does not meet sex=F", 27), ("Does not meet age<30", 7)]


def test_those_who_lacked_a_covariate_do_not_come_back_when_it_goes():
    sex = ["F", "F", None, "M", "M", "F"]
    cohort = cohort_of([STAY, SWAP] * 3, ["sex"], sex=sex, site=list("aaabbb"))
    assert list(selected_cohort(cohort, "site=a").ids) == ["p000", "p001"]


def test_a_pooled_treatment_is_chosen_although_no_record_names_it():
    cohort = cohort_of(["AAB", "AAB", "BBA", "CA", "DB"], options={"max_states": 3})
    cut = selected_cohort(cohort, "first_treatment=Other")
    assert (list(cut.ids), cut.options.keep) == (["p003", "p004"], ())


def test_a_refit_of_some_clusters_keeps_to_them_and_owns_that_no_command_repeats_it(tmp_path):
    fit = mmmcore.fit(three_courses(30), 3, model="distance")
    members = list(fit.cohort.ids[fit.clusters != 1])
    refitted = refit_to_selection(mmmcore.Analysis.of(fit), "cluster=2,3", mmmcore.Runner())
    mmmcore.save_analysis(refitted, tmp_path / "a.pathmix")
    opened = mmmcore.open_analysis(tmp_path / "a.pathmix")

    assert (opened.fit.family, opened.chosen, list(opened.cohort.ids)) == ("distance", 3, members)
    last = opened.cohort.ledger.by_file()[0][-1]
    assert (last.reason, last.patients_before, last.patients_after) == (
        "Does not meet cluster=2,3 in the earlier fit",
        30,
        len(members),
    )
    assert mmmcore.command(opened).startswith("# No command repeats this analysis")
    assert last.reason in mmmcore.methods_paragraph(opened)
    assert list(mmmcore.recut(opened.cohort, max_states=10).ids) == members
