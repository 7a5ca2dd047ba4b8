"""The layout that every figure shares."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import plotly.graph_objects as go
from plotly.colors import convert_colors_to_same_type
from plotly.subplots import make_subplots

from mmmcore.cohort.cohort import Cohort
from mmmcore.figures.colours import colours_by_name as colours_by_name
from mmmcore.figures.colours import treatment_colours as treatment_colours
from mmmcore.figures.labels import labels_for
from mmmcore.figures.labels import plain as plain
from mmmcore.figures.palette import CLUSTER_COLOURS
from mmmcore.figures.palette import QUIET_COLOURS as QUIET_COLOURS
from mmmcore.summaries.clock import Clock

_CLUSTER_MARKERS = ("circle", "square", "diamond", "triangle-up", "x", "star", "triangle-down")
PANELS_ACROSS = 4
MOST_TIME_TICKS = 24  # across a row of panels
_MOST_ENTRIES_BESIDE = 14  # of a legend
_ENTRY_CHARACTERS = 110  # across a legend, on a page of middling width
_SWATCH_CHARACTERS = 8  # that an entry's swatch and gap take
_LINE_HEIGHT = 18  # pixels, of a legend or a title
_BOTTOM_TITLE_HEIGHT = 28  # pixels
_AXIS_HEIGHT = 90  # pixels, of ticks and a title under the panels, with some to spare
_ROW_HEIGHT = 400  # pixels for each row of panels, where there are several
_ROW_GAP = 150  # pixels between them, for an axis and a title
_TITLE_CHARACTERS = 80  # that fit across a row of panels, in a window of 820 pixels
_TITLE_LINES = 3
NEUTRAL = "#8a8f98"
FAINT = "rgba(138,143,152,0.25)"
NOT_OBSERVED_COLOUR = "rgba(138,143,152,0.16)"  # close to the page, be it light or dark
_TICK_SPACINGS = {
    "days": (1, 2, 7, 14),
    "weeks": (1, 2, 4, 8, 13),
    "months": (1, 2, 3, 6, 12),
    "years": (1, 2, 5, 10, 20, 50),
}


@dataclass(frozen=True)
class Grid:
    """An empty figure of panels, each one's row and column from 1, and the height they need."""

    figure: go.Figure
    cells: list[tuple[int, int]]
    height: int


def legend_order(cohort: Cohort) -> list[int]:
    """The states' positions: the treatments, and then `Other`, `No treatment` and `Died`."""
    place = {name.casefold(): i for i, name in enumerate(QUIET_COLOURS, start=1)}
    keys = [state.casefold() for state in cohort.states]
    return sorted(range(len(keys)), key=lambda state: place.get(keys[state], 0))


def time_axis(clock: Clock, n_steps: int, most_ticks: int) -> dict[str, Any]:
    """The settings of an axis that spans so many steps, with ticks at round times."""
    span = n_steps * clock.per_step
    spacings = _TICK_SPACINGS[clock.unit]
    spacing = next((each for each in spacings if span / each <= most_ticks), spacings[-1])
    return {"title": clock.title, "range": [0, span], "tick0": 0, "dtick": spacing, "tickangle": 0}


def step_spans(clock: Clock, steps: Iterable[int]) -> list[str]:
    """The time that each step covers, such as "3 to 6 months". Steps count from 1."""
    spans = []
    for step in steps:
        start = round((step - 1) * clock.per_step, 2)
        end = round(step * clock.per_step, 2)
        spans.append(f"{start:g} to {end:g} {clock.unit}")
    return spans


def cluster_colour(index: int) -> str:
    """The colour of a cluster, counted from 0."""
    return CLUSTER_COLOURS[index % len(CLUSTER_COLOURS)]


def cluster_marker(index: int) -> dict[str, object]:
    """The marker of a cluster, counted from 0."""
    return {
        "color": cluster_colour(index),
        "symbol": _CLUSTER_MARKERS[index % len(_CLUSTER_MARKERS)],
        "size": 8,
    }


def cluster_name(cluster: int, names: Sequence[str] | None, width: int = 66, lines: int = 1) -> str:
    """The label of a cluster, counted from 1: its own name if there are `names`."""
    if not names:
        return f"Cluster {cluster}"
    return plain(names[cluster - 1], width, lines)


def cluster_line(cluster: int, names: Sequence[str] | None) -> dict[str, Any]:
    """The name, line and markers of a scatter trace for a cluster, counted from 1."""
    return {
        "name": cluster_name(cluster, names),
        "mode": "lines+markers",
        "line": {"color": cluster_colour(cluster - 1)},
        "marker": cluster_marker(cluster - 1),
    }


def cluster_bars(cluster: int, names: Sequence[str] | None) -> dict[str, Any]:
    """The name and colour of a bar trace for a cluster, counted from 1."""
    return {"name": cluster_name(cluster, names), "marker_color": cluster_colour(cluster - 1)}


def panel_title(cluster: int, names: Sequence[str] | None, n_panels: int) -> str:
    """A cluster's label, wrapped to fit above one of `n_panels` panels."""
    return cluster_name(cluster, names, _title_width(n_panels), _TITLE_LINES)


def panel_titles(titles: Sequence[str]) -> list[str]:
    """Any titles, wrapped to fit above a panel each."""
    return labels_for(titles, _title_width(len(titles)), _TITLE_LINES)


def _title_width(n_panels: int) -> int:
    return _TITLE_CHARACTERS // min(max(n_panels, 1), PANELS_ACROSS)


def titles_height(figure: go.Figure) -> int:
    """The pixels that the titles above the top row of panels take."""
    lines = [
        title.text.count("<br>") + 1
        for title in figure.layout.annotations
        if title.yref == "paper" and title.y == 1 and title.yanchor == "bottom"
    ]
    return _LINE_HEIGHT * max(lines, default=0)


def cluster_grid(titles: Sequence[str], height: int) -> Grid:
    """A panel for each title. `height` is the figure's if they fit in one row."""
    n_rows = math.ceil(len(titles) / PANELS_ACROSS)
    n_columns = math.ceil(len(titles) / n_rows)
    if n_rows > 1:
        height = _ROW_HEIGHT * n_rows
    figure = make_subplots(
        rows=n_rows,
        cols=n_columns,
        subplot_titles=titles,
        horizontal_spacing=0.035,
        vertical_spacing=_ROW_GAP / height,
    )
    figure.update_annotations(font_size=13)
    cells = [(i // n_columns + 1, i % n_columns + 1) for i in range(len(titles))]
    return Grid(figure=figure, cells=cells, height=height)


def title_below(figure: go.Figure, title: str, ticks_height: int = 28) -> None:
    """One title under all the panels, where each is too narrow for its own. Call after `finish`."""
    figure.update_xaxes(title=None)
    figure.add_annotation(
        text=title,
        x=0.5,
        y=0,
        xref="paper",
        yref="paper",
        yanchor="top",
        yshift=-ticks_height,
        showarrow=False,
        font_size=14,
    )
    figure.update_layout(margin_b=ticks_height + _BOTTOM_TITLE_HEIGHT)


def fit_legend(figure: go.Figure) -> None:
    """Move the legend from beside the panels, where need be. Call after `finish`.

    A long one goes below, since its last entries would scroll away. With several panels a short
    one goes above, since on a narrow page it would leave no room for their titles.
    """
    names = [trace.name for trace in figure.data if trace.showlegend]
    is_long = len(names) > _MOST_ENTRIES_BESIDE
    has_panels = len(list(figure.select_xaxes())) > 1
    if not names or not (is_long or has_panels):
        return
    lines = [name.split("<br>") for name in names]
    widest = max(len(line) for entry in lines for line in entry) + _SWATCH_CHARACTERS
    n_rows = math.ceil(len(names) / max(_ENTRY_CHARACTERS // widest, 1))
    needed = _LINE_HEIGHT * n_rows * max(map(len, lines))

    # Plotly widens the margin to whatever the legend takes at the page's width.
    layout = figure.layout
    panels_height = layout.height - layout.margin.t - _AXIS_HEIGHT
    place: dict[str, Any]
    if is_long:
        place = {"y": -_AXIS_HEIGHT / panels_height, "yanchor": "top"}
    else:
        place = {"y": 1 + (titles_height(figure) + _LINE_HEIGHT) / panels_height}
        place["yanchor"] = "bottom"
    legend = {"orientation": "h", "x": 0, "font_size": 12, "maxheight": 3 * needed, **place}
    figure.update_layout(legend=legend, legend_tracegroupgap=0, height=layout.height + needed)


def side_by_side(index: int, count: int, width: float) -> float:
    """The shift that spreads `count` series over `width`, so that their intervals do not touch."""
    return width * ((index + 0.5) / count - 0.5)


def error_bars(middle: Any, low: Any, high: Any, colour: str) -> dict[str, Any]:
    """Intervals as Plotly takes them: by their distances from the middle."""
    return {
        "array": high - middle,
        "arrayminus": middle - low,
        "width": 0,
        "thickness": 1.5,
        "color": colour,
    }


def value_axis(title: str, numeric: bool) -> dict[str, str]:
    """The settings of an axis that shows one of the patients' variables."""
    return {
        "title": plain(title, width=70, lines=1),
        "type": "linear" if numeric else "category",
        "hoverformat": ".4~g",
    }


def faded(colour: str, opacity: float) -> str:
    """The colour, partly transparent."""
    converted, _ = convert_colors_to_same_type(colour, "rgb")
    channels = converted[0].removeprefix("rgb(").removesuffix(")")
    return f"rgba({channels}, {opacity})"


def finish(
    figure: go.Figure, height: int, top: int = 30, *, legend_above: bool = False
) -> go.Figure:
    """Give a figure the common margins and type. `height` and the `top` margin are in pixels."""
    if legend_above:
        legend = {"orientation": "h", "y": 1.02, "yanchor": "bottom"}
        figure.update_layout(showlegend=True, legend=legend)
    top = max(top, titles_height(figure) + _LINE_HEIGHT // 2)
    figure.update_layout(
        height=height,
        margin={"l": 10, "r": 10, "t": top, "b": 10},
        font={"size": 13},
        hoverlabel={"namelength": -1},
    )
    figure.update_xaxes(automargin=True)
    figure.update_yaxes(automargin=True)
    return figure
