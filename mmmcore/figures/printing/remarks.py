"""A panel's annotations and shapes."""

from collections.abc import Sequence

import numpy as np

from mmmcore.figures.printing.lettering import SIZE, SMALL, Label
from mmmcore.figures.printing.marks import Settings
from mmmcore.figures.printing.scales import Frame
from mmmcore.figures.printing.scatter import line_style
from mmmcore.figures.printing.sheet import END, MARGIN, MIDDLE, START, Box, Sheet
from mmmcore.figures.printing.values import POINTS_A_PIXEL, colour_of, get, on_white

_ANCHORS = {"left": START, "top": START, "right": END, "bottom": END}
_PADDING = 3.0  # points, inside a box
_SMALL_ON_SCREEN = 12  # pixels


def _is_share(item: Settings, letter: str) -> bool:
    """Whether its places are shares of the panel, and not values on the axis."""
    return str(item.get(f"{letter}ref", letter)).endswith(("paper", "domain"))


def _place(frame: Frame, item: Settings, name: str, *, is_logged: bool = False) -> float:
    """Where on the sheet `name` lies, which is such as "x" or "y1"."""
    letter = name[0]
    value = item.get(name, 0.5)
    box = frame.box
    if _is_share(item, letter):
        return float(
            box.left + value * box.width if letter == "x" else box.bottom - value * box.height
        )
    scale = frame.x if letter == "x" else frame.y
    number = value if is_logged and scale.kind == "log" else scale.numbers(value)[0]
    return float(frame.across(number) if letter == "x" else frame.down(number))


def draw_shape(sheet: Sheet, frame: Frame, shape: Settings) -> None:
    kind = shape.get("type", "rect")
    if kind not in ("line", "rect"):
        raise NotImplementedError(f"A shape of the type {kind} cannot be printed.")
    x = [_place(frame, shape, "x0"), _place(frame, shape, "x1")]
    y = [_place(frame, shape, "y0"), _place(frame, shape, "y1")]
    if kind == "line":
        sheet.line(x, y, clip=frame.box, **line_style(shape))
        return
    box = Box(left=min(x), top=min(y), width=np.ptp(x), height=np.ptp(y))
    colour = colour_of(shape.get("fillcolor", "transparent"), shape.get("opacity", 1))
    has_edge = get(shape, "line.width") != 0 and get(shape, "line.color")
    edge = colour_of(shape["line"]["color"]) if has_edge else None
    sheet.fill([box.corners()], colour, edge, clip=frame.box)


def annotation_label(sheet: Sheet, annotation: Settings, most: float = float("inf")) -> Label:
    size = SMALL if get(annotation, "font.size", 13) <= _SMALL_ON_SCREEN else SIZE
    return sheet.letters.label(annotation.get("text"), most, size)


def room_above(sheet: Sheet, annotations: Sequence[Settings]) -> float:
    """The height of what stands on top of the panel."""
    on_top = [
        each
        for each in annotations
        if _is_share(each, "y") and each.get("y", 0) >= 1 and each.get("yanchor") == "bottom"
    ]
    return max((annotation_label(sheet, each).height for each in on_top), default=0.0)


def room_beside(sheet: Sheet, annotations: Sequence[Settings]) -> float:
    """The width of what stands to its right."""
    beside = [
        each
        for each in annotations
        if _is_share(each, "x") and each.get("x", 0) >= 1 and each.get("xanchor") == "left"
    ]
    return max((annotation_label(sheet, each).width + MARGIN for each in beside), default=0.0)


def draw_annotation(sheet: Sheet, frame: Frame, annotation: Settings) -> None:
    """It is wrapped to stay on the sheet."""
    x = _place(frame, annotation, "x", is_logged=True)
    y = _place(frame, annotation, "y", is_logged=True)
    x += annotation.get("xshift", 0) * POINTS_A_PIXEL
    y -= annotation.get("yshift", 0) * POINTS_A_PIXEL
    across = _ANCHORS.get(annotation.get("xanchor", ""), MIDDLE)
    down = _ANCHORS.get(annotation.get("yanchor", ""), MIDDLE)
    is_boxed = "bgcolor" in annotation or "bordercolor" in annotation
    padding = _PADDING if is_boxed else 0.5
    rooms = {START: sheet.width - MARGIN - x, MIDDLE: sheet.room, END: x - MARGIN}
    label = annotation_label(sheet, annotation, rooms[across] - 2 * padding)
    width = label.width + 2 * padding
    height = label.height + 2 * padding
    left = float(np.clip(x - across * width, MARGIN, sheet.width - MARGIN - width))
    box = Box(left=left, top=y - down * height, width=width, height=height)
    if is_boxed:
        colour = on_white(colour_of(annotation.get("bgcolor", "white")))
        edge = colour_of(annotation["bordercolor"]) if "bordercolor" in annotation else None
        sheet.fill([box.corners()], colour, edge)
    sheet.write(label, box.left + padding + across * label.width, box.middle, across)
