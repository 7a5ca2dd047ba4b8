"""The form's five steps in order, and the button that builds the cohort.

A new cohort option needs a label in `controls`, and a control in `reading`, `choices`, `clock` or
`criteria`. The preview, the messages and the button then follow it.
"""

from dataclasses import replace

import streamlit as st

from dashboard.cohort_form.cautions import show_cautions, size_in_words
from dashboard.cohort_form.choices import choose
from dashboard.cohort_form.clock import choose_steps
from dashboard.cohort_form.columns import show_answers, show_columns, show_doubts
from dashboard.cohort_form.controls import for_the_page
from dashboard.cohort_form.criteria import choose_patients
from dashboard.cohort_form.drug_map import open_drug_editor, warn_of_other
from dashboard.cohort_form.files import drop_files
from dashboard.cohort_form.one_patient import step_through_patients
from dashboard.cohort_form.reading import Reading, patient_controls, read_files, reading_controls
from dashboard.cohort_form.roles import COLUMN_ROLES
from dashboard.cohort_form.trial import Trial, is_quick, try_cohort, wants_preview
from dashboard.hosting.workspaces import Workspace
from dashboard.text import escape, note, say
from mmmcore import Analysis, Cohort, InputError
from mmmcore.cohort.options import READING
from mmmcore.cohort.recognition.layouts import Layout
from mmmcore.cohort.recognition.reading import Export

_READING_TITLE = "Correct how the files are read"
_READING_OPTIONS = (*READING, "events_sheet")
_WHAT_A_ROW_IS = {
    "ordered": "one step",
    "wide": "one patient, with a column for each step",
    "joined": "one patient, with all their steps in one cell",
    "dated": "one treatment on one day",
    "episodes": "one treatment from its start to its end",
}


def cohort_form(space: Workspace) -> None:
    drop_files(space)
    if "treatments" not in space.form.files:
        return

    st.subheader("2. Check what was recognised", anchor=False)
    reading = read_files(space)
    # Step 2 shows what the later choices give, so it is drawn last.
    checking = st.container()
    trial = Trial(fault=reading.fault)
    if reading.export is not None and reading.layout is not None:
        st.subheader("3. Choose treatments and covariates", anchor=False)
        trial = _choose_and_try(space, reading.export, reading.layout)
    with checking:
        _check(space, reading, trial)


def _check(space: Workspace, reading: Reading, trial: Trial) -> None:
    form = space.form
    export = reading.export
    layout = reading.layout
    fault = trial.fault
    asked = fault.option if fault else None
    with st.container():
        if fault is not None and (layout is None or asked in _READING_OPTIONS):
            _show_fault(space, fault)
            show_answers(form, reading, fault)
        elif layout is not None:
            say(_summary(layout), f"{form.files['treatments'].name}:")
    if export is not None:
        show_columns(form, export.treatments, layout, fault)
    with st.container():
        if export is not None and layout is not None:
            show_doubts(form, export.treatments, layout)
            patient_controls(form, export, layout, asked)
    is_asked_within = asked in _READING_OPTIONS and asked not in COLUMN_ROLES
    with st.expander(_READING_TITLE, expanded=export is None or is_asked_within):
        reading_controls(space, reading, asked)
    if export is not None and trial.cohort is not None:
        step_through_patients(space, export, trial.cohort)


def _summary(layout: Layout) -> str:
    sentences = [f"each row is {_WHAT_A_ROW_IS[layout.kind]}."]
    if layout.schema:
        sentences.append(f"It follows a known schema: {layout.schema}.")
    if layout.time_unit:
        sentences.append(f"Times are {layout.time_unit} from each patient's own zero.")
    if layout.kind == "ordered" and not layout.step:
        sentences.append("The steps are in the file's order.")
    return " ".join(sentences)


def _choose_and_try(space: Workspace, export: Export, layout: Layout) -> Trial:
    form = space.form
    is_pressed = form.stage == "pressed"
    trial = Trial()
    try:
        # In a container, notes can come and go without doubling the button below for a moment.
        with st.container():
            drugs, advice = choose(space, export, layout)
            st.subheader("4. Choose what a step is", anchor=False)
            choose_steps(form, export, layout)
            st.subheader("5. Choose who is in the cohort", anchor=False)
            choose_patients(space, form, export, layout, drugs)
            if is_quick(export) or wants_preview() or is_pressed:
                trial = try_cohort(space, export, drugs)
    except InputError as fault:
        trial = Trial(fault=fault)
    if is_pressed:
        form.stage = "editing"
        if trial.cohort is not None:
            _use(space, export, trial.cohort)
    if trial.cohort is not None:
        with advice:
            warn_of_other(trial.cohort, open_drug_editor)
    _offer(space, trial)
    return trial


def _offer(space: Workspace, trial: Trial) -> None:
    """The button, with what pressing it would give."""

    def press() -> None:
        space.form.stage = "pressed"

    fault = trial.fault
    with st.container():
        if fault is not None and fault.option not in _READING_OPTIONS:
            _show_fault(space, fault)
        elif trial.cohort is not None:
            show_cautions(trial.cohort)
    with st.container(horizontal=True, vertical_alignment="center"):
        st.button("Use this cohort", type="primary", on_click=press)
        if trial.cohort is not None:
            note(size_in_words(trial.cohort))
        elif fault is not None and fault.option in _READING_OPTIONS:
            note("First answer the question in step 2.")


def _use(space: Workspace, export: Export, cohort: Cohort) -> None:
    cohort = replace(cohort, synthetic=space.form.synthetic)
    space.use_form(Analysis(cohort, colours=space.colours), export)
    space.form.stage = "loaded"
    st.rerun()


def _show_fault(space: Workspace, fault: InputError) -> None:
    st.error(escape(for_the_page(fault)))
    if space.analysis is not None:
        note("The earlier cohort is still in use.")
