"""Flows between lines of therapy, with their counts.

Each line is a column of blocks, with a label above each. Bands run only between the columns, so
they cross no label. The vertical axis is in pixels, so that labels have the room they need.
"""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from mmmcore.arrays import Floats
from mmmcore.cohort.cohort import Cohort
from mmmcore.errors import InputError, counted
from mmmcore.figures.colours import colours_in_use, using_colours
from mmmcore.figures.flows import Link, Node, flow_plot, line_link, line_nodes
from mmmcore.figures.labels import plain_labels
from mmmcore.figures.paths import ink_on
from mmmcore.figures.printing.marks import Settings, mark
from mmmcore.figures.style import faded, finish, plain

LEAST_LINE_WIDTH = 168  # pixels for each line, below which its labels would not fit
_BLOCK_WIDTH = 0.6  # of the distance from one line to the next; bands have the rest
_LABEL_CHARACTERS = 18
_LABEL_LINES = 4
_BAND_OPACITY = 0.45
_CURVE_POINTS = 21
_TARGETS_ALONG = 12  # a band
_COUNT_INSETS = np.array([0.03, 0.06, 0.09, 0.12])  # of a count, from its block's right edge
# The rest are in pixels.
_EVERYBODY_HEIGHT = 340
_TEXT_HEIGHT = 16
_BLOCK_GAP = 7
_THINNEST_BLOCK = 3
_THINNEST_BAND = 0.8
_THINNEST_COUNTED = 10
_TARGET_SPACING = 12
_TOP_MARGIN = 48
_BOTTOM_MARGIN = 10


@dataclass(frozen=True)
class _Block:
    node: Node
    colour: str
    rows: list[int]  # of the table: the flows that hold its patients
    patients: int
    label: str
    top: float
    height: float


@dataclass(frozen=True)
class _Band:
    link: Link
    row: int
    source: _Block
    top_left: float
    top_right: float
    height: float


def lines_plot(table: pd.DataFrame, cohort: Cohort) -> go.Figure:
    """Patients going from each line of therapy to the next, with their numbers.

    Every block has its count, and so has every band that is thick enough to hold one.

    Args:
        table: from `line_flows`, for any number of lines.
        cohort: the fit's cohort, for the order and colours of treatments.

    Example:
        >>> figures.lines_plot(mmmcore.line_flows(fit, n_lines=5), fit.cohort).show()
    """
    if table.empty:
        raise InputError("None of these patients was treated, so there are no lines to draw.")
    links = dict(zip(table.index, map(line_link, table.to_dict("records")), strict=True))
    patient_height = _EVERYBODY_HEIGHT / table.loc[table["line"] == 1, "patients"].sum()
    blocks = _blocks(links, line_nodes(list(links.values()), cohort), patient_height)
    bands = _bands(links, {block.node: block for block in blocks}, patient_height)

    traces = [*_band_shapes(bands), _block_bars(blocks), _band_counts(bands), _targets(bands)]
    depth = math.ceil(max(block.top + block.height for block in blocks))
    layout = {
        "annotations": [*_titles(blocks), *map(_label, blocks)],
        "xaxis": {"visible": False, "range": [0, table["line"].max() + _BLOCK_WIDTH]},
        "yaxis": {"visible": False, "range": [depth, 0]},
        "showlegend": False,
        "hovermode": "closest",
        "hoverdistance": _TARGET_SPACING,
    }
    figure = go.Figure(traces, layout)
    for_print = partial(_for_print, table, cohort, colours_in_use(), _titles(blocks))
    mark(figure, names=cohort.states, complete=for_print)
    figure.update_layout(xaxis_fixedrange=True, yaxis_fixedrange=True)
    return finish(figure, height=depth + _TOP_MARGIN + _BOTTOM_MARGIN, top=_TOP_MARGIN)


def _for_print(
    table: pd.DataFrame,
    cohort: Cohort,
    colours: Mapping[str, str],
    titles: list[Settings],
    traces: list[Settings],
    layout: Settings,
) -> None:
    """These pixels suit a screen, so for print the same flows are laid out anew."""
    with using_colours(colours):
        traces[:] = [flow_plot(table, cohort).data[0].to_plotly_json()]
    layout["annotations"] = [{**title, "y": 1} for title in titles]


def _blocks(
    links: Mapping[int, Link], colours: Mapping[Node, str], patient_height: float
) -> list[_Block]:
    """From the top of each column down, in the order of `colours`."""
    rows_of = defaultdict(list)
    for row, link in links.items():
        rows_of[link.target].append(row)
        if link.source.column == 0:
            rows_of[link.source].append(row)
    filled: dict[int, float] = defaultdict(float)
    names = plain_labels([node.name for node in colours], _LABEL_CHARACTERS, _LABEL_LINES)
    blocks = []
    for node, colour in colours.items():
        patients = sum(links[row].patients for row in rows_of[node])
        label = _label_text(names[node.name], patients)
        label_height = _TEXT_HEIGHT * (label.count("<br>") + 1)
        block = _Block(
            node=node,
            colour=colour,
            rows=rows_of[node],
            patients=patients,
            label=label,
            top=filled[node.column] + _BLOCK_GAP + label_height,
            height=max(patients * patient_height, _THINNEST_BLOCK),
        )
        filled[node.column] = block.top + block.height
        blocks.append(block)
    return blocks


def _label_text(wrapped: str, patients: int) -> str:
    count = f"{patients:,}"
    last_line = wrapped.split("<br>")[-1]
    joiner = " " if len(last_line) + len(count) < _LABEL_CHARACTERS else "<br>"
    return f"{wrapped}{joiner}<b>{count}</b>"


def _bands(
    links: Mapping[int, Link], blocks: Mapping[Node, _Block], patient_height: float
) -> list[_Band]:
    """Stacked at both ends in the order of the blocks, so that those of one block never cross."""

    def downward(row: int) -> tuple[float, float]:
        return (blocks[links[row].source].top, blocks[links[row].target].top)

    next_out = {node: block.top for node, block in blocks.items()}
    next_in = dict(next_out)
    bands = []
    for row in sorted(links, key=downward):
        link = links[row]
        band = _Band(
            link=link,
            row=row,
            source=blocks[link.source],
            top_left=next_out[link.source],
            top_right=next_in[link.target],
            height=link.patients * patient_height,
        )
        next_out[link.source] += band.height
        next_in[link.target] += band.height
        bands.append(band)
    return bands


def _upper_edge(band: _Band, along: Floats) -> tuple[Floats, Floats]:
    """The x and y of points that lie so far `along` a band, from 0 to 1."""
    eased = (1 - np.cos(np.pi * along)) / 2
    x = band.link.source.column + _BLOCK_WIDTH + along * (1 - _BLOCK_WIDTH)
    return x, band.top_left + eased * (band.top_right - band.top_left)


def _band_shapes(bands: Sequence[_Band]) -> list[dict[str, Any]]:
    """A trace for each colour, in which a gap parts one outline from the next."""
    outlines = defaultdict(list)
    for band in bands:
        x, upper = _upper_edge(band, np.linspace(0, 1, _CURVE_POINTS))
        lower = upper + max(band.height, _THINNEST_BAND)
        around_x = np.r_[x, x[::-1], np.nan]
        around_y = np.r_[upper, lower[::-1], np.nan]
        outlines[band.source.colour].append([around_x, around_y])
    traces = []
    for colour, own in outlines.items():
        x, y = np.hstack(own)
        fill = {"fill": "toself", "fillcolor": faded(colour, _BAND_OPACITY), "hoverinfo": "skip"}
        traces.append({"type": "scatter", "mode": "none", "x": x, "y": y, **fill})
    return traces


def _block_bars(blocks: Sequence[_Block]) -> go.Bar:
    fills = [
        faded(block.colour, _BAND_OPACITY) if block.node.is_ending else block.colour
        for block in blocks
    ]
    return go.Bar(
        name="Blocks",
        orientation="h",
        base=[block.node.column for block in blocks],
        x=[_BLOCK_WIDTH] * len(blocks),
        y=[block.top + block.height / 2 for block in blocks],
        width=[block.height for block in blocks],
        marker={"color": fills, "line": {"width": 0}},
        meta=[block.rows for block in blocks],
        hovertext=[
            f"{plain(block.node.name)}: {counted(block.patients, 'patient')}" for block in blocks
        ],
        hoverinfo="text",
    )


def _band_counts(bands: Sequence[_Band]) -> go.Scatter:
    """Inside the block that each band leaves, where no other band can pass."""
    thick = [band for band in bands if band.height >= _THINNEST_COUNTED]
    return go.Scatter(
        name="Counts",
        mode="text",
        x=[band.link.source.column + _BLOCK_WIDTH for band in thick],
        y=[band.top_left + band.height / 2 for band in thick],
        text=[f"{band.link.patients:,} →\u00a0" for band in thick],
        textposition="middle left",
        textfont={"size": 11, "color": [ink_on(band.source.colour) for band in thick]},
        hoverinfo="skip",
    )


def _targets(bands: Sequence[_Band]) -> go.Scatter:
    """Unseen points all over the bands, since Plotly cannot select a filled shape."""
    along = (np.arange(_TARGETS_ALONG) + 0.5) / _TARGETS_ALONG
    all_x: list[float] = []
    all_y: list[float] = []
    rows = []
    for band in bands:
        x, upper = _upper_edge(band, along)
        n_across = math.ceil(band.height / _TARGET_SPACING)
        for depth in (np.arange(n_across) + 0.5) / n_across * band.height:
            all_x.extend(x)
            all_y.extend(upper + depth)
            rows += [band.row] * len(along)
        if band.height >= _THINNEST_COUNTED:  # a click on its count is not one on the block
            all_x.extend(band.link.source.column + _BLOCK_WIDTH - _COUNT_INSETS)
            all_y.extend([band.top_left + band.height / 2] * len(_COUNT_INSETS))
            rows += [band.row] * len(_COUNT_INSETS)
    words = {band.row: _band_in_words(band) for band in bands}
    return go.Scatter(
        name="Bands",
        mode="markers",
        x=np.array(all_x),
        y=np.array(all_y),
        marker={"size": 1, "opacity": 0},
        meta=rows,
        hovertext=[words[row] for row in rows],
        hoverinfo="text",
    )


def _band_in_words(band: _Band) -> str:
    link = band.link
    move = f"{plain(link.source.name)} → {plain(link.target.name)}"
    return f"{move}<br>{link.patients:,} of {counted(band.source.patients, 'patient')}{link.remark}"


def _label(block: _Block) -> dict[str, Any]:
    place = {"x": block.node.column, "y": block.top}
    return {**_text(block.label, size=12), **place}


def _titles(blocks: Sequence[_Block]) -> list[dict[str, Any]]:
    """Each line's number, and the patients who began it."""
    began: dict[int, int] = defaultdict(int)
    for block in blocks:
        began[block.node.column] += 0 if block.node.is_ending else block.patients
    titles = []
    for column, patients in sorted(began.items()):
        text = f"<b>Line {column + 1}</b><br>{counted(patients, 'patient')}"
        titles.append({**_text(text, size=14), "x": column, "y": 0})
    return titles


def _text(text: str, size: int) -> dict[str, Any]:
    return {
        "text": text,
        "font": {"size": size},
        "xanchor": "left",
        "yanchor": "bottom",
        "align": "left",
        "borderpad": 0,
        "showarrow": False,
    }
