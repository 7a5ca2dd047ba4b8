"""The filters on every page: a button beside the title, and one line while any is set."""

from dataclasses import replace
from typing import Any

import streamlit as st

from dashboard import session
from dashboard.filter_controls import FilterSet, show_chips, show_menu
from dashboard.filters import page_filters, view_if_any
from dashboard.hosting import site
from dashboard.hosting.workspaces import Workspace
from dashboard.widgets import cluster_names, go_to
from mmmcore import Analysis, Runner
from mmmcore.analysis.refitting import refit_to_selection
from mmmcore.cohort.recut import can_recut
from mmmcore.errors import counted
from mmmcore.summaries.filters import without_a_value

FILTERED_PAGES = ("Explore", "Clusters", "Switching", "Characteristics", "Outcomes", "Patient")
_CHANGED_OPTIONS = ("keep", "covariates", "reference", "categorical")
_REFIT_HELP = (
    "Makes these patients the cohort, and fits the same kind of model with as many clusters. "
    "Undo brings back the present analysis."
)
_COHORT_HELP = "Leaves out everybody else. Undo brings them back."
_NO_RECORDS = (
    "This analysis was saved by an earlier Pathmix, without the records that a new cohort is cut "
    "from. Load its files again on the Cohort page."
)


def filter_bar(space: Workspace, page_title: str, heading: Any) -> None:
    """The button goes into `heading`, so that with no filter nothing is pushed down."""
    analysis = space.analysis
    if analysis is None:
        return
    chosen = page_filters(space, analysis)
    is_followed = page_title in FILTERED_PAGES
    if is_followed:
        names = [] if analysis.chosen is None else cluster_names(space, analysis)
        with heading:
            show_menu(replace(chosen, cluster_names=tuple(names)), "Filter")
    if not chosen.filters:
        return

    shown = view_if_any(space, analysis)
    n_left = 0 if shown is None else shown.cohort.n_patients
    with st.container(
        horizontal=True, vertical_alignment="center", gap="xsmall", key="pathmix_filters"
    ):
        show_chips(chosen)
        _show_count(chosen, analysis, n_left, is_followed)
        if session.may_analyse() and 0 < n_left < analysis.cohort.n_patients:
            _refit_button(space, analysis)


def _show_count(chosen: FilterSet, analysis: Analysis, n_left: int, is_followed: bool) -> None:
    count = f"{n_left:,} of {counted(analysis.cohort.n_patients, 'patient')}"
    if is_followed:
        sentences = [f"<strong>{count}.</strong>"]
        if n_unknown := chosen.space.cached(without_a_value, chosen.source, chosen.filters):
            sentences.append(f"Left out for want of a value: {n_unknown:,}.")
        if analysis.chosen is not None:
            sentences.append("The fit and verdict are still of everybody.")
    else:
        sentences = ["<strong>This page is of the whole cohort.</strong>", f"Others show {count}."]
    st.html(f'<p class="pathmix-note" role="status">{" ".join(sentences)}</p>', width="content")


def _refit_button(space: Workspace, analysis: Analysis) -> None:
    has_fit = analysis.chosen is not None
    has_records = can_recut(analysis.cohort)
    explanation = _REFIT_HELP if has_fit else _COHORT_HELP
    label = "Refit on these" if has_fit else "Make these the cohort"
    if not st.button(label, key="refit on selection", help=explanation, disabled=space.busy):
        return
    if not has_records:
        st.info(_NO_RECORDS)
        return
    filters = space.filters

    def work(runner: Runner) -> None:
        refitted = refit_to_selection(analysis, filters, runner)
        runner.report(1.0, "Done")  # the last chance to cancel
        space.use_recut(analysis.cohort, refitted, "narrowing the cohort", _CHANGED_OPTIONS)

    space.job = site.current.queue.submit(space.owner, "Working on the selection", work)
    go_to("fit")  # which shows the progress, and then how far the result can be believed
