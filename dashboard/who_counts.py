"""The controls for who is counted in a summary, and how."""

from typing import Any

import pandas as pd
import streamlit as st

from dashboard.hosting.workspaces import Workspace
from dashboard.text import escape
from dashboard.widgets import grid, kept
from mmmcore import Cohort
from mmmcore.summaries.characteristics import variables

LIKELIEST = "In their likeliest cluster"
WEIGHTED = "Weighted by membership"


def pick_patients(space: Workspace, cohort: Cohort, is_mixture: bool) -> dict[str, Any]:
    """The summaries' arguments `weighted` and `subgroup`."""
    described = space.cached(variables, cohort)
    cells = grid(3)
    arguments: dict[str, Any] = {}
    if is_mixture:
        way = next(cells).selectbox("Count patients", [LIKELIEST, WEIGHTED], **kept("weighted"))
        arguments["weighted"] = way == WEIGHTED
    columns = [name for name in described if name in cohort.patients]
    name = next(cells).selectbox("Limit to a subgroup by", columns, None, placeholder="Everybody")
    if name is not None:
        with next(cells):
            wanted = _pick_values(name, described[name].dropna())
        if wanted:
            arguments["subgroup"] = {name: wanted}
    return arguments


def _pick_values(name: str, known: pd.Series) -> Any:
    """A range of a number, or some levels of a category."""
    if known.dtype.kind != "f":
        return st.multiselect(escape(name), sorted(known.unique()), placeholder="All")
    least = float(known.min())
    most = float(known.max())
    if least < most:
        return st.slider(escape(name), least, most, value=(least, most))
    return (least, most)
