"""The dashboard: its pages in working order, and the choice of fit that they share."""

import streamlit as st

from dashboard import session
from dashboard.filter_bar import filter_bar
from dashboard.hosting import site
from dashboard.hosting.jobs import describe_fault
from dashboard.messages import naming_controls
from dashboard.pages import TITLES
from dashboard.text import STYLE, escape
from dashboard.undo import undo_buttons
from dashboard.widgets import PAGES, sidebar
from mmmcore import InputError
from mmmcore.analysis.reporting.display import SYNTHETIC
from mmmcore.figures import using_colours

st.set_page_config(page_title="Pathmix", layout="wide", initial_sidebar_state=220)
st.html(STYLE)
if session.person() is None:
    st.navigation([st.Page(session.sign_in_page, title="Sign in")], position="hidden").run()
    st.stop()
titles = list(TITLES)
if site.current.library is not None:
    titles.insert(0, "Library")
first = titles[0]
if site.current.opened and site.current.opened.fits:
    first = "Clusters"
pages = [
    st.Page(PAGES / f"{title.lower()}.py", title=title, default=title == first) for title in titles
]
page = st.navigation(pages)
top = st.container(gap="xsmall")
with top:
    heading = st.container(horizontal=True, vertical_alignment="center")
    heading.title(page.title, anchor=False)
    space = session.enter()
    session.warn_of_expiry()
if space.analysis is not None and space.analysis.cohort.synthetic:
    heading.html(f'<span class="pathmix-synthetic">{SYNTHETIC}</span>', width="content")
filter_button = heading.container(width="content")
with heading:
    undo_buttons(space)
sidebar(space)
try:
    with top:
        filter_bar(space, page.title, filter_button)
    with using_colours(space.colours):
        page.run()
except InputError as fault:
    st.error(escape(naming_controls(fault)))
except Exception as fault:
    st.error(describe_fault(fault))
