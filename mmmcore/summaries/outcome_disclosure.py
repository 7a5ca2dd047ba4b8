"""An outcome as it may be published: no patient's time, and no small count or difference."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from mmmcore.arrays import Flags, Floats, Ints
from mmmcore.outcomes.definitions import EVENT, OutcomeData, outcome_data
from mmmcore.outcomes.result import ASSIGNED, Outcome
from mmmcore.summaries.coarse_curves import (
    Grid,
    Leavers,
    coarse_curve,
    is_safe,
    safe_places,
    ticks_first,
)
from mmmcore.summaries.disclosure import Disclosure

_CURVE_COLUMNS = ["cluster", "years", "at_risk", "estimate", "ci_low", "ci_high"]


@dataclass(frozen=True, eq=False)
class PublicOutcome:
    """What a report may show of an `Outcome`. NaN stands for what is hidden.

    Attributes:
        curves: as `coarse_curve` gives them. `cluster` counts the `Disclosure`'s groups from 1.
        ticks: the years of the axis, at which numbers at risk are printed.
        patients, events: `(groups,)`, those at risk at the landmark and those who had the event.
        hazard_ratios, rate_ratios: the outcome's rows that rest on enough events, with `cluster`,
            `method`, `adjusted`, `ratio`, `ci_low` and `ci_high`.
    """

    curves: pd.DataFrame
    ticks: list[float]
    patients: Floats
    events: Floats
    hazard_ratios: pd.DataFrame
    rate_ratios: pd.DataFrame | None


@dataclass(frozen=True, eq=False, kw_only=True)
class _Shown:
    """Whether each group's number at risk and its events are hidden, and its curve's places."""

    hide_start: Flags
    hide_events: Flags
    places: list[list[int]]


def public_outcome(public: Disclosure, result: Outcome) -> PublicOutcome:
    """`result`, of the partition in `public`, under its `min_cell`."""
    data = outcome_data(public.fit.cohort, result.outcome)
    members = (public.weights[:-1] > 0) & data.at_risk
    patients = members.sum(axis=1)
    events = (members & (data.cause == EVENT)).sum(axis=1)
    largest = members[patients.argmax()]
    grid = Grid.covering(data.years[largest])

    # A group's size is public, so its number at risk tells how many were not at risk.
    hide_start = _small(public.sizes[:-1] - patients, public) | _small(patients, public)
    hide_events = (events < public.min_cell) | _small(patients - events, public)
    places = [
        safe_places(data.years[own], data.cause[own], grid, public.min_cell, hide_start=hide)
        for own, hide in zip(members, hide_start, strict=True)
    ]
    alone = _Shown(hide_start=hide_start, hide_events=hide_events, places=places)
    shown = _through_gate(alone, public, data, grid)

    curves = _curves(data, members, grid, result.kind, shown)
    ticks = grid.years[grid.is_tick]
    last_tick = np.searchsorted(ticks, curves["years"].max()) if len(curves) else 0

    enough = _clusters_with_enough(public, result)
    rates = result.rate_ratios
    return PublicOutcome(
        curves=curves,
        ticks=ticks[: last_tick + 1].tolist(),
        patients=np.where(shown.hide_start, np.nan, patients),
        events=np.where(shown.hide_events, np.nan, events),
        hazard_ratios=_ratios(result.hazard_ratios, "hazard_ratio", enough),
        rate_ratios=None if rates is None else _ratios(rates, "rate_ratio", enough),
    )


def _small(counts: Ints, public: Disclosure) -> Flags:
    return np.array([not is_safe(count, public.min_cell) for count in counts])


def _through_gate(alone: _Shown, public: Disclosure, data: OutcomeData, grid: Grid) -> _Shown:
    """What is left, beside the rest of the report, of what is safe in this outcome `alone`."""
    patients = np.flatnonzero(data.at_risk)
    n_patients = public.fit.cohort.n_patients
    leavers = Leavers.of(patients, data.years[patients], data.cause[patients], grid, n_patients)
    starts = {i: leavers.at_risk(i) for i in np.flatnonzero(~alone.hide_start).tolist()}
    events = {i: leavers.events(i) for i in np.flatnonzero(~alone.hide_events).tolist()}
    # A reading prints the number at risk, and its estimate may tell the events so far.
    readings = [
        {at: (leavers.at_risk(i, at), leavers.events(i, at)) for at in ticks_first(places, grid)}
        for i, places in enumerate(alone.places)
    ]
    on_curves = [count for own in readings for pair in own.values() for count in pair]
    refused = public.gate.refuses([*events.values(), *starts.values()], on_curves)

    groups = range(len(public.groups))
    return _Shown(
        hide_start=np.array([i not in starts or starts[i] in refused for i in groups]),
        hide_events=np.array([i not in events or events[i] in refused for i in groups]),
        places=[sorted(at for at in own if refused.isdisjoint(own[at])) for own in readings],
    )


def _curves(
    data: OutcomeData, members: Flags, grid: Grid, kind: str, shown: _Shown
) -> pd.DataFrame:
    curves = []
    for i, own in enumerate(members):
        curve = coarse_curve(
            data.years[own],
            data.cause[own],
            grid.years[shown.places[i]],
            incidence=kind == "incidence",
            hide_start=bool(shown.hide_start[i]),
        )
        if not curve.empty:
            curves.append(curve.assign(cluster=i + 1))
    if not curves:
        return pd.DataFrame(columns=_CURVE_COLUMNS)
    return pd.concat(curves, ignore_index=True)[_CURVE_COLUMNS]


def _clusters_with_enough(public: Disclosure, result: Outcome) -> list[int]:
    """Those shown on their own, in which enough patients had the event; none without the reference.

    An adjusted ratio may rest on fewer patients than the crude one, and the fewest decide.
    """
    assigned = result.hazard_ratios[result.hazard_ratios["method"] == ASSIGNED]
    fewest = assigned.groupby("cluster")["events"].min()
    enough = [k for k in public.whole_clusters if fewest.get(k, 0) >= public.min_cell]
    return enough if result.reference in enough else []


def _ratios(table: pd.DataFrame, column: str, clusters: list[int]) -> pd.DataFrame:
    shown = table[table["cluster"].isin(clusters)].rename(columns={column: "ratio"})
    return shown[["cluster", "method", "adjusted", "ratio", "ci_low", "ci_high"]]
