"""The evidence that only a typology has: silhouettes, and the comparison with one population."""

import streamlit as st

from dashboard import session
from dashboard.charts import chart
from dashboard.fit_jobs import start_one_population
from dashboard.fit_page.evidence import introduce_counts, show_regrouping
from dashboard.hosting.workspaces import Workspace
from dashboard.text import note, say, show_table
from dashboard.widgets import cluster_names
from mmmcore import Analysis, figures
from mmmcore.analysis.reporting import display
from mmmcore.evidence.findings import STABLE
from mmmcore.evidence.typology_findings import BEYOND_ONE_POPULATION, DISTINCT
from mmmcore.summaries.typology import how_formed

_SILHOUETTE = (
    "A silhouette near 1 means that a history is much closer to its own group than to the next, "
    "and near 0 that it lies between them."
)


def show_counts(space: Workspace, analysis: Analysis) -> None:
    comparison = introduce_counts(space, analysis)
    if comparison is None:
        return
    chart(comparison.plot(), "Silhouette and stability by number of clusters")
    show_table(display.selection(comparison.table), "selection")
    note(f"{_SILHOUETTE} A group comes back if its overlap on resampling is {STABLE} or more.")
    show_regrouping(space, analysis)


def show_silhouettes(space: Workspace, analysis: Analysis) -> None:
    say(_finding(analysis, DISTINCT))
    figure = space.cached(figures.silhouette_plot, analysis.fit, cluster_names(space, analysis))
    chart(figure, "Silhouettes by patient", patient_rows=True)
    note(f"{_SILHOUETTE} Below 0, it is closer to another group. {how_formed(analysis.fit)}")


def show_one_population(space: Workspace, analysis: Analysis) -> None:
    say(_finding(analysis, BEYOND_ONE_POPULATION))
    found = analysis.one_population
    if found is not None:
        table = found.table()
        chart(figures.one_population_plot(table), "Silhouettes against one population")
        show_table(display.one_population(table), "one population")
    note(
        "Any cohort can be cut into stable groups, often just by main drug. So cohorts are "
        "simulated in which everybody follows the same rules, and are grouped in the same way. "
        "Groups that are no more distinct than theirs still describe who took what."
    )
    may_compare = found is None and session.may_analyse()
    if may_compare and st.button("Compare with one population", disabled=space.busy):
        start_one_population(space, analysis)


def _finding(analysis: Analysis, question: str) -> str:
    return next(each.text for each in analysis.verdict.findings if each.question == question)
