"""Step curves with their bands, above the numbers at risk."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import plotly.graph_objects as go
from plotly.subplots import make_subplots

from mmmcore.figures.style import faded, finish, plain
from mmmcore.summaries.persistence import MONTHS_A_YEAR

_FEW_AT_RISK = 10  # the axis ends once every curve rests on fewer
_MOST_TICKS = 8
_MONTH_TICKS = (1, 2, 3, 6, 12, 24, 60)
_STEP_TICKS = (1, 2, 5, 10, 20, 50)
_BAND_OPACITY = 0.16
_MOST_POINTS = 500  # of a curve that is drawn with every one of its steps
_UNSEEN_SHARE = 0.002  # a third of the thickness of a curve's line
# In pixels.
CURVES_HEIGHT = 320
AXIS_HEIGHT = 80
_RISK_ROW_HEIGHT = 22


@dataclass(frozen=True)
class CurveGroup:
    """One curve's rows, label and colour."""

    key: str | int
    rows: pd.DataFrame
    name: str
    short_name: str  # beside the numbers at risk
    colour: str


@dataclass(frozen=True)
class CurveAxis:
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


def curves_above_numbers(
    groups: list[CurveGroup], axis: CurveAxis, columns: tuple[str, str, str], at_risk: pd.DataFrame
) -> go.Figure:
    """The whole figure but its axes' titles. `at_risk` has `group`, `time` and `at_risk`."""
    risk_height = _RISK_ROW_HEIGHT * max(len(groups), 1)
    height = CURVES_HEIGHT + AXIS_HEIGHT + risk_height
    figure = make_subplots(
        rows=2,
        row_heights=[CURVES_HEIGHT, risk_height],
        vertical_spacing=AXIS_HEIGHT / height,
    )
    for group in groups:
        figure.add_traces(band_and_line(group, axis, columns, in_legend=True), rows=1, cols=1)
    figure.update_xaxes(axis.settings())
    figure.update_yaxes(range=[0, 1.02], tickformat=".0%", row=1)
    _add_numbers_at_risk(figure, at_risk, groups, axis)
    return finish(figure, height + AXIS_HEIGHT, legend_above=True)


def curve_axis(unit: str, groups: list[CurveGroup]) -> CurveAxis:
    """Round ticks, up to the first by which every curve rests on few patients."""
    tables = [group.rows for group in groups]
    last = max((rows["time"].max() for rows in tables), default=0)
    well_seen = [_last_well_seen(rows) for rows in tables]
    end = max(well_seen, default=0) or last or 1
    choices = _MONTH_TICKS if unit == "months" else _STEP_TICKS
    least = end / _MOST_TICKS
    widest = choices[-1] * math.ceil(least / choices[-1])
    spacing = next((each for each in choices if each >= least), widest)
    ticks = [float(spacing * i) for i in range(math.ceil(end / spacing) + 1)]
    return axis_with(ticks, unit)


def _last_well_seen(rows: pd.DataFrame) -> float:
    at_risk = pd.to_numeric(rows["at_risk"], errors="coerce")
    return float(rows["time"].where(at_risk >= _FEW_AT_RISK, 0).max())


def axis_with(ticks: list[float], unit: str) -> CurveAxis:
    """The axis with these ticks. Months are shown as years if every tick is a whole year."""
    if unit == "months" and all(tick % MONTHS_A_YEAR == 0 for tick in ticks):
        return CurveAxis(ticks=ticks, unit="Years", per_unit=MONTHS_A_YEAR)
    return CurveAxis(ticks=ticks, unit=unit.capitalize(), per_unit=1)


def band_and_line(
    group: CurveGroup, axis: CurveAxis, columns: tuple[str, str, str], *, in_legend: bool
) -> list[dict[str, Any]]:
    """`columns` name the estimate and the two ends of its interval."""
    rows = _rows_to_draw(group.rows, columns)
    estimate, low, high = (rows[column].to_numpy() for column in columns)
    time = rows["time"].to_numpy() / axis.per_unit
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
        "customdata": [_count_in_words(count) for count in rows["at_risk"]],
        "hovertemplate": axis.unit + " %{x:.3~r}: %{y:.0%}%{text}, %{customdata} at risk",
    }
    return [lower, upper, line]


def _rows_to_draw(rows: pd.DataFrame, columns: tuple[str, str, str]) -> pd.DataFrame:
    """A long curve's tiny steps are merged. It and its band stay within `_UNSEEN_SHARE`."""
    if len(rows) <= _MOST_POINTS:
        return rows
    values = rows[list(columns)].to_numpy(dtype=np.float64)
    values = np.nan_to_num(values, nan=-1)  # so that gaining or losing a value is a long move
    moves = np.abs(np.diff(values, axis=0)).max(axis=1)
    stage = np.append(0, moves.cumsum()) // _UNSEEN_SHARE
    is_drawn = np.diff(stage, prepend=-1) > 0
    is_drawn[-1] = True
    return rows[is_drawn]


def _add_numbers_at_risk(
    figure: go.Figure, table: pd.DataFrame, groups: list[CurveGroup], axis: CurveAxis
) -> None:
    for row, group in enumerate(groups):
        own = table[table["group"] == group.key]
        numbers = go.Scatter(
            x=own["time"].to_numpy() / axis.per_unit,
            y=np.full(len(own), row),
            text=[_count_in_words(count) for count in own["at_risk"]],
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


def _count_in_words(count: float | str) -> str:
    """A report's table may hold "<5", or nothing, in place of a count."""
    if isinstance(count, str):
        return plain(count)
    return "hidden" if pd.isna(count) else f"{count:,.0f}"
