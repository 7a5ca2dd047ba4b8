"""Numbers as people write them: either decimal mark, and thousands grouped or not."""

from typing import NamedTuple, NoReturn

import numpy as np
import pandas as pd

from mmmcore.arrays import Flags, Floats
from mmmcore.errors import InputError
from mmmcore.tables.table import Column


def _pattern(decimal: str, group: str) -> str:
    grouped = rf"[1-9][0-9]{{0,2}}(?:[{group} '][0-9]{{3}})+"
    whole = rf"(?:[0-9]+|{grouped})"
    unsigned = rf"(?:{whole}(?:[{decimal}][0-9]*)?|[{decimal}][0-9]+)"
    exponent = r"(?:[eE][-+]?[0-9]+)"
    return rf"[-+]?{unsigned}{exponent}?"


_WITH_POINT = _pattern(decimal=".", group=",")
_WITH_COMMA = _pattern(decimal=",", group=".")


class _Readings(NamedTuple):
    """Each distinct value in plain characters, and whether it is a number under each mark."""

    text: pd.Series
    point: Flags
    comma: Flags


def _readings(column: Column) -> _Readings:
    text = pd.Series(column.values, dtype="str")
    if not text.str.isascii().all():
        text = text.str.normalize("NFKC")
        text = text.str.replace("\N{MINUS SIGN}", "-")
        text = text.str.replace("\N{RIGHT SINGLE QUOTATION MARK}", "'")
    return _Readings(
        text=text,
        point=text.str.fullmatch(_WITH_POINT).to_numpy(bool),
        comma=text.str.fullmatch(_WITH_COMMA).to_numpy(bool),
    )


def numeric_share(column: Column) -> float:
    """The share of the column's filled cells that are numbers."""
    readings = _readings(column)
    return column.share(readings.point | readings.comma)


def read_numbers(column: Column, separator: str = "", decimal: str | None = None) -> Floats:
    """Each distinct value as a number, or NaN if it is none. A column has one decimal mark."""
    readings = _readings(column)
    if _has_decimal_comma(column, readings, separator, decimal):
        valid = readings.comma
        group_marks = "[. ']"
    else:
        valid = readings.point
        group_marks = "[, ']"
    ungrouped = readings.text[valid].str.replace(group_marks, "", regex=True)
    plain = ungrouped.str.replace(",", ".")
    numbers = np.full(len(valid), np.nan)
    numbers[valid] = plain.to_numpy(object).astype(np.float64)
    return np.where(np.isfinite(numbers), numbers, np.nan)


def _has_decimal_comma(
    column: Column, readings: _Readings, separator: str, decimal: str | None
) -> bool:
    """The column's own values decide, and the user's `decimal` only where they cannot."""
    n_only_point = np.count_nonzero(readings.point & ~readings.comma)
    n_only_comma = np.count_nonzero(readings.comma & ~readings.point)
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
    if not has_point.any() or (readings.point != readings.comma).any():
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
