"""Fit: one button finds the clusters. Which result to believe, and how the others differ."""

from collections.abc import Callable
from functools import partial

import streamlit as st

from dashboard import session
from dashboard.fit_jobs import start_analysis, start_comparison
from dashboard.fit_page import evidence, typology
from dashboard.fit_page.advanced import Tuning, show_advanced
from dashboard.fit_page.models import MODELS, title_of
from dashboard.fit_page.results import Results, list_fits, show_cards, show_overlap
from dashboard.leaving_view import show_leaving
from dashboard.messages import naming_controls
from dashboard.text import escape, note, say
from dashboard.verdict_view import show_verdict_in_full
from dashboard.widgets import job_status, link, require_cohort, show_views
from mmmcore.analysis.reporting.comparison import recommendation as why_fewer
from mmmcore.models.registry import has_likelihood
from mmmcore.models.typology import TypologyFit
from mmmcore.summaries.leaving import describes_leaving

space = session.workspace()
analysis = require_cohort(space)
results = Results.of(space, analysis)


def what_the_button_does(tuning: Tuning) -> str:
    if analysis.request is not None and not results.advice.complete and not space.busy:
        return "Not finished, so nothing is recommended yet. Press again to go on from here."
    return (
        f"Tries 1 to {tuning.largest} clusters with every model, checks them, and says which "
        "result to believe. Results appear as they come."
    )


def offer_analysis(tuning: Tuning) -> None:
    button, text = st.columns([1, 6], vertical_alignment="center")
    if button.button("Find clusters", type="primary", disabled=space.busy, width="stretch"):
        start_analysis(space, analysis, tuning.largest, tuning.seed)
    with text:
        note(what_the_button_does(tuning))


def fit_alone(tuning: Tuning, family: str) -> None:
    start_comparison(space, analysis, tuning.largest, tuning.settings_for(family), family)


def views() -> dict[str, Callable[[], None]]:
    fit = analysis.fit
    found: dict[str, Callable[..., None]] = {}
    if analysis.selection is not None:
        is_typology = isinstance(fit, TypologyFit)
        found["How many clusters?"] = typology.show_counts if is_typology else evidence.show_counts
    found["How sure?"] = evidence.show_evidence
    if has_likelihood(fit.family):
        found["Does the model fit?"] = evidence.show_checks
    if fit.n_clusters > 1 and describes_leaving(fit):
        found["Leaving and pace"] = show_leaving
    if fit.n_clusters > 1 and isinstance(fit, TypologyFit):
        found["How distinct?"] = typology.show_silhouettes
        found["More than one population?"] = typology.show_one_population
    bound = {title: partial(view, space, analysis) for title, view in found.items()}
    if len(results.fits) > 1:
        return {"How the results overlap": partial(show_overlap, results), **bound}
    return {**bound}


def show_fit() -> None:
    fit = analysis.fit
    with st.container(horizontal=True, vertical_alignment="center"):
        st.subheader(f"On show: {title_of(fit.family)}", anchor=False)
        link("clusters", "Next: see the clusters")
    if fit.family in MODELS:
        note(MODELS[fit.family].about)
    said = show_verdict_in_full(analysis)
    if reason := why_fewer(analysis):
        say(reason)
    for warning in map(naming_controls, fit.warnings):
        if warning not in said:
            st.warning(escape(warning))
    show_views("fit", views())
    note(fit.summary)
    if len(analysis.entries) > 1:
        list_fits(space, analysis)


# The places come first, because the button above the cards needs the tuning below them.
top = st.container(key="pathmix_start")
cards = st.container(gap="xsmall")
tuning = show_advanced(space, analysis) if session.may_analyse() else Tuning()
with top:
    if session.may_analyse():
        offer_analysis(tuning)
        job_status(space, drawn=analysis)
    if results.advice.complete:
        say(results.advice.sentence, "Which to believe?")
with cards:
    show_cards(results, partial(fit_alone, tuning))
if analysis.chosen is not None:
    show_fit()
