"""Whether a file's dates begin with the day, the month or the year. Doubt is an error.

Each `readings` here is a column's table from `date_spellings.readings_of`.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import pandas as pd

from mmmcore.errors import InputError
from mmmcore.tables.date_spellings import SHORT_YEAR
from mmmcore.tables.table import Column

_EITHER = "either"
_AS_MANY_AS_DAYS = 28  # so many different "years" are likelier the days of a month


class _Example(NamedTuple):
    place: str
    value: str


@dataclass(frozen=True)
class Order:
    """`notes` say so if the order was inferred and matters."""

    month_first: bool
    notes: tuple[str, ...] = ()


def with_year_leading(readings: pd.DataFrame) -> pd.DataFrame:
    """The readings, once the user has said that 19-01-15 begins with its year."""
    year_first = readings["year_first"]
    could_lead = year_first.notna()
    return readings.assign(
        day_first=year_first.where(could_lead, readings["day_first"]),
        month_first=year_first.where(could_lead, readings["month_first"]),
        remark=readings["remark"].astype(object).mask(could_lead, SHORT_YEAR),
    )


def check_year_is_last(column: Column, readings: pd.DataFrame) -> None:
    """19-01-15 is taken to end in its year, unless the rest of the column speaks against it."""
    if _year_may_lead(column, readings):
        place, value = column.first(readings["year_first"].notna().to_numpy())
        raise InputError(
            f"{place}: {value} may begin with a two-digit year. If it does, give --date-order ymd; "
            "if not, give --date-order dmy or --date-order mdy.",
            option="date_order",
        )


def _year_may_lead(column: Column, readings: pd.DataFrame) -> bool:
    if_leading = readings["year_first"].dropna()
    if_last = readings["day_first"].fillna(readings["month_first"]).dropna()
    if if_leading.empty or len(if_leading) < len(if_last):
        return False
    if len(if_leading) > len(if_last):
        return True
    # Both ways give as many dates, but days that are mistaken for years scatter more widely.
    years_if_leading = _years(if_leading)
    years_if_last = _years(if_last)
    if _span(years_if_last) <= _span(years_if_leading):
        return False
    has_hyphens = bool(column.values.str.contains("-").any())  # as ISO dates do
    return has_hyphens or years_if_last.nunique() >= _AS_MANY_AS_DAYS


def _years(days: pd.Series) -> pd.Series:
    return pd.Series(days.to_numpy().astype("datetime64[D]")).dt.year


def _span(years: pd.Series) -> int:
    return int(years.max() - years.min())


def settle_order(
    columns: Sequence[Column], readings: Sequence[pd.DataFrame], given: str | None
) -> Order:
    """The one order of day and month in a file. `given` is the user's "dmy" or "mdy", if any."""
    examples = _first_examples(columns, readings)
    proven = _proven_order(examples)
    if given:
        if proven and proven != given:
            place, value = examples[proven]
            raise InputError(
                f"{place}: {value} is no date under --date-order {given}. "
                f"Use {proven}, or correct it.",
                option="date_order",
            )
        return Order(month_first=given == "mdy")
    if _EITHER not in examples:
        return Order(month_first=proven == "mdy")
    if proven is None:
        place, value = examples[_EITHER]
        raise InputError(
            f"{place}: {value} could have the day or the month first, and no date in the file "
            "settles it. Say which with --date-order dmy or --date-order mdy.",
            option="date_order",
        )
    lead = "day" if proven == "dmy" else "month"
    place = examples[proven].place.removeprefix(f"{columns[0].file}, ")
    note = f"Dates were read with the {lead} first, as {place} requires."
    return Order(month_first=proven == "mdy", notes=(note,))


def _first_examples(
    columns: Sequence[Column], readings: Sequence[pd.DataFrame]
) -> dict[str, _Example]:
    """The first date that is only "dmy", that is only "mdy", and that differs by the order."""
    examples: dict[str, _Example] = {}
    for column, reading in zip(columns, readings, strict=True):
        day_first = reading["day_first"]
        month_first = reading["month_first"]
        cases = {
            "dmy": day_first.notna() & month_first.isna(),
            "mdy": day_first.isna() & month_first.notna(),
            _EITHER: abs(day_first - month_first) > 0,
        }
        for case, values in cases.items():
            if case not in examples and values.any():
                examples[case] = _Example(*column.first(values.to_numpy()))
    return examples


def _proven_order(examples: dict[str, _Example]) -> str | None:
    day_first = examples.get("dmy")
    month_first = examples.get("mdy")
    if day_first and month_first:
        raise InputError(
            f"{day_first.place}: {day_first.value} has the day first, "
            f"but {month_first.value} ({month_first.place}) has the month first. "
            "One --date-order must hold for a file; write all its dates the same way."
        )
    if day_first:
        return "dmy"
    return "mdy" if month_first else None
