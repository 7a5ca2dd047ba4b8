"""An outcome as it may be published: no patient's time, and no small count or difference."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from mmmcore.arrays import Flags, Floats, Ints
from mmmcore.outcomes.definitions import EVENT, OutcomeData, outcome_data
from mmmcore.outcomes.result import ASSIGNED, Outcome
from mmmcore.summaries.coarse_curves import Grid, coarse_curve, is_safe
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


def public_outcome(public: Disclosure, result: Outcome) -> PublicOutcome:
    """`result`, of the partition in `public`, under its `min_cell`."""
    data = outcome_data(public.fit.cohort, result.outcome)
    members = (public.weights[:-1] > 0) & data.at_risk
    patients = members.sum(axis=1)
    events = (members & (data.cause == EVENT)).sum(axis=1)
    # A group's size is public, so its number at risk tells how many were not at risk.
    hide_start = _small(public.sizes[:-1] - patients, public) | _small(patients, public)
    hide_events = (events < public.min_cell) | _small(patients - events, public)
    if any(name in public.fit.cohort.patients for name in data.columns):
        hide_events[:] = True  # the characteristics count that column, under a hiding of their own

    largest = members[patients.argmax()]
    grid = Grid.covering(data.years[largest])
    curves = _curves(data, members, grid, public.min_cell, result.kind, hide_start)
    ticks = grid.years[grid.is_tick]
    last_tick = np.searchsorted(ticks, curves["years"].max()) if len(curves) else 0

    enough = _clusters_with_enough(public, result)
    rates = result.rate_ratios
    return PublicOutcome(
        curves=curves,
        ticks=ticks[: last_tick + 1].tolist(),
        patients=np.where(hide_start, np.nan, patients),
        events=np.where(hide_events, np.nan, events),
        hazard_ratios=_ratios(result.hazard_ratios, "hazard_ratio", enough),
        rate_ratios=None if rates is None else _ratios(rates, "rate_ratio", enough),
    )


def _small(counts: Ints, public: Disclosure) -> Flags:
    return np.array([not is_safe(count, public.min_cell) for count in counts])


def _curves(
    data: OutcomeData, members: Flags, grid: Grid, min_cell: int, kind: str, hide_start: Flags
) -> pd.DataFrame:
    curves = []
    for i, own in enumerate(members):
        curve = coarse_curve(
            data.years[own],
            data.cause[own],
            grid,
            min_cell,
            incidence=kind == "incidence",
            hide_start=bool(hide_start[i]),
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
