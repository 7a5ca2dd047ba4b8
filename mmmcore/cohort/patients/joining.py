"""Join another table to the treatments by patient id."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from mmmcore.arrays import Ints
from mmmcore.cohort.recognition.vocabulary import named
from mmmcore.errors import InputError, listed, quoted
from mmmcore.tables.distinct import positions_of
from mmmcore.tables.table import Column, Table

_IDS_SHOWN = 3


@dataclass(frozen=True, eq=False)
class JoinedTable:
    """Some columns of a table, with the row that holds each patient's value of each."""

    table: Table
    rows: Mapping[str, Ints]  # by column, and then by patient code; -1 for no value
    names: tuple[str, ...]

    def column(self, name: str, patients: Ints) -> Column:
        """The values of these patients."""
        return self.table.column(name).take(self.rows[name][patients])


def join_columns(
    table: Table, names: Sequence[str], patient_of_row: Ints, n_patients: int
) -> JoinedTable:
    """These columns by patient. A value may stand in any of a patient's rows, or in all of them."""
    joined = np.flatnonzero(patient_of_row >= 0)
    first = _first_of_each(joined, patient_of_row, n_patients)
    if np.count_nonzero(first >= 0) == len(joined):  # one row each
        rows = dict.fromkeys(names, first)
    else:
        rows = {name: value_rows(table.column(name), patient_of_row, n_patients) for name in names}
    return JoinedTable(table=table, rows=rows, names=tuple(names))


def value_rows(column: Column, patient_of_row: Ints, n_patients: int) -> Ints:
    """Each patient's first row with a value, or -1. A second, different value is an error."""
    filled = np.flatnonzero((patient_of_row >= 0) & (column.codes >= 0))
    first = _first_of_each(filled, patient_of_row, n_patients)
    their_first = first[patient_of_row[filled]]
    differs = column.codes[filled] != column.codes[their_first]
    if differs.any():  # perhaps only in case or spacing, which is slower to tell
        codes = column.folded().codes
        differs = codes[filled] != codes[their_first]
    if differs.any():
        one = column.rows[their_first[differs.argmax()]]
        other = column.rows[filled[differs.argmax()]]
        raise InputError(
            f"{column.file}, rows {one} and {other}: one id has two different values "
            f"of {quoted(column.name)}. Give each patient one value, in one row."
        )
    return first


def _first_of_each(rows: Ints, patient_of_row: Ints, n_patients: int) -> Ints:
    first = np.full(n_patients, -1)
    backwards = rows[::-1]  # the last value written stays, and must be the earliest row
    first[patient_of_row[backwards]] = backwards
    return first


def id_column(table: Table, ids: Column) -> Column:
    """The column of `table` that holds the most of the treatments' ids."""
    by_name = [table.find(ids.name), *named(table, "id")]
    candidates = [name for name in dict.fromkeys(by_name) if name]
    if len(candidates) == 1:
        return table.column(candidates[0])

    def ids_shared(name: str) -> int:
        return int(table.column(name).values.isin(ids.values).sum())

    if candidates:
        return table.column(max(candidates, key=ids_shared))
    if table.names and ids_shared(table.names[0]):
        return table.column(table.names[0])
    raise InputError(
        f"{table.name} has no column of patient ids. Its columns are {listed(table.names)}. "
        f"Call that column {quoted(ids.name)}, as in {ids.file}."
    )


def join_ids(own: Column, ids: Column) -> Ints:
    """For each row of `own`, its patient's code in `ids`, or -1."""
    position = positions_of(own.values, among=ids.values)
    place = f"{own.file}, column {quoted(own.name)}"
    only_here = own.values[position < 0]
    only_there = ids.values.delete(position[position >= 0])
    near_misses = only_here[_loosely(only_here).isin(_loosely(only_there))]
    if len(near_misses):
        twins = only_there[_loosely(only_there) == _loosely(near_misses)[0]]
        raise InputError(
            f"{place}: the id {quoted(near_misses[0])} does not join, because {ids.file} writes it "
            f"{quoted(twins[0])}. Ids are text; write them the same way in both files."
        )
    if (position < 0).all():
        raise InputError(
            f"{place}: none of the ids ({listed(own.values[:_IDS_SHOWN])}) joins those of "
            f"{ids.file} ({listed(ids.values[:_IDS_SHOWN])}). "
            "Check that both files use the same ids for the same patients."
        )
    return own.spread(position, -1)


def _loosely(ids: pd.Index) -> pd.Index:
    """Ids without what spreadsheets do to them."""
    return ids.str.lower().str.replace(r"^0+|\.0+$", "", regex=True)
