"""Sunbursts: a ring for each level, going clockwise from the top."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from mmmcore.figures.printing.lettering import SMALL
from mmmcore.figures.printing.marks import Settings
from mmmcore.figures.printing.sheet import END, MARGIN, Box, Sheet
from mmmcore.figures.printing.values import WHITE, Colour, colour_of, formatted, get, ink_on, nth

# In points.
_WIDEST = 380.0
_WIDEST_OF_SEVERAL = 190.0
_NARROWEST = 160.0
_GAP = 6.0
_MOST_STACKED = 3  # one below another in a single column
_CENTRE = 0.5  # its radius, as a share of a ring's thickness
_RADIANS_A_CORNER = 0.03
_THINNEST_OUTLINED = 1.5  # points; a white edge would hide a thinner sector


@dataclass(frozen=True)
class _Sector:
    node: int
    ring: int  # from 0
    start: float  # radians
    end: float
    value: float


def draw_sunbursts(
    sheet: Sheet, traces: Sequence[Settings], titles: Sequence[str], top: float
) -> float:
    """In rows, each under its title. Returns their bottom."""
    n_across = min(len(traces), max(int(sheet.room // _NARROWEST), 1))
    if len(traces) > _MOST_STACKED:
        n_across = max(n_across, 2)
    pitch = sheet.room / n_across
    size = min(pitch - _GAP, _WIDEST if len(traces) == 1 else _WIDEST_OF_SEVERAL)
    for first in range(0, len(traces), n_across):
        row = range(len(traces))[first : first + n_across]
        headings = [sheet.letters.heading(nth(list(titles), i), pitch - _GAP) for i in row]
        top += max(heading.height for heading in headings)
        for column, i in enumerate(row):
            left = MARGIN + column * pitch + (pitch - size) / 2
            box = Box(left=left, top=top + MARGIN, width=size, height=size)
            sheet.write(headings[column], box.centre, top, down=END)
            _draw_sunburst(sheet, box, traces[i])
        top += MARGIN + size + _GAP
    return top - _GAP


def _draw_sunburst(sheet: Sheet, box: Box, trace: Settings) -> None:
    sectors = _sectors(trace)
    n_rings = max((sector.ring for sector in sectors), default=0) + 1
    has_one_root = sum(sector.ring == 0 for sector in sectors) == 1
    centre = [0, _CENTRE] if has_one_root else [_CENTRE]
    radii = np.append(centre, _CENTRE + np.arange(1, n_rings + 2 - len(centre)))
    radii *= box.width / 2 / radii[-1]
    for sector in sectors:
        _draw_sector(sheet, box, trace, sector, radii[sector.ring], radii[sector.ring + 1])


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
    count = formatted(sector.value, ",.0f")
    name = trace["labels"][sector.node].removesuffix(f"<br>{count}").strip()
    # Along the radius, and never upside down.
    angle = 90 - math.degrees(middle) % 180 if inner else 0
    for text in (f"{name} {count}".strip(), count):
        label = sheet.letters.flowing(text, length, SMALL)
        if sheet.letters.longest_word(text, SMALL) <= length and label.height <= breadth:
            sheet.write(label, x, y, angle=angle, colour=ink_on(colour))
            return
