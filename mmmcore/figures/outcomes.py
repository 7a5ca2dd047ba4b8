"""Figures of how clusters fared."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from mmmcore.figures.printing.marks import mark
from mmmcore.figures.step_curves import CurveGroup, axis_with, curve_axis, curves_above_numbers
from mmmcore.figures.style import (
    cluster_colour,
    cluster_line,
    cluster_name,
    error_bars,
    finish,
    plain,
    side_by_side,
)
from mmmcore.summaries.around_switch import PERIODS
from mmmcore.summaries.events import EVERYBODY
from mmmcore.summaries.persistence import MONTHS_A_YEAR

_LABEL_CHARACTERS = 24  # beside the numbers at risk
_LEAST_TOP = 0.1  # of an axis of incidence, so that a rare event still looks rare
_HEADROOM = 1.05
_ROUNDING_DECIMALS = 9  # so that a time in years falls on its tick in months


def survival_plot(
    curves: pd.DataFrame,
    names: Sequence[str] | None = None,
    *,
    label: str = "the event",
    kind: str = "survival",
    at_risk: pd.DataFrame | None = None,
) -> go.Figure:
    """A curve for each cluster from the landmark on, with 95% bands and the numbers at risk.

    The axis ends at the first tick by which every curve rests on fewer than ten patients.

    Args:
        curves: an `Outcome`'s `curves`, or any table with `cluster`, `years`, `at_risk`,
            `estimate`, `ci_low` and `ci_high`.
        names: the clusters' labels, in their order.
        label: the outcome's name, for the axis.
        kind: "survival" for the share still free of it, or "incidence" for the share who had it.
        at_risk: `cluster`, `years` and `at_risk` to print under the axis, whose ticks are then
            these years. A count may be text, such as "<5". Give it if `curves` is thinned, since
            otherwise the numbers are read from there.

    Example:
        >>> found = mmmcore.compare_outcomes(fit, "death")
        >>> figures.survival_plot(found.curves, label=found.label, kind=found.kind).show()
    """
    table = _in_months(curves)
    groups = [_group(cluster, table, names) for cluster in sorted(set(table["group"]))]
    if at_risk is None:
        axis = curve_axis("months", groups)
        numbers = _numbers_at_risk(groups, axis.ticks)
    else:
        numbers = _in_months(at_risk)
        axis = axis_with(sorted(set(numbers["time"])), "months")
    figure = curves_above_numbers(groups, axis, ("estimate", "ci_low", "ci_high"), numbers)
    figure.update_xaxes(title=f"{axis.unit} since the landmark", row=1)
    figure.update_yaxes(title=plain(_share_title(label, kind)), row=1)
    if kind == "incidence":
        shown = table.loc[table["time"] <= axis.ticks[-1], ["estimate", "ci_high"]]
        top = _HEADROOM * max(_LEAST_TOP, shown.astype(float).max().max())
        figure.update_yaxes(range=[0, top], row=1)
    return mark(figure, key="Bands are 95% intervals.")


def _in_months(table: pd.DataFrame) -> pd.DataFrame:
    months = (table["years"] * MONTHS_A_YEAR).round(_ROUNDING_DECIMALS)
    return table.assign(group=table["cluster"], time=months)


def _group(cluster: int, table: pd.DataFrame, names: Sequence[str] | None) -> CurveGroup:
    all_fit = all(len(name) <= _LABEL_CHARACTERS for name in names or ())
    is_numbered = bool(names and names[cluster - 1].startswith(f"{cluster}. "))
    short_names = None if is_numbered and not all_fit else names
    return CurveGroup(
        key=cluster,
        rows=table[table["group"] == cluster].sort_values("time"),
        name=cluster_name(cluster, names),
        short_name=cluster_name(cluster, short_names, _LABEL_CHARACTERS),
        colour=cluster_colour(cluster - 1),
    )


def _numbers_at_risk(groups: list[CurveGroup], ticks: list[float]) -> pd.DataFrame:
    """At each tick, those of the curve's first row that is no earlier; nobody after its last."""
    rows = []
    for group in groups:
        counts = [*group.rows["at_risk"], 0]
        places = np.searchsorted(group.rows["time"], ticks)
        rows += [(group.key, tick, counts[at]) for tick, at in zip(ticks, places, strict=True)]
    return pd.DataFrame(rows, columns=["group", "time", "at_risk"])


def _share_title(label: str, kind: str) -> str:
    if kind == "incidence":
        return f"{label}: share who have had it"
    return "Alive" if label.casefold() == "death" else f"{label}: share still free of it"


def around_switch_plot(table: pd.DataFrame, names: Sequence[str] | None = None) -> go.Figure:
    """Events a person-year before and after the first switch: a line for each cluster.

    Args:
        table: from `rates_around_switch`. Everybody, and a cluster with no switch, are not drawn.
        names: the clusters' labels, in their order.

    Example:
        >>> figures.around_switch_plot(mmmcore.rates_around_switch(fit, "Relapse")).show()
    """
    drawn = table[(table["cluster"] != EVERYBODY) & table["rate"].notna()]
    clusters = sorted(set(drawn["cluster"]))
    figure = go.Figure()
    for i, cluster in enumerate(clusters):
        rows = drawn[drawn["cluster"] == cluster]
        colour = cluster_colour(cluster - 1)
        figure.add_scatter(
            x=rows["period"].map(PERIODS.index) + side_by_side(i, len(clusters), width=0.15),
            y=rows["rate"],
            error_y=error_bars(rows["rate"], rows["ci_low"], rows["ci_high"], colour),
            customdata=rows[["ci_low", "ci_high", "events", "person_years"]],
            hovertemplate=(
                "%{y:.2f} (%{customdata[0]:.2f} to %{customdata[1]:.2f})"
                "<br>%{customdata[2]:,.0f} events in %{customdata[3]:,.1f} person-years"
            ),
            **cluster_line(cluster, names),
        )
    figure.update_xaxes(
        tickvals=list(range(len(PERIODS))),
        ticktext=[f"The year {period} the first switch" for period in PERIODS],
        range=[-0.4, 1.4],
        zeroline=False,
    )
    figure.update_yaxes(title="Events a person-year", rangemode="tozero")
    finish(figure, height=380, legend_above=True)
    return mark(figure, key="Bars are 95% intervals.")
