"""Clusters: the sequence plot."""

import streamlit as st

from dashboard import workspace
from dashboard.widgets import chart, require_fit
from mmmcore import figures

space = workspace.current()
fit = require_fit(space)
n_steps = st.slider("Steps shown", 2, 60, 10, key="n_steps", persist_state="session")
chart(space.cached(figures.sequence_plot, fit, n_steps))
