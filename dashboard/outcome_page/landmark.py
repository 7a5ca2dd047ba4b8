"""Why outcomes need a landmark, what each would leave, and the button that refits up to one."""

from contextlib import suppress

import pandas as pd
import streamlit as st

from dashboard import session
from dashboard.filters import whole_cohort_note
from dashboard.hosting.workspaces import Workspace
from dashboard.text import note, say, show_table
from dashboard.widgets import start_job
from mmmcore import Analysis, InputError, Runner, compare_outcomes, recut
from mmmcore.analysis.refitting import refit_to_landmark
from mmmcore.analysis.reporting.display import formatted
from mmmcore.errors import counted
from mmmcore.outcomes.landmarks import landmark_choices

_REFITTED = 0.8  # where the progress stands before outcomes are compared
_WHY_FOR_CLUSTERS = (
    "Clusters are made of what happened over time, so an outcome over those same years would "
    "mislead: only survivors have long histories, and an event is often why a patient switched. "
    "A landmark divides each history in two. The part before it forms the clusters, and outcomes "
    "are counted only after it."
)
_WHY_FOR_GROUPS = (
    "A group may depend on what happened after treatment began, and only survivors can join such "
    "a group. So outcomes are counted from a landmark: the same time in everybody's history, "
    "among those still followed then."
)


def explain_landmark(has_clusters: bool) -> None:
    say(_WHY_FOR_CLUSTERS if has_clusters else _WHY_FOR_GROUPS, "Outcomes need a landmark.")


def offer_landmark(
    space: Workspace, analysis: Analysis, outcome: str, adjust: tuple[str, ...]
) -> None:
    choices = space.cached(landmark_choices, analysis.cohort, outcome)
    left, right = st.columns([3, 2], gap="large")
    with left:
        show_table(_choices_table(choices), "landmarks")
        note("A later landmark gives longer histories to compare, and leaves fewer events.")
        whole_cohort_note(space, "These counts, and the refit, are")
    usable = choices[choices["events"] > 0]
    with right:
        if usable.empty:
            st.info("No landmark leaves any of these events to count. Choose another outcome.")
        elif session.may_analyse():
            _offer_button(space, analysis, usable, outcome, adjust)
        else:
            st.info("You cannot refit this analysis. Ask its author for one with a landmark.")


def _choices_table(choices: pd.DataFrame) -> pd.DataFrame:
    marks = choices["proposed"].map({True: " (proposed)", False: ""})
    columns = {
        "Landmark": choices["months"].map(_months_in_words) + marks,
        "Patients at risk then": formatted(choices["patients"], "{:,.0f}"),
        "Of whom have the event later": formatted(choices["events"], "{:,.0f}"),
    }
    return pd.DataFrame(columns)


def _months_in_words(months: int) -> str:
    return counted(months, "month")


def _offer_button(
    space: Workspace,
    analysis: Analysis,
    usable: pd.DataFrame,
    outcome: str,
    adjust: tuple[str, ...],
) -> None:
    months = st.selectbox(
        "Landmark",
        usable["months"].tolist(),
        index=int(usable["proposed"].argmax()),
        format_func=_months_in_words,
    )
    has_fit = analysis.chosen is not None
    verb = "Refit up to" if has_fit else "Cut histories at"
    if st.button(f"{verb} {_months_in_words(months)}", type="primary", disabled=space.busy):
        _start_refit(space, analysis, months, outcome, adjust)
    refits = "The same model and number of clusters are fitted again, so the clusters may change. "
    note(
        f"{refits if has_fit else ''}Every page then shows histories up to the landmark. "
        "Undo brings back the present analysis."
    )


def _start_refit(
    space: Workspace, analysis: Analysis, months: int, outcome: str, adjust: tuple[str, ...]
) -> None:
    def work(runner: Runner) -> None:
        if analysis.chosen is None:
            cut = Analysis(
                recut(analysis.cohort, landmark=months),
                notes=analysis.notes,
                colours=analysis.colours,
                labels=analysis.labels,
            )
        else:
            cut = refit_to_landmark(analysis, months, runner.part(0, _REFITTED), adjust=adjust)
            # The fit keeps its slow correction, so the page will be quick. It shows any refusal.
            with suppress(InputError):
                compare_outcomes(cut.fit, outcome, runner=runner.part(_REFITTED, 1))
        runner.report(1.0, "Done")  # the last chance to cancel
        asked = cut.with_outcomes([*analysis.outcomes, outcome], adjust)
        space.use_recut(analysis.cohort, asked, "the landmark", ("landmark", "covariates"))

    start_job(space, "Refitting up to the landmark", work)
