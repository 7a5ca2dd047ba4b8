"""What a figure carries for print alone. None of it is sent to a browser."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import plotly.graph_objects as go

Settings = dict[str, Any]  # a trace, an axis or a layout, under Plotly's names


@dataclass(frozen=True)
class Marks:
    key: str = ""  # what its bands or bars mean, which a page says beside it
    note: str = ""  # for the foot
    names: Sequence[str] = ()  # whole, of treatments and clusters
    patient_rows: bool = False
    # Puts back, in a copy of the traces and layout, what was left out for the screen.
    complete: Callable[[list[Settings], Settings], None] | None = None


def marks_of(figure: go.Figure) -> Marks:
    return getattr(figure, "_print_marks", Marks())


def mark(figure: go.Figure, **marks: Any) -> go.Figure:
    """Give the figure some fields of `Marks`, and return it."""
    figure._print_marks = replace(marks_of(figure), **marks)
    return figure
