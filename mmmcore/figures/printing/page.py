"""A whole figure on its sheet: the panels or the diagram, the legend, and the notes."""

import threading
from collections.abc import Sequence

import matplotlib.style
import plotly.graph_objects as go

from mmmcore.figures.printing.formats import WIDTHS_MM
from mmmcore.figures.printing.grid import draw_grid, write_below
from mmmcore.figures.printing.heatmap import thin_if_vast
from mmmcore.figures.printing.legend import draw_legend, legend_entries
from mmmcore.figures.printing.lettering import FONT
from mmmcore.figures.printing.marks import Settings, marks_of
from mmmcore.figures.printing.panels import panels_of, share_out
from mmmcore.figures.printing.sankey import draw_sankey
from mmmcore.figures.printing.sheet import MARGIN, POINTS_AN_INCH, Sheet
from mmmcore.figures.printing.sunburst import draw_sunbursts
from mmmcore.figures.printing.values import decoded, get

_MM_AN_INCH = 25.4
_ABOVE_LEGEND = 7.0  # points
_ON_AXES = ("scatter", "bar", "heatmap")
_DIAGRAMS = ("sankey", "sunburst")
_SETTINGS = {
    "pdf.fonttype": 42,  # TrueType, which journals ask for
    "svg.fonttype": "none",  # text, not outlines
    "svg.hashsalt": "pathmix",  # in place of random ids
    "font.sans-serif": [FONT],
    "text.hinting": "no_hinting",  # so that text is as wide in every format
}
# Matplotlib takes those only from its global settings. They are put back after each figure.
_ONE_AT_A_TIME = threading.Lock()


def printed(figure: go.Figure, format: str, columns: int, note: str, names: Sequence[str]) -> bytes:
    """What `figure_bytes` returns."""
    traces = [decoded(trace.to_plotly_json()) for trace in figure.data]
    layout = decoded(figure.layout.to_plotly_json())
    if complete := marks_of(figure).complete:
        complete(traces, layout)
    traces = [trace for trace in traces if _is_seen(trace)]
    _check_types(traces)
    with _ONE_AT_A_TIME, matplotlib.style.context(["default", _SETTINGS]):
        sheet = Sheet(WIDTHS_MM[columns] / _MM_AN_INCH * POINTS_AN_INCH, names)
        bottom = _draw(sheet, traces, layout)
        sheet.note(marks_of(figure).key)
        sheet.note(note)
        return sheet.finish(bottom, format)


def _is_seen(trace: Settings) -> bool:
    """An unseen layer of points is there to catch clicks."""
    only_markers = trace.get("mode") == "markers"
    has_no_markers = only_markers and str(get(trace, "marker.opacity")) in ("0", "0.0")
    return trace.get("visible", True) is True and trace.get("opacity") != 0 and not has_no_markers


def _check_types(traces: Sequence[Settings]) -> None:
    for trace in traces:
        if trace["type"] not in (*_ON_AXES, *_DIAGRAMS):
            raise NotImplementedError(f"A trace of the type {trace['type']} cannot be printed.")
    if sum(trace["type"] == "sankey" for trace in traces) > 1:
        raise NotImplementedError("Only one Sankey diagram a figure can be printed.")


def _draw(sheet: Sheet, traces: list[Settings], layout: Settings) -> float:
    """Returns the bottom of what it drew."""
    top = MARGIN
    if title := get(layout, "title.text"):
        top = write_below(sheet, f"<b>{title}</b>", 0, sheet.width / 2) + MARGIN
    entries = legend_entries(traces, layout)
    remarks = list(layout.get("annotations", ()))
    diagram = next((trace for trace in traces if trace["type"] in _DIAGRAMS), None)
    if diagram is None:
        thin_if_vast(sheet, traces)
        panels = panels_of(traces, layout)
        remarks = share_out(panels, layout)
        top = draw_grid(sheet, panels, layout, top)
    elif diagram["type"] == "sankey":
        above = [each for each in remarks if each.get("y", 0) >= 1]
        remarks = [each for each in remarks if each not in above]
        headings = [each["text"] for each in sorted(above, key=lambda each: each["x"])]
        top = draw_sankey(sheet, diagram, headings, top)
    else:
        sunbursts = [trace for trace in traces if trace["type"] == "sunburst"]
        titles = [each["text"] for each in remarks if each.get("yanchor") == "bottom"]
        remarks = [each for each in remarks if each.get("yanchor") != "bottom"]
        top = draw_sunbursts(sheet, sunbursts, titles, top)
    for remark in remarks:
        top = write_below(sheet, remark.get("text", ""), top, sheet.width / 2)
    if entries:
        top = draw_legend(sheet, entries, get(layout, "legend.title.text"), top + _ABOVE_LEGEND)
    return top
