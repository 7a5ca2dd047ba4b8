"""Switching: what is taken when, and what follows what."""

import streamlit as st

import mmmcore
from dashboard import session
from dashboard.charts import chart
from dashboard.filters import view
from dashboard.flow_view import show_flows
from dashboard.persistence_view import show_persistence
from dashboard.text import note, show_table
from dashboard.widgets import cluster_names, kept, pick_cluster, require_fit, show_views
from mmmcore import figures
from mmmcore.analysis.reporting import display
from mmmcore.models.registry import has_likelihood
from mmmcore.summaries.clock import origin_of
from mmmcore.summaries.pathways import has_calendar_years
from mmmcore.summaries.states import only_treatments

CALENDAR_YEAR = "Calendar year"
space = session.workspace()
analysis = require_fit(space)
shown = view(space, analysis)
fit = shown.partition
cohort = shown.cohort
names = cluster_names(space, analysis)


def shares() -> None:
    if has_calendar_years(cohort):
        own_time = "Step" if cohort.period is None else f"Time since {origin_of(cohort)}"
        axis = st.radio("Axis", [own_time, CALENDAR_YEAR], horizontal=True)
        if axis == CALENDAR_YEAR:
            shares_by_year()
            return
    if cohort.period is None:
        note(
            "Of each cluster's patients who reach a step, the share on each treatment. "
            "Later steps rest on fewer patients."
        )
    else:
        note(
            "Of each cluster's patients who are alive and still observed, the share on each "
            "treatment. The dead are not in these shares: the strip below shows how much of the "
            "cluster they rest on, and how much is known to have died. It is not a survival curve."
        )
    table = space.cached(mmmcore.treatment_shares, fit, None)
    description = "Treatment shares by step" if cohort.period is None else "Treatment shares"
    chart(space.cached(figures.share_plot, table, cohort, names), description)


def shares_by_year() -> None:
    note(
        "Of each cluster's patients who are alive and observed in a year, the share on each "
        "treatment. A patient with several that year is divided among them. "
        "The first and last years may rest on few patients: hover for their number."
    )
    table = space.cached(mmmcore.yearly_shares, fit)
    chart(space.cached(figures.share_plot, table, cohort, names), "Treatment shares by year")


def chances() -> None:
    left, right = st.columns(2, vertical_alignment="bottom")
    with left:
        cluster = pick_cluster("Cluster", names, "transitions")
    switches_only = right.toggle(
        "Switches alone: where do those who switch go?", **kept("switches")
    )
    resampled = None if shown.is_filtered else analysis.bootstrap  # it is of the whole cohort
    table = space.cached(mmmcore.transitions, fit, switches_only=switches_only, bootstrap=resampled)
    table = table[table["cluster"] == cluster]
    if switches_only:
        occasion = "at the next switch"
        if not only_treatments(cohort):
            occasion += " (stopping, restarting and dying are left out)"
    elif cohort.period is None:
        occasion = "at the next step"
    else:
        occasion = f"{cohort.period} later"
    weighting = "Counts are weighted by membership. " if has_likelihood(analysis.fit.family) else ""
    note(
        f"Each row gives the chance of each treatment {occasion}, "
        f"out of the count beside it. {weighting}"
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
    steps = "steps" if cohort.period is None else f"periods of {cohort.period}"
    note(
        f"The clearest differences first, among treatments with at least ten {steps} "
        "in both clusters."
    )
    show_table(display.differences(table, [names[first - 1], names[second - 1]]), "differences")


views = {
    "Share by step" if cohort.period is None else "Share over time": shares,
    "Lines of therapy": lambda: show_flows(space, fit, names, "switching"),
    "Persistence": lambda: show_persistence(space, fit, names),
    "Chances of switching": chances,
    "Time on treatment": stays,
}
if fit.n_clusters > 1:
    views["What sets clusters apart"] = contrast
show_views("switching", views)
