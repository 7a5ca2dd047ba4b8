"""Cohort: the demo or an upload, and the covariates."""

import streamlit as st

import demo_data
import mmmcore
from dashboard import workspace
from dashboard.text import escape
from dashboard.widgets import chart, link, require_cohort
from mmmcore import figures
from mmmcore.tables.sources import Reader

space = workspace.current()
if st.button("Try the demo", type="primary"):
    space.use(demo_data.load())
for column, role in zip(st.columns(2), ("treatments", "patients"), strict=True):
    if file := column.file_uploader(f"{role.title()} table"):
        space.files[role] = mmmcore.Upload(file.name, file.getvalue())
try:
    patients = space.files.get("patients")
    names = Reader().open(patients, "").choose(lambda _: 1).names[1:] if patients else []
    covariates = st.multiselect("Covariates", names, key="covariates", persist_state="session")
    if st.button("Use this cohort", disabled="treatments" not in space.files):
        space.use(mmmcore.load_cohort(space.files["treatments"], patients, covariates=covariates))
except mmmcore.InputError as fault:
    st.error(escape(fault))
if space.cohort is not None:
    cohort = require_cohort(space)
    st.text(str(cohort.ledger))
    link("fit", "Next: fit the clusters")
    chart(space.cached(figures.sequence_plot, cohort))
