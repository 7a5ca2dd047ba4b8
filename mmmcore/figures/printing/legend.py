"""The whole legend, in columns below the panels."""

import html
import math
import re
from collections.abc import Sequence

from mmmcore.figures.printing.bars import bar_colour
from mmmcore.figures.printing.lettering import LEADING, Label
from mmmcore.figures.printing.marks import Settings
from mmmcore.figures.printing.scatter import fill_colour, line_style, marker_style, mode_of
from mmmcore.figures.printing.sheet import MARGIN, START, Box, Sheet
from mmmcore.figures.printing.values import GREY, get

# In points.
_SIZE = 6.5
_SWATCH = 6.5
_LINE_SWATCH = 15.0
_GAP = 3.0
_COLUMN_GAP = 9.0
_ROW_GAP = 1.5
_WIDEST_IN_LONG_LEGEND = 100.0
_THICKEST_LINE = 4.0
_LARGEST_MARKER = 7.0
_MOST_UNWRAPPED = 8  # entries
_USUAL_RANK = 1000
_PALEST_UNOUTLINED = 0.88


def legend_entries(traces: Sequence[Settings], layout: Settings) -> list[Settings]:
    """The traces that Plotly would list."""
    listed = [
        trace
        for trace in traces
        if trace["type"] in ("scatter", "bar") and trace.get("showlegend", True) and "name" in trace
    ]
    is_wanted = len(listed) > 1 or any(trace.get("showlegend") for trace in listed)
    if not layout.get("showlegend", is_wanted):
        return []
    return sorted(listed, key=lambda trace: trace.get("legendrank", _USUAL_RANK))


def draw_legend(sheet: Sheet, entries: Sequence[Settings], title: str, top: float) -> float:
    """Returns its bottom."""
    has_lines = any(each["type"] == "scatter" and "lines" in mode_of(each) for each in entries)
    indent = (_LINE_SWATCH if has_lines else _SWATCH) + _GAP
    most = sheet.room - indent if len(entries) <= _MOST_UNWRAPPED else _WIDEST_IN_LONG_LEGEND
    labels = [sheet.letters.flowing(_whole_name(entry), most, _SIZE) for entry in entries]
    columns = _in_columns(labels, sheet.room, indent)
    widths = [indent + max(labels[i].width for i in column) for column in columns]
    left = max((sheet.width - sum(widths) - _COLUMN_GAP * (len(widths) - 1)) / 2, MARGIN)
    if title:
        heading = sheet.letters.label(f"<b>{title}</b>", sheet.room, _SIZE)
        sheet.write(heading, left, top, START, START)
        top += heading.height + _ROW_GAP
    bottom = top
    for column, width in zip(columns, widths, strict=True):
        y = top
        for i in column:
            swatch = Box(left, y + (_SIZE * LEADING - _SWATCH) / 2, indent - _GAP, _SWATCH)
            _draw_swatch(sheet, entries[i], swatch)
            sheet.write(labels[i], left + indent, y, START, START)
            y += max(labels[i].height, _SWATCH) + _ROW_GAP
        bottom = max(bottom, y)
        left += width + _COLUMN_GAP
    return bottom


def _whole_name(entry: Settings) -> str:
    """Names that are alike once cut for the screen are told apart by their `legendgroup`."""
    name = str(entry["name"])
    group = html.escape(str(entry.get("legendgroup", "")))
    first_word = re.split(" |<br>|…", name)[0]
    return group if "…" in name and group.startswith(first_word) else name


def _in_columns(labels: Sequence[Label], room: float, indent: float) -> list[range]:
    """The entries' positions, in the fewest rows that fit."""
    for n_rows in range(1, len(labels) + 1):
        n_columns = math.ceil(len(labels) / n_rows)
        columns = [range(len(labels))[i * n_rows : (i + 1) * n_rows] for i in range(n_columns)]
        widths = [indent + max(labels[i].width for i in column) for column in columns]
        if sum(widths) + _COLUMN_GAP * (n_columns - 1) <= room:
            break
    return columns


def _draw_swatch(sheet: Sheet, trace: Settings, box: Box) -> None:
    if trace["type"] == "bar":
        colour = bar_colour(trace)
        is_pale = min(colour[:3]) > _PALEST_UNOUTLINED
        sheet.fill([box.corners()], colour, GREY if is_pale else None)
        return
    if get(trace, "fill", "none") != "none":
        sheet.fill([box.corners()], fill_colour(trace))
        return
    if "lines" in mode_of(trace):
        style = line_style(trace)
        style["width"] = min(style["width"], _THICKEST_LINE)
        sheet.line([box.left, box.right], [box.middle, box.middle], **style)
    if "markers" in mode_of(trace):
        style = marker_style(trace)
        style["markersize"] = min(style["markersize"], _LARGEST_MARKER)
        sheet.line([box.centre], [box.middle], **style)
