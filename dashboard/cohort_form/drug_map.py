"""The editor that gives each treatment's name a class."""

from typing import Any

import pandas as pd
import streamlit as st

from dashboard.cohort_form.files import drop_file
from dashboard.hosting.form import Form
from dashboard.hosting.workspaces import Workspace
from dashboard.text import note
from mmmcore.cohort import preview
from mmmcore.cohort.options import READING, CohortOptions
from mmmcore.cohort.recognition.reading import Export
from mmmcore.cohort.treatments.drug_classes import BUILT_IN
from mmmcore.cohort.treatments.drug_maps import read_drug_map
from mmmcore.errors import listed

DrugMap = str | dict[str, str] | None
_MOST_NAMED = 6


def edit_drug_map(space: Workspace, export: Export) -> DrugMap:
    """The chosen map, with the user's edits."""
    form = space.form
    base = _chosen_map(space)
    reading = {name: form.choices.get(name) or None for name in READING}
    table = space.cached(_drug_table, export, reading, base)
    edited = table["name"].map(form.drug_edits).astype("str")
    classes = edited.fillna(table["class"])
    _editor(form, table.assign(**{"class": classes}))
    left_out = table["name"][classes == ""]
    if len(left_out):
        note(
            f"{len(left_out):,} of {len(table):,} names have no class, "
            f"and will be left out: {listed(left_out, _MOST_NAMED)}."
        )
    if classes.tolist() == table["class"].tolist():
        return base
    unedited = BUILT_IN[base] if isinstance(base, str) else base or {}
    return {**unedited, **dict(zip(table["name"], classes, strict=True))}


def _chosen_map(space: Workspace) -> DrugMap:
    form = space.form
    chosen = form.choices.get("drugs") or None
    if chosen != "file":
        return chosen
    drop_file(space, "drugs", "Two columns: a name, then its class")
    if "drugs" not in form.files:
        return {}
    return read_drug_map(form.files["drugs"], form.choices.get("encoding") or None)


def _drug_table(export: Export, reading: dict[str, Any], drugs: DrugMap) -> pd.DataFrame:
    return preview.drug_table(export, CohortOptions(**reading, drugs=drugs))


def _editor(form: Form, table: pd.DataFrame) -> None:
    key = f"drug map {form.epoch} {form.choices.get('drugs')}"

    def keep() -> None:
        for row, cells in st.session_state[key]["edited_rows"].items():
            name = table["name"][int(row)]
            form.drug_edits[name] = (cells.get("class") or "").strip()

    editor = st.expander("Edit the drug map", key="drug editor", on_change="rerun")
    with editor:
        note("Double-click a class to change it. A name with no class is left out.")
        if editor.open:
            fixed = ["name", "records"]
            st.data_editor(
                table, hide_index=True, disabled=fixed, key=key, on_change=keep, height=280
            )
