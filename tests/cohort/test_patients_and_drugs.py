import pandas as pd
import pytest

import mmmcore
from mmmcore.cohort.treatments.drug_maps import classify
from tests.support import cohort_of, joined, upload

SIX = ["AB", "BA", "AA", "BB", "AB", "A"]


@pytest.mark.parametrize(
    ("name", "paper", "today"),
    [
        ("TYSABRI 300 MG/15 ML", "Natalizumab", "Natalizumab"),
        ("interferon beta-1a 30mcg pen", "Interferon-beta", "Interferon-beta"),
        ("Ocrevus", "B-cell depletion", "B-cell depletion"),
        ("Kesimpta", "", "B-cell depletion"),
        ("siponimod 2 mg tablet", "", "S1P modulators"),
        ("daclizumab", "", ""),
        ("interferon alfa", "", ""),
        ("ferrous fumarate", "", ""),
    ],
)
def test_built_in_maps(name, paper, today):
    assert classify([name], "ms-paper") + classify([name], "ms") == [paper, today]


@pytest.mark.parametrize(
    "text", ["alpha,One\nBeta,Two\n", "Class,Note,Name\nOne,x,alpha\nTwo,y,Beta\n"]
)
def test_an_own_map_lists_what_it_leaves_out(text):
    table = upload("patient_id,drug\np,Alpha 10 mg\np,beta\np,Alphabet\np,Alphabet\n")
    cohort = mmmcore.load_cohort(table, drugs=upload(text))
    assert joined(cohort) == {"p": "One|Two"} and "'Alphabet' (2)" in str(cohort.ledger)


def test_the_treatments_with_fewest_patients_become_other():
    cohort = cohort_of(["AB", "AB", "ACCCCC", "D"], options={"max_states": 3})
    assert set(cohort.states) == {"A", "B", "Other"} and cohort.pooled == ("C", "D")
    assert "holds 55% of all steps" in str(cohort.ledger)


def test_only_a_covariates_gap_costs_a_patient():
    columns = {"age": [30, None, 50, 20, 90, 35], "edss": [None, 1, 2, None, 3, 1]}
    assert cohort_of(SIX, ["age"], **columns).n_patients == 5
    kept = cohort_of(SIX, ["age"], {"missing": "keep"}, **columns)
    assert kept.terms == ("intercept", "age", "age[missing]") and kept.design[1].tolist() == [
        1,
        35,
        1,
    ]


@pytest.mark.parametrize(
    ("columns", "words"),
    [
        ({"a": [1] * 6}, "'a' is constant"),
        ({"a": [1, 2, 3, 4, 5, 7], "b": [2, 4, 6, 8, 10, 14]}, "'b' duplicates 'a'"),
        ({"a": [1, 2, 3, 4, 5, 7], "b": [1, 0, 0, 1, 0, 0], "c": [2, 2, 3, 5, 5, 7]}, "collinear"),
        ({"a": list("uvwxyz")}, "looks like an id"),
    ],
)
def test_covariates_are_checked(columns, words):
    with pytest.raises(mmmcore.InputError, match=words):
        cohort_of(SIX, list(columns), **columns)


def test_one_id_with_two_different_rows():
    with pytest.raises(mmmcore.InputError, match=r"rows 2 and 3.*'age'"):
        mmmcore.load_cohort(upload("id,drug\n1,A\n"), upload("id,age\n1,30\n1,31\n"))


def test_age_follow_up_and_events():
    cohort = mmmcore.load_cohort(
        upload("patient_id,drug,date\np,A,2020-01-01\np,A,2020-12-31\nq,B,2010-01-01\n"),
        upload("patient_id,birth_date\nq,1990-01-01\np,1980-01-01\n"),
        upload(
            "patient_id,date,kind,count\np,2020-12-31,relapse,2\np,2021-01-01,relapse,1\nx,2020-05-05,G35,1\n"
        ),
    )
    assert cohort.patients["age_at_first_treatment"].tolist() == [40, 20]
    assert cohort.events.to_numpy().tolist() == [[0, pd.Timestamp("2020-12-31"), "relapse", 2]]
    assert set(cohort.ledger.set_aside["reason"]) == {
        "Outside follow-up",
        "Not a patient of the cohort",
    }
    assert "first to the last treatment record" in cohort.follow_up_source
