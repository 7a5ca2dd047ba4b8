"""Numbers as people write them: either decimal mark, and thousands grouped or not."""

import numpy as np
import pandas as pd

from mmmcore.arrays import Flags, Floats
from mmmcore.errors import InputError
from mmmcore.tables.table import Column


def _pattern(decimal: str, group: str) -> str:
    whole = rf"(?:[0-9]+|[1-9][0-9]{{0,2}}(?:[{group} '][0-9]{{3}})+)"
    return rf"[-+]?(?:{whole}(?:[{decimal}][0-9]*)?|[{decimal}][0-9]+)(?:[eE][-+]?[0-9]+)?"


def _readings(column: Column) -> tuple[pd.Series, Flags, Flags]:
    """The values in plain characters, and which are numbers with a decimal point, or comma."""
    text = pd.Series(column.values, dtype="str")
    if not text.str.isascii().all():
        text = text.str.normalize("NFKC").str.replace("\u2212", "-").str.replace("\u2019", "'")
    point, comma = (text.str.fullmatch(_pattern(*marks)).to_numpy(bool) for marks in (".,", ",."))
    return text, point, comma


def numeric_share(column: Column) -> float:
    """The share of the column's filled cells that are numbers."""
    _, point, comma = _readings(column)
    tally = column.tally()
    return float(tally[point | comma].sum() / max(tally.sum(), 1))


def read_numbers(column: Column, separator: str = "", decimal: str | None = None) -> Floats:
    """Each distinct value as a number, or NaN if it is none. One decimal mark holds for a column."""
    text, point, comma = _readings(column)
    by_point, by_comma = (point & ~comma).sum(), (comma & ~point).sum()
    if by_point or by_comma:
        decimal = "comma" if by_comma > by_point else "point"
    elif decimal is None:
        # What is left reads both ways, as 1,234 does. A point is doubtful only among semicolons.
        doubtful = point & text.str.contains("[.,]" if separator == ";" else ",").to_numpy(bool)
        if doubtful.any():
            place, value = column.first(doubtful)
            raise InputError(
                f"{place}: {value} could have a decimal mark or a thousands separator. "
                "Say which with --decimal point or --decimal comma.",
                option="decimal",
            )
    valid, group = (comma, ".") if decimal == "comma" else (point, ",")
    plain = text[valid].str.replace(f"[{group} ']", "", regex=True).str.replace(",", ".")
    numbers = np.full(len(text), np.nan)
    numbers[valid] = plain.to_numpy(object).astype(np.float64)
    return np.where(np.isfinite(numbers), numbers, np.nan)


def require_numbers(
    column: Column, advice: str, separator: str = "", decimal: str | None = None
) -> Floats:
    """Each row's number, NaN where missing. Text is an error, which ends with `advice`."""
    numbers = read_numbers(column, separator, decimal)
    if np.isnan(numbers).any():
        place, value = column.first(np.isnan(numbers))
        raise InputError(f"{place}: {value} is not a number like the rest of the column. {advice}")
    return column.spread(numbers, np.nan)
