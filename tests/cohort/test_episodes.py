import datetime as dt
from functools import cache
from itertools import groupby

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import mmmcore
from tests.support import joined, upload

ORIGIN = dt.date(2015, 1, 29)
# Recognising them takes longer than the rest of a load. The other tests leave them unnamed.
NAMED_COLUMNS = {"id": "patient_id", "treatment": "drug", "start": "start", "stop": "stop"}
rows = st.tuples(
    st.sampled_from("pq"), st.sampled_from("ABC"), st.integers(0, 400), st.integers(0, 200)
)
episodes = st.lists(rows, min_size=1, max_size=9)
rules = st.fixed_dictionaries(
    {
        "gap_days": st.sampled_from([0, 30]),
        "combination_days": st.sampled_from([1, 30, 90]),
        "window": st.sampled_from([1, 3, None]),
        "gaps": st.sampled_from(["skip", "state"]),
    }
)


def load(records, **options):
    table = [
        (p, t, ORIGIN + dt.timedelta(a), ORIGIN + dt.timedelta(a + n)) for p, t, a, n in records
    ]
    return mmmcore.load_cohort(
        pd.DataFrame(table, columns=["patient_id", "drug", "start", "stop"]), **options
    )


def runs(days, gap_days):
    """Sets of covered days, with short gaps filled."""
    found = []
    for day in sorted(days):
        if found and day - found[-1][-1] - 1 <= gap_days:
            found[-1].extend(range(found[-1][-1] + 1, day + 1))
        else:
            found.append([day])
    return [frozenset(run) for run in found]


def day_by_day(records, gap_days, combination_days, window, gaps):
    covered = {
        drug: {d for _, t, a, n in records if t == drug for d in range(a, a + max(n, 1))}
        for drug in "ABC"
    }
    merged = [(drug, run) for drug, days in covered.items() for run in runs(days, gap_days)]
    first, last = min(min(run) for _, run in merged), max(max(run) for _, run in merged)

    @cache
    def gives_way(run, other):
        return min(other) > min(run) and len(other & run) < combination_days

    states = []
    for day in range(first, last + 1):
        active = [(drug, run) for drug, run in merged if day in run]
        holding = [
            drug for drug, run in active if not any(gives_way(run, other) for _, other in active)
        ]
        states.append(" + ".join(holding))
    if window is None:
        spans = [(state, len(list(days))) for state, days in groupby(states)]
        kept = [
            state or "No treatment"
            for state, n in spans
            if state or (gaps == "state" and n > gap_days)
        ]
        return [state for state, _ in groupby(kept)]
    steps, start = [], pd.Timestamp(ORIGIN + dt.timedelta(first))
    for i in range(100):
        a, b = ((start + pd.DateOffset(months=window * j) - start).days for j in (i, i + 1))
        if a >= len(states):
            break
        inside = [state for state, _ in groupby(filter(None, states[a:b]))]
        steps += inside or ["No treatment"] * (gaps == "state")
    return steps


@settings(max_examples=150)
@given(episodes, rules)
def test_episodes_agree_with_a_day_by_day_reading(records, options):
    patients = {p for p, *_ in records}
    expected = {
        p: "|".join(day_by_day([r for r in records if r[0] == p], **options)) for p in patients
    }
    assert joined(load(records, **NAMED_COLUMNS, **options)) == expected


@given(episodes, rules, st.data())
def test_neither_shuffling_nor_splitting_changes_anything(records, options, data):
    (patient, drug, start, length), *rest = records
    cut = data.draw(st.integers(1, length - 1)) if length > 1 else 0
    parts = (
        [(patient, drug, start, cut), (patient, drug, start + cut, length - cut)]
        if cut
        else records[:1]
    )
    one, other = load(records, **options), load(data.draw(st.permutations(parts + rest)), **options)
    assert joined(one) == joined(other) and one.states == other.states


@given(
    st.lists(
        st.tuples(
            *map(st.sampled_from, (["p", "q", "r", ""], ["Tysabri", "aspirin", ""], [-5, 5, 50]))
        )
    )
)
def test_the_ledger_adds_up(records):
    records = [("p", "Avonex", 9), *records]
    cohort = load([(patient, drug, 10, length) for patient, drug, length in records], drugs="ms")
    steps, aside = cohort.ledger.steps, cohort.ledger.set_aside
    bad = [
        i + 1
        for i, (p, drug, length) in enumerate(records)
        if not p or drug in ("", "aspirin") or length < 0
    ]
    assert sorted(aside["row"]) == bad
    assert (steps[0].rows_before, steps[-1].rows_after) == (len(records), len(records) - len(bad))
    assert [step.rows_before for step in steps[1:]] == [step.rows_after for step in steps[:-1]]
    assert steps[0].patients_before == len({p for p, *_ in records if p})
    assert steps[-1].patients_after == cohort.n_patients


@pytest.mark.parametrize(
    ("text", "options", "expected"),
    [
        ("date\np,B,2020-01-01\np,A,2020-01-01\np,A,2020-01-02", {}, "A + B|A"),
        ("date\np,A,2020-01-31\np,A,2020-02-28\np,A,2020-02-29", {"window": 1}, "A|A"),
        ("start,stop\np,A,2020-01-01,\np,B,2020-08-01,2020-08-05", {}, "A|A|A|B"),
        ("start,stop\np,A,2020-01-01,9999-12-31\np,B,2020-05-01,2020-05-05", {}, "A|A|B"),
        ("start,days_supply\np,A,2020-01-01,92\np,B,2021-01-01,366", {}, "A|A|B"),
    ],
)
def test_by_hand(text, options, expected):
    assert joined(mmmcore.load_cohort(upload(f"patient_id,drug,{text}\n"), **options)) == {
        "p": expected
    }


def test_a_missing_stop_runs_to_the_end_of_follow_up():
    treatments = upload("patient_id,drug,start,stop\np,A,2020-01-01,\nq,A,2020-01-01,2020-01-09\n")
    patients = upload("patient_id,follow_up_end\np,2020-07-01\nq,2022-01-01\n")
    assert joined(mmmcore.load_cohort(treatments, patients)) == {"p": "A|A|A", "q": "A"}
