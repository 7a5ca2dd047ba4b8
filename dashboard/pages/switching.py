"""Switching: what is taken when, and what follows what."""

import streamlit as st

import mmmcore
from dashboard import session
from dashboard.persistence_view import show_persistence
from dashboard.text import note, show_table
from dashboard.widgets import chart, cluster_names, kept, pick_cluster, require_fit, show_views
from mmmcore import figures
from mmmcore.analysis.reporting import display

space = session.workspace()
analysis = require_fit(space)
fit = analysis.fit
cohort = analysis.cohort
names = cluster_names(space, analysis)


def shares() -> None:
    note(
        "Of each cluster's patients who reach a step, the share on each treatment. "
        "Later steps rest on fewer patients."
    )
    table = space.cached(mmmcore.treatment_shares, fit)
    chart(space.cached(figures.share_plot, table, cohort, names), "Treatment shares by step")


def flows() -> None:
    cluster = pick_cluster("Patients", ["All patients", *names], "flows") - 1
    table = space.cached(mmmcore.line_flows, fit, cluster or None)
    note(
        "A new line begins at each change of treatment. "
        "Hover over a band for its number of patients."
    )
    if len(table):
        chart(figures.flow_plot(table, cohort), "Flows between lines of therapy")


def chances() -> None:
    left, right = st.columns(2, vertical_alignment="bottom")
    with left:
        cluster = pick_cluster("Cluster", names, "transitions")
    switches_only = right.toggle(
        "Switches alone: where do those who switch go?", **kept("switches")
    )
    table = space.cached(
        mmmcore.transitions, fit, switches_only=switches_only, bootstrap=analysis.bootstrap
    )
    table = table[table["cluster"] == cluster]
    occasion = "switch" if switches_only else "step"
    note(
        f"Each row gives the chance of each treatment at the next {occasion}, "
        "out of the count beside it. Counts are weighted by membership. "
        f"Intervals: {table['interval'].iloc[0]}."
    )
    chart(figures.transition_plot(table, cohort), "Start and transition probabilities")
    with st.expander("As a table"):
        show_table(display.transitions(table), "transitions", rows=25)


def stays() -> None:
    cluster = pick_cluster("Cluster", names, "stays")
    table = space.cached(mmmcore.time_on_treatment, fit)
    note(
        "A stay runs from starting a treatment to switching away. "
        "The median allows for stays still going on."
    )
    show_table(display.stays(table[table["cluster"] == cluster]), "stays")


def contrast() -> None:
    left, right = st.columns(2)
    with left:
        first = pick_cluster("Compare", names, "contrast 0")
    with right:
        second = pick_cluster("With", names, "contrast 1", index=1)
    table = space.cached(mmmcore.differences, fit, first, second)
    note(
        "The clearest differences first, among treatments with at least ten steps in both clusters."
    )
    show_table(display.differences(table, [names[first - 1], names[second - 1]]), "differences")


views = {
    "Share by step": shares,
    "Lines of therapy": flows,
    "Persistence": lambda: show_persistence(space, fit, names),
    "Chances of switching": chances,
    "Time on treatment": stays,
}
if fit.n_clusters > 1:
    views["What sets clusters apart"] = contrast
show_views("switching", views)
