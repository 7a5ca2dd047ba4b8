"""The options of `load_cohort`, and what its stages promise one another."""

import inspect
import re
from dataclasses import fields

import numpy as np
import pandas as pd
import pytest

import mmmcore
from mmmcore.cohort import loading
from mmmcore.cohort.ledger import Ledger, open_account
from mmmcore.cohort.options import CohortOptions
from mmmcore.cohort.recognition.patient_rows import has_one_row_a_patient
from mmmcore.tables.frames import from_frame
from tests.support import joined, upload

PARAMETERS = inspect.signature(mmmcore.load_cohort).parameters
OPTIONS = [option.name for option in fields(CohortOptions)]


def test_every_option_is_a_keyword_with_the_same_default():
    keywords = {
        name: each.default for name, each in PARAMETERS.items() if each.kind is each.KEYWORD_ONLY
    }
    assert keywords == {name: getattr(CohortOptions(), name) for name in OPTIONS}


def test_help_explains_every_argument_and_no_other():
    arguments = inspect.getdoc(mmmcore.load_cohort).split("Args:")[1].split("Returns:")[0]
    assert re.findall(r"(?m)^    (\w+): \S", arguments) == list(PARAMETERS)


def test_every_keyword_reaches_the_options(monkeypatch):
    monkeypatch.setattr(loading, "make_options", lambda choices: pytest.fail(repr(choices)))
    given = {name: f"my {name}" for name in OPTIONS}
    with pytest.raises(pytest.fail.Exception, match=re.escape(repr(given))):
        mmmcore.load_cohort("never opened", **given)


@pytest.mark.parametrize("owner", [mmmcore.Cohort, Ledger])
def test_every_field_and_method_is_explained(owner):
    for field in fields(owner):
        assert f"{field.name}: " in owner.__doc__
    methods = set(vars(owner)) - {field.name for field in fields(owner)}
    for name in methods:
        assert name.startswith("_") or getattr(owner, name).__doc__, name


def test_setting_rows_aside_leaves_the_earlier_account_as_it_was():
    table = from_frame("t", pd.DataFrame({"id": ["p", "p", "q"]}))
    before = open_account(table, table.column("id").codes)
    after = before.without(np.array([False, False, True]), "Unwanted").with_notes("Seen.")
    assert before.kept.all() and len(before.steps) == 1 and not before.notes
    assert after.kept.tolist() == [True, True, False]
    assert (after.steps[-1].rows_after, after.steps[-1].patients_after) == (2, 1)


@pytest.mark.parametrize(
    ("ids", "expected"),
    [
        (["p", "q", None], True),
        ([*range(20), 0], True),
        ([*range(20), *[0] * 20], False),
        (["p", "p", "q"], False),
    ],
)
def test_one_row_a_patient_counts_the_rows_that_have_an_id(ids, expected):
    table = from_frame("t", pd.DataFrame({"id": ids}))
    assert has_one_row_a_patient(table, "id") is expected


def test_a_row_with_no_id_does_not_hide_the_steps_beside_a_current_treatment():
    text = "patient_id,current_dmt,dmt1,dmt2\np,B,A,B\nq,B,B,\n,A,A,\n"
    cohort = mmmcore.load_cohort(upload(text))
    assert cohort.layout == "wide"
    assert joined(cohort) == joined(mmmcore.load_cohort(upload("id,drug\np,A\np,B\nq,B\n")))
    assert cohort.ledger.set_aside["reason"].tolist() == ["No patient id"]


def test_one_long_history_among_many_short_ones_makes_a_long_table():
    short = "".join(f"p{i},A,A\n" for i in range(20))
    long = "q,A,A\nq,B,A\n" * 10
    cohort = mmmcore.load_cohort(upload("patient_id,given,planned\n" + short + long))
    assert cohort.layout == "ordered"
    assert cohort.history("q")["treatment"].tolist() == ["A", "B"] * 10
