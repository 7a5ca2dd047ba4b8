import numpy as np
import pandas as pd
import pytest

import mmmcore
from mmmcore.summaries.characteristics import variables
from mmmcore.tables.dates import as_days
from tests.support import outside, upload

DATED = "id,drug,start,stop\n1,A,2019-01-01,2019-12-01\n2,B,2019-02-01,2019-03-01\n"
COUNTED = "id,drug,start_day,stop_day\n1,A,10,400\n2,B,20,50\n"
ORDERED = "id,step,drug\n1,1,A\n1,2,B\n2,1,B\n"


def load(treatments, patients, events=None, **options):
    if treatments is COUNTED:
        options = {"start": "start_day", "stop": "stop_day", "time_unit": "days", **options}
    events = events and mmmcore.Upload("events.csv", events.encode())
    patients = mmmcore.Upload("patients.csv", patients.encode())
    return mmmcore.load_cohort(upload(treatments), patients, events, **options)


def death_days(cohort):
    return np.nan_to_num(as_days(pd.Series(cohort.deaths)), nan=-1).tolist()


@pytest.mark.parametrize("name", ["death_date", "DOD", "Date of death", "DTHDTC", "died"])
def test_a_date_of_death_ends_follow_up_and_treatment(name):
    cohort = load(DATED, f"id,follow_up_end,{name}\n1,2020-01-01,2019-05-10\n2,2020-01-01,\n")
    assert cohort.follow_up.astype(str).to_numpy().tolist() == [
        ["2019-01-01", "2019-05-10"],
        ["2019-02-01", "2020-01-01"],
    ]
    assert cohort.history("1")["treatment"].tolist() == ["A", "A"]
    assert str(cohort.spells["stop"][0].date()) == "2019-05-11"
    assert name not in cohort.patients


@pytest.mark.parametrize(
    ("yes", "no"), [("1", "0"), ("1:DECEASED", "0:LIVING"), ("Dead", "Alive"), ("Y", "")]
)
def test_a_yes_is_death_at_the_end_of_follow_up(yes, no):
    cohort = load(COUNTED, f"id,os,died\n1,300,{yes}\n2,90,{no}\n", follow_up_end="os")
    assert death_days(cohort) == [300, -1]
    assert as_days(cohort.follow_up["start"]).tolist() == [10, 20]
    assert cohort.patients["os"].tolist() == [300, 90]
    assert "read as death on the last day" in str(cohort.ledger)


def test_a_yes_with_no_end_is_noted_unaided_and_refused_by_name():
    patients = "id,died\n1,1\n2,0\n"
    cohort = load(DATED, patients)
    assert cohort.deaths is None and "--follow-up-end" in str(cohort.ledger)
    with pytest.raises(mmmcore.InputError, match="who died but not when"):
        load(DATED, patients, death="died")


def test_a_count_of_days_to_death():
    cohort = load(COUNTED, "id,days_to_death\n1,200\n2,[Not Applicable]\n")
    assert death_days(cohort) == [200, -1]
    assert as_days(cohort.follow_up["end"]).tolist() == [200, 49]


def test_a_death_known_by_month_or_year_follows_the_treatments_of_that_period():
    treatments = "id,drug,date\n1,A,2019-03-15\n1,B,2019-08-20\n2,A,2019-03-15\n2,B,2019-04-02\n"
    cohort = load(treatments + "3,A,2018-05-15\n", "id,dod\n1,2019\n2,2019-03\n3,2019\n")
    deaths = cohort.deaths.astype("datetime64[D]").astype(str).tolist()
    assert deaths == ["2019-08-20", "2019-03-15", "2019-01-01"]
    assert cohort.ledger.set_aside["row"].tolist() == [5]
    assert "last record in it: 2." in str(cohort.ledger)


def test_an_end_of_follow_up_known_by_year_follows_its_start_and_its_treatments():
    patients = "id,follow_up_start,follow_up_end,died\n1,2018-12-15,2019,0\n2,2019-01-20,2019,1\n"
    cohort = load(DATED, patients)
    assert cohort.follow_up["end"].astype(str).tolist() == ["2019-11-30", "2019-02-28"]


def test_a_yes_or_no_completes_the_times_of_death_and_differences_are_counted():
    cohort = load(
        COUNTED + "3,A,0,10\n4,A,0,10\n",
        "id,os,days_to_death,died\n1,300,,1\n2,90,90,0\n3,,,1\n4,80,,0\n",
        follow_up_end="os",
        time_unit="days",
    )
    assert death_days(cohort) == [300, 90, -1, -1]
    for words in ("last day of follow-up: 1.", "no death here: 1.", "which holds: 1."):
        assert words in str(cohort.ledger)


def test_counted_time_gives_no_age_from_a_birth_date():
    patients = "id,birth_date\n1,1950-03-15\n2,1960-04-20\n"
    cohort = load(COUNTED, patients)
    assert list(cohort.patients) == [] and "gives no age" in str(cohort.ledger)
    with pytest.raises(mmmcore.InputError, match="gives no age"):
        load(COUNTED, patients, covariates=["age_at_first_treatment"])


def test_encounters_beside_the_treatments_are_refused_as_encounters():
    with pytest.raises(mmmcore.InputError, match="holds the ids of encounters"):
        mmmcore.load_cohort(outside("synthea/medications.csv"), covariates=["ENCOUNTER"])


def test_treatment_after_death_is_set_aside():
    cohort = load(DATED, "id,dod\n1,\n2,2019-01-31\n")
    assert cohort.ids.tolist() == ["1"]
    assert cohort.ledger.steps[1].reason == "Starts after the patient's death"


@pytest.mark.parametrize(
    ("treatments", "patients", "options", "message"),
    [
        (DATED, "id,os\n1,300\n2,90\n", {"follow_up_end": "os"}, "'os' holds counts"),
        (COUNTED, "id,gone\n1,2019-03-01\n2,\n", {"death": "gone"}, "'gone' holds dates"),
        (DATED, "id,os\n1,300\n2,90\n", {"death": "gone"}, "--death one of 'os'"),
        (COUNTED, "id,os,s\n1,3,1\n2,9,2\n", {"death": "s", "follow_up_end": "os"}, "'2' means"),
        (DATED, "id,dod\n1,2019-03-01\n2,\n", {"covariates": ["dod"]}, "holds dates"),
        (DATED, "id,dx\n1,2011-03-01\n2,2012-01-01\n", {"covariates": ["dx"]}, "holds dates"),
        (DATED, "id,hadm_id\n1,55\n2,66\n", {"covariates": ["hadm_id"]}, "ids of encounters"),
    ],
)
def test_contradictions_are_named(treatments, patients, options, message):
    with pytest.raises(mmmcore.InputError, match=message):
        load(treatments, patients, **options)


def test_an_unasked_column_of_the_wrong_kind_is_only_noted():
    cohort = load(DATED, "id,days_to_death\n1,200\n2,\n")
    assert cohort.deaths is None and "'days_to_death' was not used" in str(cohort.ledger)


@pytest.mark.parametrize(("treatments", "days"), [(COUNTED, 291 + 71), (ORDERED, 301 + 91)])
def test_events_timed_in_days(treatments, days):
    events = "id,day,kind\n1,100,Relapse\n1,301,Relapse\n2,90,Relapse\n"
    cohort = load(treatments, "id,os_days\n1,300\n2,90\n", events, follow_up_end="os_days")
    everybody = mmmcore.event_rates(mmmcore.fit(cohort, 1)).iloc[-1]
    assert cohort.relative_time and everybody["events"] == 2
    assert everybody["person_years"] == pytest.approx(days / 365.25)


def test_events_must_be_timed_as_the_treatments_are():
    with pytest.raises(mmmcore.InputError, match="'day' holds counts"):
        load(DATED, "id,age\n1,30\n2,40\n", "id,day,kind\n1,100,Relapse\n")


def test_dates_and_encounters_describe_nobody():
    patients = (
        "id,seen,dx_date,encounter_id,dx_year,band,relapses_to_date\n"
        "1,3 May 2011,40100,e1,2011,10-19,2\n2,4 May 2011,40200,e2,2012,20-29,3\n"
    )
    cohort = load(DATED, patients)
    described = [name for name in variables(cohort) if name in cohort.patients]
    assert described == ["dx_year", "band", "relapses_to_date"]


def test_a_blank_is_no_second_value():
    rows = "id,sex,age,drug,date\n1,F,,A,2019-01-14\n1,,30,B,2019-06-14\n2,M,41,A,2019-01-14\n"
    rows += "3,,,B,2019-01-14\n3,F,52,A,2019-03-14\n"
    cohort = mmmcore.load_cohort(upload(rows), covariates=["sex", "age"])
    assert cohort.patients.to_numpy().tolist() == [["F", 30], ["M", 41], ["F", 52]]
    with pytest.raises(mmmcore.InputError, match="rows 2 and 7: one id has two different values"):
        mmmcore.load_cohort(upload(rows + "1,M,,A,2020-01-14\n"), covariates=["sex"])


def test_the_breast_cohort_has_its_published_survival():
    patients = outside("tcga-breast/patients.csv")
    timeline = outside("tcga-breast/data_timeline_treatment.txt")
    cohort = mmmcore.load_cohort(timeline, patients, follow_up_end="os_days", death="died")
    expected = pd.read_csv(patients, index_col="patient_id").loc[cohort.ids]
    assert death_days(cohort) == expected["os_days"].where(expected["died"] == 1, -1).tolist()
    assert cohort.patients["os_days"].tolist() == expected["os_days"].tolist()
