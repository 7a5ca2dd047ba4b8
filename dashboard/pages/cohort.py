"""Cohort: the demo, an upload or a saved analysis; then who was left out, and what the sequences look like."""

import streamlit as st

import demo_data
import mmmcore
from dashboard import session
from dashboard.cohort_form import cohort_form
from dashboard.downloads import download
from dashboard.hosting.workspaces import Form
from dashboard.text import note, say, show_table
from dashboard.widgets import chart, go_to, link, pick_patient, require_cohort, tabs
from mmmcore import Analysis, figures
from mmmcore.analysis.reporting.spreadsheets import csv_bytes
from mmmcore.cohort.preview import raw_records

IN_USE, LOAD = "This cohort", "Load or change"
space = session.workspace()


def load() -> None:
    demo, saved = st.columns(2)
    with demo.container(border=True, height="stretch"):
        say(
            "A synthetic MS cohort of 900 patients, already fitted. No real patient is in it.",
            "New here?",
        )
        if st.button("Try the demo", type="primary"):
            space.use(demo_data.analysis(), demo_data.export())
            space.form = Form(demo_data.uploads(), dict(demo_data.OPTIONS), synthetic=True)
            go_to("clusters")
    with saved.container(border=True, height="stretch"):
        key = f"saved {st.session_state.setdefault('opened', 0)}"
        file = st.file_uploader("Or open a saved analysis (.pathmix)", key=key)
    if file is not None:
        st.session_state["opened"] += 1
        space.use(opened := mmmcore.open_analysis(mmmcore.Upload(file.name, file.getvalue())))
        space.form.stage = "loaded"
        go_to("clusters") if opened.fits else st.rerun()
    cohort_form(space)


def describe(analysis: Analysis) -> None:
    cohort = analysis.cohort
    covariates = ", ".join(each.name for each in cohort.covariates) or "none"
    size = f"{cohort.n_patients:,} patients, {len(cohort.steps):,} steps, {len(cohort.states)} treatments."
    say(f"From {cohort.files['treatments']}. Covariates: {covariates}.", size)
    with st.container(horizontal=True):
        link("fit", "Next: fit the clusters")
        if space.earlier is not None and st.button("Back to the earlier analysis", type="tertiary"):
            space.use(space.earlier[0], entry=space.earlier[1])
            st.rerun()
    left, right = st.columns([3, 2], gap="large")
    with left:
        st.subheader("Who was left out, and why", anchor=False)
        for i, steps in enumerate(cohort.ledger.by_file()):
            note(steps[0].file)
            chart(space.cached(figures.attrition_plot, steps), f"Attrition of table {i + 1}")
        if len(aside := cohort.ledger.set_aside):
            label = f"Download the {len(aside):,} rows set aside"
            download(label, "set_aside.csv", lambda: csv_bytes(aside), patient_rows=True)
    with right:
        st.subheader("What was assumed", anchor=False)
        for text in cohort.ledger.notes:
            note(text)
    st.subheader("From records to steps", anchor=False)
    patient, (records, made) = pick_patient(space, analysis), st.columns(2, gap="large")
    with records:
        if space.export is None:
            note("The raw records are shown only while their file is loaded.")
        else:
            rows = space.cached(raw_records, space.export, cohort.options, patient)
            show_table(rows.reset_index(names="Row", allow_duplicates=True), "records", 10)
    with made:
        show_table(
            cohort.history(patient).fillna("(missing)").rename(columns=str.capitalize), "steps", 10
        )
    st.subheader("The first ten steps of every patient", anchor=False)
    chart(space.cached(figures.sequence_plot, cohort), "Sequences of the whole cohort")


if not session.may_analyse():
    describe(require_cohort(space))
elif space.analysis is None:
    say("Pathmix finds groups of patients whose treatment histories follow the same pattern.")
    load()
    with st.container(
        key="pathmix_unseen"
    ):  # the browser fetches and compiles Plotly while the user reads
        st.plotly_chart({"data": [{"type": "heatmap", "z": [[0]]}]}, width=200, alt="Blank")
else:
    if space.form.stage == "loaded":
        st.session_state["cohort tab"], space.form.stage = IN_USE, "editing"
    analysis, (in_use, change) = require_cohort(space), tabs("cohort tab", IN_USE, LOAD)
    with in_use if in_use.open else change:
        describe(analysis) if in_use.open else load()
