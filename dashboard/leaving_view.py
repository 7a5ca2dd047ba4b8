"""When patients leave a treatment, how much their pace varies, and where they go next."""

import streamlit as st

from dashboard.charts import chart
from dashboard.hosting.workspaces import Workspace
from dashboard.text import note, say
from dashboard.widgets import cluster_names, pick_cluster
from mmmcore import Analysis
from mmmcore.analysis.reporting.display import NO_ADVICE
from mmmcore.figures.leaving import (
    FEWEST_AT_RISK,
    MOST_PANELS,
    destination_plot,
    leaving_plot,
    pace_plot,
)
from mmmcore.summaries.leaving import describes_leaving, family_table, pace_in_words


def show_leaving(space: Workspace, analysis: Analysis) -> None:
    """Shows nothing for a family that has no such tables."""
    if not describes_leaving(analysis.fit):
        return
    names = cluster_names(space, analysis)
    _show_time(space, analysis, names)
    _show_pace(space, analysis)
    _show_destinations(space, analysis, names)


def _show_time(space: Workspace, analysis: Analysis, names: list[str]) -> None:
    st.subheader("The chance of leaving, by time on treatment", anchor=False)
    table = space.cached(family_table, analysis.fit, "leaving")
    figure = space.cached(leaving_plot, table, analysis.cohort, names)
    chart(figure, "Chance of leaving by time on treatment")
    note(
        "Leaving is any change, to another treatment or to none. Quick patients leave first, so "
        "the chance among those who remain can fall faster than any one patient's. "
        f"Up to {MOST_PANELS} of the commonest treatments are drawn, where at least "
        f"{FEWEST_AT_RISK} steps were at risk. Point at a line for its counts."
    )


def _show_pace(space: Workspace, analysis: Analysis) -> None:
    st.subheader("How much patients' pace varies", anchor=False)
    table = space.cached(family_table, analysis.fit, "pace")
    say(pace_in_words(table, analysis.fit.n_clusters))
    chart(pace_plot(table), "Odds of leaving by tenth of patients")
    note(
        "Each bar is the patient at the middle of that tenth. The model takes pace to be normal in "
        "log odds. Its spread is an estimate with no interval, and is rough in a small cohort."
    )


def _show_destinations(space: Workspace, analysis: Analysis, names: list[str]) -> None:
    st.subheader("Where they go next", anchor=False)
    cluster = 1 if len(names) == 1 else pick_cluster("Cluster", names, "destinations")
    table = space.cached(family_table, analysis.fit, "destinations")
    own = table[table["cluster"] == cluster]
    chart(destination_plot(own, analysis.cohort), "Where leavers go next")
    note(
        "The model's chances, among those who leave. A treatment that few left borrows from the "
        f"others. {NO_ADVICE}"
    )
