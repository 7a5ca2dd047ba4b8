"""Time on the first treatment as it may be published.

Numbers at risk are of the `Thinned` cohort, rounded to a multiple of `min_cell`. But on a curve of
few patients a whole percentage tells an exact count, so there each reading goes through the gate.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from mmmcore.arrays import Flags, Floats, Ints, changes
from mmmcore.cohort.periods import DAYS_A_MONTH
from mmmcore.execution.overlap import remembered
from mmmcore.outcomes.curves import CENSORED
from mmmcore.outcomes.definitions import EVENT
from mmmcore.summaries.coarse_curves import (
    Grid,
    Leavers,
    coarse_curve,
    is_safe,
    safe_places,
    ticks_first,
)
from mmmcore.summaries.count_vectors import Count
from mmmcore.summaries.disclosure import Disclosure
from mmmcore.summaries.gate import TOO_COARSE
from mmmcore.summaries.persistence import MONTHS_A_YEAR, persistence_warnings
from mmmcore.summaries.stays import has_ended, stay_unit, treatment_stays
from mmmcore.summaries.suppression import rounded

_MOST_TREATMENTS = 6  # that get a curve
_LAST_DIGIT = 0.01  # of a curve, which is given in whole percentages
_TIME_DECIMALS = 9  # so that a whole number of periods falls on its tick
_MOMENT = 1e-6  # of a month or a step
_NEARLY_A_DAY = 0.99 / DAYS_A_MONTH


@dataclass(frozen=True, eq=False, kw_only=True)
class PublicPersistence:
    """Curves of time on the first treatment.

    Attributes:
        curves: by group's label or treatment's name, `coarse_curve`'s columns, with `time` in
            place of `years`. One that rests on too few patients or endings is left out.
        ticks: the times of the axis.
        unit: of those times: "months" or "steps".
        warnings: as for `Persistence`.
    """

    curves: dict[str, pd.DataFrame]
    ticks: list[float]
    unit: str
    warnings: tuple[str, ...]


@dataclass(frozen=True, eq=False, kw_only=True)
class _Stays:
    """The first stays on one curve: whose they are, and `years` and `cause` as for an outcome."""

    patients: Ints
    years: Floats
    cause: Ints
    hide_start: bool


@remembered
def persistence_curves(public: Disclosure) -> dict[str, PublicPersistence]:
    """Those of a report: by "treatment" and, if there are several groups, by "cluster"."""
    ways = ["treatment", "cluster"] if len(public.groups) > 1 else ["treatment"]
    return {by: public_persistence(public, by) for by in ways}


def public_persistence(public: Disclosure, by: str) -> PublicPersistence:
    """Time on the first treatment, `by` "cluster" or for each common "treatment"."""
    cohort = public.fit.cohort
    every_stay = treatment_stays(cohort)
    stays = every_stay.take(np.flatnonzero(changes(every_stay["patient"].to_numpy())))
    on_curves = _on_curves(public, stays, by)
    largest = max((own.years for own in on_curves.values()), key=len, default=np.empty(0))
    grid = Grid.covering(largest)

    curves = {}
    for name, places in _places(public, on_curves, grid).items():
        own = on_curves[name]
        readings = grid.years[places]
        curve = coarse_curve(
            own.years, own.cause, readings, incidence=False, hide_start=own.hide_start
        )
        if not curve.empty:
            years = curve.pop("years").to_numpy()
            curve["time"] = _in_months(years)
            is_hidden = curve["at_risk"].isna()
            curve["at_risk"] = np.where(is_hidden, np.nan, _about_at_risk(public, own, years))
            curves[name] = curve
    ticks = _in_months(grid.years[grid.is_tick])
    end = max((curve["time"].max() for curve in curves.values()), default=0)
    ticks = ticks[: np.searchsorted(ticks, end) + 1]
    return PublicPersistence(
        curves=curves,
        ticks=ticks.tolist(),
        unit=stay_unit(cohort),
        warnings=persistence_warnings(cohort, every_stay, stays, by_cluster=by == "cluster"),
    )


def _about_at_risk(public: Disclosure, stays: _Stays, years: Floats) -> Floats:
    """The rounded number at risk at each of the `years`, which rise from 0."""
    last_reached = np.searchsorted(years, stays.years, side="right") - 1
    _, leaving = public.thinned.tally(stays.patients, last_reached, len(years))
    return rounded(leaving[::-1].cumsum()[::-1], public.min_cell)


def _on_curves(public: Disclosure, stays: pd.DataFrame, by: str) -> dict[str, _Stays]:
    """The first `stays`, by group's label or treatment's name."""
    cohort = public.fit.cohort
    patients = stays["patient"].to_numpy()
    years = _read_times(stays, in_days=cohort.spells is not None) / MONTHS_A_YEAR
    cause = np.where(has_ended(stays), EVENT, CENSORED)

    def of(is_own: Flags, hide_start: bool) -> _Stays:
        own = np.flatnonzero(is_own)
        return _Stays(
            patients=patients[own], years=years[own], cause=cause[own], hide_start=hide_start
        )

    if by == "treatment":
        commonest = stays["state"].value_counts().index[:_MOST_TREATMENTS]
        states = stays["state"].to_numpy()
        return {cohort.states[state]: of(states == state, hide_start=False) for state in commonest}
    group = public.group[patients]
    # A group's size is public, so its number at risk tells how many were never treated.
    n_untreated = public.sizes[:-1] - np.bincount(group, minlength=len(public.groups))
    return {
        label: of(group == i, hide_start=not is_safe(n_untreated[i], public.min_cell))
        for i, label in enumerate(public.labels)
    }


def _places(public: Disclosure, on_curves: dict[str, _Stays], grid: Grid) -> dict[str, list[int]]:
    """Where each curve may be read: where it is safe alone, and tells nothing that is refused."""
    told = {}
    for name, own in on_curves.items():
        safe = safe_places(own.years, own.cause, grid, public.min_cell, hide_start=own.hide_start)
        told[name] = _told_by_readings(public, own, ticks_first(safe, grid), grid)
    asked = [count for own in told.values() for counts in own.values() for count in counts]
    refused = public.gate.refuses(asked)
    return {
        name: sorted(place for place in own if refused.isdisjoint(own[place]))
        for name, own in told.items()
    }


def _told_by_readings(
    public: Disclosure, stays: _Stays, places: list[int], grid: Grid
) -> dict[int, list[Count]]:
    """By place, the exact counts that a reading there may tell."""
    if not places or len(stays.patients) * _LAST_DIGIT >= TOO_COARSE:
        return {place: [] for place in places}
    n_patients = public.fit.cohort.n_patients
    leavers = Leavers.of(stays.patients, stays.years, stays.cause, grid, n_patients)
    groups = np.unique(public.group[stays.patients]).tolist()
    group = groups[0] if len(groups) == 1 else len(public.groups)  # the same count, but quicker
    first_censored = stays.years[stays.cause == CENSORED].min(initial=np.inf)
    told = {}
    for place in places:
        told[place] = [leavers.events(group, place)]
        # Until somebody is censored the estimate is a plain fraction, which tells its denominator.
        if grid.years[place] <= first_censored:
            told[place].append(leavers.at_risk(group))
    return told


def _read_times(stays: pd.DataFrame, *, in_days: bool) -> Floats:
    """Each stay's time, moved so that a reading just before a time agrees with `Persistence.at`.

    A stay that ends right then has ended, and one followed for 365 days is at risk at a year.
    Steps are read at the same round numbers as months.
    """
    time = stays["time"].to_numpy().round(_TIME_DECIMALS)
    rest_of_day = _NEARLY_A_DAY if in_days else 0
    return np.where(has_ended(stays), time - _MOMENT, time + rest_of_day).clip(min=0)


def _in_months(years: Floats) -> Floats:
    return (years * MONTHS_A_YEAR).round(_TIME_DECIMALS)
