"""The patients behind a click: list them, open one, or download the list."""

import math
from typing import Any

import numpy as np
import plotly.graph_objects as go
import streamlit as st

from dashboard.charts import chart
from dashboard.downloads import download
from dashboard.hosting.workspaces import Workspace
from dashboard.text import escape, note, say
from dashboard.widgets import open_patient, step_markup
from mmmcore import Cohort
from mmmcore.analysis.reporting.spreadsheets import csv_bytes
from mmmcore.arrays import Ints
from mmmcore.errors import counted
from mmmcore.figures import using_colours
from mmmcore.figures.style import colours_by_name
from mmmcore.summaries.courses import NEVER_TREATED
from mmmcore.summaries.paths import ARROW, Path, patient_paths, patient_table

PAGE_PATIENTS = 10


def show_patients(space: Workspace, cohort: Cohort, positions: Ints, title: str) -> None:
    """Open a dialog that lists these patients. Call it on a click, and once in a run at most.

    Args:
        space: the visitor's workspace.
        cohort: the one in which `positions` count, which may be a filtered one.
        positions: of the patients, from 0.
        title: what they have in common. It may hold a user's text.
    """

    @st.dialog(counted(len(positions), "patient"), width="medium")
    def dialog() -> None:
        say(title)
        if len(positions):
            with using_colours(space.colours):  # a dialog is redrawn without its page
                _list(space, cohort, np.asarray(positions))

    st.session_state.pop("page of patients", None)
    dialog()


def _list(space: Workspace, cohort: Cohort, positions: Ints) -> None:
    rows = st.container(gap=None, key="pathmix_patients")
    with st.container(horizontal=True, horizontal_alignment="distribute"):
        shown = positions[page_of(len(positions), PAGE_PATIENTS, "page of patients")]
        download(
            "Download the list",
            "patient_list.csv",
            lambda: csv_bytes(patient_table(cohort, positions)),
            patient_rows=True,
        )
    colours = colours_by_name(cohort)
    with rows:
        note("Click an id to open that patient. Beside it are all their lines of therapy.")
    for position, path in zip(shown, patient_paths(cohort, shown), strict=True):
        with rows.container(horizontal=True, vertical_alignment="center", wrap=False):
            patient_id = cohort.ids[position]
            if st.button(escape(patient_id), key=f"open listed {position}", type="tertiary"):
                open_patient(space, patient_id)
            st.html(f'<p class="pathmix-note">{path_markup(path, colours)}</p>')


def page_of(n_rows: int, page_rows: int, key: str) -> slice:
    """The rows to show. If there are too many, it draws the control that turns the pages."""
    if n_rows <= page_rows:
        return slice(n_rows)
    page = st.pagination(math.ceil(n_rows / page_rows), key=key)
    return slice(page_rows * (page - 1), page_rows * page)


def path_markup(path: Path, colours: dict[str, str]) -> str:
    """The treatments in order, each after a dot of its colour."""
    return ARROW.join(step_markup(name, colours[name]) for name in path) or NEVER_TREATED


def clicked_rows(figure: go.Figure, description: str, *, patient_rows: bool = False) -> list[int]:
    """Draw a figure, and give the rows of its table that were clicked just now, if any.

    A trace's `meta` holds, for each of its points, the row or rows that the point stands for.
    The arguments are those of `chart`.
    """
    # A new key after each click clears Plotly's selection, so that the same point can be clicked
    # again, and no old selection is read against a new figure.
    n_clicks = st.session_state.get(f"clicks on {description}", 0)
    key = f"{description} {n_clicks}"

    def remember() -> None:
        st.session_state[f"clicks on {description}"] = n_clicks + 1
        points = st.session_state[key].selection.points
        st.session_state[f"clicked in {description}"] = _rows_of(figure, points)

    chart(figure, description, patient_rows=patient_rows, key=key, on_select=remember)
    return list(st.session_state.pop(f"clicked in {description}", []))


def _rows_of(figure: go.Figure, points: list[dict[str, Any]]) -> list[int]:
    if not points:
        return []
    rows_of_points = figure.data[points[0]["curve_number"]].meta
    if rows_of_points is None:
        return []
    return list(np.atleast_1d(rows_of_points[points[0]["point_number"]]).tolist())
