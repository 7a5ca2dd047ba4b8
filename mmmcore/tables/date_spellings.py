"""What one written date can mean. `date_order` chooses among the meanings."""

import datetime as dt
import re
import unicodedata
from typing import NamedTuple

import numpy as np
import pandas as pd

from mmmcore.tables.table import Column

CENTURY_TURNS = 35  # a two-digit year up to this is in the 2000s

# Remarks on how a date was read.
MONTH_ONLY = "month"
SERIAL = "serial"
SHORT_YEAR = "century"
PLACEHOLDER = "placeholder"

_EPOCH = dt.date(1970, 1, 1).toordinal()
_EXCEL_EPOCH = dt.date(1899, 12, 30).toordinal()
_REAL_YEARS = range(1901, 2099)  # systems write 1900-01-01, 2099-12-31 or 9999-12-31 for "no date"
_EARLIEST_YEAR_AND_MONTH = "1913"  # 190603 is 3 June 2019, and no month of 1906
_LONGEST_DATE = 60  # characters
_LONGEST_MONTH = 31  # days

_TIME = r"(?i)(?:(?:,? at|[T,\s:_])\s*\d{1,2}:\d\d.*|Z|[-+]\d\d:\d\d)$"
# Times without colons count only after a whole date, or a year or a dotted date would pass for one.
_BARE_TIME = r"^(\d{4}-?\d\d-?\d\d)[T\s]\d{4,6}(?:[-+]\d+)?$|(\d)\s\d\d?\.\d\d\.\d\d.*$"
_THREE_PAIRS = re.compile(r"(\d\d)([-/.]?)(\d\d)\2(\d\d)", re.ASCII)  # 19-01-15, 190115
_EXCEL_SERIAL = re.compile(r"([1-6]\d{4})(?:[.,]\d+)?")  # 43480, 43480.5
_COMPACT = re.compile(  # 201901, 20190115, 201901151030
    r"((?:18|19|20|99)\d\d)(\d\d)(?:(\d\d)(?:\d{4}|\d{6}|\.0)?)?"
)
_FILLER = re.compile(r"(mon|tues?|wed(nes)?|thu(rs?)?|fri|sat(ur)?|sun)(day)?|st|nd|rd|th|of|de")
_MONTH_NAMES = {  # English, German, French, Spanish, Italian and Dutch, without accents
    1: "jan january januar janv janvier ene enero gen gennaio januari",
    2: "feb february februar fev fevr fevrier febrero febbraio",
    3: "mar march marz mrz mars marzo mrt",
    4: "apr april avr avril abr abril aprile",
    5: "may mai mayo mag maggio mei",
    6: "jun june juni juin junio giu giugno",
    7: "jul july juli juil juillet julio lug luglio",
    8: "aug august aout ago agosto",
    9: "sep sept september septembre septiembre set settembre",
    10: "oct october okt oktober octobre octubre ott ottobre",
    11: "nov november novembre noviembre",
    12: "dec december dez dezember decembre dic diciembre dicembre",
}
_MONTHS = {name: month for month, names in _MONTH_NAMES.items() for name in names.split()}


class Reading(NamedTuple):
    """Days since 1970 under each order, or NaN where that order gives no date.

    A spelling that leaves no doubt, such as 2019-03-02, has the same day in the first two.
    """

    day_first: float = np.nan
    month_first: float = np.nan
    year_first: float = np.nan  # only where a two-digit year could lead
    remark: str = ""


_NO_DATE = Reading()


def readings_of(column: Column) -> pd.DataFrame:
    """A `Reading` in each row, for each of the column's distinct values."""
    # Times go first, as they make millions of values out of a few.
    texts = column.values.str.replace(_TIME, "", regex=True)
    texts = texts.str.replace(_BARE_TIME, r"\1\2", regex=True)
    codes, distinct = pd.factorize(texts)
    readings = pd.DataFrame([_read(text) for text in distinct], columns=list(Reading._fields))
    days = {"day_first": float, "month_first": float, "year_first": float}
    return readings.astype({**days, "remark": "category"}).iloc[codes]


def _read(text: str) -> Reading:
    pairs = _THREE_PAIRS.fullmatch(text)
    if pairs is None:
        return _read_usual(text)
    year, separator, month, day = pairs.groups()
    year_first = _calendar_date(year, int(month), int(day)).day_first
    if not separator and text < _EARLIEST_YEAR_AND_MONTH:
        return Reading(year_first=year_first)
    return _read_usual(text)._replace(year_first=year_first)


def _read_usual(text: str) -> Reading:
    """Every spelling but those that begin with a two-digit year."""
    text = _plain_letters(text[:_LONGEST_DATE])
    if serial := _EXCEL_SERIAL.fullmatch(text):
        days = int(serial[1]) + _EXCEL_EPOCH - _EPOCH
        return Reading(day_first=days, month_first=days, remark=SERIAL)
    if compact := _COMPACT.fullmatch(text):
        year, month, day = compact.groups()
        return _calendar_date(year, int(month), int(day) if day else None)
    words = re.findall(r"[a-z]+|\d+", text)
    return _read_words([word for word in words if not _FILLER.fullmatch(word)])


def _plain_letters(text: str) -> str:
    """Lower-case ASCII, with spaces for the Chinese and Japanese signs of year, month and day."""
    spaced = re.sub("[年月日]", " ", text)
    accents_apart = unicodedata.normalize("NFKD", spaced)
    return accents_apart.encode("ascii", "ignore").decode().lower()


def _read_words(words: list[str]) -> Reading:
    """A year, a month and perhaps a day. Only the month may be a name."""
    numbers = [word for word in words if word.isdigit()]
    named_months = [_MONTHS[word] for word in words if word in _MONTHS]
    has_other_words = len(numbers) + len(named_months) != len(words)
    if has_other_words or len(named_months) > 1 or len(words) not in (2, 3):
        return _NO_DATE

    year_leads = len(numbers[0]) == 4
    year = numbers.pop(0) if year_leads else numbers.pop()
    parts = [*named_months, *map(int, numbers)]
    if len(year) not in (2, 4) or max(parts) > _LONGEST_MONTH:
        return _NO_DATE

    if len(parts) == 1:
        if len(year) == 2 and not named_months:  # 03/19 could as well be a day and a month
            return _NO_DATE
        return _calendar_date(year, month=parts[0], day=None)
    month_then_day = _calendar_date(year, month=parts[0], day=parts[1])
    if year_leads or named_months:
        return month_then_day
    day_then_month = _calendar_date(year, month=parts[1], day=parts[0])
    return Reading(
        day_first=day_then_month.day_first,
        month_first=month_then_day.month_first,
        remark=day_then_month.remark or month_then_day.remark,
    )


def _calendar_date(year: str, month: int, day: int | None) -> Reading:
    """`year` is as written, since 19 and 0019 differ."""
    full_year = int(year)
    remark = ""
    if len(year) == 2:
        full_year += 2000 if full_year <= CENTURY_TURNS else 1900
        remark = SHORT_YEAR
    if day is None:
        remark = MONTH_ONLY
    try:
        date = dt.date(full_year, month, 1 if day is None else day)
    except ValueError:
        return Reading(remark=PLACEHOLDER) if full_year == 0 else _NO_DATE
    if full_year not in _REAL_YEARS:
        at_turn_of_year = month in (1, 12) and day in (1, 30, 31)
        return Reading(remark=PLACEHOLDER) if at_turn_of_year else _NO_DATE
    days = date.toordinal() - _EPOCH
    return Reading(day_first=days, month_first=days, remark=remark)
