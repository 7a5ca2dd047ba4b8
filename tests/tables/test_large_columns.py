"""The short cuts that large columns take, against plain Python."""

import itertools

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

from mmmcore.cohort.treatments.ordering import by_patient_and_time
from mmmcore.tables.distinct import all_differ, positions_of
from mmmcore.tables.edges import all_end_in_digit, may_start_with
from mmmcore.tables.numbers import read_numbers
from mmmcore.tables.table import MISSING, code_text

IDS = [f"P{number:04}" for number in range(1_500)]
IN_RUNS = [each for each in IDS for _ in range(3)]


def column_of(cells):
    text = pa.chunked_array([cells[:700], [], cells[700:]], pa.string())
    return code_text("file", "name", text, np.arange(len(cells)))


@pytest.mark.parametrize(
    "cells",
    [
        IDS,
        IDS[::-1],
        [*IDS, IDS[-1]],
        [*IDS, " P0001"],
        [*IDS, "NA", "", None],
        IN_RUNS,
        [*IN_RUNS, *IN_RUNS],
        [*IN_RUNS, "P0007 "],
    ],
)
def test_cells_are_coded_in_order_of_appearance(cells):
    tidy = [None if cell is None or cell in MISSING else cell.strip() for cell in cells]
    codes, values = pd.factorize(pd.Series(tidy, dtype=object))
    column = column_of(cells)
    assert column.values.tolist() == values.tolist()
    assert column.codes.tolist() == codes.tolist()


def test_a_guard_is_taken_off_among_plain_numbers():
    assert column_of(["1", "'-2"]).values.tolist() == ["1", "-2"]


@pytest.mark.parametrize("kind", [pa.string(), pa.large_string()])
def test_the_edges_of_a_slice(kind):
    text = pa.array(["x", " a1", "b2", "", None, "é3", ""], kind)
    assert may_start_with(text[1:], " é").tolist() == [True, False, True, True, True, True]
    assert may_start_with(pa.array([""], kind), "a").tolist() == [True]
    assert all_end_in_digit(text[1:3])
    assert not all_end_in_digit(text[:3])
    assert not all_end_in_digit(text[1:4])


def test_a_value_reads_the_same_among_plain_numbers_as_among_words():
    spellings = ["".join(signs) for signs in itertools.product("1.+-e", repeat=3)]
    spellings += ["inf", "-Infinity", "1e999", "0x10", "1_0", "1d2", "1f", "1 000", "1e+2"]
    among_words = read_numbers(column_of(["0.5", "word", *spellings]))[2:]
    alone = [read_numbers(column_of(["0.5", each]))[1] for each in spellings]
    np.testing.assert_array_equal(alone, among_words)
    assert alone[-1] == 100


def test_ids_are_looked_up_and_told_apart():
    ids = pd.Index(["b", "a", "c"], dtype="str")
    assert positions_of(pd.Index(["c", "z", "b"], dtype="str"), among=ids).tolist() == [2, -1, 0]
    assert all_differ(ids)
    assert not all_differ(pd.Index(["a", "b", "b"], dtype="str"))


@pytest.mark.parametrize("highest_patient", [20, 2**60])
def test_records_are_ordered_as_lexsort_orders_them(highest_patient):
    rng = np.random.default_rng(0)
    patient = rng.choice(rng.integers(0, highest_patient, 20), 500)
    time = rng.integers(-5, 5, 500) / 2
    order = by_patient_and_time(patient, time)
    assert order.tolist() == np.lexsort((time, patient)).tolist()
    assert by_patient_and_time(patient[order], time[order]) == slice(None)
