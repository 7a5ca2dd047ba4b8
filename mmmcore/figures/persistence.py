"""Figures of how long patients stay on a treatment, and of why they leave it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import plotly.graph_objects as go
from plotly.subplots import make_subplots

from mmmcore.cohort.cohort import Cohort
from mmmcore.errors import InputError, quoted
from mmmcore.figures.style import (
    cluster_colour,
    cluster_name,
    colours_by_name,
    faded,
    finish,
    plain,
)
from mmmcore.summaries.persistence import ENDINGS, MONTHS_A_YEAR, Persistence

MOST_CURVES = 6  # of treatments or lines, unless they are chosen
_ENDING_TITLES = {
    "stopped": "Stopped",
    "switched": "Switched",
    "added": "Added a treatment",
    "died": "Died on it",
}
_LINE_COLOURS = ("#3c9ff6", "#e08214", "#2a9e97", "#b34b89", "#90a628", "#83779f")
_FEW_AT_RISK = 10  # the axis ends once every curve rests on fewer
_MOST_TICKS = 8
_MONTH_TICKS = (1, 2, 3, 6, 12, 24, 60)
_STEP_TICKS = (1, 2, 5, 10, 20, 50)
_BAND_OPACITY = 0.16
_LABEL_CHARACTERS = 30
_LEGEND_CHARACTERS = 66
# In pixels.
_CURVES_HEIGHT = 320
_AXIS_HEIGHT = 80
_RISK_ROW_HEIGHT = 22


@dataclass(frozen=True)
class _Group:
    """One curve's rows, label and colour."""

    key: str | int
    rows: pd.DataFrame
    name: str
    short_name: str  # beside the numbers at risk
    colour: str


@dataclass(frozen=True)
class _TimeAxis:
    """`ticks` are in the result's unit, of which `per_unit` make one of the axis's `unit`."""

    ticks: list[float]
    unit: str
    per_unit: int

    def settings(self) -> dict[str, Any]:
        end = self.ticks[-1] / self.per_unit
        margin = 0.035 * end  # for the first and last numbers at risk
        return {
            "range": [-margin, end + margin],
            "tickvals": [tick / self.per_unit for tick in self.ticks],
            "zeroline": False,
        }


def persistence_plot(
    result: Persistence,
    cohort: Cohort,
    names: Sequence[str] | None = None,
    *,
    groups: Sequence[str | int] | None = None,
    endings: bool = False,
) -> go.Figure:
    """The share still on treatment, with 95% bands and the numbers at risk under the axis.

    The axis ends at the first tick by which every curve rests on fewer than ten patients.

    Args:
        result: from `persistence`.
        cohort: its cohort, for the colours of treatments.
        names: the clusters' labels, in their order.
        groups: the curves to draw. By default every cluster, or the first six treatments or lines.
        endings: draw instead a panel for each way in which these stays ended, as competing risks.

    Example:
        >>> figures.persistence_plot(mmmcore.persistence(cohort), cohort, endings=True).show()
    """
    shown = _groups(result, cohort, names, groups)
    axis = _time_axis(result.unit, shown)
    if endings:
        return _endings_figure(shown, axis)

    risk_height = _RISK_ROW_HEIGHT * max(len(shown), 1)
    height = _CURVES_HEIGHT + _AXIS_HEIGHT + risk_height
    figure = make_subplots(
        rows=2,
        row_heights=[_CURVES_HEIGHT, risk_height],
        vertical_spacing=_AXIS_HEIGHT / height,
    )
    for group in shown:
        traces = _band_and_line(group, axis, ("still_on", "ci_low", "ci_high"), in_legend=True)
        figure.add_traces(traces, rows=1, cols=1)
    figure.update_xaxes(axis.settings())
    figure.update_xaxes(title=f"{axis.unit} since starting the treatment", row=1)
    figure.update_yaxes(title="Still on it", range=[0, 1.02], tickformat=".0%", row=1)
    _add_numbers_at_risk(figure, result, shown, axis)
    return finish(figure, height + _AXIS_HEIGHT, legend_above=True)


def _groups(
    result: Persistence,
    cohort: Cohort,
    names: Sequence[str] | None,
    chosen: Sequence[str | int] | None,
) -> list[_Group]:
    present = result.groups["group"].tolist()
    if chosen is None:
        chosen = present if result.by == "cluster" else present[:MOST_CURVES]
    groups = []
    for key in chosen:
        if key not in present:
            raise InputError(f"There is no curve for {quoted(str(key))}. See the result's groups.")
        if result.by == "treatment":
            name = plain(key, _LEGEND_CHARACTERS, lines=1)
            short_name = plain(key, _LABEL_CHARACTERS, lines=1)
            colour = colours_by_name(cohort)[str(key)]
        elif result.by == "cluster":
            name = cluster_name(int(key), names, _LEGEND_CHARACTERS)
            short_name = cluster_name(int(key), None)
            colour = cluster_colour(int(key) - 1)
        else:
            name = f"Line {key}"
            short_name = name
            colour = _LINE_COLOURS[(int(key) - 1) % len(_LINE_COLOURS)]
        rows = result.curves[result.curves["group"] == key]
        groups.append(_Group(key=key, rows=rows, name=name, short_name=short_name, colour=colour))
    return groups


def _time_axis(unit: str, groups: list[_Group]) -> _TimeAxis:
    tables = [group.rows for group in groups]
    last = max((rows["time"].max() for rows in tables), default=0)
    well_seen = [rows["time"].where(rows["at_risk"] >= _FEW_AT_RISK, 0).max() for rows in tables]
    end = max(well_seen, default=0) or last or 1
    choices = _MONTH_TICKS if unit == "months" else _STEP_TICKS
    least = end / _MOST_TICKS
    widest = choices[-1] * math.ceil(least / choices[-1])
    spacing = next((each for each in choices if each >= least), widest)
    ticks = [float(spacing * i) for i in range(math.ceil(end / spacing) + 1)]
    if unit == "months" and spacing >= MONTHS_A_YEAR:
        return _TimeAxis(ticks=ticks, unit="Years", per_unit=MONTHS_A_YEAR)
    return _TimeAxis(ticks=ticks, unit=unit.capitalize(), per_unit=1)


def _band_and_line(
    group: _Group, axis: _TimeAxis, columns: tuple[str, str, str], *, in_legend: bool
) -> list[dict[str, Any]]:
    """`columns` name the estimate and the two ends of its interval."""
    estimate, low, high = (group.rows[column].to_numpy() for column in columns)
    time = group.rows["time"].to_numpy() / axis.per_unit
    common = {"type": "scatter", "mode": "lines", "x": time, "legendgroup": str(group.key)}
    edge = {**common, "line": {"width": 0, "shape": "hv"}, "hoverinfo": "skip", "showlegend": False}
    lower = {**edge, "y": np.where(np.isnan(low), estimate, low)}
    upper = {
        **edge,
        "y": np.where(np.isnan(high), estimate, high),
        "fill": "tonexty",
        "fillcolor": faded(group.colour, _BAND_OPACITY),
    }
    intervals = [
        "" if math.isnan(start) else f" ({start:.0%} to {stop:.0%})"
        for start, stop in zip(low, high, strict=True)
    ]
    line = {
        **common,
        "y": estimate,
        "name": group.name,
        "showlegend": in_legend,
        "line": {"color": group.colour, "shape": "hv", "width": 2},
        "text": intervals,
        "customdata": group.rows["at_risk"].to_numpy(),
        "hovertemplate": axis.unit + " %{x:.3~r}: %{y:.0%}%{text}, %{customdata:,} at risk",
    }
    return [lower, upper, line]


def _add_numbers_at_risk(
    figure: go.Figure, result: Persistence, groups: list[_Group], axis: _TimeAxis
) -> None:
    table = result.at(axis.ticks)
    for row, group in enumerate(groups):
        own = table[table["group"] == group.key]
        numbers = go.Scatter(
            x=own["time"].to_numpy() / axis.per_unit,
            y=np.full(len(own), row),
            text=[f"{count:,}" for count in own["at_risk"]],
            mode="text",
            hoverinfo="skip",
            showlegend=False,
            cliponaxis=False,
        )
        figure.add_trace(numbers, row=2, col=1)
    figure.update_xaxes(visible=False, matches="x", row=2)
    figure.update_yaxes(
        tickvals=list(range(len(groups))),
        ticktext=[f'{g.short_name} <span style="color:{g.colour}">■</span>' for g in groups],
        range=[len(groups) - 0.5, -0.5],
        showgrid=False,
        zeroline=False,
        fixedrange=True,
        row=2,
    )
    figure.add_annotation(
        text="<b>Number at risk</b>",
        xref="x2 domain",
        yref="y2 domain",
        x=0,
        y=1,
        xanchor="left",
        yanchor="bottom",
        showarrow=False,
    )


def _endings_figure(groups: list[_Group], axis: _TimeAxis) -> go.Figure:
    seen = [ending for ending in ENDINGS if any(group.rows[ending].any() for group in groups)]
    panels = [ending for ending in ENDINGS if ending in ("stopped", "switched", *seen)]
    figure = make_subplots(
        cols=len(panels),
        shared_yaxes=True,
        subplot_titles=[_ENDING_TITLES[ending] for ending in panels],
        horizontal_spacing=0.03,
    )
    for column, ending in enumerate(panels, start=1):
        columns = (ending, f"{ending}_low", f"{ending}_high")
        for group in groups:
            traces = _band_and_line(group, axis, columns, in_legend=column == 1)
            figure.add_traces(traces, rows=1, cols=column)
    figure.update_annotations(font_size=13)
    figure.update_xaxes(axis.settings(), title=f"{axis.unit} since starting", tickangle=0)
    figure.update_yaxes(range=[0, 1.02], tickformat=".0%")
    figure.update_yaxes(title="Share by then", col=1)
    figure.update_layout(legend={"orientation": "h", "y": 1.12, "yanchor": "bottom"})
    return finish(figure, _CURVES_HEIGHT + _AXIS_HEIGHT)
