"""Colours and text, the same in every figure."""

import html
import math
import textwrap
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import plotly.graph_objects as go
from plotly.colors import convert_colors_to_same_type, sample_colorscale
from plotly.subplots import make_subplots

from mmmcore.cohort.cohort import Cohort
from mmmcore.cohort.treatments.sequences import OTHER
from mmmcore.cohort.treatments.steps import DIED, NO_TREATMENT
from mmmcore.summaries.clock import Clock

# The first ten were chosen to lie as far apart as possible under normal vision and the three kinds
# of dichromacy, and to show on white and on black. Each later one is farthest from those before.
_TREATMENT_COLOURS = """
#3c9ff6 #f38f87 #206b66 #e8db48 #8b2b4a #4ef6d1 #83779f #9e7712 #d3cbf9 #485702
#8d3e98 #c890b9 #5872d9 #90a628 #60875a #91c09e #91e58b #c76482 #634b71 #b53b42
#2a5b2c #ae81d2 #4dced4 #e0b763 #b34b89 #867d3e #644dbc #7da273 #d4abef #2a9e97
""".split()
# Okabe and Ito's, with a marker of its own for each cluster as well.
_CLUSTER_COLOURS = (
    "#0072b2",
    "#d55e00",
    "#009e73",
    "#cc79a7",
    "#e69f00",
    "#56b4e9",
    "#8c6d31",
    "#7f7f7f",
)
_CLUSTER_MARKERS = ("circle", "square", "diamond", "triangle-up", "x", "star", "triangle-down")
_GOLDEN_STEP = 0.618  # along a colour scale, which keeps any number of colours well spread
PANELS_ACROSS = 4
MOST_TIME_TICKS = 24  # across a row of panels
_MOST_ENTRIES_BESIDE = 14  # of a legend
_ENTRIES_ACROSS = 3
_ENTRY_HEIGHT = 20  # pixels
_ROW_HEIGHT = 380  # pixels for each row of panels, where there are several
_ROW_GAP = 130  # pixels between them, for an axis and a title
_TITLE_CHARACTERS = 84  # that fit across a row of panels
_TITLE_OVERHANG = 4  # characters by which a title may be wider than its panel
NEUTRAL = "#8a8f98"
FAINT = "rgba(138,143,152,0.25)"
NOT_OBSERVED_COLOUR = "rgba(138,143,152,0.16)"  # close to the page, be it light or dark
# In the order of a legend. They differ in lightness, from each other and from either page.
QUIET_COLOURS = {OTHER: "#9a8570", NO_TREATMENT: "#b7babf", DIED: "#544d59"}
_QUIET_BY_KEY = {name.casefold(): colour for name, colour in QUIET_COLOURS.items()}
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


def treatment_colours(cohort: Cohort) -> list[str]:
    """One colour for each of the cohort's states, in their order.

    `Other`, `No treatment` and `Died` have their own, and use up none of the treatments'.
    """
    n_extra = len(cohort.states) - len(_TREATMENT_COLOURS)
    places = [(i * _GOLDEN_STEP) % 1 for i in range(n_extra)]
    extra = sample_colorscale("turbo", places) if places else []
    unused = iter([*_TREATMENT_COLOURS, *extra])
    return [_QUIET_BY_KEY.get(state.casefold()) or next(unused) for state in cohort.states]


def legend_order(cohort: Cohort) -> list[int]:
    """The states' positions: the treatments, and then `Other`, `No treatment` and `Died`."""
    place = {key: i for i, key in enumerate(_QUIET_BY_KEY, start=1)}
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
    size = clock.per_step
    return [
        f"{round((step - 1) * size, 2):g} to {round(step * size, 2):g} {clock.unit}"
        for step in steps
    ]


def colours_by_name(cohort: Cohort) -> dict[str, str]:
    """`treatment_colours`, under the states' names."""
    return dict(zip(cohort.states, treatment_colours(cohort), strict=True))


def cluster_colour(index: int) -> str:
    """The colour of a cluster, counted from 0."""
    return _CLUSTER_COLOURS[index % len(_CLUSTER_COLOURS)]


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
    width = _TITLE_CHARACTERS // min(n_panels, PANELS_ACROSS) + _TITLE_OVERHANG
    return cluster_name(cluster, names, width, lines=2)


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
        horizontal_spacing=0.025,
        vertical_spacing=_ROW_GAP / height,
    )
    figure.update_annotations(font_size=13)
    cells = [(i // n_columns + 1, i % n_columns + 1) for i in range(len(titles))]
    return Grid(figure=figure, cells=cells, height=height)


def title_below(figure: go.Figure, title: str) -> None:
    """One title under all the panels, where each is too narrow for its own. Call after `finish`."""
    figure.update_xaxes(title=None)
    figure.add_annotation(
        text=title,
        x=0.5,
        y=0,
        xref="paper",
        yref="paper",
        yanchor="top",
        yshift=-28,
        showarrow=False,
        font_size=14,
    )
    figure.update_layout(margin_b=56)


def fit_legend(figure: go.Figure) -> None:
    """Move a long legend below the panels, since beside them its last entries would scroll away."""
    entries = [trace for trace in figure.data if trace.showlegend]
    if len(entries) <= _MOST_ENTRIES_BESIDE:
        return
    for entry in entries:
        entry.name = entry.name.replace("<br>", " ")
    needed = _ENTRY_HEIGHT * (math.ceil(len(entries) / _ENTRIES_ACROSS) + 1)
    legend = {
        "orientation": "h",
        "yref": "container",
        "y": 0,
        "yanchor": "bottom",
        "x": 0,
        "entrywidthmode": "fraction",
        "entrywidth": 1 / _ENTRIES_ACROSS - 0.01,
        "maxheight": needed,
    }
    figure.update_layout(
        legend=legend,
        height=figure.layout.height + needed,
        margin_b=figure.layout.margin.b + needed,
    )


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


def plain(text: object, width: int = 40, lines: int = 2) -> str:
    """Text from a file, wrapped and cut to fit, with nothing that Plotly would read as markup."""
    whole = str(text)
    wrapped = textwrap.wrap(whole, width, max_lines=lines, placeholder="…") or [""]
    cut_to_one_line = len(wrapped) == 1 and wrapped[0].endswith("…") and len(whole) > width
    if cut_to_one_line:
        # textwrap drops whole words, which may leave nothing to read.
        wrapped = [whole[: width - 1] + "…"]
    return "<br>".join(_escaped(line) for line in wrapped)


def _escaped(line: str) -> str:
    """Plotly reads tags, `%{...}` as a template and `$...$` as mathematics."""
    return html.escape(line, quote=False).replace("%{", "&#37;{").replace("$", "&#36;")


def finish(
    figure: go.Figure, height: int, top: int = 30, *, legend_above: bool = False
) -> go.Figure:
    """Give a figure the common margins and type. `height` and the `top` margin are in pixels."""
    if legend_above:
        legend = {"orientation": "h", "y": 1.02, "yanchor": "bottom"}
        figure.update_layout(showlegend=True, legend=legend)
    figure.update_layout(
        height=height,
        margin={"l": 10, "r": 10, "t": top, "b": 10},
        font={"size": 13},
        hoverlabel={"namelength": -1},
    )
    figure.update_xaxes(automargin=True)
    figure.update_yaxes(automargin=True)
    return figure
