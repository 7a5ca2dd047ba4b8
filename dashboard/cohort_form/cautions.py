"""What must be read before a cohort is trusted: where its steps mislead, and its follow-up."""

import streamlit as st

from dashboard.cohort_form.controls import for_the_page
from dashboard.text import escape, say
from mmmcore import Cohort
from mmmcore.cohort import preview
from mmmcore.errors import counted


def show_cautions(cohort: Cohort) -> None:
    if cohort.follow_up_source:
        say(for_the_page(cohort.follow_up_source))
    for text in preview.cautions(cohort):
        st.warning(escape(for_the_page(text)))


def size_in_words(cohort: Cohort) -> str:
    """Its patients, its steps and their length, and its states."""
    steps = counted(len(cohort.steps), "step")
    if cohort.period is not None:
        steps += f" of {cohort.period}"
    states = counted(len(cohort.states), "state" if cohort.options.calendar else "treatment")
    return f"{counted(cohort.n_patients, 'patient')}, {steps}, {states}."
