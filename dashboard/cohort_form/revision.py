"""Change the criteria, steps and covariates of the cohort in use, with no need of its files."""

from collections.abc import Mapping
from dataclasses import fields
from typing import Any

import streamlit as st

from dashboard.cohort_form.cautions import show_cautions, size_in_words
from dashboard.cohort_form.choices import choose_covariates, other_rules
from dashboard.cohort_form.clock import choose_steps
from dashboard.cohort_form.controls import for_the_page
from dashboard.cohort_form.criteria import choose_patients
from dashboard.cohort_form.reading import patient_controls
from dashboard.cohort_form.trial import Trial, is_quick, try_recut, wants_preview
from dashboard.hosting.form import Form
from dashboard.hosting.workspaces import Workspace
from dashboard.text import escape, note
from mmmcore import Analysis, Cohort, InputError
from mmmcore.cohort.options import CohortOptions
from mmmcore.cohort.patients.criteria_syntax import Criterion
from mmmcore.cohort.recognition.layouts import recognise
from mmmcore.cohort.recognition.reading import Export
from mmmcore.cohort.recut import RECUT_OPTIONS, kept_export
from mmmcore.cohort.treatments.drug_map import DrugMap


def revise(space: Workspace, analysis: Analysis) -> None:
    cohort = analysis.cohort
    try:
        export = space.export or space.cached(kept_export, cohort)
    except InputError as fault:
        st.info(escape(for_the_page(fault)))
        return
    # The cache is emptied with the cohort, so choices not yet applied never outlive it.
    form = space.cached(_form_of, cohort)
    is_pressed = form.stage == "pressed"
    form.stage = "editing"
    trial = Trial()
    try:
        with st.container():
            _draw_controls(space, form, export, cohort)
            if is_quick(export) or wants_preview() or is_pressed:
                trial = try_recut(form, cohort)
    except InputError as fault:
        trial = Trial(fault=fault)
    if is_pressed and trial.cohort is not None and trial.cohort is not cohort:
        _use(space, form, trial.cohort)
    _offer(form, analysis, trial)


def _form_of(cohort: Cohort) -> Form:
    choices: dict[str, Any] = {}
    for option in fields(CohortOptions):
        choices[option.name] = getattr(cohort.options, option.name)
    choices["window"] = cohort.options.window or "none"
    choices["keep"] = tuple(map(Criterion.read, cohort.options.keep))
    return Form(choices=choices)


def _draw_controls(space: Workspace, form: Form, export: Export, cohort: Cohort) -> None:
    layout = recognise(export.treatments, cohort.options)
    st.subheader("What a step is", anchor=False)
    choose_steps(form, export, layout)
    patient_controls(form, export, layout, asked=None)
    st.subheader("What helps to form the clusters", anchor=False)
    candidates = choose_covariates(space, form, export)
    other_rules(form, layout, candidates)
    st.subheader("Who is in the cohort", anchor=False)
    drugs = cohort.options.drugs
    if isinstance(drugs, Mapping):
        drugs = DrugMap.of(drugs)
    choose_patients(space, form, export, layout, drugs)


def _offer(form: Form, analysis: Analysis, trial: Trial) -> None:
    def press() -> None:
        form.stage = "pressed"

    is_unchanged = trial.cohort is analysis.cohort
    with st.container():
        if trial.fault is not None:
            st.error(escape(for_the_page(trial.fault)))
        elif trial.cohort is not None:
            show_cautions(trial.cohort)
    with st.container(horizontal=True, vertical_alignment="center"):
        st.button("Apply the changes", type="primary", on_click=press, disabled=is_unchanged)
        if trial.cohort is not None:
            note(size_in_words(trial.cohort))
        if analysis.fits and not is_unchanged:
            note("The clusters must then be fitted again. Undo brings back the present ones.")


def _use(space: Workspace, form: Form, cohort: Cohort) -> None:
    labels = {} if space.analysis is None else space.analysis.labels
    revised = Analysis(cohort, labels=labels, colours=space.colours)
    space.use(revised, "the changes to the cohort", space.export)
    if space.export is not None:  # its files are in the other tab, which must not take this back
        for name in RECUT_OPTIONS:
            if name != "drugs":
                space.form.forget(name)
                if name in form.choices:
                    space.form.choices[name] = form.choices[name]
        space.form.renew()
    space.form.stage = "loaded"
    st.rerun()
