"""What the Outcomes page is asked: who is compared, on which outcome, and adjusted for what."""

from dataclasses import dataclass

import streamlit as st

from dashboard.filters import View, view
from dashboard.hosting.workspaces import Workspace
from dashboard.widgets import cluster_names, kept, link
from mmmcore import Analysis, Cohort, Partition, groups_by
from mmmcore.models.registry import has_likelihood
from mmmcore.models.settings import MAX_CLUSTERS
from mmmcore.outcomes.definitions import outcome_choices

_CLUSTERS = ""  # no column has this name
_OWN_COLUMNS = ""


@dataclass(frozen=True)
class Compared:
    """The clusters on show, or else the groups of a `column`."""

    partition: Partition
    names: list[str]
    column: str | None = None
    is_mixture: bool = False

    @property
    def noun(self) -> str:
        return "Cluster" if self.column is None else "Group"


def pick_compared(space: Workspace, analysis: Analysis) -> Compared:
    cohort = analysis.cohort
    shown = view(space, analysis)
    options = space.cached(_grouping_columns, cohort)
    if analysis.chosen is not None:
        options = [_CLUSTERS, *options]
    if not options:
        st.info("Find the clusters first.")
        link("fit", "Go to Fit")
        st.stop()
    labels = analysis.column_labels
    column = st.selectbox(
        "Compare",
        options,
        format_func=lambda name: f"Groups by {labels[name]}" if name else "The clusters",
        help="The clusters on show, or groups by any column with few values. Those need no fit.",
        **kept(f"compare {analysis.chosen is None}"),
    )
    if column == _CLUSTERS:
        return Compared(
            partition=shown.partition,
            names=cluster_names(space, analysis),
            is_mixture=has_likelihood(analysis.fit.family),
        )
    groups = space.cached(groups_by, cohort, column)
    return Compared(
        partition=space.cached(View.of, shown, groups), names=list(groups.names), column=column
    )


def _grouping_columns(cohort: Cohort) -> list[str]:
    """Columns of text come first, since a number with few values may be an outcome itself."""
    n_values = cohort.patients[_earlier_columns(cohort)].nunique(dropna=False)
    few = n_values.index[n_values.between(2, MAX_CLUSTERS)]
    return sorted(few, key=lambda name: cohort.patients[name].dtype.kind == "f")


def _earlier_columns(cohort: Cohort) -> list[str]:
    """The patients' columns, less those that seem to record an outcome."""
    later = {name for outcome in outcome_choices(cohort) for name in outcome.split(":")}
    return [name for name in cohort.patients.columns if name not in later]


def pick_outcome(space: Workspace, analysis: Analysis) -> str | None:
    """None until there is one. The last choice leads to a status and a time column."""
    cohort = analysis.cohort
    options = list(dict.fromkeys([*analysis.outcomes, *space.cached(outcome_choices, cohort)]))
    if len(cohort.patients.columns) > 1:
        options.append(_OWN_COLUMNS)
    if not options:
        return None
    labels = analysis.column_labels
    outcome = st.selectbox(
        "Outcome", options, format_func=lambda each: _outcome_title(each, labels), **kept("outcome")
    )
    if outcome != _OWN_COLUMNS:
        return str(outcome)
    columns = list(cohort.patients.columns)
    status = st.selectbox(
        "Status column",
        columns,
        None,
        format_func=labels.__getitem__,
        help="The column that says whether the event happened.",
        **kept("status"),
    )
    time = st.selectbox(
        "Time column",
        columns,
        None,
        format_func=labels.__getitem__,
        help="When it happened, or else when the patient was last known to be free of it.",
        **kept("status time"),
    )
    return None if status is None or time is None else f"{status}:{time}"


def _outcome_title(outcome: str, labels: dict[str, str]) -> str:
    if outcome == _OWN_COLUMNS:
        return "A status and a time column…"
    status, is_pair, time = outcome.partition(":")
    if is_pair:
        return f"{labels.get(status, status)}, timed by {labels.get(time, time)}"
    return outcome[0].upper() + outcome[1:]


def pick_adjusters(
    space: Workspace, analysis: Analysis, compared: Compared, outcome: str | None
) -> tuple[str, ...]:
    taken = {compared.column, *(outcome or "").split(":")}
    columns = [
        name for name in space.cached(_earlier_columns, analysis.cohort) if name not in taken
    ]
    if not columns:
        return ()
    chosen = st.multiselect(
        "Adjust for",
        columns,
        [name for name in analysis.adjust if name in columns],
        format_func=analysis.column_labels.__getitem__,
        placeholder="Nothing",
        help="Ratios then compare patients who are alike in these. Choose what was known at the "
        "start. The curves are not adjusted.",
        **kept("adjust"),
    )
    return tuple(chosen)
