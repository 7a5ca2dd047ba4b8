"""Calendar steps, the index and the horizon, on patients worked out by hand."""

import numpy as np
import pandas as pd
import pytest

import mmmcore
from mmmcore.cohort.treatments import windows
from tests.cohort.test_omop import A_THEN_B, EXPOSURES, TWO_YEARS, omop
from tests.support import outside, upload

EPISODES = "id,drug,start,stop\n"
A_YEAR = EPISODES + "1,A,2019-01-01,2020-01-01\n"
ORDERED = "id,step,drug\n1,1,A\n1,2,A\n1,3,B\n1,4,B\n2,1,B\n"
INFUSIONS = "id,drug,date\n1,Ocrevus,2019-01-01\n1,Ocrevus,2019-07-01\n"


def load(treatments, patients=None, events=None, **options):
    others = [
        text and upload(text, name) for text, name in ((patients, "p.csv"), (events, "e.csv"))
    ]
    return mmmcore.load_cohort(upload(treatments), *others, **options)


def histories(cohort):
    steps = cohort.sequences().fillna("?").replace("No treatment", "-")
    return steps.groupby("patient_id")["treatment"].agg("|".join).to_dict()


def notes(cohort):
    return " ".join(cohort.ledger.notes)


def dates(column):
    return pd.Series(column).dt.strftime("%Y-%m-%d").fillna("").tolist()


def test_a_relapse_after_the_last_infusion_is_inside_follow_up():
    events = "id,date,kind\n1,2019-08-10,relapse\n1,2021-01-01,relapse\n"
    cohort = load(INFUSIONS, events=events, calendar=True, lasts=180)
    assert histories(cohort) == {"1": "Ocrevus|Ocrevus|Ocrevus"}
    assert dates(cohort.events["date"]) == ["2019-08-10"]
    assert dates(cohort.follow_up["end"]) == ["2019-12-27"]
    assert "lasting effect" in cohort.follow_up_source
    assert "50% of follow-up is only the lasting effect" in notes(cohort)  # 179 of 361 days


def test_drugs_of_one_class_last_differently():
    drugs = upload("name,class,lasts\nShort,X,30\nLong,X,300\n", "d.csv")
    treatments = "id,drug,date\n1,Short,2019-01-01\n2,Long,2019-01-01\n"
    patients = "id,follow_up_end\n1,2019-12-31\n2,2019-12-31\n"
    cohort = load(treatments, patients, drugs=drugs, calendar=True)
    assert histories(cohort) == {"1": "-|-|-|-", "2": "X|X|X|-"}


def test_a_treatment_too_brief_for_a_step_keeps_its_days_and_is_counted():
    cohort = load(A_YEAR + "1,B,2020-01-01,2020-01-11\n1,C,2020-01-11,2020-04-01\n", calendar=True)
    assert histories(cohort) == {"1": "A|A|A|A|C"}
    assert [cohort.states[state] for state in cohort.spells["state"]] == ["A", "B", "C"]
    assert "too brief to show in any step: 1 of 3" in notes(cohort)
    assert "shorter --window" in notes(cohort)


def test_a_missing_stop_runs_to_the_end_of_follow_up_or_of_the_records():
    treatments = EPISODES + "1,A,2019-01-01,\n2,A,2019-01-01,\n2,B,2019-07-01,2019-10-01\n"
    cohort = load(treatments, "id,follow_up_end\n1,2019-08-01\n2,\n", calendar=True)
    assert histories(cohort) == {"1": "A|A|A", "2": "A|A|B"}


def test_time_between_observation_periods_is_missing_steps():
    source = omop(drug_exposure=A_THEN_B, observation_period=TWO_YEARS)
    cohort = mmmcore.load_cohort(source, calendar=True, window=12)
    assert histories(cohort) == {"1": "A|?|?|?|?|B", "2": "-"}
    cut = mmmcore.load_cohort(source, calendar=True, window=12, horizon=24)
    assert histories(cut)["1"] == "A|?"
    assert dates(cut.unobserved["stop"]) == ["2017-01-01"]


def test_only_observed_days_count_and_a_lasting_effect_outlives_a_gap():
    periods = TWO_YEARS.splitlines()[0] + "\n1,2019-01-01,2019-01-10\n1,2019-07-01,2019-12-31\n"
    exposures = EXPOSURES + "1,1,2019-01-01,2019-01-01\n1,1,2019-01-02,\n"
    source = omop(drug_exposure=exposures, observation_period=periods)
    assert histories(mmmcore.load_cohort(source, calendar=True)) == {"1": "A|?|-|-"}
    assert histories(mmmcore.load_cohort(source, calendar=True, lasts=270)) == {"1": "A|?|A|-"}


def test_no_treatment_and_died_are_never_pooled():
    rows = [f"{i},{'ABCD'[i % 4]},2019-01-01,2019-04-01\n" for i in range(9)]
    patients = "id,death_date\n0,2019-07-01\n"
    cohort = load(EPISODES + "".join(rows), patients, calendar=True, max_states=4)
    assert set(cohort.states) == {"A", "Other", "No treatment", "Died"}


def test_a_file_may_have_its_own_no_treatment_and_died():
    treatments = (
        "id,drug,date\n1,A,2019-01-01\n1,no treatment,2019-02-01\n1,DIED,2019-04-01\n"
        "2,no treatment,2019-01-01\n"
    )
    cohort = load(treatments, "id,death_date\n2,2019-01-05\n", calendar=True, window=1)
    assert histories(cohort) == {"1": "A|-|-|Died (as recorded)", "2": "-|Died"}
    assert [cohort.states[state] for state in cohort.spells["state"]] == ["A", "Died (as recorded)"]


def test_only_the_truly_untreated_join_as_never_treated():
    treatments = EPISODES + (
        "2,A,2019-04-01,2019-07-01\n3,A,2001-01-01,2002-01-01\n4,A,,\n"
        "5,Aspirin,2019-01-01,2019-07-01\n6,A,2019-01-01,2019-07-01\n"
    )
    rows = [f"{i},2019-01-01,2019-06-30\n" for i in (10, 1, 2, 3, 4, 5)]
    patients = "id,onset,follow_up_end\n" + "".join(rows) + "6,,2019-06-30\n7,2019-01-01,\n"
    events = "id,date,kind\n10,2019-02-01,relapse\n"
    options = {"index": "onset", "drugs": {"A": "A"}, "start_from": "2010-01-01"}
    cohort = load(treatments, patients, events, calendar=True, **options)
    assert histories(cohort) == {"1": "-|-", "2": "-|A", "5": "-|-", "10": "-|-"}
    assert list(cohort.ids) == ["1", "2", "5", "10"]
    assert cohort.spells["patient"].tolist() == [1]
    assert cohort.events["patient"].tolist() == [3]
    assert "join the cohort as never treated: 3." in notes(cohort)
    assert "No value for 'onset'" in set(cohort.ledger.set_aside["reason"])


def test_time_from_the_index_to_the_start_of_follow_up_is_not_called_untreated():
    patients = "id,onset,follow_up_start,follow_up_end\n1,2018-01-01,2018-07-01,2019-03-31\n"
    assert histories(load(A_YEAR, patients, calendar=True, index="onset")) == {"1": "?|?|-|-|A"}
    from_start = load(A_YEAR, patients, calendar=True, index="follow_up_start")
    assert histories(from_start) == {"1": "-|-|A"}


def test_an_id_that_is_spelled_otherwise_is_not_taken_for_the_never_treated():
    with pytest.raises(mmmcore.InputError, match="does not join"):
        load(A_YEAR, "id,onset\n001,2019-01-01\n", calendar=True, index="onset")


@pytest.mark.parametrize(
    ("options", "steps"),
    [({"calendar": True}, "A|-"), ({}, "A"), ({"gaps": "state"}, "A|-"), ({"window": None}, "A")],
)
def test_the_horizon_cuts_everything(options, steps):
    treatments = EPISODES + (
        "1,A,2019-01-01,2019-03-01\n1,B,2019-07-01,2020-01-01\n2,A,2019-01-01,2020-01-01\n"
    )
    events = "id,date,kind\n1,2019-06-30,relapse\n1,2019-07-01,relapse\n"
    cohort = load(treatments, "id,death_date\n2,2019-07-01\n", events, horizon=6, **options)
    assert histories(cohort)["1"] == steps
    assert not {"B", "Died"} & set(cohort.states)
    assert dates(cohort.spells["stop"]) == ["2019-03-01", "2019-07-01"]
    assert dates(cohort.follow_up["end"]) == ["2019-06-30", "2019-06-30"]
    assert dates(cohort.events["date"]) == ["2019-06-30"]
    assert np.isnat(cohort.deaths).all()


@pytest.mark.parametrize(("length", "steps"), [(3, "A|A"), (2, "A|A|B"), ("12w", "A|A|B")])
def test_the_horizon_of_a_file_without_times(length, steps):
    patients = (
        "id,follow_up_start,follow_up_end\n1,2019-01-01,2020-01-01\n2,2019-01-01,2019-02-01\n"
    )
    cohort = load(ORDERED, patients, step_length=length, horizon=6)
    assert histories(cohort) == {"1": steps, "2": "B"}
    assert dates(cohort.follow_up["end"]) == ["2019-06-30", "2019-02-01"]


def test_the_papers_windows_may_be_weeks():
    cohort = load(EPISODES + "1,A,2019-01-01,2019-01-20\n1,B,2019-01-20,2019-01-30\n", window="2w")
    assert histories(cohort) == {"1": "A|A|B|B"}
    assert dates(cohort.step_dates) == ["2019-01-01", "2019-01-15", "2019-01-20", "2019-01-29"]


def test_the_papers_windows_warn_only_where_they_mislead():
    assert "acts for longer than a window: 1" in notes(load(INFUSIONS, drugs="ms"))
    assert "--calendar" not in notes(load(INFUSIONS, drugs="ms", window=12))
    assert "after their last treatment: 1" in notes(
        load(A_YEAR, "id,follow_up_end\n1,2021-01-01\n")
    )
    assert "--calendar" not in notes(load(A_YEAR, "id,follow_up_end\n1,2020-02-01\n"))


@pytest.mark.parametrize(
    ("treatments", "options", "option", "words"),
    [
        (ORDERED, {"calendar": True}, "calendar", "no dates or times"),
        (ORDERED, {"horizon": 6}, "horizon", "Give --step-length"),
        (A_YEAR, {"calendar": True, "window": "none"}, "window", "cannot be none"),
        (A_YEAR, {"index": "onset"}, "index", "Add --calendar"),
        (A_YEAR, {"lasts": 30}, "lasts", "Add --calendar"),
        (A_YEAR, {"calendar": True, "lasts": -1}, "lasts", "number of days"),
        (A_YEAR, {"step_length": 3}, "step_length", "has times"),
        (A_YEAR, {"calendar": True, "index": "onset"}, "index", "no patients' column 'onset'"),
    ],
)
def test_options_that_do_not_fit(treatments, options, option, words):
    with pytest.raises(mmmcore.InputError, match=words) as refusal:
        load(treatments, **options)
    assert refusal.value.option == option


@pytest.mark.parametrize("calendar", [False, True])
def test_more_steps_than_memory_allows_are_refused(calendar, monkeypatch):
    monkeypatch.setattr(windows, "free_memory", lambda: 10_000)
    assert len(load(A_YEAR, calendar=calendar).steps) == 4
    with pytest.raises(mmmcore.InputError, match=r"365 steps.*longer --window"):
        load(A_YEAR, calendar=calendar, window="1d")


def test_new_patients_are_cut_by_the_same_rules():
    rows = [f"{i},{'AB'[i % 2]},2019-0{1 + i % 7}-01\n" for i in range(24)]
    treatments = "id,drug,date\n" + "".join(rows)
    rows = [f"{i},2019-01-01,2020-{1 + i % 12:02}-15,{int(i % 3 == 0)}\n" for i in range(30)]
    patients = "id,onset,follow_up_end,died\n" + "".join(rows)
    cohort = load(treatments, patients, calendar=True, index="onset", lasts=200, horizon=18)
    fit = mmmcore.fit(cohort, 2, method="em", searches=2)

    placed = mmmcore.assign(fit, upload(treatments), upload(patients, "p.csv"))
    assert placed["patient_id"].tolist() == list(cohort.ids)
    assert placed["cluster"].notna().all()
    # The cohort's own steps, as a file without times, must give the very same chances.
    ready_cut = mmmcore.assign(fit, cohort.sequences())
    whole = cohort.lengths <= 6  # in such a file, a seventh step lies beyond the horizon
    assert placed["p_1"][whole].tolist() == pytest.approx(ready_cut["p_1"][whole].tolist())
    assert placed["p_1"].nunique() > 2


def test_each_death_in_a_cancer_cohort_ends_a_history():
    patients = outside("tcga-breast/patients.csv")
    cohort = mmmcore.load_cohort(
        outside("tcga-breast/data_timeline_treatment.txt"),
        patients,
        drugs=outside("tcga-breast/classes.csv"),
        treatment_fallback="TREATMENT_TYPE",
        follow_up_end="os_days",
        death="died",
        calendar=True,
    )
    died = (cohort.patients["died"] == 1) & cohort.patients["os_days"].notna()
    where_died = np.flatnonzero(cohort.steps == cohort.states.index("Died"))
    assert where_died.tolist() == (cohort.offsets[1:][died] - 1).tolist()
