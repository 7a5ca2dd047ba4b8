"""Step 2: read the files, and let the user correct what was recognised."""

from dataclasses import dataclass
from typing import Any

import streamlit as st

from dashboard.cohort_form.controls import chosen_options, control, select
from dashboard.cohort_form.files import FILES, SHEETS
from dashboard.hosting import site
from dashboard.hosting.workspaces import Workspace
from dashboard.widgets import grid
from mmmcore import InputError, Upload
from mmmcore.cohort.options import CHOICES, READING, ROLES, CohortOptions
from mmmcore.cohort.recognition.layouts import Layout, recognise
from mmmcore.cohort.recognition.reading import Export, read_export
from mmmcore.execution.memory import check_memory, loading_memory
from mmmcore.tables.sources import Reader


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


def reading_controls(space: Workspace, reading: Reading) -> None:
    form = space.form
    layout = reading.layout
    cells = grid(4)
    for role, option in SHEETS.items():
        sheets = space.cached(_sheet_names, form.files[role]) if role in form.files else []
        if len(sheets) > 1:
            with next(cells):
                select(form, option, sheets, "Automatic", own_words=True)
    for name in ("date_order", "decimal"):
        with next(cells):
            select(form, name, CHOICES[name], "Automatic")
    with next(cells):
        automatic = f"Automatic: {layout.kind}" if layout else "Automatic"
        select(form, "layout", CHOICES["layout"], automatic)
    if reading.export is not None:
        for role in ROLES:
            automatic = "Automatic"
            if layout and not form.choices.get(role):
                automatic = f"Automatic: {getattr(layout, role) or 'none'}"
            with next(cells):
                select(form, role, reading.export.treatments.names, automatic, own_words=True)
    for name in ("encoding", "step_columns", "split"):
        with next(cells):
            control(form, name, st.text_input, form.choices.get(name, ""), placeholder="Automatic")


def _read(files: list[Upload | None], choices: dict[str, Any]) -> Export:
    n_bytes = sum(len(file.data) for file in files if file)
    check_memory(loading_memory(n_bytes), "Reading", site.current.runner.memory)
    treatments, patients, events = files
    return read_export(treatments or "", patients, events, CohortOptions(**choices))


def _sheet_names(file: Upload) -> list[str]:
    try:
        return list(Reader().open(file, "").parts)
    except InputError:
        return []
