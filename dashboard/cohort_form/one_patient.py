"""One patient's rows as they stand in the file, beside the timeline that they became."""

import streamlit as st

from dashboard.charts import chart
from dashboard.hosting.workspaces import Workspace
from dashboard.text import note, show_table
from mmmcore import Cohort, figures
from mmmcore.cohort import preview
from mmmcore.cohort.recognition.reading import Export

ROWS_SHOWN = 8
_ID_WIDTH = 320  # pixels
_LEAST_HEIGHT = 150  # pixels; in less, the axis's title runs into its numbers


def show_patient(space: Workspace, export: Export | None, cohort: Cohort, patient: str) -> None:
    left, right = st.columns([3, 2], gap="small")
    with left:
        if export is None:
            note("The raw records are shown only while their file is loaded.")
        else:
            records = space.cached(preview.raw_records, export, cohort.options, patient)
            numbered = records.reset_index(names="Row", allow_duplicates=True)
            show_table(numbered, "records", ROWS_SHOWN)
    with right:
        timeline = figures.timeline_plot(cohort, patient)
        timeline.update_layout(height=max(timeline.layout.height, _LEAST_HEIGHT))
        chart(timeline, "Timeline of this patient", patient_rows=True)


def step_through_patients(space: Workspace, export: Export, cohort: Cohort) -> None:
    """Starts at a patient who switches, because a wrong reading shows best there."""
    form = space.form
    patient = form.patient or ""
    if patient not in cohort.ids:
        patient = preview.first_to_switch(cohort)
    position = cohort.position_of(patient)
    key = f"sample patient {patient} {form.epoch}"

    def move(by: int) -> None:
        form.patient = cohort.ids[(position + by) % cohort.n_patients]

    def look_up() -> None:
        typed = st.session_state[key].strip()
        if typed in cohort.ids:
            form.patient = typed

    with st.container(horizontal=True, vertical_alignment="bottom"):
        typed = st.text_input(
            "One patient's rows, and what they became",
            patient,
            key=key,
            on_change=look_up,
            width=_ID_WIDTH,
        )
        st.button("Previous patient", on_click=move, args=(-1,))
        st.button("Next patient", on_click=move, args=(1,))
    if typed.strip() != patient:
        note(f"Nobody in the cohort has that id. This is still {patient}.")
    show_patient(space, export, cohort, patient)
