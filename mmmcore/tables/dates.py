"""Dates as people write them, to days since 1970. A time of day or a zone is ignored."""

import datetime as dt
import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from mmmcore.arrays import Flags, Floats
from mmmcore.errors import InputError, quoted
from mmmcore.tables.table import Column

_EPOCH = dt.date(1970, 1, 1).toordinal()
_EXCEL_EPOCH = dt.date(1899, 12, 30).toordinal()
_REAL_YEARS = range(1901, 2099)  # systems write 1900-01-01, 2099-12-31 or 9999-12-31 for "no date"
_CENTURY_TURNS = 35  # a two-digit year up to this is in the 2000s
_TIME = r"(?i)(?:(?:,? at|[T,\s:_])\s*\d{1,2}:\d\d.*|Z|[-+]\d\d:\d\d)$"
# Times without colons count only after a whole date, or a year or a dotted date would pass for one.
_BARE_TIME = r"^(\d{4}-?\d\d-?\d\d)[T\s]\d{4,6}(?:[-+]\d+)?$|(\d)\s\d\d?\.\d\d\.\d\d.*$"
_OPEN_END = (
    r"(?i)on-?going|current(ly)?|continu\w+|present|to date|now|active|open|still\b.*|none|[-?]+"
)
_MONTH_NAMES = """
jan january januar janv janvier ene enero gen gennaio januari, feb february februar fev fevr fevrier febrero febbraio,
mar march marz mrz mars marzo mrt, apr april avr avril abr abril aprile, may mai mayo mag maggio mei,
jun june juni juin junio giu giugno, jul july juli juil juillet julio lug luglio, aug august aout ago agosto,
sep sept september septembre septiembre set settembre, oct october okt oktober octobre octubre ott ottobre,
nov november novembre noviembre, dec december dez dezember decembre dic diciembre dicembre
"""
_MONTHS = {
    name: month for month, names in enumerate(_MONTH_NAMES.split(","), 1) for name in names.split()
}
_FILLER = re.compile(r"(mon|tues?|wed(nes)?|thu(rs?)?|fri|sat(ur)?|sun)(day)?|st|nd|rd|th|of|de")
_NOTES = {
    "month": "give only a year and a month, and were taken as the first of the month",
    "serial": "were read as Excel serial numbers",
    "century": f"have two-digit years, taken as 20xx up to {_CENTURY_TURNS} and as 19xx above",
    "placeholder": "are placeholders such as 9999-12-31, and count as missing",
}


class _Reading(NamedTuple):
    day_first: float = np.nan
    month_first: float = np.nan
    remark: str = ""
    year_first: float = np.nan  # only where a two-digit year could lead


@dataclass(frozen=True, eq=False)
class Dates:
    days: Floats  # by row; NaN where missing or unreadable
    unreadable: Flags
    notes: tuple[str, ...]


def date_share(column: Column, *, numbers: bool) -> float:
    """The share of filled cells that are dates. With `numbers`, serials and YYYYMM count too."""
    readings = _readings(column)
    valid = readings[["day_first", "month_first", "year_first"]].notna().any(axis=1) | (
        readings["remark"] == "placeholder"
    )
    if not numbers:
        valid &= ~column.values.str.fullmatch(r"\d{1,6}(?:[.,]\d+)?")
    tally = column.tally()
    return float(tally[valid].sum() / max(tally.sum(), 1))


def without_open_ends(column: Column) -> Column:
    """A column of stops, with words such as "ongoing" as missing."""
    words = column.values.str.fullmatch(_OPEN_END)
    codes = (
        column.spread(np.where(words, -1, np.cumsum(~words) - 1), -1)
        if words.any()
        else column.codes
    )
    return replace(column, codes=codes, values=column.values[~words])


def read_dates(columns: Sequence[Column], order: str | None) -> list[Dates]:
    """The columns of one file, which share one order of day and month."""
    readings = [_readings(column) for column in columns]
    if order == "ymd":
        readings = [_year_leading(reading) for reading in readings]
    elif order is None:
        _check_year_is_last(columns, readings)
    settled, told = _settle_order(columns, readings, None if order == "ymd" else order)
    field, found = "month_first" if settled == "mdy" else "day_first", list[Dates]()
    for column, reading in zip(columns, readings, strict=True):
        days, remarks, tally = (
            reading[field].to_numpy(np.float64),
            reading["remark"].to_numpy(),
            column.tally(),
        )
        unreadable = np.isnan(days) & (remarks != "placeholder")
        if tally[unreadable].sum() > 0.2 * tally.sum():
            place, value = column.first(unreadable)
            raise InputError(
                f"{place}: {value} is not a date. Write dates like 2019-03-25, or choose another column."
            )
        sizes = {text: tally[remarks == remark].sum() for remark, text in _NOTES.items()}
        notes = [
            f"Dates in {quoted(column.name)} that {text}: {size:,}."
            for text, size in sizes.items()
            if size
        ]
        lost = column.spread(unreadable, False)
        if lost.any():
            first = column.rows[lost.argmax()]
            notes.append(
                f"Dates in {quoted(column.name)} that cannot be read: {lost.sum():,}, first in row {first}."
            )
        found.append(Dates(column.spread(days, np.nan), lost, (*told * (not found), *notes)))
    return found


def as_dates(days: np.ndarray) -> np.ndarray:
    """Days since 1970 as numpy dates; NaN becomes NaT."""
    return days.astype("datetime64[D]").astype("datetime64[s]")


def as_days(dates: pd.Series) -> Floats:
    return (dates.to_numpy("datetime64[D]") - np.datetime64(0, "D")) / np.timedelta64(1, "D")


def _year_leading(reading: pd.DataFrame) -> pd.DataFrame:
    short = reading["year_first"].notna()
    days = {
        name: reading["year_first"].where(short, reading[name])
        for name in ("day_first", "month_first")
    }
    return reading.assign(**days, remark=reading["remark"].astype(object).mask(short, "century"))


def _check_year_is_last(columns: Sequence[Column], readings: list[pd.DataFrame]) -> None:
    """19-01-15 is taken to end in its year, unless the years would then scatter more widely than the days."""
    for column, reading in zip(columns, readings, strict=True):
        leading, usual = reading["year_first"], reading["day_first"].fillna(reading["month_first"])
        if not leading.count() or leading.count() < usual.count():
            continue
        years = [pd.Series(as_dates(days.dropna().to_numpy())).dt.year for days in (leading, usual)]
        scattered = years[1].max() - years[1].min() > years[0].max() - years[0].min()
        doubtful = scattered and (column.values.str.contains("-").any() or years[1].nunique() > 27)
        if doubtful or leading.count() > usual.count():
            place, value = column.first(leading.notna().to_numpy())
            raise InputError(
                f"{place}: {value} may begin with a two-digit year. If it does, give --date-order ymd; "
                "if not, give --date-order dmy or --date-order mdy.",
                option="date_order",
            )


def _settle_order(
    columns: Sequence[Column], readings: list[pd.DataFrame], order: str | None
) -> tuple[str | None, tuple[str, ...]]:
    """The order, and a note if it was inferred and matters."""
    proof: dict[str, tuple[str, str]] = {}
    for column, reading in zip(columns, readings, strict=True):
        first, second = reading["day_first"], reading["month_first"]
        cases = {
            "dmy": first.notna() & second.isna(),
            "mdy": first.isna() & second.notna(),
            "": abs(first - second) > 0,
        }
        for name, cells in cases.items():
            if cells.any():
                proof.setdefault(name, column.first(cells.to_numpy()))
    if "dmy" in proof and "mdy" in proof:
        (place, value), (other_place, other) = proof["dmy"], proof["mdy"]
        raise InputError(
            f"{place}: {value} has the day first, but {other} ({other_place}) has the month first. "
            "One --date-order must hold for a file; write all its dates the same way."
        )
    shown = next((name for name in proof if name), None)
    if shown and order and shown != order:
        place, value = proof[shown]
        raise InputError(
            f"{place}: {value} is no date under --date-order {order}. Use {shown}, or correct it.",
            option="date_order",
        )
    if "" in proof and not (shown or order):
        place, value = proof[""]
        raise InputError(
            f"{place}: {value} could have the day or the month first, and no date in the file settles it. "
            "Say which with --date-order dmy or --date-order mdy.",
            option="date_order",
        )
    if shown and "" in proof and not order:
        lead, place = (
            "day" if shown == "dmy" else "month",
            proof[shown][0].removeprefix(f"{columns[0].file}, "),
        )
        return shown, (f"Dates were read with the {lead} first, as {place} requires.",)
    return shown or order, ()


def _readings(column: Column) -> pd.DataFrame:
    """One row for each distinct value. Times go first, as they make millions of values out of a few."""
    days = column.values.str.replace(_TIME, "", regex=True).str.replace(
        _BARE_TIME, r"\1\2", regex=True
    )
    codes, texts = pd.factorize(days)
    frame = pd.DataFrame([_read(text) for text in texts], columns=list(_Reading._fields))
    return frame.astype(
        {"day_first": float, "month_first": float, "year_first": float, "remark": "category"}
    ).iloc[codes]


def _read(text: str) -> _Reading:
    short = re.fullmatch(r"(\d\d)([-/.]?)(\d\d)\2(\d\d)", text, re.ASCII)
    if short is None:
        return _read_usual(text)
    leading = _date(short[1], int(short[3]), int(short[4])).day_first
    too_early = not short[2] and text < "1913"  # 190603 is no month of 1906
    return (_Reading() if too_early else _read_usual(text))._replace(year_first=leading)


def _read_usual(text: str) -> _Reading:
    text = (
        unicodedata.normalize("NFKD", re.sub("[年月日]", " ", text[:60]))
        .encode("ascii", "ignore")
        .decode()
        .lower()
    )
    if serial := re.fullmatch(r"([1-6]\d{4})(?:[.,]\d+)?", text):
        days = int(serial[1]) + _EXCEL_EPOCH - _EPOCH
        return _Reading(days, days, "serial")
    if compact := re.fullmatch(r"((?:18|19|20|99)\d\d)(\d\d)(?:(\d\d)(?:\d{4}|\d{6}|\.0)?)?", text):
        return _date(compact[1], int(compact[2]), int(compact[3]) if compact[3] else None)
    words = [word for word in re.findall(r"[a-z]+|\d+", text) if not _FILLER.fullmatch(word)]
    numbers, months = (
        [word for word in words if word.isdigit()],
        [_MONTHS[w] for w in words if w in _MONTHS],
    )
    if len(numbers) + len(months) != len(words) or len(months) > 1 or len(words) not in (2, 3):
        return _Reading()
    year_first = len(numbers[0]) == 4
    year, rest = (numbers[0], numbers[1:]) if year_first else (numbers[-1], numbers[:-1])
    parts = [*months, *map(int, rest)]
    if (
        len(year) not in (2, 4)
        or max(parts) > 31
        or (len(words) == 2 and len(year) == 2 and not months)
    ):
        return _Reading()
    if len(parts) == 1:
        return _date(year, parts[0], None)
    if year_first or months:
        return _date(year, parts[0], parts[1])
    one, other = _date(year, parts[1], parts[0]), _date(year, parts[0], parts[1])
    return _Reading(one.day_first, other.day_first, one.remark or other.remark)


def _date(year: str, month: int, day: int | None) -> _Reading:
    short = len(year) == 2
    full = int(year) + short * (2000 if int(year) <= _CENTURY_TURNS else 1900)
    try:
        days = dt.date(full, month, 1 if day is None else day).toordinal() - _EPOCH
    except ValueError:
        return _Reading(remark="placeholder" if full == 0 else "")
    if full not in _REAL_YEARS:
        return _Reading(remark="placeholder" if month in (1, 12) and day in (1, 30, 31) else "")
    return _Reading(days, days, "month" if day is None else "century" * short)
