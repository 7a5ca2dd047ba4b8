"""Figures of coarsened summaries, for the report and a paper. They carry only what they show."""

from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd
import plotly.graph_objects as go

from mmmcore.cohort.cohort import Cohort
from mmmcore.errors import counted
from mmmcore.figures.flows import attrition_boxes
from mmmcore.figures.labels import plain_labels
from mmmcore.figures.printing.marks import mark
from mmmcore.figures.step_curves import CurveGroup, axis_with, curves_above_numbers
from mmmcore.figures.style import (
    FAINT,
    MOST_TIME_TICKS,
    PANELS_ACROSS,
    Grid,
    cluster_grid,
    colours_by_name,
    finish,
    fit_legend,
    legend_order,
    panel_titles,
    plain,
    time_axis,
    title_below,
)
from mmmcore.summaries.clock import clock_for
from mmmcore.summaries.course_disclosure import UNNAMED, PublicShares
from mmmcore.summaries.disclosure import HIDDEN
from mmmcore.summaries.persistence_disclosure import PublicPersistence

_MARKER_SIZE = 6  # pixels
_LABEL_CHARACTERS = 28
_LEGEND_CHARACTERS = 66
_LEGEND_LINES = 5  # on paper, nobody can point at a name that was cut short
_BAR_WIDTH = 0.94  # of the time between two readings


def coarse_share_plot(
    shares: PublicShares, cohort: Cohort, labels: Sequence[str], sizes: Sequence[int]
) -> go.Figure:
    """Stacked bars, with a panel for each group. A bar begins at the step that it shows."""
    titles = [
        f"<b>{label}</b><br>{size:,} patients"
        for label, size in zip(panel_titles(labels), sizes, strict=True)
    ]
    grid = cluster_grid(titles, height=440)
    n_steps = int(shares.table["step"].max()) + shares.spacing - 1
    clock = clock_for(cohort, n_steps)
    if clock is None:
        axis = {"title": "Step", "range": [0.5, n_steps + 0.5]}
        x = shares.table["step"] + (shares.spacing - 1) / 2
        width = float(shares.spacing)
    else:
        axis = time_axis(clock, n_steps, MOST_TIME_TICKS // min(len(labels), PANELS_ACROSS))
        x = (shares.table["step"] - 1 + shares.spacing / 2) * clock.per_step
        width = shares.spacing * clock.per_step
    table = shares.table.assign(x=x)

    traces, cells = _share_bars(table, cohort, grid, width)
    # Plotly draws no axes for a panel without a trace.
    for cell in sorted(set(grid.cells) - set(cells)):
        traces.append({"type": "bar", "x": [0], "y": [0], "showlegend": False, "hoverinfo": "skip"})
        cells.append(cell)

    figure = grid.figure
    figure.add_traces(traces, rows=[row for row, _ in cells], cols=[col for _, col in cells])
    figure.update_xaxes(axis)
    figure.update_yaxes(range=[0, 1], tickformat=".0%", showticklabels=False)
    figure.update_yaxes(title="Share of patients observed", showticklabels=True, col=1)
    figure.update_layout(barmode="stack", legend_traceorder="normal")
    finish(figure, grid.height, top=64)
    title_below(figure, str(axis["title"]))
    fit_legend(figure)
    return figure


def _share_bars(
    table: pd.DataFrame, cohort: Cohort, grid: Grid, width: float
) -> tuple[list[dict[str, Any]], list[tuple[int, int]]]:
    """The traces, and the cell of each."""
    colours = {**colours_by_name(cohort), UNNAMED: FAINT}
    names = [cohort.states[state] for state in legend_order(cohort)]
    in_legend = plain_labels([*names, UNNAMED], _LABEL_CHARACTERS, lines=_LEGEND_LINES)
    traces = []
    cells = []
    for name in [*names, UNNAMED]:
        taken = table[table["treatment"] == name]
        for i, group in enumerate(taken["group"].unique()):
            rows = taken[taken["group"] == group]
            bars = {
                "type": "bar",
                "x": rows["x"].to_numpy(),
                "y": rows["share"].to_numpy(),
                "width": _BAR_WIDTH * width,
                "name": in_legend[name],
                "legendgroup": name,
                "showlegend": i == 0,
                "marker": {"color": colours[name], "line": {"width": 0}},
                "hovertemplate": "About %{y:.0%}",
            }
            traces.append(bars)
            cells.append(grid.cells[group])
    return traces, cells


def coarse_persistence_plot(shown: PublicPersistence, colours: Mapping[str, str]) -> go.Figure:
    """The curves above their numbers at risk. `colours` go by the curves' names."""
    names = plain_labels(shown.curves, _LEGEND_CHARACTERS, lines=1)
    short_names = plain_labels(shown.curves, _LABEL_CHARACTERS, lines=1)
    groups = []
    numbers = []
    for key, (name, rows) in enumerate(shown.curves.items()):
        group = CurveGroup(
            key=key,
            rows=rows,
            name=names[name],
            short_name=short_names[name],
            colour=colours[name],
        )
        groups.append(group)
        numbers.append(rows[rows["time"].isin(shown.ticks)].assign(group=key))
    axis = axis_with(shown.ticks, shown.unit)
    columns = ("estimate", "ci_low", "ci_high")
    figure = curves_above_numbers(groups, axis, columns, pd.concat(numbers))
    figure.update_xaxes(title=f"{axis.unit} since starting the first treatment", row=1)
    figure.update_yaxes(title="Still on it", row=1)
    return join_readings(figure)


def join_readings(figure: go.Figure) -> go.Figure:
    """Mark the readings and join them straight: steps would claim that nothing happened between."""
    figure.update_traces(line_shape="linear", row=1, col=1)
    figure.update_traces(
        mode="lines+markers", marker_size=_MARKER_SIZE, selector={"showlegend": True}
    )
    return mark(figure, key="")  # its caption explains the bands


def coarse_attrition_plot(steps: Sequence[tuple[str, str, str]], min_cell: int) -> go.Figure:
    """The flow chart of `Disclosure.attrition`, without the steps that lost no patient.

    A hidden number is given as the range that the numbers on show leave open for it.
    """
    losing = [(reason, lost) for reason, lost, _ in steps[1:] if lost != "0"]
    fewest = _number(steps[-1][2])
    most = fewest
    totals = [_patients(fewest, most)]
    losses: list[str] = []
    for reason, cell in reversed(losing):
        count = cell.removesuffix(" added")
        added = [] if count == cell else ["added"]
        ends = [1, min_cell - 1] if count == HIDDEN else [*map(_number, count.split(" to "))]
        low = ends[0]
        high = ends[-1]
        losses.insert(0, " ".join([f"{plain(reason, width=70)}:", _patients(low, high), *added]))
        fewest += -high if added else low
        most += -low if added else high
        totals.insert(0, _patients(max(fewest, 0), most))
    if not losing:
        totals.append(totals[0])
        losses.append("No patient was left out")
    figure = attrition_boxes(totals, losses)
    # Boxes are opaque in print, so an upright line can run on under them.
    for line in figure.select_shapes(lambda shape: shape.x0 == shape.x1):
        line.update(y0=round(line.y0), y1=round(line.y1))
    return figure


def _number(cell: str) -> int:
    return int(cell.replace(",", ""))


def _patients(fewest: int, most: int) -> str:
    return counted(most, "patient") if fewest == most else f"{fewest:,} to {most:,} patients"
