"""Figures of how covariates bear on membership."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
import plotly.graph_objects as go
from plotly.subplots import make_subplots

from mmmcore.arrays import Floats
from mmmcore.figures.labels import labels_for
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
from mmmcore.summaries.odds import ratio_in_words

MOST_PANELS = 8  # of covariates, so that their figure fits on a page
_DECADES = 4  # the axis goes at most so many powers of ten to either side of 1
_ALWAYS_IN_VIEW = (0.5, 2)  # odds ratios
_OFF_THE_LEFT = 1e-9
_OFF_THE_RIGHT = 1e9
_MARGIN = 0.06  # of the axis, beyond the outermost limits
_ARROW_INSET = 0.01  # of the axis, from its end
_MOST_WITH_TWOS_AND_FIVES = 3  # powers of ten across the axis
_PANELS_ACROSS = 2
_PANEL_HEIGHT = 150  # pixels
_PANEL_GAP = 75  # pixels, for an axis and its title
_LEGEND_LINE = 20  # pixels


def forest_plot(table: pd.DataFrame, names: Sequence[str] | None = None) -> go.Figure:
    """Odds ratios with their 95% intervals: a row for each term, and a marker for each cluster.

    A term with no odds ratio says so in its place. An interval that has no limit, or goes beyond
    the axis, ends in an arrow.

    Args:
        table: from `Analysis.odds_ratios`, or from `coefficients`, whose intercepts are not drawn.
        names: the labels of all the clusters, the reference included, in their order.

    Example:
        >>> figures.forest_plot(mmmcore.coefficients(fit)).show()
    """
    table = table[table["term"] != "intercept"]
    terms = table["term"].unique().tolist()
    clusters = table["cluster"].unique().tolist()
    axis = _odds_axis(table)
    figure = go.Figure()
    for i, cluster in enumerate(clusters):
        rows = table[table["cluster"] == cluster]
        shift = side_by_side(i, len(clusters), width=0.7)
        heights = np.arange(len(rows), dtype=np.float64) + shift
        _add_odds_ratios(figure, rows, heights, cluster, names)
        _add_arrows(figure, rows, heights, cluster, axis["range"])
    figure.add_vline(1, line={"color": NEUTRAL, "dash": "dot", "width": 1})
    figure.update_xaxes(axis)
    figure.update_yaxes(
        tickvals=list(range(len(terms))),
        ticktext=_ticks(table.drop_duplicates("term")),
        range=[len(terms) - 0.5, -0.5],
        showgrid=False,
        zeroline=False,
    )
    term_height = 16 * max(len(clusters) + 1, 3)
    return finish(figure, height=110 + len(terms) * term_height, legend_above=True)


def _ticks(rows: pd.DataFrame) -> list[str]:
    """The amount that a ratio is for has a line of its own, so that it is never cut."""
    if "label" not in rows:
        return labels_for(rows["term"], width=28, lines=3)
    amounts = rows["per"].tolist()
    labels = [
        label.removesuffix(f" {per}") for label, per in zip(rows["label"], amounts, strict=True)
    ]
    ticks = labels_for(labels, width=28, lines=3)
    return [f"{tick}<br>{per}" if per else tick for tick, per in zip(ticks, amounts, strict=True)]


def _add_odds_ratios(
    figure: go.Figure,
    rows: pd.DataFrame,
    heights: Floats,
    cluster: int,
    names: Sequence[str] | None,
) -> None:
    ratio = rows["odds_ratio"].to_numpy(float)
    left_end, right_end = _ends(rows)
    figure.add_scatter(
        x=ratio,
        y=heights,
        mode="markers",
        name=cluster_name(cluster, names),
        marker=cluster_marker(cluster - 1),
        error_x=error_bars(ratio, left_end, right_end, cluster_colour(cluster - 1)),
        legendgroup=str(cluster),
        hovertext=[plain(_in_words(row), width=60) for _, row in rows.iterrows()],
        hovertemplate="%{hovertext}",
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


def _in_words(row: pd.Series) -> str:
    ratio = ratio_in_words(row["odds_ratio"])
    if np.isnan(row["std_error"]):
        return ratio
    low = ratio_in_words(row["ci_low"]) or "no limit"
    high = ratio_in_words(row["ci_high"]) or "no limit"
    return f"{ratio} ({low} to {high})"


def _ends(rows: pd.DataFrame) -> tuple[Floats, Floats]:
    """Of each interval. An open end lies far off the plot."""
    low = rows["ci_low"].to_numpy(float)
    high = rows["ci_high"].to_numpy(float)
    has_interval = np.isfinite(rows["std_error"].to_numpy(float))
    left_end = np.where(has_interval & np.isnan(low), _OFF_THE_LEFT, low)
    right_end = np.where(has_interval & np.isnan(high), _OFF_THE_RIGHT, high)
    return left_end.clip(min=_OFF_THE_LEFT), right_end.clip(max=_OFF_THE_RIGHT)


def _add_arrows(
    figure: go.Figure, rows: pd.DataFrame, heights: Floats, cluster: int, log_range: list[float]
) -> None:
    left, right = log_range
    inset = _ARROW_INSET * (right - left)
    left_end, right_end = _ends(rows)
    sides = (
        ("triangle-left", left + inset, left_end < 10**left),
        ("triangle-right", right - inset, right_end > 10**right),
    )
    for symbol, place, runs_off in sides:
        if runs_off.any():
            figure.add_scatter(
                x=np.full(runs_off.sum(), 10**place),
                y=heights[runs_off],
                mode="markers",
                marker={"symbol": symbol, "size": 11, "color": cluster_colour(cluster - 1)},
                legendgroup=str(cluster),
                showlegend=False,
                hoverinfo="skip",
            )


def _odds_axis(table: pd.DataFrame) -> dict[str, Any]:
    drawn = table[["odds_ratio", "ci_low", "ci_high"]].to_numpy(float)
    in_view = np.append(drawn, _ALWAYS_IN_VIEW).clip(10.0**-_DECADES, 10.0**_DECADES)
    lowest = np.nanmin(np.log10(in_view))
    highest = np.nanmax(np.log10(in_view))
    margin = _MARGIN * (highest - lowest)
    multiples = (1, 2, 5) if highest - lowest < _MOST_WITH_TWOS_AND_FIVES else (1,)
    powers = range(-_DECADES, _DECADES + 1)
    ticks = [multiple * 10.0**power for power in powers for multiple in multiples]
    return {
        "title": "Odds ratio with its 95% interval",
        "type": "log",
        "range": [lowest - margin, highest + margin],
        "tickvals": ticks,
        "ticktext": [f"{tick:,g}" for tick in ticks],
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
    figure = go.Figure(_membership_traces(table, names))
    figure.update_xaxes(value_axis(title, _is_numeric(table)))
    figure.update_yaxes(title="Chance of the cluster", tickformat=".0%", range=[0, 1])
    return finish(figure, height=360, legend_above=True)


def membership_panels(
    curves: Mapping[str, pd.DataFrame], names: Sequence[str] | None = None
) -> go.Figure:
    """A `membership_plot` for each covariate, with one legend.

    Args:
        curves: by the covariate's label, its table from `membership_curve`.
        names: the clusters' labels, in their order.

    Example:
        >>> membership_panels({"Age": mmmcore.membership_curve(fit, "age")}).show()
    """
    n_columns = min(len(curves), _PANELS_ACROSS)
    n_rows = math.ceil(len(curves) / n_columns)
    height = n_rows * (_PANEL_HEIGHT + _PANEL_GAP)
    figure = make_subplots(
        rows=n_rows, cols=n_columns, horizontal_spacing=0.05, vertical_spacing=_PANEL_GAP / height
    )
    for i, (label, table) in enumerate(curves.items()):
        cell = {"row": i // n_columns + 1, "col": i % n_columns + 1}
        traces = _membership_traces(table, names)
        for trace in traces:
            figure.add_trace(trace.update(legendgroup=trace.name, showlegend=i == 0), **cell)
        axis = value_axis(label, _is_numeric(table)) | {"title": plain(label, width=32)}
        figure.update_xaxes(axis, **cell)
        figure.update_yaxes(showticklabels=cell["col"] == 1, **cell)
    figure.update_yaxes(tickformat=".0%", range=[0, 1], dtick=0.25)
    figure.update_yaxes(title="Chance of the cluster", col=1)
    figure.update_layout(legend_tracegroupgap=0)
    return finish(figure, height=height + _LEGEND_LINE * len(traces), legend_above=True)


def _is_numeric(curve: pd.DataFrame) -> bool:
    return bool(curve["value"].dtype.kind == "f")


def _membership_traces(table: pd.DataFrame, names: Sequence[str] | None) -> list[Any]:
    traces = []
    for cluster in sorted(set(table["cluster"])):
        rows = table[table["cluster"] == cluster]
        chances = {"y": rows["probability"], "hovertemplate": "%{x}: %{y:.0%}"}
        if _is_numeric(table):
            line = cluster_line(cluster, names)
            line["marker"]["maxdisplayed"] = 7
            traces.append(go.Scatter(x=rows["value"], **chances, **line))
        else:
            levels = labels_for(rows["value"], width=18)
            traces.append(go.Bar(x=levels, **chances, **cluster_bars(cluster, names)))
    return traces
