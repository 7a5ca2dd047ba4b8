"""An axis: its range and ticks, and the place of a value along it."""

import datetime
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from matplotlib import dates
from matplotlib.ticker import MaxNLocator

from mmmcore.arrays import Floats
from mmmcore.figures.printing.marks import Settings
from mmmcore.figures.printing.sheet import Box
from mmmcore.figures.printing.values import formatted, get, is_array

_PADDING = 0.05  # of an automatic range, on each side
_MOST_TICKS = 400
_DAYS_A_YEAR = 365
_YEARS_WITH_MONTHS = 4  # a longer axis of dates is marked in years
_DATE_TYPES = (datetime.date, np.datetime64)


@dataclass(frozen=True)
class Tick:
    value: float
    text: str


class Scale:
    """Values become numbers: a category's place, a date's day, or a logarithm."""

    def __init__(self, settings: Settings, columns: Sequence[Any]) -> None:
        self.settings = settings
        self.kind = settings.get("type") or _kind_of(columns)
        self.categories: dict[str, int] = {}
        if self.kind == "category":
            for column in [settings.get("categoryarray", ()), *columns]:
                for value in column:
                    self.categories.setdefault(str(value), len(self.categories))
        self.start = 0.0
        self.end = 1.0

    def numbers(self, values: Any) -> Floats:
        values = values if is_array(values) else [values]
        if self.kind == "category":
            places = [self.categories.get(str(value), value) for value in values]
            return np.array(places, dtype=float)
        if self.kind == "date":
            days = (pd.to_datetime(pd.Series(values)) - pd.Timestamp(0)) / pd.Timedelta(days=1)
            return np.asarray(days, dtype=float)
        numbers = pd.to_numeric(pd.Series(values)).to_numpy(float, na_value=np.nan)
        if self.kind == "log":
            return np.log10(np.maximum(numbers, np.finfo(float).tiny))
        return numbers

    def fit(self, loose: Floats, tight: Floats) -> None:
        """Set the range. `loose` points get room around them, and `tight` edges none."""
        given = self.settings.get("range")
        if given is not None and None not in given:
            ends = self.numbers(given) if self.kind == "date" else given
            self.start = float(ends[0])
            self.end = float(ends[1])
            return
        loose = loose[np.isfinite(loose)]
        seen = np.append(loose, tight[np.isfinite(tight)])
        from_zero = self.settings.get("rangemode") == "tozero"
        if from_zero or not len(seen):
            seen = np.append(seen, 0)
        room = _PADDING * np.ptp(seen)
        seen_with_room = np.concatenate([seen, loose - room, loose + room])
        self.start = seen_with_room.min()
        self.end = seen_with_room.max()
        if self.start == self.end:
            self.start -= 0 if from_zero else 1
            self.end += 1
        if from_zero and seen.min() >= 0:
            self.start = 0
        if self.settings.get("autorange") == "reversed":
            self.start, self.end = self.end, self.start

    def share(self, numbers: Any) -> Any:
        """How far along the axis, from 0 to 1."""
        return (numbers - self.start) / (self.end - self.start)

    def holds(self, numbers: Any) -> Any:
        rounding = 1e-9
        return np.abs(self.share(numbers) - 0.5) <= 0.5 + rounding

    @property
    def is_named(self) -> bool:
        """Whether its ticks are names, of which none may be left out."""
        if self.kind == "category":
            return True
        texts = self.settings.get("ticktext", ())
        if self.kind == "log" or not len(texts):
            return False
        return bool(np.all(np.diff(self.numbers(self.settings["tickvals"])) == 1))

    def ticks(self, about: int) -> list[Tick]:
        """Those in range. If the figure does not place them, there are `about` so many."""
        low, high = sorted([self.start, self.end])
        pattern = self.settings.get("tickformat")
        spacing = self.settings.get("dtick")
        if self.settings.get("tickvals") is not None:
            values = self.settings["tickvals"]
            texts = get(self.settings, "ticktext", [formatted(each, pattern) for each in values])
            ticks = [Tick(*pair) for pair in zip(self.numbers(values), texts, strict=True)]
        elif self.kind == "category":
            ticks = [Tick(place, name) for name, place in self.categories.items()]
        elif self.kind == "date":
            ticks = _date_ticks(low, high, about)
        elif self.kind == "log":
            powers = range(math.floor(low), math.ceil(high) + 1)
            multiples = (1, 2, 5) if len(powers) <= about else (1,)
            values = [each * 10.0**power for power in powers for each in multiples]
            ticks = [Tick(math.log10(each), formatted(each, pattern)) for each in values]
        else:
            if spacing and (high - low) / spacing < _MOST_TICKS:
                values = np.arange(math.floor(low / spacing), high / spacing + 1) * spacing
                pattern = pattern or "g"  # years have no comma
            else:
                whole = bool(pattern) and str(pattern).endswith(("d", ".0f"))
                locator = MaxNLocator(about, steps=[1, 2, 5, 10], integer=whole)
                values = locator.tick_values(low, high)
                pattern = _fine_enough(values, pattern)
            suffix = self.settings.get("ticksuffix", "")
            texts = [formatted(each, pattern).replace("-", "\N{MINUS SIGN}") for each in values]
            ticks = [Tick(each, text + suffix) for each, text in zip(values, texts, strict=True)]
        return [tick for tick in ticks if self.holds(tick.value)]


def _fine_enough(values: Any, pattern: str | None) -> str | None:
    """Ticks at half a percent must not be rounded to whole ones."""
    is_rounded = pattern == ".0%" and not np.allclose(values, np.round(values, 2))
    return ".3~%" if is_rounded else pattern


def _kind_of(columns: Sequence[Any]) -> str:
    for column in columns:
        first = next((value for value in column if value is not None), None)
        if isinstance(first, _DATE_TYPES):
            return "date"
        if isinstance(first, str):
            return "category"
    return "linear"


def _date_ticks(low: float, high: float, about: int) -> list[Tick]:
    locator = dates.AutoDateLocator(minticks=2, maxticks=max(about, 7))
    days = locator.tick_values(dates.num2date(low), dates.num2date(high))
    moments = [dates.num2date(day) for day in days]
    pattern = "%d %b %Y"
    if all(moment.day == 1 for moment in moments):
        is_long = high - low > _YEARS_WITH_MONTHS * _DAYS_A_YEAR
        in_years = is_long and all(moment.month == 1 for moment in moments)
        pattern = "%Y" if in_years else "%b %Y"
    return [Tick(day, moment.strftime(pattern)) for day, moment in zip(days, moments, strict=True)]


@dataclass(frozen=True)
class Frame:
    """A panel's place on the sheet, with its two scales."""

    box: Box
    x: Scale
    y: Scale

    def across(self, numbers: Any) -> Any:
        return self.box.left + self.x.share(numbers) * self.box.width

    def down(self, numbers: Any) -> Any:
        return self.box.bottom - self.y.share(numbers) * self.box.height


def coordinates(trace: Settings, letter: str) -> Any:
    """A trace's `x` or `y`, which Plotly counts off if it is not given."""
    if trace.get(letter) is not None:
        return trace[letter]
    if trace["type"] == "heatmap":
        count = np.shape(trace["z"])[1 if letter == "x" else 0]
    else:
        count = len(get(trace, "y" if letter == "x" else "x", ()))
    return trace.get(f"{letter}0", 0) + trace.get(f"d{letter}", 1) * np.arange(count)
