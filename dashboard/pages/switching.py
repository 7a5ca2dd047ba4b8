"""Switching: what is taken when, and what follows what."""

import streamlit as st

import mmmcore
from dashboard import session
from dashboard.charts import chart
from dashboard.filters import view
from dashboard.flow_view import show_flows
from dashboard.persistence_view import show_persistence
from dashboard.text import note, show_table
from dashboard.who_counts import pick_weighted
from dashboard.widgets import cluster_names, kept, pick_cluster, require_fit, show_views
from mmmcore import figures
from mmmcore.analysis.reporting import display
from mmmcore.models.own_groups import as_assigned
from mmmcore.models.registry import has_likelihood
from mmmcore.summaries.clock import origin_of
from mmmcore.summaries.pathways import has_calendar_years
from mmmcore.summaries.persistence import ENOUGH_AT_RISK
from mmmcore.summaries.states import only_treatments
from mmmcore.summaries.stays import stay_rule, stay_unit
from mmmcore.summaries.still_on import still_on

CALENDAR_YEAR = "Calendar year"
space = session.workspace()
analysis = require_fit(space)
shown = view(space, analysis)
fit = shown.partition
cohort = shown.cohort
names = cluster_names(space, analysis)
is_mixture = has_likelihood(analysis.fit.family) and fit.n_clusters > 1
members = space.cached(as_assigned, fit) if is_mixture else fit
a_step = "step" if cohort.period is None else f"period of {cohort.period}"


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


def how_to_read_chances(switches_only: bool) -> str:
    start = "The top row is of patients, by what they start on. "
    if switches_only:
        text = f"{start}The others are of switches away from a treatment, by where they lead."
        if not only_treatments(cohort):
            text += " Stopping, restarting and dying are left out."
        return text
    return (
        f"{start}The others count every {a_step} on a treatment, by what the next one holds, "
        "so a patient counts many times."
    )


def chances() -> None:
    with st.container(horizontal=True, vertical_alignment="bottom"):
        with st.container(width=420):
            cluster = pick_cluster("Cluster", names, "transitions")
        weighted = pick_weighted(is_mixture)
        switches_only = st.toggle("Only switches", **kept("switches"))
    counted = fit if weighted else members
    # The resamples are of the fit itself, and of the whole cohort.
    resampled = analysis.bootstrap if counted is analysis.fit else None
    table = space.cached(
        mmmcore.transitions, counted, switches_only=switches_only, bootstrap=resampled
    )
    table = table[table["cluster"] == cluster]
    text = how_to_read_chances(switches_only)
    if weighted:
        text += (
            " Each patient counts in part in every cluster, by their chance of belonging, "
            f"so the totals differ from this cluster's {fit.sizes[cluster - 1]:,} patients."
        )
    if table["ci_low"].notna().any():
        text += f" Intervals: {table['interval'].iloc[0]}."
    elif analysis.bootstrap and not (weighted or switches_only or shown.is_filtered):
        text += " For intervals, count patients weighted by membership."
    note(text)
    with st.container(key="pathmix_sideways"), st.container(key="pathmix_chances"):
        chart(figures.transition_plot(table, cohort), "Start and transition probabilities")
    with st.expander("As a table"):
        show_table(display.transitions(table), "transitions", rows=25)


def show_still_on(*clusters: int) -> None:
    """Shows nothing where there is no clock, or too few patients."""
    if stay_unit(cohort) == "steps":
        return
    table = space.cached(still_on, fit, clusters)
    if table.empty:
        return
    st.subheader(f"Still on it after {table['after'].iloc[0]}", anchor=False)
    show_table(display.still_on(table, names), "still on", rows=12)
    note(
        "Of the patients who started each treatment, the share who have not stopped, switched, "
        "added to it or died (95% interval). It allows for short follow-up, and needs about "
        f"{ENOUGH_AT_RISK} patients followed that long. These histories formed the clusters, so a "
        "difference is no evidence that a treatment suits one group better."
    )


def stays() -> None:
    cluster = pick_cluster("Cluster", names, "stays")
    show_still_on(cluster)
    table = space.cached(mmmcore.time_on_treatment, fit)
    own = display.stays(table[table["cluster"] == cluster])
    st.subheader("Every stay", anchor=False)
    show_table(own.drop(columns="How time is counted"), "stays")
    note(
        "A stay runs from starting a treatment to leaving it, and a patient may have several. "
        f"The median allows for stays still going on. {stay_rule(cohort)}"
    )


def contrast() -> None:
    left, right = st.columns(2)
    with left:
        first = pick_cluster("Compare", names, "contrast 0")
    with right:
        second = pick_cluster("With", names, "contrast 1", index=1)
    table = space.cached(mmmcore.differences, members, first, second)
    show_still_on(first, second)
    st.subheader("The clearest differences", anchor=False)
    show_table(display.differences(table, [names[first - 1], names[second - 1]]), "differences")
    note(
        f"A start is counted in patients. Anything else is a chance for each {a_step} on that "
        "treatment, so a patient counts many times. A treatment is compared only if both clusters "
        "have at least ten steps on it."
    )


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
