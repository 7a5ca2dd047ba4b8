"""Bars, side by side or stacked."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from mmmcore.arrays import Floats
from mmmcore.figures.printing.lettering import SMALL
from mmmcore.figures.printing.marks import Settings
from mmmcore.figures.printing.scales import Frame, Scale, coordinates
from mmmcore.figures.printing.scatter import draw_intervals
from mmmcore.figures.printing.sheet import END, START, Box, Sheet
from mmmcore.figures.printing.values import (
    USUAL_COLOUR,
    Colour,
    colour_of,
    get,
    ink_on,
    nth,
    on_white,
    point_text,
)

_USUAL_GAP = 0.2  # of the room for a bar
_TEXT_GAP = 2.0  # points
_THINNEST_NUMBERED = 5.0  # points; the numbers of thinner bars would overprint


@dataclass(frozen=True)
class Bars:
    """One trace's bars, in the numbers of the scales: `(bars, 2)` for their two edges."""

    trace: Settings
    x: Floats
    y: Floats


def lies_down(trace: Settings) -> bool:
    return trace.get("orientation") == "h"


def bar_colour(trace: Settings, index: int = 0) -> Colour:
    opacity = trace.get("opacity", 1) * nth(get(trace, "marker.opacity", 1), index)
    written = nth(get(trace, "marker.color"), index) or USUAL_COLOUR
    return on_white(colour_of(written, opacity))


def placed_bars(traces: Sequence[Settings], x: Scale, y: Scale, layout: Settings) -> list[Bars]:
    """Where the bars of one panel lie."""
    if not traces:
        return []
    letter, other = ("y", "x") if lies_down(traces[0]) else ("x", "y")
    scales = {"x": x, "y": y}
    places = [scales[letter].numbers(coordinates(trace, letter)) for trace in traces]
    gaps = np.diff(np.unique(np.concatenate(places)))
    room = (gaps.min() if len(gaps) else 1) * (1 - layout.get("bargap", _USUAL_GAP))
    mode = layout.get("barmode", "group")
    n_abreast = len(traces) if mode == "group" else 1
    reached: dict[float, float] = {}
    placed = []
    for i, (trace, middles) in enumerate(zip(traces, places, strict=True)):
        lengths = np.nan_to_num(scales[other].numbers(coordinates(trace, other)))
        bases = np.zeros(len(lengths)) + np.asarray(trace.get("base", 0), dtype=float)
        if mode in ("stack", "relative") and "base" not in trace:
            bases = np.array([reached.get(middle, 0.0) for middle in middles])
            reached.update(zip(middles, bases + lengths, strict=True))
        middles = middles + room * ((i % n_abreast + 0.5) / n_abreast - 0.5)
        half = np.asarray(trace.get("width", room / n_abreast)) / 2
        edges = {
            letter: np.column_stack([middles - half, middles + half]),
            other: np.column_stack([bases, bases + lengths]),
        }
        placed.append(Bars(trace=trace, x=edges["x"], y=edges["y"]))
    return placed


def draw_bars(sheet: Sheet, frame: Frame, bars: Bars) -> None:
    trace = bars.trace
    across = frame.across(bars.x)
    down = frame.down(bars.y)
    by_colour: dict[Colour, list[Floats]] = {}
    for i, (x, y) in enumerate(zip(across, down, strict=True)):
        box = Box(left=x.min(), top=y.min(), width=np.ptp(x), height=np.ptp(y))
        if box.width and box.height:
            by_colour.setdefault(bar_colour(trace, i), []).append(box.corners())
        if "text" in trace or "texttemplate" in trace:
            _write_on(sheet, box, trace, i)
    for colour, outlines in by_colour.items():
        sheet.fill(outlines, colour, clip=frame.box)
    draw_intervals(sheet, frame, trace, across.mean(axis=1), down.mean(axis=1))


def _write_on(sheet: Sheet, box: Box, trace: Settings, index: int) -> None:
    """Inside the bar if there is room, or else past its end, unless another bar lies there."""
    label = sheet.letters.label(point_text(trace, index), size=SMALL)
    side = nth(trace.get("textposition", "auto"), index)
    fits = label.width + 1 <= box.width and label.height <= box.height
    if side in ("auto", "inside") and fits:
        sheet.write(label, box.centre, box.middle, colour=ink_on(bar_colour(trace, index)))
    elif side in ("auto", "outside") and lies_down(trace) and box.height >= _THINNEST_NUMBERED:
        sheet.write(label, box.right + _TEXT_GAP, box.middle, across=START)
    elif side in ("auto", "outside") and not lies_down(trace) and label.width <= box.width:
        sheet.write(label, box.centre, box.top - _TEXT_GAP / 2, down=END)


def room_for_text(sheet: Sheet, traces: Sequence[Settings]) -> float:
    """The width to keep free on the right, for what is written past the ends of bars."""
    widths = [0.0]
    for trace in traces:
        if trace["type"] == "bar" and lies_down(trace) and trace.get("textposition") == "outside":
            texts = [point_text(trace, i) for i in range(len(trace["x"]))]
            widths += [sheet.letters.label(text, size=SMALL).width + _TEXT_GAP for text in texts]
    return max(widths)
