"""The clock on which all of a cohort's times are read: the calendar, or each patient's own zero."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from mmmcore.arrays import Floats
from mmmcore.errors import InputError, quoted
from mmmcore.tables.dates import MOST_UNREADABLE, Dates, notes_on_unreadable, read_dates
from mmmcore.tables.numbers import read_numbers, require_clear_point
from mmmcore.tables.table import Column

YEAR_DAYS = 365.25
MONTH_DAYS = YEAR_DAYS / 12
UNIT_DAYS = {
    "minutes": 1 / (24 * 60),
    "hours": 1 / 24,
    "days": 1.0,
    "weeks": 7.0,
    "months": MONTH_DAYS,
    "years": YEAR_DAYS,
}
_LONGEST_LIFE = 125 * YEAR_DAYS
_DECIMALS = 6  # of a day; beyond them lies only the error of floating point
_NINES = r"-?9{4,}(?:\.0+)?"
_NOT_KNOWN = r"\[.*\]|'?--+"  # as cancer registries write it: [Not Available]


@dataclass(frozen=True, kw_only=True)
class Clock:
    """How to read a time. With a `unit`, day 0 is each patient's own zero; else it is 1970-01-01.

    Example:
        ends, deaths = treatments.clock.read([table.column("last_seen"), table.column("died_on")])
        ends.days  # for each row; NaN where there is none
    """

    unit: str | None = None
    date_order: str | None = None
    date_origin: str | None = None  # as the user gave it
    decimal: str | None = None
    likely_origin: str | None = None  # that of the treatments' serial numbers
    shifted: bool = False  # whether the treatments' years were moved into the future

    @property
    def relative(self) -> bool:
        """Whether times count from each patient's own zero, so that there is no calendar."""
        return self.unit is not None

    def read(self, columns: Sequence[Column], separator: str = "") -> list[Dates]:
        """Columns of one file, as days on this clock. `separator` is the file's.

        A count whose column is named for a unit, as `OS_MONTHS` is, is read in that unit.
        Dates on a clock of counts, and counts on a calendar, raise `InputError`.
        """
        if self.unit is None:
            return self._dates(columns, recent=False)
        return [
            self._counts(column, unit_named(column.name) or self.unit, separator)
            for column in columns
        ]

    def set_by(self, columns: Sequence[Column], separator: str) -> tuple[list[Dates], "Clock"]:
        """The treatments' own times, and the clock with what they show about the other files."""
        if self.unit is not None:
            return [self._counts(column, self.unit, separator) for column in columns], self
        dates = self._dates(columns, recent=True)
        return dates, replace(self, likely_origin=dates[0].origin, shifted=dates[0].shifted)

    def after(self, days: Floats) -> Floats:
        """The first day after the day, or the counted week, month or year, that begins then."""
        length = max(UNIT_DAYS[self.unit or "days"], 1)
        if length.is_integer():
            return days + length
        following: Floats = np.ceil((np.floor(days / length) + 1) * length)
        return following

    def _dates(self, columns: Sequence[Column], recent: bool) -> list[Dates]:
        return read_dates(
            columns,
            self.date_order,
            origin=self.date_origin,
            likely_origin=self.likely_origin,
            shifted=self.shifted,
            recent=recent,
        )

    def _counts(self, column: Column, unit: str, separator: str) -> Dates:
        require_clear_point(column, self.decimal, largest=_LONGEST_LIFE / UNIT_DAYS[unit])
        numbers = read_numbers(column, separator, self.decimal)
        exact = np.round(numbers * UNIT_DAYS[unit], _DECIMALS)
        # Month 3 begins during day 91, and day 92 is the first that lies within it.
        days = np.ceil(exact) if unit in ("months", "years") else np.floor(exact)

        is_placeholder = np.array(column.values.str.fullmatch(_NOT_KNOWN))
        if UNIT_DAYS[unit] >= 1:
            is_extreme = np.abs(numbers) == np.nanmax(np.abs(numbers), initial=0)
            is_placeholder |= column.values.str.fullmatch(_NINES) & is_extreme
        unreadable = ~(np.abs(days) <= _LONGEST_LIFE) & ~is_placeholder
        if column.share(unreadable) > MOST_UNREADABLE:
            place, value = column.first(unreadable)
            raise InputError(
                f"{place}: {value} is not a count of {unit}. Times here count from each patient's "
                "own zero, so calendar dates cannot be placed among them. Give every time as a "
                "count, or every time as a date and no --time-unit.",
                option="time_unit",
            )

        name = quoted(column.name)
        notes = [f"{name} was read as {unit} from each patient's own zero."]
        if n_rows := column.tally()[is_placeholder].sum():
            notes.append(f"Placeholders in {name}, which count as missing: {n_rows:,}.")
        unreadable_rows = column.spread(unreadable, False)
        return Dates(
            days=column.spread(np.where(unreadable | is_placeholder, np.nan, days), np.nan),
            unreadable=unreadable_rows,
            notes=(*notes, *notes_on_unreadable(column, unreadable_rows, "Times")),
        )


def unit_named(name: str) -> str | None:
    """The unit of time in a column's name, such as `OS_MONTHS`, if it has just one."""
    words = {word.lower() for word in re.findall(r"[A-Z]?[a-z]+|[A-Z]+", name)}
    units = [unit for unit in UNIT_DAYS if unit in words or unit.removesuffix("s") in words]
    return units[0] if len(units) == 1 else None
