"""Share: save, report, tables and figures, and the command that reproduces the analysis."""

from collections.abc import Mapping

import pandas as pd
import plotly.graph_objects as go
import streamlit as st

import mmmcore
from dashboard import session
from dashboard.downloads import download, log_export, run_script
from dashboard.hosting import site
from dashboard.text import note, say
from dashboard.widgets import chart, cluster_names, link, require_fit, show_views
from mmmcore.analysis.assignment import model_bytes
from mmmcore.analysis.reporting.display import SYNTHETIC
from mmmcore.analysis.reporting.provenance import DRUG_MAP
from mmmcore.analysis.reporting.report import MIN_CELL, report_bytes
from mmmcore.analysis.reporting.results import PATIENT_TABLES, result_figures, result_tables
from mmmcore.analysis.reporting.spreadsheets import csv_bytes, excel_bytes
from mmmcore.analysis.storage.archive import analysis_bytes

space = session.workspace()
analysis, analyst = require_fit(space), session.may_analyse()
cohort = analysis.cohort


def latest() -> mmmcore.Analysis:
    """A note typed just before the click belongs in the file."""
    now = space.analysis
    return now if now is not None and now.cohort is cohort and now.fits else analysis


def save() -> None:
    say(
        "Every fit, with its names and evidence. It holds patient data, so keep it as you keep the export.",
        "Save.",
    )
    download(
        "Save the analysis",
        "analysis.pathmix",
        lambda: analysis_bytes(latest()),
        patient_rows=True,
        primary=True,
    )
    library = site.current.library
    if library is not None:
        entry = library.find(space.owner, space.entry or "")
        own = entry if entry is not None and entry.owner == space.owner else None
        title = st.text_input("Title in the library", own.title if own else "", 120)
        if st.button("Save to the library"):
            space.entry = library.save(space.owner, analysis, title, own.id if own else None).id
            st.success("Saved." if own else "Saved. It is private until you share it.")
            link("library", "Go to Library")


def report() -> None:
    say(
        "One HTML file that works offline and prints well. It holds no id, no patient's row and no small count.",
        "Report.",
    )
    least = 1 if analyst else MIN_CELL
    if cohort.n_patients < least:
        note("The cohort is too small for a report.")
        return
    with st.container(horizontal=True, vertical_alignment="bottom"):
        smallest = st.number_input(
            "Hide counts under",
            least,
            cohort.n_patients,
            min(MIN_CELL, cohort.n_patients),
            width=160,
        )
        download(
            "Download the report",
            "report.html",
            lambda: report_bytes(latest(), smallest),
            patient_rows=False,
            primary=True,
        )


def keep() -> None:
    for column, part in zip(st.columns(2), [save, report] if analyst else [report], strict=False):
        with column.container(border=True, height="stretch"):
            part()
    if analyst:
        key = f"notes {hash(analysis.notes)}"

        def write() -> None:
            space.update(cohort, lambda now: now.with_notes(st.session_state[key]))

        st.text_area(
            "Notes, kept with the analysis and printed in the report",
            analysis.notes,
            key=key,
            on_change=write,
        )
    elif analysis.notes:
        say(analysis.notes, "Notes.")


def tables() -> None:
    makers = {
        name: make
        for name, make in result_tables(analysis).items()
        if analyst or name not in PATIENT_TABLES
    }
    note(
        "These tables hide no small count."
        + " Membership, stability and sequences have patient ids." * analyst
    )

    def workbook() -> bytes:
        return excel_bytes({name: make() for name, make in makers.items()})

    download("All tables, for Excel", "tables.xlsx", workbook, patient_rows=False, primary=True)
    with st.container(horizontal=True):
        for name, make in {**makers, "sequences": cohort.sequences}.items():
            rows = name in (*PATIENT_TABLES, "sequences")
            download(
                f"{name}.csv", f"{name}.csv", lambda make=make: csv_bytes(make()), patient_rows=rows
            )  # type: ignore[misc]
        download("model.json", "model.json", lambda: model_bytes(analysis.fit), patient_rows=False)


def pictures() -> None:
    makers = result_figures(analysis, cluster_names(space, analysis), patient_rows=analyst)
    with st.container(horizontal=True, vertical_alignment="bottom"):
        name = st.selectbox("Figure", list(makers), width=360)
        kind = st.radio("Format", ["SVG", "PNG"], horizontal=True).lower()
        if st.button("Download the figure", type="primary"):
            log_export(f"figure.{kind}")
            run_script(
                "document.querySelector('.st-key-pathmix_figure .modebar-btn[data-title^=Download]').click()"
            )
    figure = go.Figure(makers[name]()).update_layout(
        template="plotly_white", paper_bgcolor="white", plot_bgcolor="white"
    )
    if cohort.synthetic:
        corner = {
            "xref": "paper",
            "yref": "paper",
            "x": 1,
            "y": 0,
            "yanchor": "top",
            "yshift": -52,
            "showarrow": False,
        }
        figure.add_annotation(text=SYNTHETIC, font_size=11, **corner).update_layout(margin_b=75)
    with st.container(key="pathmix_figure"):
        chart(figure.update_layout(font_color="#1f2430"), f"{name} as {kind}", kind, theme=None)


def reproduce() -> None:
    say("Run this in the folder of the input files.", "Command.")
    st.code(mmmcore.command(analysis), language=None, wrap_lines=True)
    if isinstance(drugs := cohort.options.drugs, Mapping) and "drugs" not in cohort.files:
        table = pd.DataFrame(drugs.items(), columns=["name", "class"])
        download(
            f"{DRUG_MAP}, which it needs", DRUG_MAP, lambda: csv_bytes(table), patient_rows=False
        )
    say(mmmcore.methods_paragraph(analysis), "Methods.")


show_views(
    "share",
    {"Save and report": keep, "Tables": tables, "Figures": pictures, "Reproduce": reproduce},
)
