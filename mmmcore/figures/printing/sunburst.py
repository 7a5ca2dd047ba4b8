"""A sunburst: a ring for each level, going clockwise from the top."""

import math
from dataclasses import dataclass

import numpy as np

from mmmcore.figures.printing.lettering import SMALL
from mmmcore.figures.printing.marks import Settings
from mmmcore.figures.printing.sheet import Box, Sheet
from mmmcore.figures.printing.values import WHITE, Colour, colour_of, formatted, get, ink_on, nth

_WIDEST = 340.0  # points
_HOLE = 0.6  # of a ring's thickness, where there is no single root
_RADIANS_A_CORNER = 0.03
_THINNEST_OUTLINED = 1.5  # points; a white edge would hide a thinner sector


@dataclass(frozen=True)
class _Sector:
    node: int
    ring: int  # from 0
    start: float  # radians
    end: float
    value: float


def draw_sunburst(sheet: Sheet, trace: Settings, top: float) -> float:
    """Returns its bottom."""
    sectors = _sectors(trace)
    if not sectors:
        return top
    size = min(sheet.room, _WIDEST)
    box = Box(left=(sheet.width - size) / 2, top=top, width=size, height=size)
    has_one_root = sum(sector.ring == 0 for sector in sectors) == 1
    hole = 0 if has_one_root else _HOLE
    thickness = size / 2 / (max(sector.ring for sector in sectors) + 1 + hole)
    for sector in sectors:
        inner = (sector.ring + hole) * thickness
        _draw_sector(sheet, box, trace, sector, inner, inner + thickness)
    return box.bottom


def sunburst_key(trace: Settings) -> list[Settings]:
    """A legend's entries, since thin sectors have no room for their names."""
    sectors = sorted(_sectors(trace), key=lambda sector: sector.ring)
    if sum(sector.ring == 0 for sector in sectors) == 1 and len(sectors) > 1:
        sectors = sectors[1:]
    colours = get(trace, "marker.colors")
    pairs = dict.fromkeys((trace["labels"][each.node], nth(colours, each.node)) for each in sectors)
    return [{"type": "bar", "name": name, "marker": {"color": colour}} for name, colour in pairs]


def _sectors(trace: Settings) -> list[_Sector]:
    ids = get(trace, "ids", get(trace, "labels", ()))
    children: dict[str, list[int]] = {}
    for node, parent in enumerate(get(trace, "parents", ())):
        children.setdefault(parent or "", []).append(node)

    def total(node: int) -> float:
        own = float(trace["values"][node])
        if trace.get("branchvalues") == "total":
            return own
        return own + sum(map(total, children.get(ids[node], [])))

    everybody = sum(map(total, children.get("", [])))
    sectors = []

    def add(parent: str, ring: int, start: float) -> None:
        nodes = children.get(parent, [])
        for node in sorted(nodes, key=total, reverse=True) if trace.get("sort", True) else nodes:
            end = start + math.tau * total(node) / everybody
            sectors.append(_Sector(node=node, ring=ring, start=start, end=end, value=total(node)))
            add(ids[node], ring + 1, start)
            start = end

    if everybody:
        add("", ring=0, start=0.0)
    return sectors


def _draw_sector(
    sheet: Sheet, box: Box, trace: Settings, sector: _Sector, inner: float, outer: float
) -> None:
    span = sector.end - sector.start
    angles = np.linspace(sector.start, sector.end, math.ceil(span / _RADIANS_A_CORNER) + 1)
    rim = np.column_stack([np.sin(angles), -np.cos(angles)])
    centre = np.array([box.centre, box.middle])
    outline = rim * outer if inner == 0 else np.vstack([rim * outer, rim[::-1] * inner])
    colour: Colour = colour_of(nth(get(trace, "marker.colors"), sector.node) or "#b7babf")
    edge = WHITE if span * outer > _THINNEST_OUTLINED else None
    sheet.fill([centre + outline], colour, edge)

    radius = 0 if inner == 0 else (inner + outer) / 2
    middle = (sector.start + sector.end) / 2
    x, y = centre + radius * np.array([math.sin(middle), -math.cos(middle)])
    length = (outer - inner if inner else 1.5 * outer) - 3
    breadth = min(span * inner, outer - inner) if inner else outer
    name = trace["labels"][sector.node]
    count = formatted(sector.value, ",.0f")
    # Along the radius, and never upside down.
    angle = 90 - math.degrees(middle) % 180 if inner else 0
    for text in (f"{name} {count}", count):
        label = sheet.letters.flowing(text, length, SMALL)
        if sheet.letters.longest_word(text, SMALL) <= length and label.height <= breadth:
            sheet.write(label, x, y, angle=angle, colour=ink_on(colour))
            return
