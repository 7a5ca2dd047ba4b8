"""A Sankey diagram: columns of blocks, each under its label, with the bands only between them.

Where the sheet is too narrow for all the columns, the diagram is continued below.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from mmmcore.arrays import Floats, Ints
from mmmcore.figures.printing.lettering import SMALL
from mmmcore.figures.printing.marks import Settings
from mmmcore.figures.printing.sheet import END, MARGIN, START, Box, Sheet
from mmmcore.figures.printing.values import Colour, colour_of, formatted, get, ink_on, nth

# In points.
_GAP = 5.0
_BETWEEN_PIECES = 10.0
_THINNEST_BLOCK = 0.8
_FLOW_HEIGHT = 150.0  # of all the patients in a column
_BLOCK_WIDTHS = (34.0, 62.0)  # the least that labels get, and the most that they can demand
_NARROWEST_BANDS = 24.0
_BLOCK_SHARE = 0.55  # of the distance from one column to the next
_CURVE_POINTS = 24


@dataclass(frozen=True)
class _Flows:
    """`source`, `target` and `value` are the links'; `size` and `column`, from 0, the nodes'."""

    trace: Settings
    source: Ints
    target: Ints
    value: Floats
    size: Floats
    column: Ints

    @property
    def scale(self) -> float:
        """Points a patient."""
        return float(_FLOW_HEIGHT / np.bincount(self.column, self.size).max())

    def colour(self, node: int) -> Colour:
        return colour_of(nth(get(self.trace, "node.color", "grey"), node))

    def label(self, node: int) -> str:
        return f"{self.trace['node']['label'][node]} ({formatted(self.size[node], ',.0f')})"


def draw_sankey(sheet: Sheet, trace: Settings, headings: Sequence[str], top: float) -> float:
    """`headings` go above the columns, from the left. Returns the diagram's bottom."""
    if not len(get(trace, "link.value", ())):
        return top
    flows = _flows_of(trace)
    words = [sheet.letters.longest_word(label, SMALL) for label in trace["node"]["label"]]
    least_width = float(np.clip(max(words), *_BLOCK_WIDTHS))
    last = int(flows.column.max())
    n_gaps = min(int((sheet.room - least_width) // (least_width + _NARROWEST_BANDS)), last)
    width = max(least_width, sheet.room * _BLOCK_SHARE / (n_gaps + _BLOCK_SHARE))
    pitch = (sheet.room - width) / n_gaps
    for first in range(0, last, n_gaps):
        columns = range(first, min(first + n_gaps, last) + 1)
        spans = {each: Box(MARGIN + (each - first) * pitch, top, width, 0) for each in columns}
        blocks = _draw_blocks(sheet, flows, spans, headings)
        _draw_bands(sheet, flows, blocks)
        top = max(block.bottom for block in blocks.values()) + _BETWEEN_PIECES
    return top - _BETWEEN_PIECES


def _flows_of(trace: Settings) -> _Flows:
    source = np.asarray(trace["link"]["source"], dtype=int)
    target = np.asarray(trace["link"]["target"], dtype=int)
    value = np.asarray(trace["link"]["value"], dtype=float)
    n_nodes = len(trace["node"]["label"])
    column = np.zeros(n_nodes, dtype=int)
    for _ in range(n_nodes):
        np.maximum.at(column, target, column[source] + 1)
    size = np.maximum(np.bincount(source, value, n_nodes), np.bincount(target, value, n_nodes))
    return _Flows(trace=trace, source=source, target=target, value=value, size=size, column=column)


def _draw_blocks(
    sheet: Sheet, flows: _Flows, spans: dict[int, Box], headings: Sequence[str]
) -> dict[int, Box]:
    """Returns the block of each node in these columns."""
    titles = {
        column: sheet.letters.label(nth(list(headings), column), span.width + _NARROWEST_BANDS / 2)
        for column, span in spans.items()
    }
    title_height = max(title.height for title in titles.values())
    blocks = {}
    for column, span in spans.items():
        sheet.write(titles[column], span.left, span.top, START, START)
        reached = span.top + title_height
        for node in np.flatnonzero(flows.column == column).tolist():
            label = sheet.letters.flowing(flows.label(node), span.width, SMALL)
            height = max(flows.size[node] * flows.scale, _THINNEST_BLOCK)
            block = Box(span.left, reached + _GAP + label.height, span.width, height)
            sheet.write(label, block.left, block.top, START, END)
            sheet.fill([block.corners()], flows.colour(node))
            blocks[node] = block
            reached = block.bottom
    return blocks


def _draw_bands(sheet: Sheet, flows: _Flows, blocks: dict[int, Box]) -> None:
    """A band that is thick enough has its count, inside the block that it leaves."""
    links = np.flatnonzero(np.isin(flows.source, [*blocks]) & np.isin(flows.target, [*blocks]))
    source = flows.source[links]
    target = flows.target[links]
    thickness = flows.value[links] * flows.scale
    starts = _band_tops(source, target, thickness, blocks)
    ends = _band_tops(target, source, thickness, blocks)
    along = np.linspace(0, 1, _CURVE_POINTS)
    eased = (1 - np.cos(np.pi * along)) / 2
    for i in np.argsort(-thickness, kind="stable"):
        left = blocks[source[i]].right
        x = left + along * (blocks[target[i]].left - left)
        y = starts[i] + eased * (ends[i] - starts[i])
        outline = [np.column_stack([x, y]), np.column_stack([x, y + thickness[i]])[::-1]]
        colour = nth(get(flows.trace, "link.color", "rgba(138,143,152,0.35)"), links[i])
        sheet.fill([np.vstack(outline)], colour_of(colour))
        if thickness[i] >= SMALL:
            count = sheet.letters.label(f"{flows.value[links[i]]:,.0f} →", size=SMALL)
            ink = ink_on(flows.colour(source[i]))
            sheet.write(count, left - 1, starts[i] + thickness[i] / 2, END, colour=ink)


def _band_tops(here: Ints, there: Ints, thickness: Floats, blocks: dict[int, Box]) -> Floats:
    """Where each band meets its block `here`. They lie in the order of their other ends."""
    reached = {node: block.top for node, block in blocks.items()}
    tops = np.zeros(len(here))
    for link in np.argsort([blocks[node].top for node in there], kind="stable"):
        tops[link] = reached[here[link]]
        reached[here[link]] += thickness[link]
    return tops
