"""Numbers that SAS, Stata and SPSS show as dates, told by each column's display format."""

import re

import numpy as np
import pandas as pd

from mmmcore.arrays import Floats
from mmmcore.tables.frames import cell_text

_DAY_SECONDS = 86_400
_IN_A_DAY = {"days": 1, "seconds": _DAY_SECONDS, "milliseconds": 1000 * _DAY_SECONDS}
_MONTHS_IN = {"months": 1, "quarters": 3, "half-years": 6}
_STATA_WEEKS = 52  # in every year; the last is longer
_FIRST_DAY = np.datetime64("0001-01-01")
_LAST_DAY = np.datetime64("9999-12-31")
_LARGEST = 1e15  # no count of milliseconds to a date is larger

# What each format's numbers count. The first match holds.
_SAS = {
    "seconds": (
        r"DATETIME|DATEAMPM|MDYAMPM|DT(DATE|MONYY|WKDATX|YEAR|YYQC|WEEKV)|NLDATM[A-Z]*"
        r"|(E|B|IS|ND)8601(DN|DT|DX|DZ|LX)|[A-Z]{3}DFDT"
    ),
    "days": (
        r"DATE|DAY|DOWNAME|(DDMMYY|MMDDYY|YYMMDD|MMYY|YYMM|YYQ|YYQR)[BCDNPSZ]?|JULDAY|JULIAN"
        r"|MONNAME|MONTH|MONYY|YYMON|YEAR|QTRR?|PDJUL[GI]|(WEEK|WORD)DAT[EX]|WEEKDAY"
        r"|(YY)?WEEK[UVW]|(E|B|IS|ND)8601DA|NLDATE[A-Z]*|J?NENGO|MINGUO|H(EB)?DATE|JDATE[A-Z]*"
        r"|[A-Z]{3}DF(DD|DE|DN|DWN|MN|MY|WDX|WKX)"
    ),
    "clock seconds": r"TIME|TIMEAMPM|TOD|HHMM|MMSS|HOUR|NLTIM[A-Z]*|(E|B|IS)8601(TM|TZ|TX|LZ)",
}
_SPSS = {
    "seconds": r"[AEJS]?DATE|QYR|MOYR|WKYR|DATETIME|YMDHMS",
    "clock seconds": r"[DM]?TIME",
}
_STATA = {
    "clock milliseconds": r"%-?t[cC](?:HH|Hh|hH|hh|MM|mm|SS|ss|[aApP]\.?[mM]|[_:.s])+",
    "milliseconds": r"%-?t[cC].*",
    "days": r"%-?t?d.*",
    "weeks": r"%-?tw.*",
    "months": r"%-?tm.*",
    "quarters": r"%-?tq.*",
    "half-years": r"%-?th.*",
    "years": r"%-?ty.*",
    "business days": r"%-?tb.*",
}


def time_unit(kind: str, display_format: str | None) -> str | None:
    """What a column's numbers count, if its format in a file of this `kind` shows a time."""
    shown = (display_format or "").strip()
    if kind == "Stata":
        formats = _STATA
    else:
        formats = _SPSS if kind == "SPSS" else _SAS
        shown = shown.upper().rstrip("0123456789.")
    return next((unit for unit, pattern in formats.items() if re.fullmatch(pattern, shown)), None)


def as_date_text(column: pd.Series, unit: str, origin: str) -> pd.Series:
    """Counts of a `time_unit` from `origin` as ISO text. A count that is no date stays a number."""
    codes, distinct = pd.factorize(column.astype(float))
    counts = distinct.to_numpy()
    in_range = np.abs(counts) < _LARGEST
    texts = _texts(np.where(in_range, counts, 0), unit, np.datetime64(origin))
    for i in np.flatnonzero(~in_range | (texts == "")):
        texts[i] = cell_text(counts[i])
    return pd.Series(np.append(texts, np.array([None]))[codes], index=column.index, dtype="str")


def _texts(counts: Floats, unit: str, origin: np.datetime64) -> np.ndarray:
    """Empty text where a count is beyond the calendar."""
    whole = np.floor(counts).astype(np.int64)
    if unit.startswith("clock"):
        seconds = whole // 1000 % _DAY_SECONDS if unit == "clock milliseconds" else whole
        return np.array([_clock(each) for each in seconds], dtype=object)
    if unit == "years":
        return np.array([str(year) for year in whole], dtype=object)
    if unit == "business days":  # their calendar is not in the file, so they must not pass for days
        return np.array([f"business day {day}" for day in whole], dtype=object)

    if unit in _MONTHS_IN:
        dates = origin.astype("datetime64[M]") + whole * _MONTHS_IN[unit]
    elif unit == "weeks":
        years = origin.astype("datetime64[Y]") + whole // _STATA_WEEKS
        dates = years.astype("datetime64[D]") + whole % _STATA_WEEKS * 7
    else:
        dates = origin + whole // _IN_A_DAY[unit]
    days = dates.astype("datetime64[D]")
    shown = dates if unit == "months" else days
    is_date = (days >= _FIRST_DAY) & (days <= _LAST_DAY)
    return np.where(is_date, np.datetime_as_string(shown), "").astype(object)


def _clock(seconds: int) -> str:
    minutes, second = divmod(abs(seconds), 60)
    hour, minute = divmod(minutes, 60)
    sign = "-" if seconds < 0 else ""
    return f"{sign}{hour:02}:{minute:02}:{second:02}"
