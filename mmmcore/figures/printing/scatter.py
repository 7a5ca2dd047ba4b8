"""Lines, markers, bands, intervals and text."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from mmmcore.arrays import Floats
from mmmcore.figures.printing.lettering import SMALL
from mmmcore.figures.printing.marks import Settings
from mmmcore.figures.printing.scales import Frame, Scale, coordinates
from mmmcore.figures.printing.sheet import END, MIDDLE, START, Sheet
from mmmcore.figures.printing.values import (
    POINTS_A_PIXEL,
    USUAL_COLOUR,
    Colour,
    colour_of,
    get,
    is_array,
    nth,
    point_text,
)

DASHES = {"dot": (0, (1, 1.6)), "dash": (0, (4, 2.5)), "longdash": (0, (7, 3)), "dashdot": "-."}
_SYMBOLS = {
    "circle": "o",
    "square": "s",
    "diamond": "D",
    "triangle-up": "^",
    "triangle-down": "v",
    "triangle-left": "<",
    "triangle-right": ">",
    "arrow-left": "<",
    "arrow-right": ">",
    "x": "X",
    "cross": "P",
    "star": "*",
    "pentagon": "p",
    "hexagon": "h",
    "line-ns": "|",
}
_MARKER_POINTS_A_PIXEL = 0.45
_MOST_WITH_MARKERS = 20  # points of a trace that names no mode, as in Plotly
_TEXT_GAP = 3.0  # points
_ARROWHEAD = 4.0  # points
_FAR = 1e4  # points off the sheet, at which an open interval ends


def mode_of(trace: Settings) -> str:
    is_short = len(coordinates(trace, "x")) < _MOST_WITH_MARKERS
    return str(trace.get("mode", "lines+markers" if is_short else "lines"))


def _main_colour(trace: Settings) -> str:
    return str(get(trace, "line.color") or nth(get(trace, "marker.color"), 0) or USUAL_COLOUR)


def line_style(trace: Settings) -> dict[str, Any]:
    """The arguments of `Sheet.line` for a trace's or a shape's line."""
    return {
        "colour": colour_of(_main_colour(trace), trace.get("opacity", 1)),
        "width": get(trace, "line.width", 2) * POINTS_A_PIXEL,
        "linestyle": DASHES.get(get(trace, "line.dash"), "-"),
    }


def marker_style(trace: Settings, index: int = 0) -> dict[str, Any]:
    """The arguments of `Sheet.line` for one point's marker."""

    def setting(name: str, default: Any) -> Any:
        return nth(get(trace, f"marker.{name}", default), index)

    opacity = trace.get("opacity", 1) * setting("opacity", 1)
    colour = colour_of(setting("color", _main_colour(trace)), opacity)
    symbol = setting("symbol", "circle")
    is_open = symbol.endswith("-open")
    edge_width = setting("line.width", 2 if is_open else 0)
    edge = colour if is_open else colour_of(setting("line.color", "#444444"), opacity)
    if symbol.removesuffix("-open") not in _SYMBOLS:
        raise NotImplementedError(f"A marker of the symbol {symbol} cannot be printed.")
    return {
        "linestyle": "none",
        "marker": _SYMBOLS[symbol.removesuffix("-open")],
        "markersize": setting("size", 6) * _MARKER_POINTS_A_PIXEL,
        "markerfacecolor": "none" if is_open else colour,
        "markeredgecolor": edge,
        "markeredgewidth": edge_width * _MARKER_POINTS_A_PIXEL,
    }


def fill_colour(trace: Settings) -> Colour:
    if "fillcolor" in trace:
        return colour_of(trace["fillcolor"], trace.get("opacity", 1))
    return colour_of(_main_colour(trace), opacity=0.5)


def interval_ends(trace: Settings, letter: str, scale: Scale) -> tuple[Floats, Floats]:
    """The low and high ends of the error bars along "x" or "y"."""
    middle = np.asarray(coordinates(trace, letter), dtype=float)
    above = np.asarray(get(trace, f"error_{letter}.array"), dtype=float)
    below = np.asarray(get(trace, f"error_{letter}.arrayminus", above), dtype=float)
    return scale.numbers(middle - below), scale.numbers(middle + above)


def draw_intervals(sheet: Sheet, frame: Frame, trace: Settings, x: Floats, y: Floats) -> None:
    """The error bars of the points that lie at `x` and `y` on the sheet."""
    for letter, scale, place in (("x", frame.x, frame.across), ("y", frame.y, frame.down)):
        if get(trace, f"error_{letter}.array") is None:
            continue
        low, high = (place(end).clip(-_FAR, _FAR) for end in interval_ends(trace, letter, scale))
        along = np.column_stack([low, high, np.full(len(low), np.nan)]).ravel()
        level = np.repeat(y if letter == "x" else x, 3)
        colour = colour_of(get(trace, f"error_{letter}.color", _main_colour(trace)))
        width = get(trace, f"error_{letter}.thickness", 2) * POINTS_A_PIXEL
        across, down = (along, level) if letter == "x" else (level, along)
        sheet.line(across, down, colour=colour, width=width, clip=frame.box)
        if letter == "y":
            _point_upward(sheet, frame, x[(high < frame.box.top - 1) & (low > high)], colour)


def _point_upward(sheet: Sheet, frame: Frame, x: Floats, colour: Colour) -> None:
    """An interval that is cut at the top must not seem to end there."""
    if len(x):
        y = np.full(len(x), frame.box.top + _ARROWHEAD / 2)
        sheet.line(x, y, colour, linestyle="none", marker="^", markersize=_ARROWHEAD, mew=0)
        sheet.note("An interval with an arrowhead goes on past the top.")


def draw_scatters(sheet: Sheet, frame: Frame, traces: Sequence[Settings]) -> None:
    """Bands go first, so that none lies over a line."""
    before = np.empty((0, 2))
    for trace in traces:
        if "stackgroup" in trace:
            raise NotImplementedError("Stacked lines cannot be printed. Draw stacked bars.")
        outline = _outline(frame, trace)
        _draw_fill(sheet, frame, trace, outline, before)
        before = outline
    stride = _text_stride(sheet, frame, traces)
    for trace in traces:
        x, y = _points(frame, trace).T
        mode = mode_of(trace)
        draw_intervals(sheet, frame, trace, x, y)
        if "lines" in mode and get(trace, "line.width") != 0:
            across, down = _outline(frame, trace).T
            sheet.line(across, down, clip=frame.box, **line_style(trace))
        if "markers" in mode:
            _draw_markers(sheet, frame, trace)
        if "text" in mode:
            _draw_text(sheet, frame, trace, stride if is_row_of_text(trace) else 1)


def _points(frame: Frame, trace: Settings) -> Floats:
    x = frame.across(frame.x.numbers(coordinates(trace, "x")))
    y = frame.down(frame.y.numbers(coordinates(trace, "y")))
    return np.column_stack([x, y]).clip(-_FAR, _FAR)


def _in_view(frame: Frame, trace: Settings) -> Any:
    x = frame.x.numbers(coordinates(trace, "x"))
    y = frame.y.numbers(coordinates(trace, "y"))
    return np.flatnonzero(frame.x.holds(x) & frame.y.holds(y))


def _outline(frame: Frame, trace: Settings) -> Floats:
    """`(corners, 2)` of the trace's line, with a corner added at each step."""
    points = _points(frame, trace)
    shape = get(trace, "line.shape")
    if shape not in ("hv", "vh"):
        return points
    x, y = np.repeat(points, 2, axis=0).T
    if shape == "hv":
        return np.column_stack([x[1:], y[:-1]])
    return np.column_stack([x[:-1], y[1:]])


def _draw_fill(
    sheet: Sheet, frame: Frame, trace: Settings, outline: Floats, before: Floats
) -> None:
    kind = trace.get("fill", "none")
    if kind == "none" or not len(outline):
        return
    if kind == "toself":
        pieces = np.split(outline, np.flatnonzero(np.isnan(outline).any(axis=1)))
    elif kind == "tonexty" and len(before):
        pieces = [np.vstack([outline, before[::-1]])]
    elif kind in ("tozeroy", "tonexty"):
        floor = frame.down(0)
        pieces = [np.vstack([outline, [outline[-1, 0], floor], [outline[0, 0], floor]])]
    else:
        raise NotImplementedError(f"A fill of the kind {kind} cannot be printed.")
    whole = [piece[np.isfinite(piece).all(axis=1)] for piece in pieces]
    sheet.fill(whole, fill_colour(trace), clip=frame.box)


def _draw_markers(sheet: Sheet, frame: Frame, trace: Settings) -> None:
    points = _points(frame, trace)
    shown = _in_view(frame, trace)
    if most := get(trace, "marker.maxdisplayed"):
        shown = shown[:: max(math.ceil(len(shown) / most), 1)]
    varies = any(is_array(setting) for setting in trace.get("marker", {}).values())
    for group in shown[:, None] if varies else [shown]:
        if len(group):
            sheet.line(*points[group].T, **marker_style(trace, group[0]))


def is_row_of_text(trace: Settings) -> bool:
    """As the numbers at risk are."""
    if trace["type"] != "scatter" or mode_of(trace) != "text":
        return False
    heights = coordinates(trace, "y")
    return len(heights) > 1 and len(set(heights)) == 1


def widest_in_rows(sheet: Sheet, traces: Sequence[Settings]) -> float:
    """The width of the widest entry in the rows of text."""
    rows = filter(is_row_of_text, traces)
    texts = [point_text(row, i) for row in rows for i in range(len(row["x"]))]
    return max((sheet.letters.label(text, size=SMALL).width for text in texts), default=0.0)


def _text_stride(sheet: Sheet, frame: Frame, traces: Sequence[Settings]) -> int:
    """Where rows of numbers would overprint, only every second or third is written."""
    gaps = [np.diff(_points(frame, row)[:, 0]).min() for row in filter(is_row_of_text, traces)]
    if not gaps or min(gaps) <= 0:
        return 1
    return math.ceil((widest_in_rows(sheet, traces) + _TEXT_GAP) / min(gaps))


def _draw_text(sheet: Sheet, frame: Frame, trace: Settings, stride: int) -> None:
    points = _points(frame, trace)
    for index in _in_view(frame, trace)[::stride]:
        label = sheet.letters.label(point_text(trace, index), size=SMALL)
        side = nth(trace.get("textposition", "middle center"), index)
        across = END if "left" in side else START if "right" in side else MIDDLE
        down = END if "top" in side else START if "bottom" in side else MIDDLE
        x, y = points[index] + 2 * _TEXT_GAP * (MIDDLE - np.array([across, down]))
        sheet.write(label, x, y, across, down)
