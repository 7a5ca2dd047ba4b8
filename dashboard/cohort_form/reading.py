"""Step 2: read the files, and let the user correct what was recognised."""

from dataclasses import dataclass
from typing import Any

import streamlit as st

from dashboard import session
from dashboard.cohort_form.controls import OFFERED, chosen_options, control, select
from dashboard.cohort_form.files import FILES, SHEETS
from dashboard.hosting.form import Form
from dashboard.hosting.workspaces import Workspace
from dashboard.widgets import grid
from mmmcore import InputError, Upload
from mmmcore.cohort import preview
from mmmcore.cohort.options import READING, CohortOptions
from mmmcore.cohort.recognition.layouts import Layout, recognise
from mmmcore.cohort.recognition.reading import Export, read_export
from mmmcore.execution.memory import loading_memory
from mmmcore.tables.sources import Reader

PATIENT_ROLES = ("follow_up_end", "death")
_AUTOMATIC = "Automatic"


@dataclass(frozen=True)
class Reading:
    """As far as reading got. Without a `layout`, `fault` says why."""

    export: Export | None
    layout: Layout | None
    fault: InputError | None = None


def read_files(space: Workspace) -> Reading:
    form = space.form
    files = [form.files.get(role) for role in FILES]
    options = (*SHEETS.values(), "encoding", "date_order")
    choices = {name: form.choices.get(name) or None for name in options}
    export = None
    try:
        export = space.cached(_read, files, choices)
        layout = recognise(export.treatments, chosen_options(form, READING))
    except InputError as fault:
        return Reading(export=export, layout=None, fault=fault)
    return Reading(export=export, layout=layout)


def reading_controls(space: Workspace, reading: Reading, asked: str | None) -> None:
    """The options that are no column's role. `asked` is the one that a fault names, if any."""
    form = space.form
    cells = grid(4)
    for role, option in SHEETS.items():
        sheets = space.cached(_sheet_names, form.files[role]) if role in form.files else []
        if len(sheets) > 1:
            with next(cells):
                select(form, option, sheets, _AUTOMATIC, own_words=True)
    for name, can_matter in _what_can_matter(reading).items():
        if can_matter or name == asked or form.choices.get(name):
            with next(cells):
                _reading_control(form, name, reading.layout)


def patient_controls(form: Form, export: Export, layout: Layout, asked: str | None) -> None:
    """The patients' columns that end follow-up. Without times or events they change nothing."""
    source = export.patients or export.treatments
    columns = [name for name in source.names if name != layout.id]
    has_times = layout.start is not None or export.events is not None
    can_matter = has_times and export.patients is not None
    cells = grid(4)
    for name in PATIENT_ROLES:
        if form.choices.get(name) not in columns:
            form.choices.pop(name, None)
        if can_matter or name == asked or form.choices.get(name):
            with next(cells):
                select(form, name, columns, _AUTOMATIC, own_words=True)


def _what_can_matter(reading: Reading) -> dict[str, bool]:
    """For each option, whether it could change how these files are read."""
    export = reading.export
    layout = reading.layout
    if export is None:
        return {"date_order": True, "encoding": True}
    time = layout and (layout.start or layout.step)
    counted = bool(time and preview.holds_numbers(export.treatments, time))
    has_start = bool(layout and layout.start)
    has_other_tables = export.patients is not None or export.events is not None
    is_open = layout is None
    in_file_order = bool(layout and not time and layout.kind != "wide")
    return {
        "layout": True,
        "time_unit": counted,
        "date_origin": counted and has_start,
        "date_order": is_open or has_other_tables or (has_start and not counted),
        "stop_day": bool(layout and layout.stop),
        "step_columns": is_open or bool(layout and layout.steps),
        "split": is_open or in_file_order,
        "decimal": True,
        "encoding": True,
    }


def _reading_control(form: Form, name: str, layout: Layout | None) -> None:
    if name not in OFFERED:
        example = "Automatic, or FIRST:LAST" if name == "step_columns" else _AUTOMATIC
        control(form, name, st.text_input, form.choices.get(name, ""), placeholder=example)
        return
    automatic = _AUTOMATIC
    found = {"layout": layout.kind, "time_unit": layout.time_unit} if layout else {}
    if found.get(name) and not form.choices.get(name):
        automatic += f": {found[name]}"
    select(form, name, OFFERED[name], automatic, accept_new_options=name == "date_origin")


def _read(files: list[Upload | None], choices: dict[str, Any]) -> Export:
    n_bytes = sum(len(file.data) for file in files if file)
    session.check_memory(loading_memory(n_bytes), "Reading")
    treatments, patients, events = files
    return read_export(treatments or "", patients, events, CohortOptions(**choices))


def _sheet_names(file: Upload) -> list[str]:
    try:
        return list(Reader().open(file, "").parts)
    except InputError:
        return []
