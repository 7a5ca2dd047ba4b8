"""Patient: where one patient fits, from the cohort or typed in."""

import streamlit as st

import mmmcore
from dashboard import session
from dashboard.charts import chart
from dashboard.filters import view, whole_cohort_note
from dashboard.forecast_view import show_calibration, show_staying
from dashboard.similar_view import show_similar
from dashboard.text import escape, note, say, show_table
from dashboard.widgets import (
    cluster_names,
    grid,
    kept,
    pick_patient,
    require_cohort,
    require_fit,
    show_views,
)
from mmmcore import figures
from mmmcore.analysis.reporting import display
from mmmcore.cohort.periods import Period
from mmmcore.models.registry import has_likelihood
from mmmcore.models.typology import TypologyFit
from mmmcore.summaries.characteristics import variables
from mmmcore.summaries.clock import steps_in_words
from mmmcore.summaries.membership import HAS_DIED, NO_FORECAST
from mmmcore.summaries.states import is_death
from mmmcore.summaries.typology import how_placed

MOST_TREATMENTS = 30
MOST_STEPS = 200
MOST_DETAILS = 12
MOST_FORECASTS = 6
HIGHEST_CHANCE = 0.999  # so that rounding never claims certainty
space = session.workspace()
analysis = require_cohort(space)
cohort = analysis.cohort
labels = analysis.column_labels


def details(position: int) -> str:
    parts = [
        f"{labels[name]}: {display.value(values.iloc[position])}"
        for name, values in space.cached(variables, cohort).items()
        if name in cohort.patients
    ]
    return " · ".join(parts[:MOST_DETAILS])


def history_alone() -> None:
    """What needs no model."""
    patient = pick_patient(space, analysis, among=view(space, analysis).cohort)
    note(details(cohort.position_of(patient)))
    chart(figures.timeline_plot(cohort, patient), "Timeline", patient_rows=True)


if analysis.chosen is None:
    history_alone()
fit = require_fit(space).fit
names = cluster_names(space, analysis)
cohort_key = hash((cohort.states, cohort.terms))


def headline(placement: mmmcore.Placement, more: str = "") -> None:
    how_sure = more if fit.n_clusters > 1 else ""
    if fit.n_clusters > 1 and has_likelihood(fit.family):
        chance = display.percent(min(placement.chances.max(), HIGHEST_CHANCE))
        how_sure = f"Chance {chance}, given these clusters. {more}"
    say(how_sure, f"Cluster {names[placement.cluster - 1]}.")
    for text in placement.notes:
        if text == NO_FORECAST:
            note(text)
        elif text == HAS_DIED:
            st.info(escape(text))
        else:
            st.warning(escape(text))


def outlook(placement: mmmcore.Placement) -> None:
    if not has_likelihood(fit.family):
        return
    show_staying(placement)
    left, right = st.columns(2, gap="large")
    if fit.n_clusters > 1:
        with left:
            st.subheader("How membership firms up", anchor=False)
            chart(
                figures.firming_plot(placement, names), "Membership step by step", patient_rows=True
            )
    if placement.next_treatment.empty:
        return
    with right if fit.n_clusters > 1 else left:
        heading = "Likely treatment at the next step"
        if cohort.period is not None:
            heading = f"What is likely in the next {cohort.period}"
        st.subheader(heading, anchor=False)
        show_table(display.forecast(placement.next_treatment.head(MOST_FORECASTS)), "forecast")
        note(
            "Chances lean a little toward the whole cohort, "
            f"so an unseen switch is not impossible. {display.NO_ADVICE}"
        )


def stability(position: int) -> str:
    resampled = analysis.bootstrap
    if resampled is None:
        return ""
    times = round(resampled.keeps_cluster[position] * resampled.n_resamples)
    return f"Keeps it in {times} of {resampled.n_resamples} resamples."


def known() -> None:
    shown = view(space, analysis)
    left, right = st.columns([1, 3], vertical_alignment="bottom")
    with left:
        patient = pick_patient(space, analysis, among=shown.cohort)
    placement = mmmcore.place_patient(fit, patient)
    position = cohort.position_of(patient)
    with right:
        how = how_placed(fit, position) if isinstance(fit, TypologyFit) else ""
        headline(placement, f"{how} {stability(position)}".strip())
        note(details(position))
    if patient not in shown.cohort.ids:
        st.info("This patient is outside the filters. The others in the list meet them.")
    chart(figures.timeline_plot(cohort, patient), "Timeline", patient_rows=True)
    show_similar(space, fit, patient)
    whole_cohort_note(space, "Similar patients and chances are")
    outlook(placement)


def pick_length(key: str) -> int:
    """How many steps a treatment was taken for."""
    period = cohort.period
    if period is None:
        return st.number_input("Steps", 1, MOST_STEPS, value=1, **kept(f"{key} steps"))
    return st.selectbox(
        "For",
        range(1, MOST_STEPS + 1),
        format_func=lambda n_steps: steps_in_words(period, n_steps),
        **kept(f"{key} periods of {period}"),
    )


def typed_history() -> list[str]:
    history: list[str] = []
    for number in range(1, MOST_TREATMENTS + 1):
        left, right = st.columns([3, 1] if cohort.period is None else [3, 2])
        key = f"new {cohort_key} {number}"
        treatment = left.selectbox(f"Treatment {number}", cohort.states, index=None, **kept(key))
        if treatment is None:
            break
        if is_death(treatment):
            return [*history, treatment]
        with right:
            history.extend([treatment] * pick_length(key))
    return history


def typed_covariates() -> dict[str, object]:
    cells = grid(2)
    values: dict[str, object] = {}
    for covariate in cohort.covariates:
        label = escape(labels[covariate.name])
        keep = kept(f"new {cohort_key} covariate {covariate.name}")
        if covariate.levels:
            value = next(cells).selectbox(label, covariate.levels, index=None, **keep)
        else:
            value = next(cells).number_input(label, value=None, step=1.0, format="%g", **keep)
        values[covariate.name] = value
    return values


def new() -> None:
    request = "Give the treatments in order"
    if cohort.period is None and cohort.step_dates is not None and cohort.options.window:
        request += f"; a step is about {Period.read(cohort.options.window)}"
    note(f"{request}. Nothing here is saved.")
    left, right = st.columns(2, gap="large")
    with left:
        history = typed_history()
    with right:
        covariates = {} if isinstance(fit, TypologyFit) else typed_covariates()
    lacking = [] if history else ["a treatment"]
    for covariate in cohort.covariates:
        is_blank = covariate.name in covariates and covariates[covariate.name] is None
        if is_blank and covariate.fill is None:
            lacking.append(labels[covariate.name])
    if lacking:
        st.info(escape(f"Still needed: {', '.join(lacking)}."))
        return
    placement = mmmcore.place_history(fit, history, covariates)
    headline(placement)
    whole_cohort_note(space, "These chances are")
    outlook(placement)


def checked() -> None:
    whole_cohort_note(space, "This check is")
    show_calibration(space, fit)


views = {"In the cohort": known, "Someone new": new}
if has_likelihood(fit.family):
    views["Do forecasts come true?"] = checked
show_views("patient", views)
