"""Our Plotly figures as PDF, SVG and PNG for a journal, drawn by Matplotlib with no browser."""

from mmmcore.figures.printing.formats import (
    FORMATS,
    WIDTHS_MM,
    check_choices,
    figure_bytes,
    file_name,
)

__all__ = ["FORMATS", "WIDTHS_MM", "check_choices", "figure_bytes", "file_name"]
