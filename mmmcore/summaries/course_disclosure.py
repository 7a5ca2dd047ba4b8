"""Shares over time, switches and persistence as they may be published.

These count the same patients as the report's paths do, in other ways, and the difference between
two exact counts could be small. So every count here is rounded to a multiple of `min_cell`.
"""

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd

from mmmcore.arrays import Flags, Floats, Ints
from mmmcore.cohort.periods import DAYS_A_MONTH
from mmmcore.outcomes.curves import CENSORED
from mmmcore.outcomes.definitions import EVENT
from mmmcore.summaries.coarse_curves import FEW_AT_RISK, Grid, coarse_curve, is_safe
from mmmcore.summaries.disclosure import HIDDEN, Disclosure
from mmmcore.summaries.pathways import common_paths, first_lines, path_names, treatment_shares
from mmmcore.summaries.persistence import MONTHS_A_YEAR, persistence_warnings
from mmmcore.summaries.stays import has_ended, stay_unit, treatment_stays

UNNAMED = "Too few to name"
ANY_CHANGE = "Any change of treatment"
_MOST_READINGS = 20  # of the shares
_MOST_SWITCHES = 10
_MOST_TREATMENTS = 6  # that get a curve
_SHARE_DECIMALS = 3
_TIME_DECIMALS = 9  # so that a whole number of periods falls on its tick
_MOMENT = 1e-6  # of a month or a step
_NEARLY_A_DAY = 0.99 / DAYS_A_MONTH


@dataclass(frozen=True, eq=False, kw_only=True)
class PublicShares:
    """`table` has `group` (from 0), `step`, `treatment` and `share`, at every `spacing` steps."""

    table: pd.DataFrame
    spacing: int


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


def rounded(counts: Ints | Floats, min_cell: int) -> Floats:
    """To the nearest multiple of `min_cell`, with halves going up."""
    return np.floor(counts / min_cell + 0.5) * min_cell


def public_shares(public: Disclosure) -> PublicShares:
    """What each group's observed patients are on, at evenly spaced steps."""
    exact = treatment_shares(public.fit, None)
    spacing = math.ceil(max(exact["step"], default=1) / _MOST_READINGS)
    exact = exact[(exact["step"] - 1) % spacing == 0]
    rows = []
    for group, clusters in enumerate(public.groups):
        own = exact[(exact["cluster"] - 1).isin(clusters)]
        for step, at_step in own.groupby("step"):
            tally = at_step.groupby("treatment")["patients"].sum()
            if tally.sum() < max(public.min_cell, FEW_AT_RISK):
                continue
            counts = _without_small_counts(tally, public.min_cell)
            coarse = rounded(counts.to_numpy(), public.min_cell)
            shares = (coarse / coarse.sum()).round(_SHARE_DECIMALS)
            rows += [(group, step, *each) for each in zip(counts.index, shares, strict=True)]
    table = pd.DataFrame(rows, columns=["group", "step", "treatment", "share"])
    return PublicShares(table=table, spacing=spacing)


def _without_small_counts(tally: pd.Series, min_cell: int) -> pd.Series:
    """Rare treatments are pooled, and a small pool is made up from the commonest treatment.

    So a pool of one patient looks just like a pool of `min_cell`.
    """
    named = tally[tally >= min_cell].copy()
    n_pooled = tally.sum() - named.sum()
    if 0 < n_pooled < min_cell:
        named[str(named.idxmax())] -= min_cell - n_pooled
        named = named[named >= min_cell].copy()
    named[UNNAMED] = tally.sum() - named.sum()
    return named[named > 0]


def public_switches(public: Disclosure) -> pd.DataFrame:
    """The commonest moves from first to second line, as text, by group and for everybody.

    It has no row if too few patients ever changed treatment.
    """
    cohort = public.fit.cohort
    lines = first_lines(cohort, 2)
    changed = lines[:, 1] >= 0
    rows = []
    if changed.sum() >= public.min_cell:
        rows.append([ANY_CHANGE, *_count_cells(public, changed)])
        moves, tally = common_paths(lines[changed])
        for move in moves[tally >= public.min_cell][:_MOST_SWITCHES]:
            made_it = (lines == move).all(axis=1)
            rows.append([" → ".join(path_names(cohort, move)), *_count_cells(public, made_it)])
    return pd.DataFrame(rows, columns=["First change", *public.labels, "All patients"])


def _count_cells(public: Disclosure, counted: Flags) -> list[str]:
    exact = public.weights @ counted
    coarse = np.minimum(rounded(exact, public.min_cell), public.sizes)
    cells = []
    for count, shown, size in zip(exact, coarse, public.sizes, strict=True):
        is_hidden = public.hides_counts and count < public.min_cell
        cells.append(HIDDEN if is_hidden else f"{shown:,.0f} ({shown / size:.0%})")
    return cells


def public_persistence(public: Disclosure, by: str) -> PublicPersistence:
    """Time on the first treatment, `by` "cluster" or for each common "treatment"."""
    cohort = public.fit.cohort
    every_stay = treatment_stays(cohort)
    stays = every_stay.drop_duplicates("patient")
    if by == "cluster":
        in_group = public.weights[:-1, stays["patient"].to_numpy()] > 0
        members = dict(zip(public.labels, in_group, strict=True))
        # A group's size is public, so its number at risk tells how many were never treated.
        n_untreated = dict(zip(members, public.sizes[:-1] - in_group.sum(axis=1), strict=True))
    else:
        commonest = stays["state"].value_counts().index[:_MOST_TREATMENTS]
        states = stays["state"].to_numpy()
        members = {cohort.states[state]: states == state for state in commonest}
        n_untreated = dict.fromkeys(members, 0)

    ended = has_ended(stays)
    cause = np.where(ended, EVENT, CENSORED)
    years = _read_times(stays, in_days=cohort.spells is not None) / MONTHS_A_YEAR
    largest = max(members.values(), key=np.sum, default=ended)
    grid = Grid.covering(years[largest])

    curves = {}
    for name, own in members.items():
        hide_start = not is_safe(n_untreated[name], public.min_cell)
        curve = coarse_curve(
            years[own], cause[own], grid, public.min_cell, incidence=False, hide_start=hide_start
        )
        if not curve.empty:
            curve["time"] = _in_months(curve.pop("years").to_numpy())
            curve["at_risk"] = rounded(curve["at_risk"].to_numpy(), public.min_cell)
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
