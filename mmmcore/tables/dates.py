"""Columns of dates as people write them, to days since 1970. A time of day or a zone is ignored."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from mmmcore.arrays import Flags, Floats
from mmmcore.errors import InputError, quoted
from mmmcore.tables.date_order import check_year_is_last, settle_order, with_year_leading
from mmmcore.tables.date_spellings import (
    CENTURY_TURNS,
    MONTH_ONLY,
    PLACEHOLDER,
    SERIAL,
    SHORT_YEAR,
    readings_of,
)
from mmmcore.tables.table import Column

_MOST_UNREADABLE = 0.2  # of the filled cells; with more, this is likely the wrong column
_SHORT_NUMBER = r"\d{1,6}(?:[.,]\d+)?"
_OPEN_END = (
    r"(?i)on-?going|current(ly)?|continu\w+|present|to date|now|active|open|still\b.*|none|[-?]+"
)
_NOTES = {
    MONTH_ONLY: "give only a year and a month, and were taken as the first of the month",
    SERIAL: "were read as Excel serial numbers",
    SHORT_YEAR: f"have two-digit years, taken as 20xx up to {CENTURY_TURNS} and as 19xx above",
    PLACEHOLDER: "are placeholders such as 9999-12-31, and count as missing",
}


@dataclass(frozen=True, eq=False)
class Dates:
    """A column's dates, by row."""

    days: Floats  # NaN where missing or unreadable
    unreadable: Flags
    notes: tuple[str, ...]


def read_dates(columns: Sequence[Column], order: str | None) -> list[Dates]:
    """The columns of one file, which share one `order`: "dmy", "mdy", "ymd", or None to infer."""
    readings = [readings_of(column) for column in columns]
    if order is None:
        for column, reading in zip(columns, readings, strict=True):
            check_year_is_last(column, reading)
    elif order == "ymd":
        readings = [with_year_leading(reading) for reading in readings]
        order = None  # dates that end in a full year must still show their own order
    settled = settle_order(columns, readings, order)

    found: list[Dates] = []
    for column, reading in zip(columns, readings, strict=True):
        dates = _column_dates(column, reading, settled.month_first)
        if not found:  # the order is the whole file's, so it is told once
            dates = replace(dates, notes=(*settled.notes, *dates.notes))
        found.append(dates)
    return found


def _column_dates(column: Column, readings: pd.DataFrame, month_first: bool) -> Dates:
    days = readings["month_first" if month_first else "day_first"].to_numpy(np.float64)
    remarks = readings["remark"].to_numpy()
    tally = column.tally()
    unreadable = np.isnan(days) & (remarks != PLACEHOLDER)
    if tally[unreadable].sum() > _MOST_UNREADABLE * tally.sum():
        place, value = column.first(unreadable)
        raise InputError(
            f"{place}: {value} is not a date. "
            "Write dates like 2019-03-25, or choose another column."
        )

    notes = []
    for remark, text in _NOTES.items():
        if n_rows := tally[remarks == remark].sum():
            notes.append(f"Dates in {quoted(column.name)} that {text}: {n_rows:,}.")
    unreadable_rows = column.spread(unreadable, False)
    if unreadable_rows.any():
        first_row = column.rows[unreadable_rows.argmax()]
        notes.append(
            f"Dates in {quoted(column.name)} that cannot be read: {unreadable_rows.sum():,}, "
            f"first in row {first_row}."
        )
    return Dates(days=column.spread(days, np.nan), unreadable=unreadable_rows, notes=tuple(notes))


def date_share(column: Column, *, numbers: bool) -> float:
    """The share of filled cells that are dates. With `numbers`, serials and YYYYMM count too."""
    readings = readings_of(column)
    is_date = readings[["day_first", "month_first", "year_first"]].notna().any(axis=1)
    is_date |= readings["remark"] == PLACEHOLDER
    if not numbers:
        is_date &= ~column.values.str.fullmatch(_SHORT_NUMBER)
    return column.share(is_date.to_numpy())


def without_open_ends(column: Column) -> Column:
    """A column of stops, with words such as "ongoing" as missing."""
    is_open = column.values.str.fullmatch(_OPEN_END)
    if not is_open.any():
        return column
    new_codes = np.where(is_open, -1, np.cumsum(~is_open) - 1)
    return replace(column, codes=column.spread(new_codes, -1), values=column.values[~is_open])


def as_dates(days: np.ndarray) -> np.ndarray:
    """Days since 1970 as numpy dates; NaN becomes NaT."""
    return days.astype("datetime64[D]").astype("datetime64[s]")


def as_days(dates: pd.Series) -> Floats:
    """Dates as days since 1970; NaT becomes NaN."""
    since_epoch = dates.to_numpy("datetime64[D]") - np.datetime64(0, "D")
    return since_epoch / np.timedelta64(1, "D")
