"""What several pages share."""

from pathlib import Path

import plotly.graph_objects as go
import streamlit as st

from dashboard.text import escape
from dashboard.workspace import Workspace
from mmmcore import Cohort, Fit

PAGES = Path(__file__).parent / "pages"


def link(page: str, label: str) -> None:
    st.page_link(PAGES / f"{page}.py", label=f"{label} →")


def chart(figure: go.Figure) -> None:
    st.plotly_chart(figure, width="stretch", config={"displaylogo": False, "showSendToCloud": False})


def require_cohort(space: Workspace) -> Cohort:
    if space.cohort is None:
        st.info("Load a cohort first: the demo, or your own files.")
        link("cohort", "Go to Cohort")
        st.stop()
    if space.cohort.synthetic:
        st.badge("Synthetic demo data: no real patients", color="orange")
    return space.cohort


def require_fit(space: Workspace) -> Fit:
    require_cohort(space)
    if space.chosen is None:
        st.info("Fit the clusters first.")
        link("fit", "Go to Fit")
        st.stop()
    fit = space.fits[space.chosen]
    for warning in fit.warnings:
        st.warning(escape(warning))
    return fit


def job_status(space: Workspace) -> None:
    job = space.job
    if job is None:
        return

    @st.fragment(run_every=0.3)
    def watch() -> None:
        if not job.running:
            st.rerun()
        fraction, text = job.progress
        st.progress(fraction, f"{job.title}: {text}")
        st.button("Cancel", on_click=job.cancel)

    if job.running:
        watch()
    elif job.error:
        st.error(escape(job.error))
    elif job.cancelled:
        st.info("Cancelled. What had finished is kept.")
