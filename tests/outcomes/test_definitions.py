"""Outcomes after a landmark, against calculations by hand and by pandas."""

import numpy as np
import pandas as pd
import pytest

import demo_data
import mmmcore
from mmmcore.cohort.packed_export import PackedExport
from mmmcore.outcomes.definitions import outcome_choices, outcome_data
from mmmcore.outcomes.landmarks import landmark_choices
from tests.support import outside, steps_table

YEAR = 365.25
IDS = list("abcde")


def cohort_with(events=None, options=None, **columns):
    """Five patients first treated on day 100, so that day 465 is the last before the landmark."""
    treatments = pd.DataFrame({"id": IDS, "drug": list("AABBA"), "start_day": 100})
    usual = {"os_days": [1000, 1000, 800, 1000, 1000], "died": [0, 0, 1, 0, 0]}
    patients = pd.DataFrame({"id": IDS, **usual, **columns})
    options = {"landmark": 12, **(options or {})}
    return mmmcore.load_cohort(treatments, patients, events, **options)


def events_of(ids, days):
    return pd.DataFrame({"id": list(ids), "day": days, "kind": "Stroke"})


def test_an_outcome_is_read_once_for_a_cohort_and_again_for_other_options(monkeypatch):
    cohort = cohort_with(events_of("ab", [500, 900]), site=list("xyyyy"))
    shorter = mmmcore.recut(cohort, horizon=18)
    assert outcome_data(cohort, "Stroke").cause[:2].tolist() == [1, 1]
    with monkeypatch.context() as patch:
        patch.delattr(PackedExport, "unpacked")
        some = outcome_data(mmmcore.filtered(cohort, "site=y").cohort, "Stroke")
    assert some.years[0] * YEAR == pytest.approx(900 - 465)
    assert outcome_data(shorter, "Stroke").cause[:2].tolist() == [1, 0]


def test_a_status_and_its_time_count_from_the_landmark():
    cohort = cohort_with(progressed=[1, 1, 0, 0, None], pfi_days=[465, 466, 800, 900, 900])
    assert outcome_choices(cohort) == ["death", "progressed:pfi_days"]
    data = outcome_data(cohort, "progressed:pfi_days")
    assert data.at_risk.tolist() == [False, True, True, True, False]
    assert data.cause.tolist() == [0, 1, 2, 0, 0]
    assert data.years * YEAR == pytest.approx([0, 1, 335, 435, 0])
    assert sum(note.endswith(": 1.") for note in data.notes) == 2


def test_a_time_that_only_events_have_leaves_the_others_to_their_follow_up():
    cohort = cohort_with(progressed=[1, 0, 0, 0, 0], progression_days=[500, *[None] * 4])
    data = outcome_data(cohort, "progressed:progression_days")
    assert data.cause.tolist() == [1, 0, 2, 0, 0]
    assert data.years * YEAR == pytest.approx([35, 535, 335, 535, 535])


def test_a_survival_time_is_the_follow_up_of_steps_that_end_at_the_landmark():
    patients = pd.DataFrame({"patient_id": ["p000", "p001"], "died": [1, 0], "time_years": [2, 3]})
    cohort = mmmcore.load_cohort(steps_table(["AB", "AA"]), patients, step_length=6, landmark=12)
    data = outcome_data(cohort, "died:time_years")
    assert data.cause.tolist() == [1, 0]
    assert data.years == pytest.approx([1, 2], abs=0.005)


def test_cbioportal_words_and_months_are_read():
    status = ["1:Recurred/Progressed", *["0:DiseaseFree"] * 3, "[Not Available]"]
    cohort = cohort_with(DFS_STATUS=status, DFS_MONTHS=24)
    data = outcome_data(cohort, "dfs_status:dfs_months")
    assert data.cause.tolist() == [1, 0, 0, 0, 0]
    assert data.years * YEAR == pytest.approx([731 - 465] * 4 + [0])


def test_a_recurring_event_has_counts_and_a_horizon_ends_them():
    events = events_of("aaabc", [200, 500, 900, 465, 850])
    data = outcome_data(cohort_with(events), "stroke")
    assert data.at_risk.all()
    assert data.cause.tolist() == [1, 0, 2, 0, 0]
    assert data.counts.tolist() == [2, 0, 0, 0, 0]
    assert data.person_years * YEAR == pytest.approx([535, 535, 335, 535, 535])
    assert "row 5: the event comes after the patient's death" in data.notes[0]
    sooner = outcome_data(cohort_with(events, {"horizon": 18}), "stroke")
    assert sooner.counts.tolist() == [1, 0, 0, 0, 0]
    assert sooner.cause.tolist() == [1, 0, 0, 0, 0]


def test_a_one_off_event_before_the_landmark_ends_the_risk():
    data = outcome_data(cohort_with(events_of("ab", [200, 500])), "Stroke")
    assert data.at_risk.tolist() == [False, True, True, True, True]
    assert data.counts is None


def test_dates_and_counts_beside_dated_treatments_agree():
    treatments = pd.DataFrame({"id": IDS, "drug": "A", "date": "2021-01-01"})
    columns = {"follow_up_end": "2023-01-01", "event": 1, "on": "2022-01-31", "time_days": 395}
    patients = pd.DataFrame({"id": IDS, **columns})
    cohort = mmmcore.load_cohort(treatments, patients, landmark=12)
    for outcome in ("event:on", "event:time_days"):
        assert outcome_data(cohort, outcome).years * YEAR == pytest.approx([31] * 5)
    earlier = patients.assign(follow_up_start="2020-01-01")
    with pytest.raises(mmmcore.InputError, match="or from the start of follow-up is unclear"):
        outcome_data(mmmcore.load_cohort(treatments, earlier, landmark=12), "event:time_days")


def test_steps_without_times_give_their_own_deaths():
    table = steps_table(["AD", "AAAD", "AAAAA"]).replace("D", "Died")
    cohort = mmmcore.load_cohort(table, step_length=12, landmark=24)
    data = outcome_data(cohort, "death")
    assert data.cause.tolist() == [1, 0]
    assert data.years == pytest.approx([1, 3], abs=0.005)


@pytest.mark.parametrize(
    ("columns", "outcome", "message"),
    [
        ({"s": [1, 2, 1, 2, 1], "t_days": 700}, "s:t_days", "row 2.*whether '2' means"),
        ({"s": ["yes", "no", "maybe", "no", "no"], "t_days": 700}, "s:t_days", "'maybe' means"),
        ({"censored": 1, "t_days": 700}, "censored:t_days", "did not happen"),
        ({"s": 1, "t": 700}, "s:t", "unit of these times is unclear"),
        ({"s": 1, "t_days": [700, -3, 700, 700, 700]}, "s:t_days", "row 2, .* is negative"),
        ({"s": 1, "t_days": 801}, "s:t_days", "row 3, .* comes after death"),
        ({"s": 1, "t_days": 400}, "s:t_days", "nobody is at risk"),
        ({"s": 1}, "s:t_days", "has no column 't_days'"),
        ({}, "relapse", "no kind of event.*'death'"),
    ],
)
def test_an_outcome_in_doubt_is_refused(columns, outcome, message):
    with pytest.raises(mmmcore.InputError, match=message):
        outcome_data(cohort_with(**columns), outcome)


def test_the_outcome_cannot_be_a_covariate_or_lack_a_landmark():
    cohort = cohort_with(options={"covariates": ["s"]}, s=[1, 0, 1, 0, 0], t_days=700)
    with pytest.raises(mmmcore.InputError, match="both a covariate and part of the outcome"):
        outcome_data(cohort, "s:t_days")
    with pytest.raises(mmmcore.InputError, match=r"needs a landmark.*Give --landmark 12,"):
        outcome_data(cohort_with(options={"landmark": None}), "death")


def tcga(**options):
    folder = outside("tcga-breast")
    return mmmcore.load_cohort(
        folder / "data_timeline_treatment.txt",
        folder / "patients.csv",
        drugs=folder / "classes.csv",
        treatment_fallback="TREATMENT_TYPE",
        **options,
    )


@pytest.mark.parametrize(
    "options", [{"follow_up_end": "os_days", "death": "died", "calendar": True}, {}]
)
def test_tcga_agrees_with_pandas(options):
    cohort = tcga(landmark=12, **options)
    folder = outside("tcga-breast")
    rows = pd.read_csv(folder / "data_timeline_treatment.txt", sep="\t")
    names = rows["THERAPEUTIC_AGENT"].fillna(rows["TREATMENT_TYPE"])
    rows = rows[names.str.lower().isin(pd.read_csv(folder / "classes.csv")["name"].str.lower())]
    table = pd.read_csv(folder / "patients.csv", index_col="patient_id")
    table["last"] = rows.groupby("PATIENT_ID")["START_DATE"].min() + 365
    table = table[table["os_days"] > table["last"]].sort_index()
    assert list(cohort.ids) == list(table.index)

    death = outcome_data(cohort, "death")
    assert death.cause.tolist() == table["died"].tolist()
    assert death.years == pytest.approx((table["os_days"] - table["last"]) / YEAR)
    data = outcome_data(cohort, "progressed:pfi_days")
    free = table[table["pfi_days"] > table["last"]]
    assert list(cohort.ids[data.at_risk]) == list(free.index)
    died_free = (free["died"] == 1) & (free["pfi_days"] == free["os_days"])
    causes = np.select([free["progressed"] == 1, died_free], [1, 2])
    assert data.cause[data.at_risk].tolist() == causes.tolist()
    assert data.years[data.at_risk] == pytest.approx((free["pfi_days"] - free["last"]) / YEAR)


def test_the_demo_agrees_with_pandas():
    name = "relapse_in_year_before"
    cohort = mmmcore.recut(demo_data.analysis().cohort, landmark=24, covariates=[name])
    dates = ["follow_up_start", "follow_up_end", "events_from"]
    table = pd.read_csv(demo_data.FILES["patients"], index_col=0, parse_dates=dates)
    table["landmark"] = table["follow_up_start"] + pd.DateOffset(months=24)
    table = table.query("follow_up_end >= landmark and events_from < follow_up_start")
    events = pd.read_csv(demo_data.FILES["events"], parse_dates=["date"])
    events = events.query("event == 'Relapse'").join(table, on="patient_id")

    def counts(condition):
        found = events.query(condition)["patient_id"].value_counts()
        return found.reindex(table.index, fill_value=0).tolist()

    data = outcome_data(cohort, "Relapse")
    assert data.counts.tolist() == counts("date >= landmark")
    assert cohort.patients[name].tolist() == counts("date < follow_up_start")
    days = (table["follow_up_end"] - table["landmark"]).dt.days + 1
    assert data.person_years == pytest.approx(days / YEAR)


def test_each_choice_of_landmark_is_what_recut_gives():
    cohort = tcga(keep=["switches>=1"], covariates=["er"], landmark=24)
    choices = landmark_choices(cohort, "progressed:pfi_days")
    assert choices["proposed"].sum() == 1
    assert len(choices) > 5
    for row in choices.itertuples():
        again = mmmcore.recut(cohort, landmark=row.months)
        data = outcome_data(again, "progressed:pfi_days")
        found = (again.n_patients, data.at_risk.sum(), (data.cause == 1).sum())
        assert (row.in_cohort, row.patients, row.events) == found


def test_unobserved_time_has_no_outcome(tmp_path):
    """Patient 1 is away at the landmark, 2 before it, and 3 for 2022."""
    (tmp_path / "drug_exposure.csv").write_text(
        "person_id,drug_concept_id,drug_exposure_start_date,drug_exposure_end_date\n"
        + "".join(f"{person},11,2020-01-01,2020-02-15\n" for person in (1, 2, 3))
    )
    (tmp_path / "observation_period.csv").write_text(
        "person_id,observation_period_start_date,observation_period_end_date\n"
        "1,2020-01-01,2020-11-30\n1,2021-02-01,2023-12-31\n"
        "2,2020-01-01,2020-03-31\n2,2020-07-01,2023-12-31\n"
        "3,2020-01-01,2021-12-31\n3,2023-01-01,2023-12-31\n"
    )
    days = ["2021-01-10", "2022-06-01", "2023-06-01"]
    events = pd.DataFrame({"person_id": [2, 3, 3], "date": days, "kind": "Fall"})
    cohort = mmmcore.load_cohort(tmp_path, events=events, calendar=True, landmark=12)
    assert list(cohort.ids) == ["2", "3"]
    assert cohort.history("2")["treatment"].isna().tolist() == [False, True, False, False]
    data = outcome_data(cohort, "Fall")
    assert data.cause.tolist() == [1, 0]
    assert data.years * YEAR == pytest.approx([10, 365])
    assert data.counts.tolist() == [1, 1]
    assert data.person_years * YEAR == pytest.approx([1095, 730])
