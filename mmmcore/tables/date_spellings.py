"""What one written date can mean. `date_order` chooses among the meanings."""

import datetime as dt
import math
import re
import unicodedata
from typing import NamedTuple, NoReturn

import numpy as np
import pandas as pd

from mmmcore.errors import InputError
from mmmcore.tables.date_names import NO_MONTH, Words, common_months, months_meant, words_of
from mmmcore.tables.table import Column

CENTURY_TURNS = 35  # a two-digit year up to this is in the 2000s

# Remarks on how a date was read.
MONTH_ONLY = "month"
YEAR_ONLY = "year"
SERIAL = "serial"
SHORT_YEAR = "century"
PLACEHOLDER = "placeholder"

_EPOCH = dt.date(1970, 1, 1).toordinal()
_EXCEL_EPOCH = dt.date(1899, 12, 30).toordinal()
# Systems write 1900-01-01 or 9999-12-31 for "no date". De-identified years reach into the 2200s.
_REAL_YEARS = range(1901, 2299)
REAL_DAYS = range(
    dt.date(_REAL_YEARS.start, 1, 1).toordinal() - _EPOCH,
    dt.date(_REAL_YEARS.stop, 1, 1).toordinal() - _EPOCH,
)
_EARLIEST_YEAR_AND_MONTH = "1913"  # 190603 is 3 June 2019, and no month of 1906
_LONGEST_DATE = 60  # characters
_LONGEST_MONTH = 31  # days

_TIME = r"(?i)(?:(?:,? at|[T,\s:_])\s*\d{1,2}:\d\d.*|Z|[-+]\d\d:\d\d)$"
# Times without colons count only after a whole date, or a year or a dotted date would pass for one.
_BARE_TIME = r"^(\d{4}-?\d\d-?\d\d)[T\s]\d{4,6}(?:[-+]\d+)?$|(\d)\s\d\d?\.\d\d\.\d\d.*$"
_ISO = re.compile(r"(\d{4})-(0[1-9]|1[0-2])-(0[1-9]|[12]\d|3[01])", re.ASCII)
_THREE_PAIRS = re.compile(r"(\d\d)([-/.]?)(\d\d)\2(\d\d)", re.ASCII)  # 19-01-15, 190115
_EXCEL_SERIAL = re.compile(r"([1-6]\d{4})(?:[.,]\d+)?")  # 43480, 43480.5
_COMPACT = re.compile(  # 201901, 20190115, 201901151030
    r"((?:18|19|2[0-2]|99)\d\d)(\d\d)(?:(\d\d)(?:\d{4}|\d{6}|\.0)?)?"
)
_FILLER = re.compile(r"(mon|tues?|wed(nes)?|thu(rs?)?|fri|sat(ur)?|sun)(day)?|st|nd|rd|th|of|de")
_YEAR = re.compile(r"(\d{4})(?:\.0+|---\d\d)?")  # 2019---15 is SDTM's day of an unknown month
_UNKNOWN_PART = re.compile(r"un|uk|nk|unk|ukn|unkn|unknown|u{2,3}|x{2,3}|00?|99")
_DATE_WITH_WORDS = re.compile(r"\D*(?:\d{1,2}\D+){0,2}\d{4}(?:\D+\d{1,2}){0,2}\D*|\d\d?\D+\d\d")
_MOST_PHRASES = 120  # twelve months and seven weekdays make fewer; a column of drugs makes more
_ENGLISH_MONTHS = "jan feb mar apr may jun jul aug sep oct nov dec".split()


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
    readings = pd.DataFrame(_read_all(distinct.tolist(), column), columns=list(Reading._fields))
    days = {"day_first": float, "month_first": float, "year_first": float}
    return readings.astype({**days, "remark": "category"}).iloc[codes]


def _read_all(texts: list[str], column: Column) -> list[Reading]:
    """Other languages are tried only if many values are shaped like dates, and some are unread."""
    readings = [_read(text) for text in texts]
    if all(map(_is_read, readings)):
        return readings
    shaped = [at for at, text in enumerate(texts) if _DATE_WITH_WORDS.fullmatch(text)]
    if 2 * len(shaped) < len(texts) or all(_is_read(readings[at]) for at in shaped):
        return readings
    phrases = {at: words for at in shaped if (words := words_of(texts[at]))}
    all_read = all(_is_read(readings[at]) for at in phrases)
    if all_read or len(set(phrases.values())) > _MOST_PHRASES:
        return readings

    meanings = months_meant(phrases.values())
    for at, words in phrases.items():
        months = meanings.get(words, set())
        if len(months) == 1:
            readings[at] = _read_in_english(texts[at], min(months))
        elif months and not _is_read(readings[at]) and _has_day_and_year(texts[at]):
            _refuse_month(column, words)
    return readings


def _is_read(reading: Reading) -> bool:
    return bool(reading.remark) or not (
        math.isnan(reading.day_first) and math.isnan(reading.month_first)
    )


def _has_day_and_year(text: str) -> bool:
    return len(re.findall(r"\d+", text)) > 1


def _refuse_month(column: Column, words: Words) -> NoReturn:
    place, value = column.first(np.array([words_of(text) == words for text in column.values]))
    raise InputError(
        f"{place}: the month of {value} differs from one language to another, and the other "
        "dates do not show which this is. Write dates like 2019-03-25."
    )


def _read_in_english(text: str, month: int) -> Reading:
    numbers = [f"{int(digits):0{len(digits)}}" for digits in re.findall(r"\d+", text)]
    name = [] if month == NO_MONTH else [_ENGLISH_MONTHS[month - 1]]
    return _read_words([*numbers, *name])


def _read(text: str) -> Reading:
    if iso := _ISO.fullmatch(text):  # the commonest spelling, which needs none of the rest
        return _calendar_date(iso[1], int(iso[2]), int(iso[3]))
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
    if year_alone := _YEAR.fullmatch(text):
        return _whole_year(year_alone[1])
    if serial := _EXCEL_SERIAL.fullmatch(text):
        days = int(serial[1]) + _EXCEL_EPOCH - _EPOCH
        return Reading(day_first=days, month_first=days, remark=SERIAL)
    if compact := _COMPACT.fullmatch(text):
        year, month, day = compact.groups()
        if day is None:  # 210315 is no month of 2103
            return (
                _calendar_date(year, int(month), None) if year[:2] not in ("21", "22") else _NO_DATE
            )
        words = [year, month, day]
    else:
        text = re.sub(r"^un(?=[a-z]{3}\d)", "un ", text)  # UNJAN2019
        words = [word for word in re.findall(r"[^\W\d_]+|\d+", text) if not _FILLER.fullmatch(word)]
    return _read_partly_known(words) or _read_words(words)


def _read_partly_known(words: list[str]) -> Reading | None:
    """UN UNK 2019, 00/03/2019 or 2019-03-XX. None unless a part is marked as unknown."""
    years = [word for word in words if len(word) == 4 and word.isdigit()]
    parts = [word for word in words if word not in years]
    known = [word for word in parts if not _UNKNOWN_PART.fullmatch(word)]
    if len(years) != 1 or len(known) == len(parts) or len(parts) > 2:
        return None
    if int(years[0]) not in _REAL_YEARS:
        return Reading(remark=PLACEHOLDER)
    year_leads = words[0] == years[0]
    # What is known is only the day, in 2019-UN-15 and in 15 UNK 2019.
    no_month = parts[0] not in known if year_leads else len(parts[-1]) >= len("unk")
    if not known or (known[0].isdigit() and (no_month or int(known[0]) > len(_ENGLISH_MONTHS))):
        return _whole_year(years[0])
    return _read_words([*years, *known])


def _whole_year(year: str) -> Reading:
    if int(year) not in _REAL_YEARS:
        return Reading(remark=PLACEHOLDER) if year == "9999" else _NO_DATE
    return _calendar_date(year, month=1, day=1)._replace(remark=YEAR_ONLY)


def _plain_letters(text: str) -> str:
    """Lower case without accents, and spaces for the Chinese signs of year, month and day."""
    spaced = re.sub("[年月日ºª]", " ", text)
    accents_apart = unicodedata.normalize("NFKD", spaced)
    return re.sub("[\u0300-\u036f]", "", accents_apart).lower()


def _read_words(words: list[str]) -> Reading:
    """A year, a month and perhaps a day. Only the month may be a name."""
    if len(words) not in (2, 3):
        return _NO_DATE
    numbers = [word for word in words if word.isdecimal()]
    months = common_months() if len(numbers) < len(words) else {}  # which are slow to load
    named_months = [months[word] for word in words if word in months]
    has_other_words = len(numbers) + len(named_months) != len(words)
    if has_other_words or len(named_months) > 1:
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
