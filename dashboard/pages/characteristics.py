"""Characteristics: who is in each cluster."""

import streamlit as st

import mmmcore
from dashboard import session
from dashboard.charts import chart
from dashboard.filters import view
from dashboard.label_editor import edit_labels
from dashboard.text import note, show_table
from dashboard.who_counts import pick_weighted
from dashboard.widgets import cluster_names, kept, link, require_fit, show_views
from mmmcore import figures
from mmmcore.analysis.reporting import display
from mmmcore.models.registry import has_likelihood
from mmmcore.outcomes.result import NO_TREATMENT_EFFECT
from mmmcore.summaries.characteristics import variables
from mmmcore.summaries.events import SAME_YEARS, event_kinds

space = session.workspace()
analysis = require_fit(space)
shown = view(space, analysis)
cohort = shown.cohort
names = cluster_names(space, analysis)
is_mixture = has_likelihood(analysis.fit.family)
described = space.cached(variables, cohort)
labels = {name: name for name in described} | analysis.column_labels


def table() -> None:
    found = space.cached(mmmcore.characteristics, shown.partition, weighted=weighted)
    headings = {f"Cluster {number}": name for number, name in enumerate(names, start=1)}
    lines = display.characteristics(found, labels).rename(columns=headings)
    with st.container(key="pathmix_characteristics"):
        show_table(lines, "characteristics")
    formed_from = "histories and covariates" if is_mixture else "histories"
    note(
        "Std. difference is the largest standardised difference between two clusters: "
        "0.2 is small and 0.8 large. There are no p-values, because the clusters were formed "
        f"from these patients' {formed_from}. "
        f"Percentages are of patients with a value. {cohort.follow_up_source}"
    )
    if space.cached(event_kinds, cohort):
        note(f"Events: {SAME_YEARS} {NO_TREATMENT_EFFECT}")
        link("outcomes", "See how each cluster fared")


def distributions() -> None:
    name = st.selectbox(
        "Variable", list(described), format_func=labels.__getitem__, width=320, **kept("variable")
    )
    found = space.cached(mmmcore.distribution, shown.partition, name, weighted=weighted)
    chart(figures.distribution_plot(found, labels[name], names), "Distribution")


with st.container(horizontal=True, vertical_alignment="bottom"):
    weighted = pick_weighted(is_mixture)
    st.space("stretch")
    edit_labels(space, analysis, described)
views = {"Table": table, "Distributions": distributions}
show_views("characteristics", views)
