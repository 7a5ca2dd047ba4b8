"""The form's three steps in order, and the button that builds the cohort."""

from dataclasses import replace

import streamlit as st

from dashboard.cohort_form.choices import choose
from dashboard.cohort_form.controls import LABELS, chosen_options
from dashboard.cohort_form.drug_map import DrugMap
from dashboard.cohort_form.files import drop_files
from dashboard.cohort_form.reading import read_files, reading_controls
from dashboard.hosting.workspaces import Workspace
from dashboard.text import escape, note, say
from mmmcore import Analysis, InputError
from mmmcore.cohort.loading import build_cohort
from mmmcore.cohort.options import READING, flag
from mmmcore.cohort.recognition.reading import Export

_READING_TITLE = "Correct how the files are read"
_READING_OPTIONS = (*READING, "events_sheet")


def cohort_form(space: Workspace) -> None:
    form = space.form
    drop_files(space)
    if "treatments" not in form.files:
        return

    st.subheader("2. Check what was recognised", anchor=False)
    reading = read_files(space)
    if reading.fault is not None:
        _show_fault(space, reading.fault)
    else:
        say(f"{form.files['treatments'].name}: {reading.layout}.")
    asked = st.session_state.get("fault_option") in _READING_OPTIONS
    with st.expander(_READING_TITLE, expanded=reading.layout is None or asked):
        reading_controls(space, reading)
    if reading.export is None or reading.layout is None:
        return

    def press() -> None:
        form.stage = "pressed"

    st.subheader("3. Choose treatments and covariates", anchor=False)
    try:
        drugs = choose(space, reading.export, reading.layout)
        st.button("Use this cohort", type="primary", on_click=press)
        if form.stage == "pressed":
            _build(space, reading.export, drugs)
    except InputError as fault:
        form.stage = "editing"
        st.session_state["fault_option"] = fault.option
        _show_fault(space, fault)


def _build(space: Workspace, export: Export, drugs: DrugMap) -> None:
    form = space.form
    with st.spinner("Building the cohort"):
        form.stage = "editing"
        cohort = build_cohort(export, chosen_options(form, drugs=drugs))
        cohort = replace(cohort, synthetic=form.synthetic)
        space.use(Analysis(cohort), "the new cohort", export)
        form.stage = "loaded"
    st.session_state["fault_option"] = None
    st.rerun()


def _show_fault(space: Workspace, fault: InputError) -> None:
    st.error(escape(fault))
    hints = []
    option = fault.option
    if option in LABELS:
        place = f"'{LABELS[option]}'"
        if option in _READING_OPTIONS:
            place += f" under '{_READING_TITLE}'"
        hints.append(f"On this page, {flag(option)} is {place}.")
    if space.analysis is not None:
        hints.append("The earlier cohort is still in use.")
    note(" ".join(hints))
