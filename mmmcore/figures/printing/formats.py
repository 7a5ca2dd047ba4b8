"""The formats and widths on offer. Matplotlib is imported only when a figure is drawn."""

import re
from collections.abc import Sequence

import plotly.graph_objects as go

from mmmcore.errors import InputError, quoted
from mmmcore.figures.printing.marks import marks_of

FORMATS = ("pdf", "svg", "png")
WIDTHS_MM = {1: 89, 2: 183}  # by the number of journal columns
_LONGEST_STEM = 60  # characters, of up to four bytes each


def figure_bytes(
    figure: go.Figure,
    format: str = "pdf",
    columns: int = 2,
    *,
    note: str = "",
    names: Sequence[str] = (),
) -> bytes:
    """The file of one of our figures: dark on white, and laid out anew for the width.

    Args:
        figure: one of `mmmcore.figures`.
        format: "pdf" or "svg", which are vector with real text, or "png" at 300 dpi.
        columns: 1 for a width of 89 mm, or 2 for 183 mm.
        note: plain text to print at the foot.
        names: of treatments and clusters. One that was cut short for the screen is printed whole.

    Example:
        >>> figure_bytes(figures.sequence_plot(fit), "svg", columns=1)
    """
    check_choices(format, columns)
    from mmmcore.figures.printing.page import printed

    marks = marks_of(figure)
    return printed(figure, format, columns, note or marks.note, names or marks.names)


def check_choices(format: str, columns: int) -> None:
    """Refuse a format or a width that is not on offer."""
    if format not in FORMATS:
        raise InputError(f"A figure cannot be saved as {quoted(format)}. Choose pdf, svg or png.")
    if columns not in WIDTHS_MM:
        raise InputError(f"A figure is 1 or 2 columns wide, not {columns!r}. Choose one of these.")


def file_stem(title: str) -> str:
    """A title's words in lower case, joined by hyphens."""
    words = re.findall(r"[^\W_]+", title.casefold().replace("'", ""))
    return "-".join(words)[:_LONGEST_STEM].rstrip("-") or "figure"


def file_name(title: str, format: str, columns: int) -> str:
    """Such as "odds-ratios-89mm.pdf"."""
    return f"{file_stem(title)}-{WIDTHS_MM[columns]}mm.{format}"
