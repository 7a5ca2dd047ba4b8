"""The patients' table: joined by id, typed, and checked for gaps in the covariates."""

import numpy as np
import pandas as pd

from mmmcore.arrays import Ints
from mmmcore.cohort.columns import named_column
from mmmcore.cohort.ledger import Account
from mmmcore.cohort.options import CohortOptions
from mmmcore.errors import InputError
from mmmcore.tables.numbers import numeric_share, read_numbers, require_numbers
from mmmcore.tables.table import Column, Table, listed, name_key, quoted


def id_column(table: Table, ids: Column) -> Column:
    """The column of another table that holds the most of the treatments' ids."""
    named = [name for name in (table.find(ids.name), named_column(table, "id")) if name]
    for candidates in (named, table.names[:5] if not named else []):
        shared = {name: int(table.column(name).values.isin(ids.values).sum()) for name in candidates}
        if any(shared.values()):
            return table.column(max(shared, key=shared.__getitem__))
    if not named:
        raise InputError(
            f"{table.name} has no column of patient ids. Its columns are {listed(table.names)}. "
            f"Call that column {quoted(ids.name)}, as in {ids.file}."
        )
    return table.column(named[0])


def join_ids(own: Column, ids: Column) -> Ints:
    """For each row of `own`, its patient's code in `ids`, or -1."""
    position = ids.values.get_indexer(own.values)
    strays, lacking = own.values[position < 0], ids.values[~ids.values.isin(own.values)]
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


def patient_rows(account: Account, own: Column, ids: Column, names: list[str]) -> Ints:
    """For each patient of `ids`, their row of the patients' table, or -1. Repeats must agree."""
    table, patient = account.table, join_ids(own, ids)
    account.set_aside(own.codes < 0, "No patient id")
    first = np.full(len(own.values) + 1, -1)
    first[own.codes[::-1]] = np.arange(len(own.codes))[::-1]
    repeats = np.flatnonzero((first[own.codes] != np.arange(len(own.codes))) & (own.codes >= 0))
    for name in names if len(repeats) else ():
        codes = table.column(name).folded().codes
        if len(differing := repeats[codes[repeats] != codes[first[own.codes[repeats]]]]):
            at = differing[0]
            raise InputError(
                f"{table.name}, rows {table.rows[first[own.codes[at]]]} and {table.rows[at]}: one id has two "
                f"different values of {quoted(name)}. Keep one row for each patient."
            )
    account.set_aside(np.isin(np.arange(len(patient)), repeats), "Repeats an earlier row")
    rows = np.full(len(ids.values) + 1, -1)
    rows[patient[account.kept]] = np.flatnonzero(account.kept)
    return rows[:-1]


def typed(column: Column, account: Account, options: CohortOptions, is_covariate: bool) -> pd.Series:
    """Numbers if most values are numbers, else text. Only a covariate's faults are errors."""
    as_category = name_key(column.name) in map(name_key, [*options.categorical, *options.reference])
    if as_category or numeric_share(column) < 0.5 or column.values.str.fullmatch(r"0\d+").any():
        return column.folded().text()
    separator = account.table.separator
    if is_covariate:
        advice = "Correct it or leave it empty; or, if the column is a category, name it with --categorical."
        return pd.Series(require_numbers(column, advice, separator, options.decimal))
    try:
        numbers = read_numbers(column, separator, options.decimal)
    except InputError as doubt:
        account.note(f"{quoted(column.name)} was kept as text. {doubt}")
        return column.text()
    if np.isnan(numbers).any():
        if len(numbers) <= 10:
            return column.folded().text()
        lost = column.tally()[np.isnan(numbers)].sum()
        account.note(f"{lost:,} values of {quoted(column.name)} are not numbers, and count as missing.")
    return pd.Series(column.spread(numbers, np.nan))
