import shlex

import pandas as pd
import pytest

import mmmcore
from dashboard.cli import main
from mmmcore.cohort.patients.criteria_syntax import Criterion
from mmmcore.summaries.disclosure import Disclosure
from tests.support import cohort_of, two_groups, upload

TREATMENTS = """patient_id,drug,start,stop
1,A,2019-01-01,2019-04-01
1,A,2020-01-01,2020-04-01
2,A,2019-02-01,2019-05-01
2,B,2019-12-01,2020-03-01
3,B,2019-03-01,2019-09-01
3,C,2019-06-01,2019-09-01
4,C,2020-01-31,2020-02-10
"""
PATIENTS = """patient_id,age,sex,race,diagnosed,follow_up_start,follow_up_end,death_date
1,9,Female,"Black, other",25/01/2018,2018-01-01,2020-12-31,
2,100,male,White,02/03/2018,2018-02-02,2020-01-31,
3,40,,White,03/02/2018,,2020-02-28,
4,,Male,Asian,,2019-01-01,2020-12-31,2020-03-01
"""


def load(**options):
    return mmmcore.load_cohort(upload(TREATMENTS), upload(PATIENTS), **options)


@pytest.mark.parametrize(
    ("keep", "ids"),
    [
        ("age<40", "1"),
        ("age <= 40", "13"),
        ("Age>40", "2"),
        ("age>=40", "23"),
        ("age=9.0,100", "12"),
        ("age!=40", "12"),
        ("sex=MALE", "24"),
        ("sex!=Male", "1"),
        ('race="Black, other",Asian', "14"),
        ("diagnosed<2018-02-15", "13"),
        ("follow_up_end=2020-12-31", "14"),
        ("first_treatment=A,C", "124"),
        ("first_date>=2019-03-01", "34"),
        ("ever=C", "34"),
        ("ever=B + C", "3"),
        ("ever!=B", "14"),
        ("switches=0", "14"),
        ("switches>0", "23"),
    ],
)
def test_a_criterion_keeps_those_who_meet_it(keep, ids):
    assert "".join(load(keep=[keep], gaps="state").ids) == ids


def test_history_criteria_see_treatments_that_were_pooled():
    assert list(load(keep=["ever=C"], max_states=2).ids) == ["3", "4"]


def test_untreated_and_missing_steps_are_no_switch():
    steps = "patient_id,step,treatment\n1,1,A\n1,2,No treatment\n1,3,\n1,4,A\n2,1,A\n2,2,B\n"
    assert list(mmmcore.load_cohort(upload(steps), keep=["switches=0"]).ids) == ["1"]


def test_a_criterion_may_name_a_column_beside_the_treatments():
    steps = "patient_id,step,treatment,age\n1,1,A,30\n1,2,B,30\n2,1,A,50\n2,2,B,50\n"
    assert list(mmmcore.load_cohort(upload(steps), keep=["age>40"]).ids) == ["2"]


@pytest.mark.parametrize(
    ("options", "ids"),
    [
        ({"washout": 364}, "124"),
        ({"washout": 365}, "14"),
        ({"washout": 366}, "4"),
        ({"min_follow_up": 12}, "124"),  # patient 3 lacks 29 February, and 4 died sooner
        ({"min_follow_up": 13}, "14"),
    ],
)
def test_observation_is_counted_to_the_day(options, ids):
    assert "".join(load(**options).ids) == ids


def test_follow_up_is_counted_in_steps_of_a_stated_length():
    cohort = cohort_of(["AAB", "AABB"], options={"step_length": 3, "min_follow_up": 12})
    assert list(cohort.ids) == ["p001"]


def test_each_criterion_is_a_line_even_if_it_costs_nobody():
    cohort = load(keep=["switches<5", "age>0"], washout=365, min_follow_up=12)
    treatments, _ = cohort.ledger.by_file()
    assert [(step.reason, step.patients_after) for step in treatments] == [
        ("As read", 4),
        ("Does not meet switches<5", 4),
        ("Does not meet age>0", 3),
        ("Not observed for 365 days before treatment", 1),
        ("Not followed for 12 months or to death", 1),
    ]


@pytest.mark.parametrize(
    ("keep", "message"),
    [
        ("edss>3", "no column 'edss'"),
        ("age<forty", "holds numbers"),
        ("age<20+20", "holds numbers"),
        ("age<nan", "holds numbers"),
        ("age<2,5", "one value"),
        ("diagnosed<2018", "holds dates"),
        ("sex<3", "no order"),
        ("sex=Femal", "no patient has 'Femal'"),
        ("race=Black, other", "double quotes"),
        ("ever=D", "no patient has 'D'"),
        ("age", "no criterion"),
        ("sex=", "no criterion"),
        ("age>100", "leave nobody"),
    ],
)
def test_a_faulty_criterion_is_named(keep, message):
    with pytest.raises(mmmcore.InputError, match=message) as fault:
        load(keep=[keep])
    assert fault.value.option == "keep"


def test_time_criteria_say_what_they_lack():
    with pytest.raises(mmmcore.InputError, match="follow_up_start"):
        mmmcore.load_cohort(upload(TREATMENTS), washout=30)
    for option in ("washout", "min_follow_up"):
        with pytest.raises(mmmcore.InputError, match="no times"):
            cohort_of(["AB", "BA"], options={option: 3})


def test_a_criterion_is_written_as_it_is_read():
    criterion = Criterion("group", "=", ("=1", 'a, "b"', "<40"))
    assert Criterion.read(str(criterion)) == criterion


@pytest.mark.parametrize(("n_early", "warns"), [(20, True), (2, False)])
def test_first_treatments_at_the_start_of_the_file_are_doubted(n_early, warns):
    later = pd.date_range("2016-01-01", "2020-01-01", periods=40 - n_early).normalize()
    dates = [*pd.date_range("2015-01-01", periods=n_early), *later]
    records = pd.DataFrame({"patient_id": range(40), "drug": "A", "date": dates})
    notes = " ".join(mmmcore.load_cohort(records).ledger.notes)
    assert ("50% of patients are first treated within 90 days" in notes) == warns
    assert ("new users" in notes) == warns


def test_new_patients_are_told_which_criterion_they_fail():
    fit = mmmcore.fit(load(keep=["race=White,Asian", "ever=B,C"], min_follow_up=12), 1)
    placed = mmmcore.assign(fit, upload(TREATMENTS), upload(PATIENTS.replace("Asian", "White")))
    assert placed["cluster"].notna().tolist() == [False, True, False, True]
    assert placed["note"][0] == (
        "Not placed: does not meet race=White,Asian. Not placed: does not meet ever=B,C."
    )
    assert "Not placed: not followed for 12 months or to death." in placed["note"][2]


def test_the_command_repeats_the_criteria(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "t.csv").write_text(TREATMENTS)
    (tmp_path / "p.csv").write_text(PATIENTS)
    keep = ['race="Black, other",Asian', "first_treatment=A,C"]
    cohort = mmmcore.load_cohort(
        "t.csv", "p.csv", calendar=True, keep=keep, washout=0, min_follow_up=6, horizon=12
    )
    command = mmmcore.command(mmmcore.Analysis.of(mmmcore.fit(cohort, 1)))
    assert main(shlex.split(command)[1:]) == 0
    assert mmmcore.open_analysis("results/analysis.pathmix").cohort.options == cohort.options


def test_a_small_loss_to_a_criterion_cannot_be_worked_out():
    sequences, _ = two_groups(60)
    cohort = cohort_of(sequences, options={"keep": ["x>=0", "x>=2", "x>=22"]}, x=range(60))
    assert Disclosure.of(mmmcore.fit(cohort, 1), 11).attrition() == [
        ("As read", "0", "hidden"),
        ("Does not meet x>=0", "0", "hidden"),
        ("Does not meet x>=2", "hidden", "58"),
        ("Does not meet x>=22", "20", "38"),
    ]


UNTREATED = """5,30,Male,White,01/01/2019,2018-01-01,2020-12-31,
6,70,Male,White,01/01/2019,2018-01-01,2020-12-31,
7,30,Male,White,01/01/2019,2018-12-01,2020-12-31,
"""


def from_diagnosis(**options):
    patients = upload(PATIENTS + UNTREATED)
    return mmmcore.load_cohort(
        upload(TREATMENTS), patients, calendar=True, index="diagnosed", **options
    )


def test_the_never_treated_are_counted_through_the_criteria():
    cohort = from_diagnosis(keep=["age!=70", "ever!=C"], washout=365, min_follow_up=24)
    assert list(cohort.ids) == ["1", "5"]
    assert [step.patients_after for step in cohort.ledger.by_file()[0]] == [4, 3, 6, 5, 4, 2, 2]
    assert "3 patients added" in str(cohort.ledger)
    rows = Disclosure.of(mmmcore.fit(from_diagnosis(), 1), 5).attrition()
    assert [row[1:] for row in rows] == [
        ("0", "hidden"),
        ("hidden", "hidden"),
        ("hidden added", "6"),
    ]
    with pytest.raises(mmmcore.InputError, match="nobody who was treated"):
        from_diagnosis(keep=["age=30"])


def test_the_horizon_bounds_the_history_but_not_the_follow_up():
    cohort = load(calendar=True, horizon=6, min_follow_up=12, keep=["switches=0"])
    assert list(cohort.ids) == ["1", "2", "4"]


def test_the_methods_paragraph_states_the_design():
    cohort = from_diagnosis(
        window="2w", lasts=45, horizon=12, keep=["age<50"], washout=30, min_follow_up=6
    )
    text = mmmcore.methods_paragraph(mmmcore.Analysis.of(mmmcore.fit(cohort, 1)))
    for words in (
        "had to meet 'age<50'",
        "observed for 30 days before their first treatment",
        "6 months from time zero ('diagnosed'), unless they died sooner",
        "at least 45 days",
        "periods of 2 weeks",
        "never treated were eligible",
        "last step, 'Died'",
        "cut off after 12 months",
    ):
        assert words in text
    assert "collapsed" not in text
