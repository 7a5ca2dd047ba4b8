"""Columns of dates as people write them, to days since 1970. A time of day or a zone is ignored."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NoReturn

import numpy as np
import pandas as pd

from mmmcore.arrays import Flags, Floats
from mmmcore.errors import InputError, quoted
from mmmcore.tables.date_order import check_year_is_last, settle_order, with_year_leading
from mmmcore.tables.date_serials import EXCEL, ORIGINS, from_origin, origin_day, settle_origin
from mmmcore.tables.date_spellings import (
    CENTURY_TURNS,
    MONTH_ONLY,
    PLACEHOLDER,
    SERIAL,
    SHORT_YEAR,
    YEAR_ONLY,
    readings_of,
)
from mmmcore.tables.table import Column

MOST_UNREADABLE = 0.2  # of the filled cells; with more, this is likely the wrong column
_SHORT_NUMBER = r"\d{1,6}(?:[.,]\d+)?"
ONGOING = (
    r"(?i)((treatment|therapy|medication) )?(is )?"
    r"(on[- ]?going|current(ly)?( \w+ing)?|continu\w+|present|to date|now|active|open|still\b.*)"
)
_NO_STOP = r"(?i)none|'?[-?]+|\[.*\]"
_FUTURE = origin_day("2099-01-01")
_YEAR_DAYS = 366
_NOTES = {
    MONTH_ONLY: "give only a year and a month, and were taken as the first of the month",
    YEAR_ONLY: "give only a year, and were taken as 1 January",
    SHORT_YEAR: f"have two-digit years, taken as 20xx up to {CENTURY_TURNS} and as 19xx above",
    PLACEHOLDER: "are placeholders such as 9999-12-31, and count as missing",
}


@dataclass(frozen=True, eq=False)
class Dates:
    """A column's dates, by row."""

    days: Floats  # NaN where missing or unreadable
    unreadable: Flags
    notes: tuple[str, ...]
    latest: Floats | None = None  # the last day of a date known only by month or year, else NaN
    origin: str | None = None  # from which the file's serial numbers count
    shifted: bool = False  # whether the file's years were moved into the future


def read_dates(
    columns: Sequence[Column],
    order: str | None,
    *,
    origin: str | None = None,
    likely_origin: str | None = None,
    shifted: bool = False,
    recent: bool = False,
) -> list[Dates]:
    """The columns of one file, which share one `order`: "dmy", "mdy", "ymd", or None to infer.

    Serial numbers count from `origin`, or else as `settle_origin` finds with `likely_origin` and
    `recent`. With `shifted`, years in the next centuries are real however few they are.
    """
    readings = [readings_of(column) for column in columns]
    origin = origin or settle_origin(columns, readings, likely_origin, recent)
    if origin:
        readings = [from_origin(*pair, origin) for pair in zip(columns, readings, strict=True)]
    if order is None:
        for column, reading in zip(columns, readings, strict=True):
            check_year_is_last(column, reading)
    elif order == "ymd":
        readings = [with_year_leading(reading) for reading in readings]
        order = None  # dates that end in a full year must still show their own order
    settled = settle_order(columns, readings, order)

    chosen = "month_first" if settled.month_first else "day_first"
    days = [reading[chosen].to_numpy(np.float64) for reading in readings]
    shifted = shifted or any(map(_is_shifted, columns, days))
    found: list[Dates] = []
    for column, reading, own_days in zip(columns, readings, days, strict=True):
        real_days, remarks = _without_false_future(own_days, reading["remark"].to_numpy(), shifted)
        dates = _column_dates(column, real_days, remarks, origin)
        if not found:  # the order is the whole file's, so it is told once
            dates = replace(dates, notes=(*settled.notes, *dates.notes))
        found.append(replace(dates, origin=origin, shifted=shifted))
    return found


def _at_turn_of_year(days: Floats) -> Flags:
    dates = pd.DatetimeIndex(as_dates(days))
    return np.asarray(dates.month.isin([1, 12]) & dates.day.isin([1, 30, 31]))


def _is_shifted(column: Column, days: Floats) -> bool:
    """Whether too many dates lie in the next centuries to be slips. Placeholders do not count."""
    return column.share((days >= _FUTURE) & ~_at_turn_of_year(days)) > MOST_UNREADABLE


def _without_false_future(
    days: Floats, remarks: np.ndarray, shifted: bool
) -> tuple[Floats, np.ndarray]:
    """2099-12-31 is a placeholder and 2109-03-14 a slip, unless they lie among shifted dates."""
    is_false = days >= _FUTURE
    if not is_false.any():
        return days, remarks
    is_placeholder = is_false & _at_turn_of_year(days)
    if shifted:
        is_placeholder &= np.isin(pd.DatetimeIndex(as_dates(days)).year % 100, (99, 0))
        others = days[~is_placeholder]
        is_early = days < np.nanmin(others, initial=np.inf) - _YEAR_DAYS
        is_late = days > np.nanmax(others, initial=-np.inf) + _YEAR_DAYS
        is_placeholder &= is_early | is_late
        is_false = is_placeholder
    remarks = np.where(is_placeholder, PLACEHOLDER, np.where(is_false, "", remarks))
    return np.where(is_false, np.nan, days), remarks


def _column_dates(column: Column, days: Floats, remarks: np.ndarray, origin: str | None) -> Dates:
    unreadable = np.isnan(days) & (remarks != PLACEHOLDER)
    if column.share(unreadable) > MOST_UNREADABLE:
        _refuse_as_no_dates(column, unreadable)

    tally = column.tally()
    notes = []
    for remark, text in {**_NOTES, SERIAL: _serials_read(origin, days[remarks == SERIAL])}.items():
        if n_rows := tally[remarks == remark].sum():
            notes.append(f"Dates in {quoted(column.name)} that {text}: {n_rows:,}.")
    unreadable_rows = column.spread(unreadable, False)
    latest = _ends_of_periods(days, remarks)
    return Dates(
        days=column.spread(days, np.nan),
        unreadable=unreadable_rows,
        notes=(*notes, *notes_on_unreadable(column, unreadable_rows, "Dates")),
        latest=None if np.isnan(latest).all() else column.spread(latest, np.nan),
    )


def _refuse_as_no_dates(column: Column, unreadable: Flags) -> NoReturn:
    place, value = column.first(unreadable)
    advice = "Write dates like 2019-03-25, or choose another column."
    if column.values[unreadable].str.fullmatch(f"-?{_SHORT_NUMBER}").all():
        advice += " If every time counts from the patient's own zero, give --time-unit."
    raise InputError(f"{place}: {value} is not a date. {advice}")


def _serials_read(origin: str | None, days: Floats) -> str:
    if origin is None or origin == EXCEL or not len(days):
        return "were read as Excel serial numbers"
    first, last = as_dates(np.array([days.min(), days.max()])).astype("datetime64[D]")
    return (
        f"were read as days from {ORIGINS.get(origin, origin)}, and so run from {first} to {last} "
        "(if that is wrong, give --date-origin)"
    )


def _ends_of_periods(days: Floats, remarks: np.ndarray) -> Floats:
    ends = np.full(len(days), np.nan)
    for remark, period in ((MONTH_ONLY, "datetime64[M]"), (YEAR_ONLY, "datetime64[Y]")):
        is_partial = (remarks == remark) & ~np.isnan(days)
        following = as_dates(days[is_partial]).astype(period) + 1
        ends[is_partial] = following.astype("datetime64[D]").astype(np.int64) - 1
    return ends


def notes_on_unreadable(column: Column, rows: Flags, what: str) -> list[str]:
    """A sentence on the flagged rows, if there are any. `what` is "Dates" or "Times"."""
    if not rows.any():
        return []
    return [
        f"{what} in {quoted(column.name)} that cannot be read: {rows.sum():,}, "
        f"first in row {column.rows[rows.argmax()]}."
    ]


def date_share(column: Column, *, numbers: bool) -> float:
    """The share of filled cells that are dates. With `numbers`, serials and YYYYMM count too.

    A year alone counts only beside fuller dates, since any count or code can look like one.
    """
    is_number = column.values.str.fullmatch(_SHORT_NUMBER)
    if is_number.all() and not numbers:
        return 0.0
    readings = readings_of(column)
    has_day = readings[["day_first", "month_first", "year_first"]].notna().any(axis=1)
    is_date = (has_day | (readings["remark"] == PLACEHOLDER)).to_numpy()
    is_year = is_number & (readings["remark"] == YEAR_ONLY).to_numpy()
    has_fuller_dates = (is_date & ~is_number).any()
    if not numbers:
        is_date = is_date & ~is_number
    return column.share(np.where(is_year, has_fuller_dates, is_date))


def without_open_ends(column: Column) -> Column:
    """A column of stops, with words such as "ongoing" as missing."""
    is_open = column.values.str.fullmatch(ONGOING) | column.values.str.fullmatch(_NO_STOP)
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
