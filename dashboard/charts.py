"""A figure on a page, and the control that downloads it for print."""

import hashlib
from collections.abc import Callable
from functools import partial
from typing import Any, Literal

import plotly.graph_objects as go
import streamlit as st

from dashboard import session
from dashboard.downloads import download
from dashboard.text import note
from mmmcore import Analysis
from mmmcore.analysis.reporting.display import SYNTHETIC
from mmmcore.figures.printing import FORMATS, WIDTHS_MM, figure_bytes, file_name
from mmmcore.figures.printing.marks import marks_of

_UNWANTED_TOOLS = ["toImage", "select2d", "lasso2d", "autoScale2d", "zoomIn2d", "zoomOut2d"]
_WIDTH_NAMES = {1: "One column", 2: "Two columns"}


def chart(
    figure: go.Figure,
    description: str,
    *,
    still: bool = False,
    patient_rows: bool = False,
    on_select: Literal["ignore", "rerun"] | Callable[[], None] = "ignore",
    **more: Any,
) -> Any:
    """Draw a figure.

    Args:
        figure: one of `mmmcore.figures`.
        description: for screen readers, and the name of a downloaded file.
        still: whether it is only a picture, with no tools and no download.
        patient_rows: whether it shows single patients, which a read-only visitor may not export.
            Sequence plots say so themselves.
        on_select: as for `st.plotly_chart`. With "rerun", the result has the clicked points.
    """
    config = {
        "staticPlot": still,
        "displayModeBar": False if still else "hover",
        "displaylogo": False,
        "showSendToCloud": False,
        "modeBarButtonsToRemove": _UNWANTED_TOOLS,
    }
    more.setdefault("key", description)
    more.setdefault("selection_mode", "points")
    digest = hashlib.sha256(str(more["key"]).encode()).hexdigest()
    patient_rows = patient_rows or marks_of(figure).patient_rows
    with st.container(key=f"pathmix_chart_{digest}", gap=None):
        event = st.plotly_chart(
            figure, width="stretch", config=config, alt=description, on_select=on_select, **more
        )
        if not still and (session.may_analyse() or not patient_rows):
            menu = st.popover(
                "Download this figure",
                icon=":material/download:",
                type="tertiary",
                key=f"pathmix_export_{digest}",
                on_change="rerun",
            )
            if menu.open:
                with menu:
                    figure_downloads(figure, description, place=digest)
    return event


def figure_downloads(figure: go.Figure, title: str, place: str) -> None:
    """A button for each width and format. The caller checks the visitor's role."""
    draw = _printer(figure)
    for columns, millimetres in WIDTHS_MM.items():
        with st.container(gap="xsmall"):
            note(f"{_WIDTH_NAMES[columns]} of a journal, {millimetres} mm")
            with st.container(horizontal=True, key=f"pathmix_width_{columns}_{place}"):
                for format in FORMATS:
                    download(
                        format.upper(),
                        file_name(title, format, columns),
                        partial(draw, format, columns),
                        patient_rows=False,
                        key=f"{place} {format} {columns}",
                        logged_as=f"figure.{format}",  # a title may hold a user's text
                    )
    note("PDF and SVG are vector. PNG is 300 dpi.")


def _printer(figure: go.Figure) -> Callable[[str, int], bytes]:
    space = session.workspace()
    analysis = space.analysis
    if analysis is None:
        return partial(figure_bytes, figure)
    clusters = () if analysis.chosen is None else space.cached(Analysis.clusters, analysis)
    names = [f"{each.cluster}. {each.name}" for each in clusters]
    return partial(
        figure_bytes,
        figure,
        note=SYNTHETIC if analysis.cohort.synthetic else "",
        names=[*names, *analysis.cohort.states],
    )
