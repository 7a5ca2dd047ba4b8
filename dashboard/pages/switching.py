"""Switching: what is taken when, and what follows what."""

import pandas as pd
import streamlit as st

import mmmcore
from dashboard import session
from dashboard.text import note, show_table
from dashboard.widgets import chart, cluster_names, pick_cluster, require_fit, show_views
from mmmcore import figures
from mmmcore.analysis.reporting import display

space = session.workspace()
analysis = require_fit(space)
fit, cohort, names = analysis.fit, analysis.cohort, cluster_names(space, analysis)


def shares() -> None:
    note(
        "Of each cluster's patients who reach a step, the share on each treatment. Later steps rest on fewer patients."
    )
    table = space.cached(mmmcore.treatment_shares, fit)
    chart(space.cached(figures.share_plot, table, cohort, names), "Treatment shares by step")


def flows() -> None:
    cluster = pick_cluster("Patients", ["All patients", *names], "flows") - 1
    table = space.cached(mmmcore.line_flows, fit, cluster or None)
    note(
        "A new line begins at each change of treatment. Hover over a band for its number of patients."
    )
    if len(table):
        chart(figures.flow_plot(table, cohort), "Flows between lines of therapy")


def chances() -> None:
    left, right = st.columns(2, vertical_alignment="bottom")
    with left:
        cluster = pick_cluster("Cluster", names, "transitions")
    only = right.toggle(
        "Switches alone: where do those who switch go?", key="switches", persist_state="session"
    )
    table = space.cached(mmmcore.transitions, fit, switches_only=only, bootstrap=analysis.bootstrap)
    table = table[table["cluster"] == cluster]
    note(
        f"Each row gives the chance of each treatment at the next {'switch' if only else 'step'}, out of the count "
        f"beside it. Counts are weighted by membership. Intervals: {table['interval'].iloc[0]}."
    )
    chart(figures.transition_plot(table, cohort), "Start and transition probabilities")
    with st.expander("As a table"):
        show_table(display.transitions(table), "transitions", 25)


def stays() -> None:
    cluster = pick_cluster("Cluster", names, "stays")
    table = space.cached(mmmcore.time_on_treatment, fit)
    note(
        "A stay runs from starting a treatment to switching away. The median allows for stays still going on."
    )
    show_table(display.stays(table[table["cluster"] == cluster]), "stays")


def contrast() -> None:
    picked = []
    for i, column in enumerate(st.columns(2)):
        with column:
            picked.append(pick_cluster(("Compare", "With")[i], names, f"contrast {i}", i))
    table: pd.DataFrame = space.cached(mmmcore.differences, fit, *picked)
    note(
        "The clearest differences first, among treatments with at least ten steps in both clusters."
    )
    show_table(display.differences(table, [names[k - 1] for k in picked]), "differences")


views = {
    "Share by step": shares,
    "Lines of therapy": flows,
    "Chances of switching": chances,
    "Time on treatment": stays,
}
show_views(
    "switching", views | ({"What sets clusters apart": contrast} if fit.n_clusters > 1 else {})
)
