"""The round amount of a numeric covariate that its odds ratio is given for."""

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd

_DECADE = 10.0
_OLDEST_AGE = (18, 120)  # where the highest value of an age in years lies
_CALENDAR_YEARS = (1800, 2300)
_UNITS = {"years": "year", "yrs": "year", "months": "month", "weeks": "week", "days": "day"}
_SPANS = {"age", "duration", "time", "delay"}
_UNIT_IN_LABEL = re.compile(
    rf"(?: \(|, )(?:in )?({'|'.join(_UNITS)})\)?$", re.IGNORECASE | re.ASCII
)
_WORD = re.compile(r"[A-Z]?[a-z]+|[A-Z]+(?![a-z])|\d+")


@dataclass(frozen=True)
class Increment:
    """So much of a covariate. `unit` is empty where neither its name nor its label gives one."""

    size: float
    unit: str
    lacks_unit_of_time: bool = False

    def __str__(self) -> str:
        unit = self.unit or "unit"
        if self.size == 1:
            return f"per {unit}"
        digits = max(0, -round(np.log10(self.size)))
        return f"per {self.size:,.{digits}f} {unit}s"


def increment_of(values: pd.Series, label: str) -> Increment:
    """Ten years of an age or a duration, and else the power of ten nearest the standard deviation.

    Args:
        values: a numeric column of the patients' table, under its name.
        label: may end with the unit, as "Disease duration (years)" does.
    """
    words = [word.lower() for word in _WORD.findall(str(values.name))]
    values = values.reset_index(drop=True).dropna()  # without the ids, which would be copied too
    unit = _unit(values, words, label)
    lacks_unit = not unit and "duration" in words
    may_be_years = unit == "year" or (lacks_unit and values.max() <= _OLDEST_AGE[1])
    if may_be_years and values.max() - values.min() >= _DECADE:
        size = _DECADE
    else:
        size = 10.0 ** round(np.log10(values.std()))
    if (values == np.trunc(values)).all():
        size = max(size, 1.0)
    return Increment(size=size, unit=unit, lacks_unit_of_time=lacks_unit)


def without_unit(label: str) -> str:
    """For where the increment follows, and gives the unit."""
    return _UNIT_IN_LABEL.sub("", label)


def _unit(values: pd.Series, words: list[str], label: str) -> str:
    """A unit elsewhere in a name is not the number's own, as in relapses_in_2_years."""
    if stated := _UNIT_IN_LABEL.search(label):
        return _UNITS[stated[1].lower()]
    if not words:
        return ""
    if words[0] in _UNITS:
        return _UNITS[words[0]]
    if words[-1] in _UNITS:
        is_own = _SPANS.intersection(words) and not any(map(str.isdigit, words))
        return _UNITS[words[-1]] if is_own else ""
    if "year" in words and values.between(*_CALENDAR_YEARS).all():
        return "year"
    is_age = "age" in words and _UNITS.keys().isdisjoint(words)
    if is_age and values.min() >= 0 and _OLDEST_AGE[0] <= values.max() <= _OLDEST_AGE[1]:
        return "year"
    return ""
