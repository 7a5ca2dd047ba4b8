"""Join another table to the treatments by patient id."""

from dataclasses import dataclass

import pandas as pd

from mmmcore.arrays import Ints
from mmmcore.cohort.recognition.vocabulary import named
from mmmcore.errors import InputError, listed, quoted
from mmmcore.tables.table import Column, Table

_IDS_SHOWN = 3


@dataclass(frozen=True, eq=False)
class JoinedTable:
    """Some columns of a table, with the row that describes each patient."""

    table: Table
    rows: Ints  # by patient code; -1 for a patient with no row
    names: tuple[str, ...]

    def column(self, name: str, patients: Ints) -> Column:
        """The values of these patients."""
        return self.table.column(name).take(self.rows[patients])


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
    position = ids.values.get_indexer(own.values)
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
