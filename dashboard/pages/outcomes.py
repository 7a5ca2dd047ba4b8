"""Outcomes: how each cluster fared after the landmark, and its events before."""

from collections.abc import Callable
from dataclasses import replace

import streamlit as st

from dashboard import session
from dashboard.filters import whole_cohort_note
from dashboard.messages import naming_controls
from dashboard.outcome_page.choices import (
    pick_adjusters,
    pick_compared,
    pick_outcome,
)
from dashboard.outcome_page.comparison import compare, show_curves, show_ratios
from dashboard.outcome_page.landmark import explain_landmark, offer_landmark
from dashboard.outcome_page.rates import show_around_switch, show_yearly_rates
from dashboard.text import escape, note
from dashboard.verdict_view import show_verdict
from dashboard.widgets import job_status, kept, require_cohort, show_views
from mmmcore import InputError
from mmmcore.cohort.recut import can_recut
from mmmcore.outcomes.result import NO_TREATMENT_EFFECT
from mmmcore.summaries.events import event_kinds

space = session.workspace()
analysis = require_cohort(space)
cohort = analysis.cohort
kinds = space.cached(event_kinds, cohort)
top = st.container()
cells = st.columns(3)
with cells[0]:
    compared = pick_compared(space, analysis)
if compared.column is None:
    with top:
        show_verdict(analysis)


def pick_reference() -> int:
    """The clusters' reference is the analysis's own, which the report and odds ratios use."""
    names = compared.names
    is_fit = compared.column is None
    now = analysis.reference if is_fit else 1
    key = f"against {compared.column} {len(names)} {now}"

    def choose() -> None:
        if is_fit:
            space.show(cohort, lambda then: then.with_reference(st.session_state[key]))

    return st.selectbox(
        "Against",
        range(1, len(names) + 1),
        index=now - 1,
        format_func=lambda number: names[number - 1],
        key=key,
        on_change=choose,
    )


def report_button(outcome: str, adjust: tuple[str, ...]) -> None:
    others = [each for each in analysis.outcomes if each != outcome]
    if outcome in analysis.outcomes and adjust == analysis.adjust:
        label = "Remove from the report"
        asked = (others, adjust if others else ())
    else:
        label = "Add to the report"
        asked = ([*others, outcome], adjust)

    def change() -> None:
        space.update(cohort, lambda now: now.with_outcomes(*asked), "the report's outcomes")

    st.button(label, on_click=change, help="The report's outcomes share one adjustment.")
    whole_cohort_note(space, "The report is")


def show_comparison(outcome: str, adjust: tuple[str, ...]) -> None:
    picture = st.container()
    # This is drawn before the comparison, since the present landmark may leave nothing to compare.
    other = st.expander("Choose another landmark", key="other landmark", on_change="rerun")
    if other.open:
        with other:
            offer_landmark(space, analysis, outcome, adjust)
    job_status(space)
    heading, control = st.columns([2, 1], vertical_alignment="bottom")
    with control:
        reference = pick_reference()
    result = space.cached(compare, compared.partition, outcome, adjust, reference)
    if ":" in outcome:  # it is named after its status column
        result = replace(result, label=analysis.column_labels.get(result.label, result.label))
    with picture:
        show_curves(result, compared)
    heading.subheader("How soon the event came", anchor=False)
    show_ratios(result, compared, analysis.column_labels)
    note(naming_controls(" ".join(result.notes)))
    if compared.column is None and session.may_analyse():
        report_button(outcome, adjust)


def after_landmark() -> None:
    if not can_recut(cohort):
        st.info(
            "This analysis was saved without the records behind it, which outcomes after a "
            "landmark need. Load its files again on the Cohort page."
        )
        return
    with cells[1]:
        outcome = pick_outcome(space, analysis)
    with cells[2]:
        adjust = pick_adjusters(space, analysis, compared, outcome)
    if outcome is None:
        st.info(
            "An outcome is a kind of event, death, or a status and a time column of the patients. "
            "Choose one above, or add events or deaths on the Cohort page."
        )
    elif cohort.options.landmark is None:
        explain_landmark(has_clusters=compared.column is None)
        job_status(space)
        offer_landmark(space, analysis, outcome, adjust)
    else:
        show_comparison(outcome, adjust)


def pick_kind() -> str:
    return str(cells[1].selectbox("Event", kinds, **kept("kind of event")))


def landmark_title() -> str:
    months = cohort.options.landmark
    return "After the landmark" if months is None else f"After the landmark at month {months}"


views: dict[str, Callable[[], None]] = {landmark_title(): after_landmark}
if kinds and cohort.spells is not None:
    views["Around a switch"] = lambda: show_around_switch(space, compared, pick_kind())
if kinds:
    views["Yearly event rates"] = lambda: show_yearly_rates(space, compared, pick_kind())
note(NO_TREATMENT_EFFECT)
try:
    show_views("outcomes", views)
except InputError as fault:
    st.error(escape(naming_controls(fault)))
