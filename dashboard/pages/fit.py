"""Fit: pick a number of clusters."""

import streamlit as st

import mmmcore
from dashboard import workspace
from dashboard.jobs import Job
from dashboard.widgets import job_status, link, require_cohort

space = workspace.current()
cohort = require_cohort(space)
count = st.number_input("Number of clusters", 1, 20, 3, key="count", persist_state="session")
with st.expander("Advanced"):
    method = st.selectbox("Method", ["auto", "em", "msicor"], key="method", persist_state="session")


def work(runner: mmmcore.Runner) -> None:
    if count not in space.fits or space.fits[count].method != method:
        space.fits[count] = mmmcore.fit(cohort, count, method=method, runner=runner)
    space.chosen = count


if st.button("Fit", type="primary", disabled=space.job is not None and space.job.running):
    space.job = Job("Fitting", work)
job_status(space)
if space.chosen:
    fit = space.fits[space.chosen]
    st.write(f"Log-likelihood {fit.log_likelihood:.2f}; {fit.n_agreeing} of {len(fit.searches)} searches agreed.")
    link("clusters", "Next: see the clusters")
