"""A figure on a page."""

from collections.abc import Callable
from typing import Any, Literal

import plotly.graph_objects as go
import streamlit as st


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
        description: for screen readers and the name of a download. Never a user's text.
        still: whether it is only a picture, with no tools.
        patient_rows: whether it shows single patients, which a read-only visitor may not export.
        on_select: as for `st.plotly_chart`. With "rerun", the result has the clicked points.
    """
    config = {
        "staticPlot": still,
        "displayModeBar": False if still else "hover",
        "displaylogo": False,
        "showSendToCloud": False,
        "modeBarButtonsToRemove": ["select2d", "lasso2d", "autoScale2d", "zoomIn2d", "zoomOut2d"],
    }
    more.setdefault("key", description)
    more.setdefault("selection_mode", "points")
    return st.plotly_chart(
        figure, width="stretch", config=config, alt=description, on_select=on_select, **more
    )
