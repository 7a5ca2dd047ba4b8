"""Lay a figure's panels out anew for the width of the sheet, and draw them."""

import copy
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

from mmmcore.figures.printing import axes, remarks
from mmmcore.figures.printing.bars import draw_bars, placed_bars, room_for_text
from mmmcore.figures.printing.heatmap import draw_heatmap, draw_key
from mmmcore.figures.printing.lettering import Label
from mmmcore.figures.printing.marks import Settings
from mmmcore.figures.printing.panels import Panel
from mmmcore.figures.printing.scales import Frame
from mmmcore.figures.printing.scatter import draw_scatters, widest_in_rows
from mmmcore.figures.printing.sheet import END, MARGIN, MIDDLE, START, Box, Sheet
from mmmcore.figures.printing.values import POINTS_A_PIXEL, get

# In points.
_GAP = 3.0
_BETWEEN_ROWS = 7.0
_BETWEEN_PANELS = 13.0
_RIGHT_OVERHANG = 8.0  # for half of the last label
_NARROW_SHEET = 300.0
_TALLEST_GRID = 470.0  # without its labels, so that a figure fits a page
_LOWEST_PANEL = 62.0
_STACKED_PANEL = 88.0
_FLOW_CHART_ROW = 25.0
_SCREEN_AXES = 90  # pixels of a figure's height that are not its panels'
_USUAL_HEIGHT = 450  # pixels
_NAMES_SHARE = 0.38  # of the width, at most, for names down the side
_MOST_ASPECT = 1.25  # of a panel's height to its width
_LONE_ASPECT = 0.62
_MOST_STACKED = 3  # panels, one below another in a single column


@dataclass(frozen=True)
class _Cell:
    """A panel, and what is written down its left side."""

    panel: Panel
    height: float
    ticks: axes.Ticks
    is_labelled: bool
    title: Label
    clearance: float

    @property
    def side(self) -> float:
        """The width of all that."""
        labels = self.ticks.widest + axes.TICK + axes.LABEL_GAP if self.is_labelled else 0
        return labels + self.clearance + (self.title.height + _GAP if self.title.lines else 0)


def draw_grid(sheet: Sheet, panels: Sequence[Panel], layout: Settings, top: float) -> float:
    """Returns the bottom of the panels."""
    n_across = _panels_across(sheet, panels)
    if len(panels) == 1:
        panels = _in_pieces(sheet, panels[0], layout)
    cells = _cells(sheet, panels, layout, n_across)
    x_titles = {_title(panel, "x") for panel in panels}
    one_title = len(x_titles) == 1 and panels[0].x.settings.get("side") != "top"
    spans = _spans(sheet, cells, n_across)
    keyed = []
    for first in range(0, len(cells), n_across):
        row = list(zip(cells[first : first + n_across], spans, strict=False))
        top, needing_key = _draw_row(sheet, row, layout, top, titled=not one_title)
        keyed += needing_key
        top += _BETWEEN_ROWS
    top -= _BETWEEN_ROWS
    if one_title and (text := x_titles.pop()):
        top = write_below(sheet, text, top, centre=(spans[0].left + spans[-1].right) / 2)
    return draw_key(sheet, keyed[0], top + _BETWEEN_ROWS) if keyed else top


def write_below(sheet: Sheet, text: str, top: float, centre: float) -> float:
    """Centred text, kept on the sheet. Returns its bottom."""
    label = sheet.letters.label(text, sheet.room)
    centre = min(centre, sheet.width - MARGIN - label.width / 2)
    sheet.write(label, centre, top + _GAP, MIDDLE, START)
    return top + _GAP + label.height


def _title(panel: Panel, letter: str) -> str:
    scale = panel.x if letter == "x" else panel.y
    return str(get(scale.settings, "title.text", "")) if get(scale.settings, "visible", 1) else ""


def _screen_columns(panels: Sequence[Panel]) -> int:
    return len({round(panel.domain("x")[0], 2) for panel in panels})


def _panels_across(sheet: Sheet, panels: Sequence[Panel]) -> int:
    on_screen = _screen_columns(panels)
    if sheet.width > _NARROW_SHEET or on_screen == 1:
        return on_screen
    has_names = any(panel.y.is_named for panel in panels)
    return 1 if len(panels) <= _MOST_STACKED or has_names else 2


def _in_pieces(sheet: Sheet, panel: Panel, layout: Settings) -> list[Panel]:
    """A table with more named columns than fit is continued below."""
    if not panel.x.is_named or not axes.is_labelled(panel.x):
        return [panel]
    values = [tick.value for tick in panel.x.ticks(about=1)]
    room = _spans(sheet, _cells(sheet, [panel], layout, 1), 1)[0].width
    n_pieces = math.ceil(len(values) * axes.LINE_HEIGHT / room)
    if n_pieces <= 1:
        return [panel]
    size = math.ceil(len(values) / n_pieces)
    pieces = []
    for first in values[::size]:
        x = copy.copy(panel.x)
        x.start = first - 0.5
        x.end = x.start + size
        own = [each for each in panel.annotations if x.holds(each.get("x", first))]
        pieces.append(replace(panel, x=x, annotations=own))
    return pieces


def _cells(sheet: Sheet, panels: Sequence[Panel], layout: Settings, n_across: int) -> list[_Cell]:
    """Where panels share the first one's axis, its labels go to whichever now begins a row."""
    is_grid = _screen_columns(panels) > 1
    shares_labels = is_grid and not all(axes.is_labelled(panel.y) for panel in panels)
    shares_title = is_grid and len({_title(panel, "y") for panel in panels} - {""}) == 1
    cells = []
    for i, panel in enumerate(panels):
        begins_row = i % n_across == 0
        labelled = axes.is_labelled(panel.y)
        if shares_labels:
            labelled = begins_row and axes.is_labelled(panels[0].y)
        title = _title(panel, "y")
        if shares_title:
            title = _title(panels[0], "y") if begins_row else ""
        height = _height(sheet, panel, layout, len(panels), n_across, is_grid)
        ticks = axes.y_ticks(sheet, panel.y, height, _NAMES_SHARE * sheet.room)
        if panel.y.is_named:
            height = max(height, (ticks.tallest + 1) * abs(panel.y.end - panel.y.start))
        cell = _Cell(
            panel=panel,
            height=height,
            ticks=ticks,
            is_labelled=labelled,
            title=sheet.letters.flowing(title, max(height, _LOWEST_PANEL)),
            clearance=widest_in_rows(sheet, panel.traces) / 3,
        )
        cells.append(cell)
    return cells


def _height(
    sheet: Sheet, panel: Panel, layout: Settings, n_panels: int, n_across: int, is_grid: bool
) -> float:
    low, high = panel.domain("y")
    pixels = max(layout.get("height", _USUAL_HEIGHT) - _SCREEN_AXES, _SCREEN_AXES / 2)
    height = float(pixels * (high - low) * POINTS_A_PIXEL)
    if not panel.traces:  # a flow chart, whose boxes wrap
        return max(height, _FLOW_CHART_ROW * len(panel.annotations))
    if panel.y.is_named:
        is_table = bool(panel.of_type("heatmap"))
        return min(height, _TALLEST_GRID / (2 if is_table else 1))
    if not is_grid:
        return min(height, _LONE_ASPECT * sheet.room)
    if n_across == 1:
        return _STACKED_PANEL
    n_rows = math.ceil(n_panels / n_across)
    height = min(height, _MOST_ASPECT * sheet.room / n_across, _TALLEST_GRID / (n_rows + 1))
    return max(height, _LOWEST_PANEL)


def _spans(sheet: Sheet, cells: Sequence[_Cell], n_across: int) -> list[Box]:
    """The left edge and width of each column of panels."""
    sides = [max(cell.side for cell in cells[column::n_across]) for column in range(n_across)]
    overhangs = [_RIGHT_OVERHANG]
    for cell in cells:
        overhangs.append(remarks.room_beside(sheet, cell.panel.annotations))
        overhangs.append(room_for_text(sheet, cell.panel.traces))
    right = max(overhangs)
    between = max(right, _BETWEEN_PANELS)
    sides[0] = max(sides[0], _GAP)
    width = (sheet.room - sum(sides) - right - between * (n_across - 1)) / n_across
    spans = []
    left = MARGIN
    for side in sides:
        spans.append(Box(left=left + side, top=0, width=width, height=0))
        left += side + width + between
    return spans


def _draw_row(
    sheet: Sheet, row: Sequence[tuple[_Cell, Box]], layout: Settings, top: float, *, titled: bool
) -> tuple[float, list[Settings]]:
    """Returns the row's bottom, and its heat maps that need a key."""
    width = row[0][1].width
    panels = [cell.panel for cell, _ in row]
    headings = [sheet.letters.heading(panel.title, width + _GAP) for panel in panels]
    ticks = [axes.x_ticks(sheet, panel.x, width) for panel in panels]
    titles = [sheet.letters.label(_title(each, "x") if titled else "", width) for each in panels]
    depth = max(each.depth for each in ticks)
    title_height = max(title.height + _GAP if title.lines else 0 for title in titles)
    on_top = panels[0].x.settings.get("side") == "top"
    top += max(heading.height for heading in headings) + 1
    box_top = top + _GAP + max(remarks.room_above(sheet, panel.annotations) for panel in panels)
    if on_top:
        box_top += depth + title_height
    needing_key = []
    for i, (cell, span) in enumerate(row):
        box = replace(span, top=box_top, height=cell.height)
        sheet.write(headings[i], box.centre, top - 1, down=END)
        needing_key += _draw_panel(sheet, cell, box, ticks[i], layout)
        if on_top:
            sheet.write(titles[i], box.centre, box.top - depth - _GAP, down=END)
        else:
            sheet.write(titles[i], box.centre, box.bottom + depth + _GAP, down=START)
    bottom = box_top + max(cell.height for cell, _ in row)
    return bottom if on_top else bottom + depth + title_height, needing_key


def _draw_panel(
    sheet: Sheet, cell: _Cell, box: Box, x_ticks: axes.Ticks, layout: Settings
) -> list[Settings]:
    """Returns its heat maps that need a key."""
    panel = cell.panel
    frame = Frame(box=box, x=panel.x, y=panel.y)
    heatmaps = panel.of_type("heatmap")
    axes.draw_grid(sheet, frame, cell.ticks)
    for shape in panel.shapes:
        if shape.get("layer") == "below":
            remarks.draw_shape(sheet, frame, shape)
    needing_key = [trace for trace in heatmaps if draw_heatmap(sheet, frame, trace)]
    for bars in placed_bars(panel.of_type("bar"), panel.x, panel.y, layout):
        draw_bars(sheet, frame, bars)
    draw_scatters(sheet, frame, panel.of_type("scatter"))
    for shape in panel.shapes:
        if shape.get("layer") != "below":
            remarks.draw_shape(sheet, frame, shape)
    for annotation in panel.annotations:
        remarks.draw_annotation(sheet, frame, annotation)
    axes.draw_x_axis(sheet, frame, x_ticks, ruled=not (heatmaps and panel.x.is_named))
    if cell.is_labelled:
        axes.draw_y_axis(sheet, frame, cell.ticks, cell.clearance)
    sheet.write(cell.title, box.left - cell.side, box.middle, down=START, angle=90)
    return needing_key
