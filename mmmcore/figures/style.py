"""Colours and text, the same in every figure."""

import html
import textwrap
from collections.abc import Sequence
from typing import Any

import plotly.graph_objects as go
from plotly.colors import convert_colors_to_same_type, sample_colorscale
from plotly.subplots import make_subplots

from mmmcore.cohort.cohort import Cohort

# The first ten were chosen to lie as far apart as possible under normal vision and the three kinds
# of dichromacy, and to show on white and on black. Each later one is the farthest from those before.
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
_PANELS_ACROSS = 4
NEUTRAL = "#8a8f98"
FAINT = "rgba(138,143,152,0.25)"


def treatment_colours(cohort: Cohort) -> list[str]:
    """One colour for each of the cohort's states, in their order."""
    extra = len(cohort.states) - len(_TREATMENT_COLOURS)
    more = sample_colorscale("turbo", [(i * 0.618) % 1 for i in range(extra)]) if extra > 0 else []
    return [*_TREATMENT_COLOURS, *more][: len(cohort.states)]


def cluster_colour(index: int) -> str:
    return _CLUSTER_COLOURS[index % len(_CLUSTER_COLOURS)]


def cluster_marker(index: int) -> dict[str, object]:
    return {
        "color": cluster_colour(index),
        "symbol": _CLUSTER_MARKERS[index % len(_CLUSTER_MARKERS)],
        "size": 8,
    }


def cluster_line(
    cluster: int, names: Sequence[str] | None, width: int = 66, lines: int = 1
) -> dict[str, Any]:
    """The name and line of a trace for `cluster`, counted from 1."""
    name = plain(names[cluster - 1], width, lines) if names else f"Cluster {cluster}"
    return {"name": name, "line": {"color": cluster_colour(cluster - 1)}}


def cluster_grid(
    titles: Sequence[str], height: int
) -> tuple[go.Figure, list[tuple[int, int]], int]:
    """A panel for each title, with each one's row and column, and the height that all of them need."""
    down = -(-len(titles) // _PANELS_ACROSS)
    across, height = -(-len(titles) // down), height if down == 1 else 380 * down
    figure = make_subplots(
        down, across, subplot_titles=titles, horizontal_spacing=0.025, vertical_spacing=130 / height
    )
    return (
        figure.update_annotations(font_size=13),
        [(i // across + 1, i % across + 1) for i in range(len(titles))],
        height,
    )


def error_bars(middle: Any, low: Any, high: Any, colour: str) -> dict[str, Any]:
    return {
        "array": high - middle,
        "arrayminus": middle - low,
        "width": 0,
        "thickness": 1.5,
        "color": colour,
    }


def faded(colour: str, opacity: float) -> str:
    (rgb,), _ = convert_colors_to_same_type(colour, "rgb")
    return f"rgba{rgb[3:-1]}, {opacity})"


def plain(text: object, width: int = 40, lines: int = 2) -> str:
    """Text from a file, wrapped and cut to fit, with nothing that Plotly would read as markup."""
    wrapped = textwrap.wrap(str(text), width, max_lines=lines, placeholder="…") or [""]
    if wrapped[-1].endswith("…") and len(wrapped) == 1 and len(str(text)) > width:
        wrapped = [str(text)[: width - 1] + "…"]
    escaped = (
        html.escape(line, quote=False).replace("%{", "&#37;{").replace("$", "&#36;")
        for line in wrapped
    )
    return "<br>".join(escaped)


def finish(
    figure: go.Figure, height: int, top: int = 30, *, legend_above: bool = False
) -> go.Figure:
    if legend_above:
        figure.update_layout(
            showlegend=True, legend={"orientation": "h", "y": 1.02, "yanchor": "bottom"}
        )
    figure.update_layout(
        height=height,
        margin={"l": 10, "r": 10, "t": top, "b": 10},
        font={"size": 13},
        hoverlabel={"namelength": -1},
    )
    return figure.update_xaxes(automargin=True).update_yaxes(automargin=True)
