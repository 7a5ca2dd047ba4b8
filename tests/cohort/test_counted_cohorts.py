"""Real cohorts that count time in days, against plain pandas."""

import numpy as np
import pandas as pd
import pytest

import mmmcore
from mmmcore.tables.dates import as_days
from tests.support import outside, upload

TIMELINE = "tcga-breast/data_timeline_treatment.txt"
HORMONES = ["Tamoxifen", "Aromatase inhibitor"]


def drug_days(cohort):
    """A row for each drug of each spell, with its first day and the day after its last."""
    spells = cohort.spells
    table = pd.DataFrame(
        {
            "id": np.asarray(cohort.ids)[spells["patient"]],
            "drug": np.asarray(cohort.states)[spells["state"]],
            "start": as_days(spells["start"]),
            "stop": as_days(spells["stop"]),
        }
    )
    return table.assign(drug=table["drug"].str.split(" + ", regex=False)).explode("drug")


def first_days(rows):
    return rows.groupby(["id", "drug"])["start"].min().to_dict()


def order_of_steps(cohort):
    """By patient, the sets of drugs that are new at each step."""
    orders = {}
    for patient, states in cohort.sequences().groupby("patient_id")["treatment"]:
        seen = set()
        orders[patient] = []
        for state in states:
            if new := set(state.split(" + ")) - seen:
                orders[patient].append(new)
                seen |= new
    return orders


def order_of_rows(rows):
    first = rows.groupby(["id", "drug"], as_index=False)["start"].min()
    together = first.groupby(["id", "start"])["drug"].agg(set)
    return together.groupby("id").agg(list).to_dict()


@pytest.fixture(scope="module")
def timeline():
    rows = pd.read_csv(outside(TIMELINE), sep="\t")
    return rows.assign(id=rows["PATIENT_ID"], start=rows["START_DATE"])


@pytest.fixture(scope="module")
def classed(timeline):
    classes = pd.read_csv(outside("tcga-breast/classes.csv"), index_col="name")["class"]
    names = timeline["THERAPEUTIC_AGENT"].fillna(timeline["TREATMENT_TYPE"])
    return timeline.assign(drug=names.str.lower().map(classes)).dropna(subset="drug")


@pytest.fixture(scope="module")
def breast():
    return mmmcore.load_cohort(
        outside(TIMELINE),
        outside("tcga-breast/patients.csv"),
        drugs=outside("tcga-breast/classes.csv"),
        treatment_fallback="TREATMENT_TYPE",
        follow_up_end="os_days",
        death="died",
    )


def test_the_timeline_loads_unaided_and_offers_its_radiation():
    cohort = mmmcore.load_cohort(outside(TIMELINE))
    assert len(cohort.ids) == 753 and cohort.relative_time
    assert "650. To use them, give --treatment-fallback TREATMENT_TYPE." in str(cohort.ledger)


@pytest.mark.parametrize("half", [0, 1])  # the whole has more states than can be kept from Other
def test_every_patient_of_the_timeline_is_in_order(timeline, half):
    rows = timeline[pd.factorize(timeline["id"])[0] % 2 == half]
    lines = outside(TIMELINE).read_text().splitlines()
    text = "\n".join([lines[0], *(lines[row + 1] for row in rows.index)])
    cohort = mmmcore.load_cohort(upload(text), max_states=200)
    rows = rows.assign(drug=rows["THERAPEUTIC_AGENT"]).dropna(subset="drug")
    assert first_days(drug_days(cohort)) == first_days(rows)
    assert order_of_steps(cohort) == order_of_rows(rows)


def test_every_patient_is_in_order_by_class(breast, classed):
    assert first_days(drug_days(breast)) == first_days(classed)
    assert order_of_steps(breast) == order_of_rows(classed)


def test_ongoing_hormone_therapy_outlasts_radiation_to_the_end_of_follow_up(breast, classed):
    ends = pd.read_csv(outside("tcga-breast/patients.csv"), index_col="patient_id")["os_days"]
    is_ongoing = classed["TREATMENT_OUTCOME"] == "Treatment Ongoing"
    ongoing = classed[is_ongoing & classed["drug"].isin(HORMONES)]
    ongoing = ongoing.groupby(["id", "drug"], as_index=False)["start"].min()
    ongoing["end"] = ongoing["id"].map(ends) + 1
    ongoing = ongoing[ongoing["start"] < ongoing["end"]]

    radiation = classed[classed["drug"] == "Radiation"].groupby("id")["start"].max()
    assert (ongoing["id"].map(radiation) > ongoing["start"]).sum() > 50

    both = ongoing.merge(drug_days(breast), on=["id", "drug"], suffixes=("", "_spell"))
    days = np.minimum(both["stop"], both["end"]) - np.maximum(both["start_spell"], both["start"])
    covered = days.clip(lower=0).groupby([both["id"], both["drug"]]).sum()
    assert covered.tolist() == (ongoing["end"] - ongoing["start"]).tolist()


def test_deaths_are_on_the_last_day_of_follow_up(breast):
    patients = pd.read_csv(outside("tcga-breast/patients.csv"), index_col="patient_id")
    expected = patients["os_days"].where(patients["died"] == 1)[breast.ids]
    np.testing.assert_array_equal(as_days(pd.Series(breast.deaths)), expected)


def test_the_ledger_counts_treatments_outside_the_illness_that_is_followed(breast, classed):
    ends = pd.read_csv(outside("tcga-breast/patients.csv"), index_col="patient_id")["os_days"]
    n_late = (classed["start"] > classed["id"].map(ends)).sum()
    n_early = classed.loc[classed["start"] < -365, "id"].nunique()
    assert f"and still make steps: {n_late}." in str(breast.ledger)
    assert f"their sequence begins: {n_early}." in str(breast.ledger)


def test_trial_episodes_load_unaided_and_in_order():
    path = outside("ctn0094/episodes_days.csv")
    cohort = mmmcore.load_cohort(path)
    rows = pd.read_csv(path, dtype={"patient_id": str})
    rows = rows.rename(columns={"patient_id": "id", "start_day": "start"})
    assert order_of_steps(cohort) == order_of_rows(rows)

    rows = rows.sort_values(["id", "start"])
    covered_until = rows.groupby("id")["stop_day"].cummax().groupby(rows["id"]).shift()
    is_new = ~(rows["start"] - covered_until <= 30)
    merged = rows.groupby(is_new.cumsum()).agg({"id": "first", "start": "min", "stop_day": "max"})
    spells = drug_days(cohort).sort_values(["id", "start"])
    assert spells[["id", "start", "stop"]].to_numpy().tolist() == merged.to_numpy().tolist()
