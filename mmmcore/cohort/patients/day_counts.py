"""Patients' and events' times must be of the treatments' kind: dates, or counts of days."""

import re

import numpy as np

from mmmcore.errors import InputError, quoted
from mmmcore.tables.date_clock import Clock
from mmmcore.tables.numbers import numeric_share
from mmmcore.tables.table import Column

_NAMES_A_UNIT = r"(?i)(?<!birth)day|(week|month|year)s"  # `death_year` is a year, and no count
_YEAR = r"(19|20|21)\d\d([.,]\d+)?"
_SHORT_NUMBER = r"-?\d{1,4}([.,]\d+)?"  # too short for a serial date
_MOST = 0.5
_FEW = 0.1


def holds_counts(column: Column, clock: Clock) -> bool:
    """Whether a column counts time. The `clock` settles numbers that could as well be dates."""
    is_number = column.values.str.fullmatch(r"[-+]?\d*[.,]?\d+")
    is_word = ~column.values.str.contains(r"\d")  # such as [Not Applicable], for the living
    if not is_number.any() or numeric_share(column) <= _MOST * column.share(~is_word):
        return False
    if clock.relative:
        return True
    is_short = np.asarray(column.values.str.fullmatch(_SHORT_NUMBER))
    numbers_share = column.share(is_number)
    if re.search(_NAMES_A_UNIT, column.name):
        return column.share(is_short) > _FEW * numbers_share
    if clock.date_origin is not None:
        return False
    return column.share(is_short & ~column.values.str.fullmatch(_YEAR)) > _MOST * numbers_share


def require_kind(column: Column, clock: Clock, option: str | None = None) -> None:
    """Raise an error if the column holds dates on a clock of counts, or counts on a calendar."""
    has_times = column.values.str.contains(r"\d").any()
    if not has_times or holds_counts(column, clock) == clock.relative:
        return
    counts = "counts from each patient's own zero"
    own = "dates" if clock.relative else counts
    others = counts if clock.relative else "dates"
    raise InputError(
        f"{column.file}, column {quoted(column.name)} holds {own}, but the cohort's other times "
        f"are {others}. Give every time as a date, or every time as a count of days.",
        option=option,
    )
