"""Explore: what these patients took, in what order and for how long, before any model."""

import numpy as np
import streamlit as st

import mmmcore
from dashboard import filters, session
from dashboard.filter_words import field_label
from dashboard.flow_view import show_flows
from dashboard.path_view import show_paths, show_sunburst
from dashboard.patient_list import clicked_rows, show_patients
from dashboard.sequence_view import show_sequences
from dashboard.text import escape, note, say, show_table
from dashboard.widgets import kept, require_cohort, show_views, span_in_words
from mmmcore import figures
from mmmcore.analysis.reporting import display
from mmmcore.cohort.patients.criteria_fields import EVER
from mmmcore.errors import counted
from mmmcore.models.own_groups import OwnGroups
from mmmcore.summaries.filter_fields import filter_fields
from mmmcore.summaries.filters import everybody
from mmmcore.summaries.mean_time import ever_on
from mmmcore.summaries.pathways import on_at_step
from mmmcore.summaries.short_names import JOINER
from mmmcore.summaries.stays import stay_rule

TOGETHER = "All together"
BY_COLUMN = "Compare by a column"
TWO_SUBGROUPS = "Compare two subgroups"
space = session.workspace()
analysis = require_cohort(space)
view = filters.view(space, analysis)


def by_column() -> OwnGroups | None:
    labels = {
        name: field_label(field, analysis.column_labels)
        for name, field in filter_fields(analysis.cohort).items()
        if name in analysis.cohort.described_columns or field.fact not in (None, EVER)
    }
    name = choices.selectbox(
        "Column",
        list(labels),
        index=None,
        format_func=labels.__getitem__,
        placeholder="Choose a column",
        label_visibility="collapsed",
        width=260,
        **kept(f"explore column {hash(tuple(labels))}"),
    )
    return None if name is None else space.cached(mmmcore.level_groups, view.cohort, name)


def by_subgroups() -> OwnGroups | None:
    source = filters.page_filters(space, analysis).source
    conditions = []
    titles = []
    for letter, column in zip("AB", st.columns(2, border=True), strict=True):
        with column, st.container(gap="xsmall", key=f"subgroup_{letter}"):
            heading = st.empty()
            own = filters.conditions_form(space, source, letter)
            with heading:
                say("(everybody else)" if letter == "B" and not own else "", f"Subgroup {letter}")
        conditions.append(own)
        in_words = filters.filter_labels(source, own, analysis.column_labels)
        titles.append(f"{letter}: {', '.join(in_words)}")
    first, second = conditions
    if not first:
        note("Add a condition to subgroup A. Until then, all patients are shown together.")
        return None
    found = space.cached(
        mmmcore.two_subgroups, source, first, second or None, names=titles, among=view.filters
    )
    if found.n_both:
        overlap = counted(found.n_both, "patient")
        st.warning(escape(f"The subgroups overlap in {overlap}, shown as a group of their own."))
    if found.n_neither:
        note(f"In neither subgroup, and so not shown: {counted(found.n_neither, 'patient')}.")
    return found


def sequences() -> None:
    show_sequences(space, groups, names)


def shares() -> None:
    who = "reach a step" if cohort.period is None else "are alive and still observed"
    note(f"Of the patients who {who}, the share on each treatment. Click a bar to list them.")
    table = space.cached(mmmcore.treatment_shares, groups, None)
    figure = space.cached(figures.share_plot, table, cohort, names)
    for row in clicked_rows(figure, "Treatment shares"):
        cluster, step, treatment = table.loc[[row], ["cluster", "step", "treatment"]].iloc[0]
        when = f"at step {step}"
        if cohort.period is not None:
            when = f"in the period that ends at {span_in_words(cohort, step)}"
        list_patients(on_at_step(cohort, treatment, step), cluster, f"{treatment} {when}")


def mean_times() -> None:
    table = space.cached(mmmcore.mean_time, groups)
    if table.empty:
        st.info("None of these patients was treated.")
        return
    note("Those who never took a treatment count as zero. Click a bar to list those who did.")
    figure = space.cached(figures.mean_time_plot, table, cohort, names)
    for row in clicked_rows(figure, "Mean time on each treatment"):
        cluster, treatment = table.loc[[row], ["cluster", "treatment"]].iloc[0]
        title = f"Ever on {treatment}"
        if any(JOINER in state for state in cohort.states):
            title += ", with nothing added"  # the filter "Ever on" also counts combinations
        list_patients(ever_on(cohort, treatment), cluster, title)
    note(f"Only observed time counts, so longer follow-up gives longer bars. {stay_rule(cohort)}")


def list_patients(chosen: np.ndarray, cluster: int, title: str) -> None:
    positions = np.flatnonzero(chosen & (groups.clusters == cluster))
    show_patients(space, cohort, positions, f"{title} ({names[cluster - 1]})")


def characteristics() -> None:
    table = display.characteristics(
        space.cached(mmmcore.characteristics, groups), analysis.column_labels
    )
    headings = {f"Cluster {number}": name for number, name in enumerate(names, start=1)}
    text = f"Percentages are of patients with a value. {cohort.follow_up_source}"
    if groups.n_clusters == 1:
        table = table.drop(columns=["All patients", "Std. difference"])
    else:
        headings["All patients"] = "All shown"
        text += (
            " Std. difference is the largest standardised difference between two groups: "
            "0.2 is small and 0.8 large. Differences between groups are not treatment effects."
        )
    with st.container(key="pathmix_characteristics"):
        show_table(table.rename(columns=headings), "explored characteristics")
    note(text)


choices = st.container(horizontal=True, vertical_alignment="center")
way = choices.segmented_control(
    "Patients",
    [TOGETHER, BY_COLUMN, TWO_SUBGROUPS],
    default=TOGETHER,
    required=True,
    label_visibility="collapsed",
    **kept("explore groups"),
)
compared = None
if way == BY_COLUMN:
    compared = by_column()
elif way == TWO_SUBGROUPS:
    compared = by_subgroups()
groups = compared or space.cached(everybody, view.cohort)
cohort = groups.cohort
names = list(groups.names)
if compared is None and view.is_filtered:
    names = ["Filtered patients"]
views = {
    "Sequences": sequences,
    "Shares": shares,
    "Mean time": mean_times,
    "Sunburst": lambda: show_sunburst(space, groups, names),
    "Flows": lambda: show_flows(space, groups, names, "explore", compares=True),
    "Paths": lambda: show_paths(space, groups, names),
    "Table": characteristics,
}
show_views("explore", views)
