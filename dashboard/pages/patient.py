"""Patient: where one patient fits, from the cohort or typed in."""

import streamlit as st

import mmmcore
from dashboard import session
from dashboard.text import escape, note, say, show_table
from dashboard.widgets import chart, cluster_names, pick_patient, require_fit, show_views
from mmmcore import figures
from mmmcore.analysis.reporting import display
from mmmcore.summaries.characteristics import variables

MOST_TREATMENTS = 30
space = session.workspace()
analysis = require_fit(space)
fit, cohort, names = analysis.fit, analysis.cohort, cluster_names(space, analysis)
cohort_key = hash((cohort.states, cohort.terms))


def headline(placement: mmmcore.Placement, more: str = "") -> None:
    chance = display.percent(min(placement.chances.max(), 0.999))
    say(
        f"Chance {chance}, given these clusters. {more}" * (fit.n_clusters > 1),
        f"Cluster {names[placement.cluster - 1]}.",
    )
    for text in placement.notes:
        st.warning(escape(text))


def outlook(placement: mmmcore.Placement) -> None:
    left, right = st.columns(2, gap="large")
    if fit.n_clusters > 1:
        with left:
            st.subheader("How membership firms up", anchor=False)
            chart(figures.firming_plot(placement, names), "Membership step by step")
    with right if fit.n_clusters > 1 else left:
        st.subheader("Likely treatment at the next step", anchor=False)
        show_table(display.forecast(placement.next_treatment.head(6)), "forecast")
        note(
            f"Chances lean a little toward the whole cohort, so an unseen switch is not impossible. {display.NO_ADVICE}"
        )


def known() -> None:
    left, right = st.columns([1, 3], vertical_alignment="bottom")
    with left:
        patient = pick_patient(space, analysis)
    placement, i = mmmcore.place_patient(fit, patient), cohort.position_of(patient)
    with right:
        resampled = analysis.bootstrap
        kept = 0 if resampled is None else round(resampled.keeps_cluster[i] * resampled.n_resamples)
        headline(
            placement,
            f"Keeps it in {kept} of {resampled.n_resamples} resamples." if resampled else "",
        )
        own = {
            name: values.iloc[i]
            for name, values in space.cached(variables, cohort).items()
            if name in cohort.patients
        }
        note(
            " · ".join(f"{name}: {display.value(value)}" for name, value in list(own.items())[:12])
        )
    chart(figures.timeline_plot(cohort, patient), "Timeline")
    outlook(placement)


def typed_history() -> list[str]:
    history: list[str] = []
    for i in range(MOST_TREATMENTS):
        left, right = st.columns([3, 1])
        key = f"new {cohort_key} {i}"
        treatment = left.selectbox(
            f"Treatment {i + 1}", cohort.states, None, key=key, persist_state="session"
        )
        if treatment is None:
            break
        history += [treatment] * right.number_input(
            "Steps", 1, 200, 1, key=f"{key} steps", persist_state="session"
        )
    return history


def typed_covariates() -> dict[str, object]:
    cells, values = (cell for _ in cohort.covariates for cell in st.columns(2)), dict[str, object]()
    for each in cohort.covariates:
        cell, label, key = next(cells), escape(each.name), f"new {cohort_key} covariate {each.name}"
        if each.levels:
            values[each.name] = cell.selectbox(
                label, each.levels, None, key=key, persist_state="session"
            )
        else:
            values[each.name] = cell.number_input(
                label, value=None, step=1.0, format="%g", key=key, persist_state="session"
            )
    return values


def new() -> None:
    window = cohort.step_dates is not None and cohort.options.window
    note(
        f"Give the treatments in order{f'; a step is about {window} months' * bool(window)}. Nothing here is saved."
    )
    left, right = st.columns(2, gap="large")
    with left:
        history = typed_history()
    with right:
        covariates = typed_covariates()
    lacking = [
        each.name
        for each in cohort.covariates
        if covariates[each.name] is None and each.fill is None
    ]
    if lacking or not history:
        st.info(escape(f"Still needed: {', '.join(['a treatment'] * (not history) + lacking)}."))
        return
    headline(placement := mmmcore.place_history(fit, history, covariates))
    outlook(placement)


show_views("patient", {"In the cohort": known, "Someone new": new})
