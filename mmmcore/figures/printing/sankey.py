"""A Sankey diagram. Each node has room for its whole label, however few its patients."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from mmmcore.arrays import Floats, Ints
from mmmcore.figures.printing.lettering import SMALL, Label
from mmmcore.figures.printing.marks import Settings
from mmmcore.figures.printing.sheet import MARGIN, START, Box, Sheet
from mmmcore.figures.printing.values import colour_of, formatted, get, nth

# In points.
_NODE_WIDTH = 5.0
_NODE_GAP = 3.0
_LABEL_GAP = 2.0
_THINNEST = 0.3
_FLOW_HEIGHT = 170.0  # of all the patients in a column
_WIDEST_LAST_LABEL = 95.0
_BACKING = (1.0, 1.0, 1.0, 0.82)  # of a label, so that no band strikes through it
_CURVE_POINTS = 24


@dataclass(frozen=True)
class _Links:
    source: Ints
    target: Ints
    value: Floats


def draw_sankey(sheet: Sheet, trace: Settings, headings: Sequence[str], top: float) -> float:
    """`headings` go above the columns, from the left. Returns the diagram's bottom."""
    links = _Links(
        source=np.asarray(get(trace, "link.source", ()), dtype=int),
        target=np.asarray(get(trace, "link.target", ()), dtype=int),
        value=np.asarray(get(trace, "link.value", ()), dtype=float),
    )
    if not len(links.value):
        return top
    n_nodes = len(trace["node"]["label"])
    leaving = np.bincount(links.source, links.value, n_nodes)
    sizes = np.maximum(leaving, np.bincount(links.target, links.value, n_nodes))
    columns = _columns(trace, links, n_nodes)
    last_width = min(sheet.room / (columns.max() + 1), _WIDEST_LAST_LABEL)
    pitch = (sheet.room - last_width) / columns.max()
    rooms = np.where(columns == columns.max(), last_width, pitch) - _NODE_WIDTH - 2 * _LABEL_GAP
    labels = [_label(sheet, trace, node, sizes[node], rooms[node]) for node in range(n_nodes)]

    titles = [sheet.letters.label(heading, last_width) for heading in headings]
    for column, title in enumerate(titles):
        sheet.write(title, MARGIN + column * pitch, top, START, START)
    top += max((title.height for title in titles), default=0) + _NODE_GAP

    scale = _FLOW_HEIGHT / np.bincount(columns, sizes).max()
    reached = np.full(columns.max() + 1, top)
    boxes = {}
    for node in np.argsort(get(trace, "node.y", np.arange(n_nodes)), kind="stable"):
        column = columns[node]
        height = max(sizes[node] * scale, _THINNEST)
        slot = max(height, labels[node].height)
        node_top = reached[column] + (slot - height) / 2
        boxes[node] = Box(MARGIN + column * pitch, node_top, _NODE_WIDTH, height)
        reached[column] += slot + _NODE_GAP
    _draw_bands(sheet, trace, links, boxes, scale)
    for node, box in boxes.items():
        sheet.fill([box.corners()], colour_of(nth(get(trace, "node.color", "grey"), node)))
        _write_beside(sheet, labels[node], box)
    return float(reached.max())


def _columns(trace: Settings, links: _Links, n_nodes: int) -> Ints:
    """Each node's column, from 0."""
    if get(trace, "node.x") is not None:
        return np.unique(trace["node"]["x"], return_inverse=True)[1]
    columns = np.zeros(n_nodes, dtype=int)
    for _ in range(n_nodes):
        np.maximum.at(columns, links.target, columns[links.source] + 1)
    return columns


def _label(sheet: Sheet, trace: Settings, node: int, size: float, room: float) -> Label:
    text = str(trace["node"]["label"][node])
    count = formatted(size, ",.0f")
    has_count = text != count and text.removesuffix(")").endswith((f" {count}", f"({count}"))
    return sheet.letters.label(text if has_count else f"{text} ({count})", room, SMALL)


def _write_beside(sheet: Sheet, label: Label, node: Box) -> None:
    backing = Box(
        left=node.right + _LABEL_GAP / 2,
        top=node.middle - label.height / 2,
        width=label.width + _LABEL_GAP,
        height=label.height,
    )
    sheet.fill([backing.corners()], _BACKING)
    sheet.write(label, node.right + _LABEL_GAP, node.middle, across=START)


def _draw_bands(
    sheet: Sheet, trace: Settings, links: _Links, boxes: dict[int, Box], scale: float
) -> None:
    thickness = links.value * scale
    starts = _band_tops(links.source, links.target, thickness, boxes)
    ends = _band_tops(links.target, links.source, thickness, boxes)
    along = np.linspace(0, 1, _CURVE_POINTS)
    eased = along * along * (3 - 2 * along)
    for link in np.argsort(-thickness, kind="stable"):
        left = boxes[links.source[link]].right
        x = left + along * (boxes[links.target[link]].left - left)
        y = starts[link] + eased * (ends[link] - starts[link])
        upper = np.column_stack([x, y])
        lower = np.column_stack([x, y + thickness[link]])
        colour = nth(get(trace, "link.color", "rgba(138,143,152,0.35)"), link)
        sheet.fill([np.vstack([upper, lower[::-1]])], colour_of(colour))


def _band_tops(here: Ints, there: Ints, thickness: Floats, boxes: dict[int, Box]) -> Floats:
    """Where each band meets its node `here`. They lie in the order of their other ends."""
    reached = {node: box.top for node, box in boxes.items()}
    tops = np.zeros(len(here))
    for link in np.argsort([boxes[node].top for node in there], kind="stable"):
        tops[link] = reached[here[link]]
        reached[here[link]] += thickness[link]
    return tops
