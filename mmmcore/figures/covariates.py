"""Figures of how covariates bear on membership."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from mmmcore.arrays import Floats
from mmmcore.figures.style import (
    NEUTRAL,
    cluster_bars,
    cluster_colour,
    cluster_line,
    cluster_marker,
    cluster_name,
    error_bars,
    finish,
    plain,
    side_by_side,
    value_axis,
)

_DECADES = 4  # the axis goes at most so many powers of ten to either side of 1
_ALWAYS_IN_VIEW = (0.5, 2)  # odds ratios
_OFF_THE_LEFT = 1e-9
_OFF_THE_RIGHT = 1e9


def forest_plot(table: pd.DataFrame, names: Sequence[str] | None = None) -> go.Figure:
    """Odds ratios with their 95% intervals: a row for each term, and a marker for each cluster.

    A term with no odds ratio says so in its place. An interval with no limit runs off the plot.

    Args:
        table: from `coefficients`. Its intercepts are not drawn.
        names: the labels of all the clusters, the reference included, in their order.

    Example:
        >>> figures.forest_plot(mmmcore.coefficients(fit)).show()
    """
    table = table[table["term"] != "intercept"]
    terms = table["term"].unique().tolist()
    clusters = table["cluster"].unique().tolist()
    figure = go.Figure()
    for i, cluster in enumerate(clusters):
        rows = table[table["cluster"] == cluster]
        shift = side_by_side(i, len(clusters), width=0.7)
        heights = np.arange(len(rows), dtype=np.float64) + shift
        _add_odds_ratios(figure, rows, heights, cluster, names)
    figure.add_vline(1, line={"color": NEUTRAL, "dash": "dot", "width": 1})
    figure.update_xaxes(_odds_axis(table))
    figure.update_yaxes(
        tickvals=list(range(len(terms))),
        ticktext=[plain(term, width=30) for term in terms],
        range=[len(terms) - 0.5, -0.5],
        showgrid=False,
        zeroline=False,
    )
    term_height = 16 * (len(clusters) + 1)
    return finish(figure, height=110 + len(terms) * term_height, legend_above=True)


def _add_odds_ratios(
    figure: go.Figure,
    rows: pd.DataFrame,
    heights: Floats,
    cluster: int,
    names: Sequence[str] | None,
) -> None:
    ratio = rows["odds_ratio"].to_numpy(float)
    low = rows["ci_low"].to_numpy(float)
    high = rows["ci_high"].to_numpy(float)
    has_interval = np.isfinite(rows["std_error"].to_numpy(float))
    left_end = np.where(has_interval & np.isnan(low), _OFF_THE_LEFT, low)
    right_end = np.where(has_interval & np.isnan(high), _OFF_THE_RIGHT, high)
    figure.add_scatter(
        x=ratio,
        y=heights,
        mode="markers",
        name=cluster_name(cluster, names),
        marker=cluster_marker(cluster - 1),
        error_x=error_bars(ratio, left_end, right_end, cluster_colour(cluster - 1)),
        customdata=np.column_stack([low, high]),
        hovertemplate="%{x:.3g} (%{customdata[0]:.3g} to %{customdata[1]:.3g})",
    )
    for height in heights[np.isnan(ratio)]:
        figure.add_annotation(
            x=0,  # the logarithm of an odds ratio of 1
            y=height,
            text=f"Cluster {cluster}: no estimate, see the table",
            showarrow=False,
            xanchor="left",
            xshift=6,
            font_size=12,
        )


def _odds_axis(table: pd.DataFrame) -> dict[str, Any]:
    drawn = table[["odds_ratio", "ci_low", "ci_high"]].to_numpy(float)
    in_view = np.append(drawn, _ALWAYS_IN_VIEW).clip(10.0**-_DECADES, 10.0**_DECADES)
    margin = 0.05
    left = np.nanmin(np.log10(in_view)) - margin
    right = np.nanmax(np.log10(in_view)) + margin
    multiples = (1, 2, 5) if right - left < _DECADES else (1,)
    powers = range(-_DECADES, _DECADES + 1)
    ticks = [multiple * 10.0**power for power in powers for multiple in multiples]
    return {
        "title": "Odds ratio with its 95% interval",
        "type": "log",
        "range": [left, right],
        "tickvals": ticks,
        "ticktext": [f"{tick:g}" for tick in ticks],
    }


def membership_plot(
    table: pd.DataFrame, title: str = "", names: Sequence[str] | None = None
) -> go.Figure:
    """The chance of each cluster against one covariate: lines for a number, bars for a category.

    Args:
        table: from `membership_curve`.
        title: the covariate's name, for the axis.
        names: the clusters' labels, in their order.

    Example:
        >>> figures.membership_plot(mmmcore.membership_curve(fit, "age"), "Age").show()
    """
    figure = go.Figure()
    numeric = table["value"].dtype.kind == "f"
    for cluster in sorted(set(table["cluster"])):
        rows = table[table["cluster"] == cluster]
        chances = {"y": rows["probability"], "hovertemplate": "%{x}: %{y:.0%}"}
        if numeric:
            line = cluster_line(cluster, names)
            line["marker"]["maxdisplayed"] = 7
            figure.add_scatter(x=rows["value"], **chances, **line)
        else:
            levels = [plain(value, width=18) for value in rows["value"]]
            figure.add_bar(x=levels, **chances, **cluster_bars(cluster, names))
    figure.update_xaxes(value_axis(title, numeric))
    figure.update_yaxes(title="Chance of the cluster", tickformat=".0%", range=[0, 1])
    return finish(figure, height=360, legend_above=True)
