"""The dashboard: its pages in working order, and the choice of fit that they share."""

import streamlit as st

from dashboard import workspace
from dashboard.text import STYLE
from dashboard.widgets import PAGES

st.set_page_config(page_title="Pathmix", layout="wide")
st.html(STYLE)
titles = ["Cohort", "Fit", "Clusters", "Covariates", "Characteristics"]
page = st.navigation([st.Page(PAGES / f"{title.lower()}.py", title=title) for title in titles])
space = workspace.current()
if counts := sorted(space.fits):
    space.chosen = st.sidebar.radio("Clusters shown", counts, counts.index(space.chosen or counts[0]), horizontal=True)
st.title(page.title)
page.run()
