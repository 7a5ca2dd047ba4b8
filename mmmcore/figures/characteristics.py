"""Figures of how clusters differ and how they fared."""

from collections.abc import Sequence

import pandas as pd
import plotly.graph_objects as go

from mmmcore.figures.labels import labels_for
from mmmcore.figures.style import (
    cluster_bars,
    cluster_colour,
    cluster_line,
    error_bars,
    finish,
    side_by_side,
    value_axis,
)
from mmmcore.summaries.events import EVERYBODY, SINCE_INDEX, SINCE_ZERO

_EARLIEST_CALENDAR_YEAR = 1000  # smaller years are counted from the first treatment
_YEARS_LABELLED = 12
_MOST_BARS = 6  # for a cluster; a number with more values is drawn as a line


def rate_plot(table: pd.DataFrame, names: Sequence[str] | None = None) -> go.Figure:
    """Events a person-year, year by year: a line for each cluster, with 95% intervals.

    Args:
        table: from `yearly_rates`. Its rows for everybody are not drawn.
        names: the clusters' labels, in their order.

    Example:
        >>> figures.rate_plot(mmmcore.yearly_rates(fit, "Relapse")).show()
    """
    hover_columns = ["year", "ci_low", "ci_high"]
    hover = "%{customdata[0]}: %{y:.2f} (%{customdata[1]:.2f} to %{customdata[2]:.2f})"
    if "person_years" in table:  # the report's table has no counts
        hover_columns += ["events", "person_years"]
        hover += "<br>%{customdata[3]:,.0f} events in %{customdata[4]:,.1f} person-years"

    figure = go.Figure()
    clusters = sorted(set(table["cluster"]) - {EVERYBODY})
    for i, cluster in enumerate(clusters):
        rows = table[table["cluster"] == cluster]
        colour = cluster_colour(cluster - 1)
        figure.add_scatter(
            x=rows["year"] + side_by_side(i, len(clusters), width=0.3),
            y=rows["rate"],
            error_y=error_bars(rows["rate"], rows["ci_low"], rows["ci_high"], colour),
            customdata=rows[hover_columns],
            hovertemplate=hover,
            **cluster_line(cluster, names),
        )
    figure.update_xaxes(
        title=_years_title(table),
        tickformat="d",
        dtick=max(table["year"].nunique() // _YEARS_LABELLED, 1),
    )
    figure.update_yaxes(title="Events a person-year", range=[0, _top_of_axis(table)])
    return finish(figure, height=400, legend_above=True)


def _years_title(table: pd.DataFrame) -> str:
    if table.attrs.get(SINCE_ZERO):
        return "Year since time zero"
    if table.attrs.get(SINCE_INDEX):
        return "Year since the index"
    since_treatment = table["year"].max() < _EARLIEST_CALENDAR_YEAR
    return "Year since first treatment" if since_treatment else "Calendar year"


def _top_of_axis(table: pd.DataFrame) -> float:
    """A last year of a few days has a vast interval, which must not flatten all the others."""
    above_every_rate = 1.1 * table["rate"].max()
    above_most_intervals = min(table["ci_high"].max(), 1.5 * table["ci_high"].quantile(0.8))
    if_no_events = 0.01
    return float(max(above_every_rate, above_most_intervals, if_no_events))


def distribution_plot(
    table: pd.DataFrame, title: str = "", names: Sequence[str] | None = None
) -> go.Figure:
    """The share of each cluster at each value: bars, or lines for a number with many values.

    Args:
        table: from `distribution`.
        title: the variable's name, for the axis.
        names: the clusters' labels, in their order.

    Example:
        >>> figures.distribution_plot(mmmcore.distribution(fit, "age"), "Age").show()
    """
    figure = go.Figure()
    numeric = table["value"].dtype.kind in "fi"
    for cluster in sorted(set(table["cluster"])):
        rows = table[table["cluster"] == cluster]
        points = {
            "x": rows["value"] if numeric else labels_for(rows["value"], width=18),
            "y": rows["share"],
            "customdata": rows["patients"],
            "hovertemplate": "%{x}: %{y:.0%} (%{customdata:,.0f} patients)",
        }
        if numeric and len(rows) > _MOST_BARS:
            figure.add_scatter(**points, **cluster_line(cluster, names))
        else:
            figure.add_bar(**points, **cluster_bars(cluster, names))
    figure.update_xaxes(value_axis(title, numeric))
    figure.update_yaxes(title="Share of the cluster", tickformat=".0%", rangemode="tozero")
    return finish(figure, height=380, legend_above=True)
