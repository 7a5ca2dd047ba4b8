"""Exports whose columns could be taken for something else."""

import pytest

import mmmcore
from tests.support import joined, upload


def load(text, patients=None, events=None, **options):
    files = (each and upload(each.replace(" / ", "\n") + "\n") for each in (text, patients, events))
    return mmmcore.load_cohort(*files, **options)


ORDERED = {
    "a line's number": "patient_id,line_number,drug / p,2,B / p,1,A / q,1,B",
    "an order named after the treatment": "patient_id,treatment_order,treatment / p,2,B / p,1,A / q,1,B",
    "a year": "patient_id,drug,start_year / p,B,2015 / p,A,2011 / q,B,2012",
    "days since the index": "patient_id,drug,days_since_index / p,B,400 / p,A,0 / q,B,0",
    "a row counter called id": "id,pat_no,drug / 1,p,A / 2,p,B / 3,q,B",
    "the study's own id": "study_id,id,drug / MS1,p,A / MS1,p,B / MS1,q,B",
    "a treatment that describes the patient": "patient_id,first_dmt_class,dmt_given / p,X,A / p,X,B / q,Y,B",
    "a repeated header": "patient_id,drug / p,A / p,B / patient_id,drug / q,B",
}
WIDE = {
    "beside a current treatment": "patient_id,current_dmt,dmt1,dmt2 / p,B,A,B / q,B,B,",
    "beside a home state": "patient_id,state,t1,t2 / p,Ohio,A,B / q,Utah,B,",
    "in words": "patient_id,first_dmt,second_dmt / p,A,B / q,B,",
    "beside diagnoses": "patient_id,dx1,dx2,dx3,drug1,drug2 / p,G35,I10,E11,A,B / q,G35,E11,I10,B,",
    "beside scores": "patient_id,drug_1,edss_1,drug_2,edss_2 / p,A,1.5,B,2 / q,B,3,,",
    "from a baseline": "patient_id,baseline,month_3,month_6 / p,A,B, / q,B,,",
    "joined by double arrows": "patient_id,pathway / p,A => B / q,B",
}


@pytest.mark.parametrize(
    "text", [pytest.param(text, id=name) for name, text in (ORDERED | WIDE).items()]
)
def test_undated(text):
    assert joined(load(text)) == {"p": "A|B", "q": "B"}


@pytest.mark.parametrize(
    "text",
    [
        "patient_id,disease_start,drug,dmt_start,dmt_finish / p,2001-01-01,A,2020-01-01,2020-08-01",
        "patient_id,drug,start_dttm,end_dttm / p,A,2020-01-01 09:00,2020-08-01 09:00",
        "patient_id,drug,date,days / p,A,2020-01-01,200",
        "patient_id,drug,start,stop / p,A,15-JAN-20 09.30.00.000000 AM,01-AUG-20 10.00.00.000000 PM",
        "patient_id,drug,start,stop,follow_up_end / p,A,2020-01-01,Ongoing,2020-08-01",
    ],
)
def test_seven_months_touch_three_windows(text):
    assert joined(load(text)) == {"p": "A|A|A"}


@pytest.mark.parametrize(
    ("text", "words", "options", "expected"),
    [
        (
            "id,drug,date,duration / p,A,2020-01-01,200 / p,B,2021-01-01,9",
            "--days-supply",
            {"days_supply": "duration"},
            "A|A|A|B",
        ),
        (
            "id,drug,date / p,B,19-02-03 / p,A,19-01-28",
            "--date-order ymd",
            {"date_order": "ymd"},
            "A|B",
        ),
        (
            "id,drug,date / p,B,190603 / p,A,190528",
            "--date-order ymd",
            {"date_order": "ymd"},
            "A|B",
        ),
        (
            "id,a1,a2,b1,b2 / p,A,B,X,Y / q,B,A,Y,X",
            "--step-columns",
            {"step_columns": "a1:a2"},
            "A|B",
        ),
    ],
)
def test_what_is_ambiguous_names_the_option_that_settles_it(text, words, options, expected):
    with pytest.raises(mmmcore.InputError, match=words):
        load(text)
    assert joined(load(text, **options))["p"] == expected


def test_ids_that_a_spreadsheet_rounded_are_refused():
    with pytest.raises(mmmcore.InputError, match=r"row 2.*rounded"):
        load("patient_id,drug / 1.23457E+11,A / 1.23457E+11,B")


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("patient_id,drug,dose / p,A,1 / p,B,2", "Columns not used: 'dose'"),
        ("patient_id,drug / p,A / p,- / p,B", "Kept as treatments: '-'"),
        ("patient_id,drug / p,A / q,B", "Every patient has a single step"),
        (
            "patient_id,step,drug / p,1,A / p,2,B / p,5,A",
            "Jumps in 'step', read as one step and not as missing steps: 1",
        ),
        ("patient_id,drug,date / p,A,03/02/2020 / p,B,25/02/2020", "read with the day first"),
        (
            "patient_id,drug,date / p,A,2020-01-01 / p,B,2020-02-01 / p,B,2020-02-31"
            + " / p,B,2020-03-01" * 200,
            "cannot be read: 1, first in row 4",
        ),
        ("patient_id,drug,start_year / p,B,2011 / p,A,2011", "left in the file's order"),
    ],
)
def test_the_ledger_tells_of_each_guess(text, words):
    assert words in str(load(text).ledger)


def test_a_combination_is_one_treatment_in_either_order():
    assert load("patient_id,drug / p,A + B / p,b+a / p,A + B").states == ("A + B",)
    assert joined(load("patient_id,drug / p,Tysabri + Avonex", drugs="ms")) == {
        "p": "Interferon-beta + Natalizumab"
    }


def test_an_open_episode_ends_when_another_treatment_starts_again():
    text = "patient_id,drug,start,stop / p,B,2020-01-01,2020-02-01 / p,A,2020-02-05, / p,B,2020-02-20,2020-12-01"
    assert joined(load(text, window=None)) == {"p": "B|A|B"}


@pytest.mark.parametrize(
    ("events", "expected"),
    [
        ("patient_id,date,relapse / p,2020-02-01,1 / p,2020-03-01,0", {"Relapse": 1}),
        ("patient_id,date,kind,n_events / p,2020-02-01,flare,3", {"flare": 3}),
        (
            "patient_id,date,type,code / p,2020-02-01,ICD10,G35 / p,2020-02-01,CPT,70553",
            {"ICD10 G35": 1, "CPT 70553": 1},
        ),
    ],
)
def test_events(events, expected):
    cohort = load("patient_id,drug,date / p,A,2020-01-01 / p,A,2020-12-01", None, events)
    assert cohort.events.groupby("kind")["count"].sum().to_dict() == expected


def test_numbers_that_identify_a_patient_are_never_summarised():
    steps = " / ".join(["patient_id,drug", *(f"{i},{drug}" for i in range(9) for drug in "AB")])
    rows = (f"{i},{4010232137 + 977 * i},{5000 + i},{10250 + 7001 * i},{i % 3}" for i in range(9))
    cohort = load(steps, " / ".join(["patient_id,chi,ChartNo,cost,number_of_relapses", *rows]))
    shown = set(mmmcore.characteristics(mmmcore.fit(cohort, 1))["variable"])
    assert shown & set(cohort.patients) == {"cost", "number_of_relapses"}
    assert "'chi', 'ChartNo'" in str(cohort.ledger)


def test_too_few_patients_are_not_called_collinear():
    with pytest.raises(mmmcore.InputError, match="2 patients are too few for the 3 terms"):
        load("id,drug / p,A / q,B", "id,a,b / p,1,5 / q,2,3", covariates=["a", "b"])
