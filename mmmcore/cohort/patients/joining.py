"""Join another table to the treatments by patient id."""

import pandas as pd

from mmmcore.arrays import Ints
from mmmcore.cohort.recognition.vocabulary import named
from mmmcore.errors import InputError, listed, quoted
from mmmcore.tables.table import Column, Table


def id_column(table: Table, ids: Column) -> Column:
    """The column of `table` that holds the most of the treatments' ids."""
    candidates = [
        name for name in dict.fromkeys([table.find(ids.name), *named(table, "id")]) if name
    ]
    if len(candidates) == 1:
        return table.column(candidates[0])
    shared = {
        name: int(table.column(name).values.isin(ids.values).sum())
        for name in candidates or table.names[:1]
    }
    if not candidates and not any(shared.values()):
        raise InputError(
            f"{table.name} has no column of patient ids. Its columns are {listed(table.names)}. "
            f"Call that column {quoted(ids.name)}, as in {ids.file}."
        )
    return table.column(max(shared, key=shared.__getitem__))


def join_ids(own: Column, ids: Column) -> Ints:
    """For each row of `own`, its patient's code in `ids`, or -1."""
    position = ids.values.get_indexer(own.values)
    strays = own.values[position < 0]
    lacking = ids.values.delete(position[position >= 0])
    alike = _loosely(strays).isin(_loosely(lacking))
    if alike.any():
        twin = lacking[_loosely(lacking) == _loosely(strays[alike][:1])[0]][0]
        raise InputError(
            f"{own.file}, column {quoted(own.name)}: the id {quoted(strays[alike][0])} does not join, because "
            f"{ids.file} writes it {quoted(twin)}. Ids are text; write them the same way in both files."
        )
    if (position < 0).all():
        raise InputError(
            f"{own.file}, column {quoted(own.name)}: none of the ids ({listed(own.values[:3])}) joins those of "
            f"{ids.file} ({listed(ids.values[:3])}). Check that both files use the same ids for the same patients."
        )
    return own.spread(position, -1)


def _loosely(ids: pd.Index) -> pd.Index:
    """Ids without what spreadsheets do to them."""
    return ids.str.lower().str.replace(r"^0+|\.0+$", "", regex=True)
