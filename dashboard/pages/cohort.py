"""Cohort: the demo, an upload or a saved analysis; then who was left out, and the sequences."""

import streamlit as st

import demo_data
import mmmcore
from dashboard import session
from dashboard.charts import chart
from dashboard.cohort_form.cautions import show_cautions, size_in_words
from dashboard.cohort_form.controls import for_the_page
from dashboard.cohort_form.drug_map import open_drug_editor, warn_of_other
from dashboard.cohort_form.one_patient import ROWS_SHOWN, show_patient
from dashboard.cohort_form.revision import revise
from dashboard.cohort_form.steps import cohort_form
from dashboard.downloads import download
from dashboard.hosting.form import Form
from dashboard.text import note, say, show_table
from dashboard.widgets import go_to, link, pick_patient, require_cohort, tabs
from mmmcore import Analysis, Cohort, figures
from mmmcore.analysis.reporting.spreadsheets import csv_bytes
from mmmcore.cohort import preview

IN_USE = "This cohort"
REVISE = "Criteria and steps"
LOAD = "Load or change"
space = session.workspace()


def load() -> None:
    demo, saved = st.columns(2)
    with demo.container(border=True, height="stretch"):
        say(
            "A synthetic MS cohort of 900 patients, already fitted. No real patient is in it.",
            "New here?",
        )
        if st.button("Try the demo", type="primary"):
            space.use(demo_data.analysis(), "loading the demo", demo_data.export())
            choices = dict(demo_data.OPTIONS)
            space.form = Form(files=demo_data.uploads(), choices=choices, synthetic=True)
            go_to("clusters")
    with saved.container(border=True, height="stretch"):
        key = f"saved {st.session_state.setdefault('opened', 0)}"
        file = st.file_uploader("Or open a saved analysis (.pathmix)", key=key)
    if file is not None:
        st.session_state["opened"] += 1
        opened = mmmcore.open_analysis(mmmcore.Upload(file.name, file.getvalue()))
        space.use(opened, "opening the analysis")
        space.form.stage = "loaded"
        if opened.fits:
            go_to("clusters")
        st.rerun()
    cohort_form(space)


def show_ledger(cohort: Cohort) -> None:
    left, right = st.columns([3, 2], gap="large")
    with left:
        st.subheader("Who was left out, and why", anchor=False)
        for number, steps in enumerate(cohort.ledger.by_file(), start=1):
            note(steps[0].file)
            chart(space.cached(figures.attrition_plot, steps), f"Attrition of table {number}")
        aside = cohort.ledger.set_aside
        if len(aside):
            label = f"Download the {len(aside):,} rows set aside"
            download(label, "set_aside.csv", lambda: csv_bytes(aside), patient_rows=True)
    with right:
        st.subheader("What was assumed", anchor=False)
        cautions = preview.cautions(cohort)  # they stand at the top of the page
        for text in cohort.ledger.notes:
            if text not in cautions:
                note(for_the_page(text))


def show_records(analysis: Analysis) -> None:
    cohort = analysis.cohort
    st.subheader("From records to steps", anchor=False)
    patient = pick_patient(space, analysis)
    show_patient(space, space.export, cohort, patient)
    steps = cohort.history(patient).fillna("(missing)")
    show_table(steps.rename(columns=str.capitalize), "steps", ROWS_SHOWN)


def lead_to_grouping(cohort: Cohort) -> None:
    def open_editor() -> None:
        st.session_state["cohort tab"] = LOAD
        open_drug_editor()

    has_files = space.export is not None and "treatments" in space.form.files
    warn_of_other(cohort, open_editor if has_files and session.may_analyse() else None)


def describe(analysis: Analysis) -> None:
    cohort = analysis.cohort
    labels = analysis.column_labels
    covariates = ", ".join(labels[each.name] for each in cohort.covariates) or "none"
    size = size_in_words(cohort)
    say(f"From {cohort.files['treatments']}. Covariates: {covariates}.", size)
    show_cautions(cohort)
    lead_to_grouping(cohort)
    link("fit", "Next: fit the clusters")
    show_ledger(cohort)
    show_records(analysis)
    st.subheader("How every patient's history begins", anchor=False)
    chart(space.cached(figures.sequence_plot, cohort, None), "Sequences of the whole cohort")


def preload_plotly() -> None:
    """An unseen chart has the browser fetch and compile Plotly while the user reads."""
    blank = {"data": [{"type": "heatmap", "z": [[0]]}]}
    with st.container(key="pathmix_unseen"):
        st.plotly_chart(blank, width=200, alt="Blank")


if not session.may_analyse():
    describe(require_cohort(space))
elif space.analysis is None:
    say("Pathmix finds groups of patients whose treatment histories follow the same pattern.")
    load()
    preload_plotly()
else:
    if space.form.stage == "loaded":
        st.session_state["cohort tab"] = IN_USE
        space.form.stage = "editing"
    in_use, revision, change = tabs("cohort tab", IN_USE, REVISE, LOAD)
    if in_use.open:
        with in_use:
            describe(require_cohort(space))
    elif revision.open:
        with revision:
            revise(space, require_cohort(space))
    else:
        with change:
            load()
