"""The control for how patients are counted in a mixture's summaries."""

import streamlit as st

from dashboard.widgets import kept

LIKELIEST = "In their likeliest cluster"
WEIGHTED = "Weighted by membership"


def pick_weighted(is_mixture: bool) -> bool:
    """The summaries' argument `weighted`."""
    if not is_mixture:
        return False
    way = st.selectbox("Count patients", [LIKELIEST, WEIGHTED], width=320, **kept("weighted"))
    return way == WEIGHTED
