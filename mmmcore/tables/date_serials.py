"""Dates written as a number of days, and the day from which a file counts them."""

import datetime as dt
from collections.abc import Sequence

import numpy as np
import pandas as pd

from mmmcore.arrays import Flags, Floats
from mmmcore.errors import InputError
from mmmcore.tables.date_origins import EXCEL, ORIGINS, SAS, R
from mmmcore.tables.date_spellings import REAL_DAYS, SERIAL, YEAR_ONLY
from mmmcore.tables.table import Column

_PROGRAMS = {EXCEL: "Excel", SAS: "SAS, Stata", R: "R"}
_EXCEL_1904 = "1904-01-01"
_NUMBER = r"-?\d{1,5}(?:[.,]\d+)?"
_GROUPED = r"-?[1-9]\d?[.,]\d{3}"  # 21.564 is far likelier day 21564 than day 21
_PLANNED_START_DAYS = 365
_PLANNED_DAYS = 5 * 365  # a planned stop may lie so far ahead
_NEARLY_ALL = 0.9


def origin_day(origin: str) -> int:
    """The day that counts as 0, in days since 1970. `origin` is one of `ORIGINS`, or a date."""
    return int(np.datetime64(ORIGINS.get(origin, origin), "D").astype(np.int64))


def settle_origin(
    columns: Sequence[Column], readings: Sequence[pd.DataFrame], likely: str | None, recent: bool
) -> str | None:
    """The origin of one file's serial numbers, or None if it has none. Doubt is an error.

    `likely` is taken where several origins are possible. `recent` dates are the treatments', with
    their starts first: they cannot all precede 1970, nor can many start in the future.
    """
    is_serial = [(reading["remark"] == SERIAL).to_numpy() for reading in readings]
    having = [at for at, flags in enumerate(is_serial) if flags.any()]
    if not having:
        return None
    if own := columns[0].date_origin:
        return next((name for name, day in ORIGINS.items() if day == own), own)

    numbers = np.concatenate([_numbers(columns[at])[is_serial[at]] for at in having])
    late = _late(numbers)
    today = origin_day(dt.date.today().isoformat())
    if late + origin_day(SAS) > today + _PLANNED_DAYS:
        return EXCEL
    if likely:
        return likely
    if recent and having[0] == 0:
        late_start = _late(_numbers(columns[0])[is_serial[0]])
        fits_excel = np.nanmax(numbers) + origin_day(EXCEL) >= 0
        fits_sas = late + origin_day(SAS) <= today
        fits_r = late_start + origin_day(R) <= today + _PLANNED_START_DAYS
        if fits_sas and not fits_excel and not fits_r:
            return SAS
    raise _question(columns[having[0]], is_serial[having[0]])


def _late(numbers: Floats) -> float:
    """Nearly the largest, so that a few slips decide nothing."""
    return float(np.nanquantile(numbers, _NEARLY_ALL, method="lower"))


def _question(column: Column, is_serial: Flags) -> InputError:
    place, value = column.first(is_serial)
    number = int(_numbers(column)[column.codes[column.spread(is_serial, False).argmax()]])
    choices = [
        f"--date-origin {origin} ({program}) makes it {np.datetime64(ORIGINS[origin]) + number}"
        for origin, program in _PROGRAMS.items()
    ]
    return InputError(
        f"{place}: {value} is a number of days, but from when? {'; '.join(choices)}. "
        "Give the one that is right.",
        option="date_origin",
    )


def from_origin(column: Column, readings: pd.DataFrame, origin: str) -> pd.DataFrame:
    """The readings, with the column's numbers as days from `origin`."""
    numbers = _numbers(column)
    is_number = ~np.isnan(numbers)
    is_year = (readings["remark"] == YEAR_ONLY).to_numpy()
    if origin in (EXCEL, _EXCEL_1904) or is_year[is_number].all():
        # In Excel a small number would be a date before 1927, so it is a year or a slip.
        is_number &= (readings["remark"] == SERIAL).to_numpy()
    days = np.floor(numbers) + origin_day(origin)
    is_real = (days >= REAL_DAYS.start) & (days < REAL_DAYS.stop)
    days = np.where(is_real, days, np.nan)
    return readings.assign(
        day_first=readings["day_first"].mask(is_number, days),
        month_first=readings["month_first"].mask(is_number, days),
        remark=readings["remark"].astype(object).mask(is_number, np.where(is_real, SERIAL, "")),
    )


def _numbers(column: Column) -> Floats:
    is_number = column.values.str.fullmatch(_NUMBER) & ~column.values.str.fullmatch(_GROUPED)
    written = column.values.where(is_number)
    return written.str.replace(",", ".").astype("float64").to_numpy()
