"""The drug map's editor: the names found in the file, and the whole map behind them."""

from collections.abc import Callable
from typing import Any

import pandas as pd
import streamlit as st

from dashboard.cohort_form.files import drop_file
from dashboard.downloads import download
from dashboard.hosting.form import Form
from dashboard.hosting.workspaces import Workspace
from dashboard.text import escape, note
from mmmcore import Cohort
from mmmcore.analysis.reporting.spreadsheets import csv_bytes
from mmmcore.cohort import map_edits, preview
from mmmcore.cohort.map_edits import Drugs, Edits, entry_of
from mmmcore.cohort.options import READING, CohortOptions
from mmmcore.cohort.recognition.reading import Export
from mmmcore.cohort.treatments.drug_map import DrugMap
from mmmcore.cohort.treatments.drug_maps import MAX_LASTS, read_drug_map
from mmmcore.cohort.treatments.sequences import TOO_MUCH_OTHER, share_of_other
from mmmcore.errors import counted, listed

_EDITOR = "drug editor"
_FOUND = "Names in your file"
_WHOLE = "The whole map"
_MOST_NAMED = 6
_MOST_TO_PICK = 3_000
_TABLE_HEIGHT = 280  # pixels


def edit_drug_map(space: Workspace, export: Export) -> Drugs:
    """The chosen map, with the user's edits."""
    form = space.form
    base = _chosen_map(space)
    reading = {name: form.choices.get(name) or None for name in READING}
    found = space.cached(_names_found, export, reading)
    lasts = getattr(base, "lasts", None)
    drugs, table = space.cached(_apply_edits, found, base, lasts, form.drug_edits)

    editor = st.expander("Edit the drug map", key=_EDITOR, on_change="rerun")
    if editor.open:
        with editor:
            _editor(space, table, lambda: _own_map(base, form.drug_edits, table))
    left_out = table["name"][table["class"] == ""]
    if len(left_out):
        note(
            f"{len(left_out):,} of {len(table):,} names have no class, "
            f"and will be left out: {listed(left_out, _MOST_NAMED)}."
        )
    return drugs


def open_drug_editor() -> None:
    st.session_state[_EDITOR] = True


def warn_of_other(cohort: Cohort, lead_on: Callable[[], None] | None) -> None:
    """Where "Other" hides too much, say so. `lead_on` takes the user to the editor."""
    share = share_of_other(cohort.states, cohort.steps)
    if share <= TOO_MUCH_OTHER:
        return
    text = f"'Other' holds {share:.0%} of all steps, and hides the switches within it. "
    if cohort.pooled:
        text += f"It stands for {len(cohort.pooled):,} treatments or combinations. "
        text += "Group the drugs into a few classes, and leave out those that do not matter."
    else:
        text += "Give its drugs classes of their own."
    with st.container(horizontal=True, vertical_alignment="center"):
        st.warning(escape(text))
        if lead_on is not None:
            st.button("Group the drugs", on_click=lead_on)


def _chosen_map(space: Workspace) -> Drugs:
    form = space.form
    chosen = form.choices.get("drugs") or None
    if chosen != "file":
        return chosen
    drop_file(space, "drugs", "Your map: a name, its class, and perhaps the days that it lasts")
    if "drugs" not in form.files:
        return None
    return space.cached(read_drug_map, form.files["drugs"], form.choices.get("encoding") or None)


def _names_found(export: Export, reading: dict[str, Any]) -> pd.DataFrame:
    return preview.names_found(export, CohortOptions(**reading))


def _apply_edits(
    found: pd.DataFrame, base: Drugs, _lasts: object, edits: Edits
) -> tuple[Drugs, pd.DataFrame]:
    """The map, and what it makes of each name. The cache tells maps apart by `_lasts` too."""
    names = found["name"].tolist()
    drugs = map_edits.edited_map(base, edits, names)
    return drugs, found.join(map_edits.classes_of_names(names, drugs))


def _own_map(base: Drugs, edits: Edits, table: pd.DataFrame) -> DrugMap:
    return map_edits.own_map(base, edits, table["name"].tolist())


def _editor(space: Workspace, table: pd.DataFrame, whole_map: Callable[[], DrugMap]) -> None:
    form = space.form
    view = st.segmented_control(
        "Show", [_FOUND, _WHOLE], default=_FOUND, required=True, label_visibility="collapsed"
    )
    if view == _FOUND:
        _group_names(form, table)
        _edit_names(form, table)
    else:
        _edit_whole_map(form, map_edits.map_table(whole_map()))

    def as_file() -> bytes:
        return csv_bytes(map_edits.map_table(whole_map()))

    def start_again() -> None:
        space.remember("discarding the map's edits")
        form.forget_drug_edits()

    with st.container(horizontal=True):
        download("Download this map", "my_drug_map.csv", as_file, patient_rows=False)
        st.button("Discard my edits", on_click=start_again, disabled=not form.drug_edits)


def _group_names(form: Form, table: pd.DataFrame) -> None:
    """Give many names one class at once, or leave out all the names that have not been edited."""
    by_name = table.set_index("name")
    unedited = [name for name in by_name.index if name not in form.drug_edits]
    names_key = f"names to group {form.drug_epoch}"
    class_key = f"class to give {form.drug_epoch}"

    def give(names: list[str], group: str) -> None:
        for name in names:
            form.drug_edits[name] = entry_of(group, by_name["lasts"].get(name))
        form.renew_drug_editors()

    def give_class() -> None:
        group = st.session_state[class_key].strip()
        if group:
            give(st.session_state[names_key], group)

    with st.form(f"group {form.drug_epoch}", border=False):
        names, group, buttons = st.columns([5, 2, 3], vertical_alignment="bottom")
        names.multiselect(
            "Names to group (with their records)",
            by_name.index[:_MOST_TO_PICK].tolist(),
            format_func=lambda name: f"{name} ({by_name['records'][name]:,})",
            placeholder="Type part of a name",
            filter_mode="contains",
            key=names_key,
        )
        group.text_input("Their class", key=class_key)
        with buttons.container(horizontal=True):
            st.form_submit_button("Group them", on_click=give_class)
            st.form_submit_button(
                "Leave them out", on_click=lambda: give(st.session_state[names_key], "")
            )
    as_they_are = [name for name in unedited if by_name["class"][name] == name]
    if form.drug_edits and as_they_are and not form.choices.get("drugs"):
        label = f"Leave out the {counted(len(as_they_are), 'name')} not yet grouped"
        st.button(label, on_click=give, args=(as_they_are, ""))


def _edit_names(form: Form, table: pd.DataFrame) -> None:
    # The editor holds its changes by row, so it starts afresh whenever the rows may differ.
    key = f"names {form.epoch} {form.drug_epoch} {form.choices.get('drugs')}"

    def keep() -> None:
        for row, cells in st.session_state[key]["edited_rows"].items():
            now = {**table.iloc[int(row)], **cells}
            form.drug_edits[now["name"]] = entry_of(now["class"], now["lasts"])

    note("Double-click a cell to change it. A name with no class is left out.")
    st.data_editor(
        table,
        hide_index=True,
        disabled=["name", "records"],
        column_config=_column_config(required=False),
        placeholder="",
        key=key,
        on_change=keep,
        height=_TABLE_HEIGHT,
    )


def _edit_whole_map(form: Form, table: pd.DataFrame) -> None:
    key = f"map {form.epoch} {form.drug_epoch} {form.choices.get('drugs')}"
    edited_first = ~table["name"].isin(list(form.drug_edits))
    table = table.iloc[edited_first.argsort(kind="stable")].reset_index(drop=True)

    def keep() -> None:
        form.drug_edits.update(edits_of_rows(table, st.session_state[key]))
        form.renew_drug_editors()

    note(
        "A name may be a code, and C09* stands for every code that starts with C09. "
        "Add an entry in the last row, or tick entries and press Delete. Your edits come first."
    )
    st.data_editor(
        table,
        hide_index=True,
        num_rows="dynamic",
        column_config=_column_config(required=True),
        placeholder="",
        key=key,
        on_change=keep,
        height=_TABLE_HEIGHT,
    )


def edits_of_rows(table: pd.DataFrame, changes: dict[str, Any]) -> Edits:
    """The edits that an editor's deleted, changed and added rows come to."""
    changed = {int(row): cells for row, cells in changes["edited_rows"].items()}
    gone = [*changes["deleted_rows"], *changed]  # a changed row may have a new name
    edits: dict[str, map_edits.Entry | None] = dict.fromkeys(table["name"][gone])
    rows = [{**table.iloc[row], **cells} for row, cells in changed.items()]
    for cells in [*rows, *changes["added_rows"]]:
        name = (cells.get("name") or "").strip()
        if name:
            edits[name] = entry_of(cells.get("class"), cells.get("lasts"))
    return edits


def _column_config(*, required: bool) -> dict[str, Any]:
    columns = st.column_config
    return {
        "name": columns.TextColumn("Name", width="large", required=required),
        "records": columns.NumberColumn("Records", format="localized"),
        "class": columns.TextColumn("Class", width="large", required=required),
        "lasts": columns.NumberColumn(
            "Lasts, days",
            help="The days for which one record counts",
            min_value=0,
            max_value=MAX_LASTS,
        ),
    }
