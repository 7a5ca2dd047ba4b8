"""Survival curves that may be published: read at round times, between which no count is small.

An exact curve has a step at each event, which gives away that patient's time. Here a curve is read
only at chosen times. Between two of them, and after the last, the patients who had the event and
those who left without it each number either none or at least `min_cell`. Competing deaths count
among the latter, since nothing that is shown tells them from losses to follow-up.
"""

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd

from mmmcore.arrays import Flags, Floats, Ints
from mmmcore.outcomes.curves import aalen_johansen, kaplan_meier
from mmmcore.outcomes.definitions import EVENT
from mmmcore.summaries.count_vectors import Classes, Count
from mmmcore.summaries.persistence import MONTHS_A_YEAR

FEW_AT_RISK = 10  # a curve stops before it rests on fewer, whatever `min_cell` allows
_MOST_TICKS = 8
# Months between ticks of the axis, and between the times at which a curve may be read.
_SPACINGS = {1: 1, 2: 1, 3: 1, 6: 3, 12: 3, 24: 6, 60: 12, 120: 24}
_TICK_WORTH = 10  # a time with a number at risk under it, against 1 for a time between ticks
_DECIMALS = 2  # whole percentages, as the figure shows them


@dataclass(frozen=True, eq=False)
class Grid:
    """The `years` at which curves may be read, from 0, and whether each `is_tick` of the axis."""

    years: Floats
    is_tick: Flags

    @classmethod
    def covering(cls, years: Floats) -> "Grid":
        """Round times, up to the last at which enough of these patients are still followed."""
        longest = np.sort(years)[-FEW_AT_RISK:]
        end = float(longest[0]) * MONTHS_A_YEAR if len(longest) else 0.0
        wide_enough = [each for each in _SPACINGS if each * _MOST_TICKS >= end]
        spacing = min(wide_enough, default=max(_SPACINGS))
        months = np.arange(0, math.ceil(end / spacing) * spacing + 1, _SPACINGS[spacing])
        return cls(years=months / MONTHS_A_YEAR, is_tick=months % spacing == 0)


@dataclass(frozen=True, eq=False, kw_only=True)
class Leavers:
    """A cohort sorted by when its patients leave a curve, and how, for the gate.

    Attributes:
        classes: one for those who are not on the curve, and two for each of the grid's times.
        last_place: `(classes,)`, the last of those times at which they are at risk, or else -1.
        had_event: `(classes,)`, whether they leave with the event.
    """

    classes: Classes
    last_place: Ints
    had_event: Flags

    @classmethod
    def of(
        cls, patients: Ints, years: Floats, cause: Ints, grid: Grid, n_patients: int
    ) -> "Leavers":
        """`years` and `cause` are those of the `patients` on the curve, out of `n_patients`."""
        n_places = len(grid.years)
        last_place = np.searchsorted(grid.years, years, side="right") - 1
        codes = np.full(n_patients, 2 * n_places)
        codes[patients] = np.where(cause == EVENT, n_places + last_place, last_place)
        places = np.arange(n_places)
        return cls(
            classes=Classes(codes=codes, n_classes=2 * n_places + 1),
            last_place=np.concatenate([places, places, [-1]]),
            had_event=np.repeat([False, True, False], [n_places, n_places, 1]),
        )

    def at_risk(self, group: int, place: int = 0) -> Count:
        return Count(classes=self.classes, worth=self.last_place >= place, group=group)

    def events(self, group: int, before: float = math.inf) -> Count:
        """Those who had the event before that place in the grid."""
        counted = self.had_event & (self.last_place < before)
        return Count(classes=self.classes, worth=counted, group=group)


def is_safe(counts: Ints | int, min_cell: int) -> bool:
    """Whether every count is either none or at least `min_cell`."""
    tally = np.asarray(counts)
    return bool(((tally == 0) | (tally >= min_cell)).all())


def ticks_first(places: list[int], grid: Grid) -> list[int]:
    """The order in which to ask the gate for readings: the axis's ticks matter most."""
    return sorted(places, key=lambda place: not grid.is_tick[place])


def coarse_curve(
    years: Floats, cause: Ints, readings: Floats, *, incidence: bool, hide_start: bool
) -> pd.DataFrame:
    """One group's curve, at 0 and at the `readings`. Empty if they cover no event.

    Args:
        years, cause: `(patients,)`, as in `OutcomeData`, for the group's patients at risk.
        readings: the times of some or all of the `safe_places`, in order.
        incidence: true for cumulative incidence, and false for Kaplan-Meier.
        hide_start: leave out the number at risk at time 0.

    Returns:
        `years`, `at_risk`, and just before that time the `estimate`, `ci_low` and `ci_high`.
    """
    times = np.append(0.0, readings)
    if not (cause[years < times[-1]] == EVENT).any():
        return pd.DataFrame()
    exact = (
        aalen_johansen(years, cause, EVENT) if incidence else kaplan_meier(years, cause == EVENT)
    )
    just_before = np.searchsorted(exact.time, times[1:]) - 1
    at_start = 0.0 if incidence else 1.0
    at_risk = (years >= times[:, None]).sum(axis=1).astype(np.float64)
    if hide_start:
        at_risk[0] = np.nan
    columns = {
        "years": times,
        "at_risk": at_risk,
        "estimate": np.append(at_start, exact.estimate[just_before]).round(_DECIMALS),
        "ci_low": np.append(np.nan, exact.ci_low[just_before]).round(_DECIMALS),
        "ci_high": np.append(np.nan, exact.ci_high[just_before]).round(_DECIMALS),
    }
    return pd.DataFrame(columns)


def safe_places(
    years: Floats, cause: Ints, grid: Grid, min_cell: int, *, hide_start: bool
) -> list[int]:
    """The places in the grid, after 0, that are worth most among those with no small difference.

    With `hide_start`, the first stretch always holds patients who left without the event, or its
    estimate would give away the number at risk at time 0.
    """
    # `(times, 2)`: the patients still at risk who will leave without the event, and with it.
    has_event = cause == EVENT
    left = np.array([np.bincount(has_event[years >= time], minlength=2) for time in grid.years])
    worth = np.where(grid.is_tick, _TICK_WORTH, 1)

    def may_follow(earlier: int, later: int) -> bool:
        between = left[earlier] - left[later]
        n_without_event = between[0]
        if hide_start and earlier == 0 and n_without_event == 0:
            return False
        return is_safe(between, min_cell)

    best_ending_at = {0: [0]}
    for place in range(1, len(grid.years)):
        if left[place].sum() < max(min_cell, FEW_AT_RISK) or not is_safe(left[place], min_cell):
            continue
        routes = [route for end, route in best_ending_at.items() if may_follow(end, place)]
        if routes:
            best_ending_at[place] = [*max(routes, key=lambda route: worth[route].sum()), place]
    best = max(best_ending_at.values(), key=lambda route: (worth[route].sum(), route[-1]))
    return best[1:]
