"""Numbers as people write them: either decimal mark, and thousands grouped or not."""

from typing import NoReturn

import numpy as np
import pandas as pd
import pyarrow as pa

from mmmcore.arrays import Flags, Floats
from mmmcore.errors import InputError
from mmmcore.execution.overlap import remembered
from mmmcore.tables.table import Column


def _pattern(decimal: str, group: str) -> str:
    grouped = rf"[1-9][0-9]{{0,2}}(?:[{group} '][0-9]{{3}})+"
    whole = rf"(?:[0-9]+|{grouped})"
    unsigned = rf"(?:{whole}(?:[{decimal}][0-9]*)?|[{decimal}][0-9]+)"
    exponent = r"(?:[eE][-+]?[0-9]+)"
    return rf"[-+]?{unsigned}{exponent}?"


_WITH_POINT = _pattern(decimal=".", group=",")
_WITH_COMMA = _pattern(decimal=",", group=".")
_VALUES_JUDGED = 1_000  # which usually settle the decimal mark


class _Readings:
    """A column's distinct values in plain characters, and which are numbers under each mark."""

    def __init__(self, values: pd.Index) -> None:
        text = pd.Series(values, dtype="str")
        if not text.str.isascii().all():
            text = text.str.normalize("NFKC")
            text = text.str.replace("\N{MINUS SIGN}", "-")
            text = text.str.replace("\N{RIGHT SINGLE QUOTATION MARK}", "'")
        self.text = text
        self.plain = _plain_numbers(text)
        if self.plain is None:
            self.point = _matches(text, _WITH_POINT)
        else:
            self.point = np.ones(len(text), dtype=bool)
        self.only_comma = np.zeros(len(text), dtype=bool)
        self.only_comma[~self.point] = _matches(text[~self.point], _WITH_COMMA)

    def comma(self) -> Flags:
        return _matches(self.text, _WITH_COMMA)

    def count_only_point(self, among_first: int | None = None) -> int:
        with_comma = _matches(self.text.iloc[:among_first], _WITH_COMMA)
        return int(np.count_nonzero(self.point[:among_first] & ~with_comma))


@remembered
def _readings(column: Column) -> _Readings:
    return _Readings(column.values)


def _plain_numbers(text: pd.Series) -> Floats | None:
    """The numbers, if every value is one, with no mark but a decimal point. This is quick."""
    cells = pa.array(text)
    try:
        cells[:_VALUES_JUDGED].cast(pa.float64())  # failing on all of them would be slow
        numbers = np.asarray(cells.cast(pa.float64()))
    except pa.ArrowInvalid:
        return None
    return numbers if np.isfinite(numbers).all() else None


def _matches(text: pd.Series, pattern: str) -> Flags:
    return text.str.fullmatch(pattern).to_numpy(bool)


def numeric_share(column: Column) -> float:
    """The share of the column's filled cells that are numbers."""
    readings = _readings(column)
    return column.share(readings.point | readings.only_comma)


def read_numbers(column: Column, separator: str = "", decimal: str | None = None) -> Floats:
    """Each distinct value as a number, or NaN if it is none. A column has one decimal mark."""
    readings = _readings(column)
    if _has_decimal_comma(column, readings, separator, decimal):
        valid = readings.comma()
        plain = _without(readings.text[valid], marks=". '").str.replace(",", ".")
    elif readings.plain is not None:
        return readings.plain.copy()
    else:
        valid = readings.point
        plain = _without(readings.text[valid], marks=", '")
    numbers = np.full(len(valid), np.nan)
    numbers[valid] = pa.array(plain).cast(pa.float64())
    return np.where(np.isfinite(numbers), numbers, np.nan)


def _without(text: pd.Series, marks: str) -> pd.Series:
    if not text.str.contains(f"[{marks}]").any():  # looking is far quicker than replacing
        return text
    return text.str.replace(f"[{marks}]", "", regex=True)


def _has_decimal_comma(
    column: Column, readings: _Readings, separator: str, decimal: str | None
) -> bool:
    """The column's own values decide, and the user's `decimal` only where they cannot."""
    n_only_comma = np.count_nonzero(readings.only_comma)
    if readings.count_only_point(among_first=_VALUES_JUDGED) > n_only_comma:
        return False
    n_only_point = readings.count_only_point()
    if n_only_point or n_only_comma:
        return bool(n_only_comma > n_only_point)
    if decimal is not None:
        return decimal == "comma"
    # What is left reads both ways, as 1,234 does. A point is doubtful only among semicolons.
    doubtful_marks = "[.,]" if separator == ";" else ","
    doubtful = readings.point & readings.text.str.contains(doubtful_marks).to_numpy(bool)
    if doubtful.any():
        _ask_for_decimal(column, doubtful)
    return False


def require_clear_point(column: Column, decimal: str | None, largest: float = np.inf) -> None:
    """Ask for `decimal` if 1.410 could be 1410, in a column that is usually of whole numbers.

    It could not if other values show a decimal point, or if some would then pass `largest`.
    """
    if decimal is not None:
        return
    readings = _readings(column)
    has_point = readings.point & readings.text.str.contains(".", regex=False).to_numpy(bool)
    if not has_point.any() or (readings.point != readings.comma()).any():
        return
    as_thousands = read_numbers(column, decimal="comma")[has_point]
    if np.abs(as_thousands).max() <= largest:
        _ask_for_decimal(column, has_point)


def _ask_for_decimal(column: Column, doubtful: Flags) -> NoReturn:
    place, value = column.first(doubtful)
    raise InputError(
        f"{place}: {value} could have a decimal mark or a thousands separator. "
        "Say which with --decimal point or --decimal comma.",
        option="decimal",
    )


def require_numbers(
    column: Column, advice: str, separator: str = "", decimal: str | None = None
) -> Floats:
    """Each row's number, NaN where missing. Text is an error, which ends with `advice`."""
    numbers = read_numbers(column, separator, decimal)
    if np.isnan(numbers).any():
        place, value = column.first(np.isnan(numbers))
        raise InputError(f"{place}: {value} is not a number like the rest of the column. {advice}")
    return column.spread(numbers, np.nan)
