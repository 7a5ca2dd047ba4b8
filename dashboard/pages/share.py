"""Share: save, report, tables and figures, and the command that reproduces the analysis."""

from collections.abc import Callable, Mapping
from functools import partial

import pandas as pd
import streamlit as st

import mmmcore
from dashboard import session
from dashboard.charts import chart, figure_downloads
from dashboard.downloads import download
from dashboard.hosting import site
from dashboard.hosting.library import Library
from dashboard.text import note, say
from dashboard.widgets import cluster_names, link, require_fit, show_views
from mmmcore.analysis.reporting.commands import DRUG_MAP
from mmmcore.analysis.reporting.paper import paper_bytes
from mmmcore.analysis.reporting.report import MIN_CELL, report_bytes
from mmmcore.analysis.reporting.results import PATIENT_TABLES, result_figures, result_tables
from mmmcore.analysis.reporting.spreadsheets import csv_bytes, excel_bytes
from mmmcore.analysis.storage.archive import analysis_bytes
from mmmcore.analysis.storage.model_file import model_bytes
from mmmcore.cohort.map_edits import map_table
from mmmcore.cohort.treatments.drug_map import DrugMap
from mmmcore.models.registry import is_typology

LONGEST_TITLE = 120
space = session.workspace()
analysis = require_fit(space)
analyst = session.may_analyse()
cohort = analysis.cohort


def latest() -> mmmcore.Analysis:
    """A note typed just before the click belongs in the file."""
    now = space.analysis
    if now is not None and now.cohort is cohort and now.fits:
        return now
    return analysis


def save() -> None:
    say(
        "Every fit, with its names and evidence. "
        "It holds patient data, so keep it as you keep the export.",
        "Save.",
    )
    download(
        "Save the analysis",
        "analysis.pathmix",
        lambda: analysis_bytes(latest()),
        patient_rows=True,
        primary=True,
    )
    if site.current.library is not None:
        save_to_library(site.current.library)


def save_to_library(library: Library) -> None:
    own = None
    if space.entry is not None and space.entry.owner == space.owner:
        own = library.find(space.owner, space.entry.id)
    title = st.text_input("Title in the library", own.title if own else "", LONGEST_TITLE)
    if st.button("Save to the library"):
        if own is None:
            space.entry = library.save(space.owner, analysis, title)
            st.session_state["saved"] = "Saved. It is private until you share it."
        else:
            replaced = library.copy_of(space.owner, own)
            space.entry = library.save(space.owner, analysis, title, own.id)
            space.remember("saving over the library's copy", replaced)
            st.session_state["saved"] = "Saved."
        st.rerun()
    if "saved" in st.session_state:
        st.success(st.session_state.pop("saved"))
        link("library", "Go to Library")


def report() -> None:
    say(
        "The report is one HTML file that works offline and prints well. The paper's set is a zip "
        "of figures, tables, captions and methods, with a Word document of them all. "
        "Neither holds an id or a patient's row.",
        "Report and paper.",
    )
    if cohort.options.landmark and not analysis.outcomes:
        note("Neither has an outcome yet. On Outcomes, an analyst can press “Add to the report”.")
    least = 1 if analyst else MIN_CELL
    if cohort.n_patients < least:
        note("The cohort is too small for a report.")
        return
    smallest = st.number_input(
        "Hide counts under",
        min_value=least,
        max_value=cohort.n_patients,
        value=min(MIN_CELL, cohort.n_patients),
        width=160,
    )
    with st.container(horizontal=True):
        download(
            "Download the report",
            "report.html",
            lambda: report_bytes(latest(), smallest),
            patient_rows=False,
            primary=True,
        )
        download(
            "Download the paper's set",
            "paper.zip",
            lambda: paper_bytes(latest(), smallest),
            patient_rows=False,
        )


def edit_notes() -> None:
    key = f"notes {hash(analysis.notes)}"

    def write() -> None:
        notes = st.session_state[key]
        space.update(cohort, lambda now: now.with_notes(notes), "editing the notes")

    label = "Notes, kept with the analysis and printed in the report"
    st.text_area(label, analysis.notes, key=key, on_change=write)


def keep() -> None:
    parts = [save, report] if analyst else [report]
    for column, part in zip(st.columns(2), parts, strict=False):
        with column.container(border=True, height="stretch"):
            part()
    if analyst:
        edit_notes()
    elif analysis.notes:
        say(analysis.notes, "Notes.")


def as_csv(make: Callable[[], pd.DataFrame]) -> bytes:
    return csv_bytes(make())


def tables() -> None:
    makers = {
        name: make
        for name, make in result_tables(analysis).items()
        if analyst or name not in PATIENT_TABLES
    }
    caution = "These tables hide no small count."
    if analyst:
        caution += " Membership, stability, silhouettes and sequences have patient ids."
    note(caution)

    def workbook() -> bytes:
        return excel_bytes({name: make() for name, make in makers.items()})

    download("All tables, for Excel", "tables.xlsx", workbook, patient_rows=False, primary=True)
    with st.container(horizontal=True):
        for name, make in {**makers, "sequences": cohort.sequences}.items():
            file = f"{name}.csv"
            patient_rows = name in (*PATIENT_TABLES, "sequences")
            download(file, file, partial(as_csv, make), patient_rows=patient_rows)
        has_medoids = is_typology(analysis.fit.family)  # each is a real history
        model = partial(model_bytes, analysis.fit)
        download("model.json", "model.json", model, patient_rows=has_medoids)


def pictures() -> None:
    makers = result_figures(analysis, cluster_names(space, analysis), patient_rows=analyst)
    name = st.selectbox("Figure", list(makers), width=360)
    figure = makers[name]()
    with st.container(horizontal=True, vertical_alignment="bottom"):
        figure_downloads(figure, name, place="share")
    chart(figure, name, still=True)


def reproduce() -> None:
    say("Run this in the folder of the input files.", "Command.")
    st.code(mmmcore.command(analysis), language=None, wrap_lines=True)
    drugs = cohort.options.drugs
    if isinstance(drugs, Mapping) and "drugs" not in cohort.files:
        table = map_table(DrugMap.of(drugs))
        download(
            f"{DRUG_MAP}, which it needs", DRUG_MAP, lambda: csv_bytes(table), patient_rows=False
        )
    say(mmmcore.methods_paragraph(analysis), "Methods.")


show_views(
    "share",
    {"Save and report": keep, "Tables": tables, "Figures": pictures, "Reproduce": reproduce},
)
