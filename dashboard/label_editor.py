"""The control that gives the patients' columns labels for a reader."""

from collections.abc import Iterable

import streamlit as st

from dashboard import session
from dashboard.hosting.workspaces import Workspace
from dashboard.text import escape, note
from mmmcore import Analysis, InputError
from mmmcore.summaries.labels import LONGEST_LABEL

_REFUSAL = "refused label"


def edit_labels(space: Workspace, analysis: Analysis, columns: Iterable[str]) -> None:
    """A button that opens a box for each of `columns`. A read-only visitor gets none."""
    labels = analysis.column_labels
    columns = [column for column in columns if column in labels]
    if not columns or not session.may_analyse():
        return
    menu = st.popover("Edit labels", key="edit labels", on_change="rerun")
    if not menu.open:
        return
    with menu:
        note(
            "Used in tables, figures and the report. End a label with (years), (months), (weeks) "
            "or (days) to give its unit. An empty box brings back the default."
        )
        if refusal := st.session_state.pop(_REFUSAL, ""):
            st.error(escape(refusal))
        for column in columns:
            _label_box(space, analysis, column, labels[column])


def _label_box(space: Workspace, analysis: Analysis, column: str, label: str) -> None:
    key = f"label of {column}"
    st.session_state[key] = label  # so that the box follows an undo, or a return to the default

    def relabel() -> None:
        typed = st.session_state[key]
        try:
            space.update(analysis.cohort, lambda now: now.with_label(column, typed), "the label")
        except InputError as error:
            st.session_state[_REFUSAL] = str(error)

    st.text_input(f"Label of {escape(column)}", max_chars=LONGEST_LABEL, key=key, on_change=relabel)
