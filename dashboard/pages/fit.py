"""Fit: how many clusters the data support, and how far the chosen fit can be trusted."""

from dataclasses import astuple

import pandas as pd
import streamlit as st

import mmmcore
from dashboard import session
from dashboard.fit_jobs import check_goes_down, start_check, start_comparison, start_fit
from dashboard.leaving_view import show_leaving
from dashboard.text import escape, note, say, show_table
from dashboard.widgets import (
    chart,
    job_status,
    kept,
    link,
    require_cohort,
    show_fit_button,
    show_verdict,
    show_views,
)
from mmmcore import figures
from mmmcore.analysis.entries import Entry
from mmmcore.analysis.reporting import display
from mmmcore.analysis.reporting.comparison import MODEL_NAMES, Comparison, recommendation
from mmmcore.analysis.reporting.results import cluster_table
from mmmcore.evidence.resampling import MAX_RESAMPLES
from mmmcore.models.mixture import MixtureFit
from mmmcore.models.registry import has_likelihood
from mmmcore.models.settings import DEFAULT_FAMILY, DEFAULT_SEED, MAX_CLUSTERS, FitKey, FitSettings
from mmmcore.summaries.leaving import describes_leaving

MODELS = {
    "chain": "The next step depends on the current treatment alone.",
    "history": "Time on treatment, the treatment before and each patient's pace count too.",
}
METHODS = {
    "auto": "auto: search many optima",
    "em": "em: random starts",
    "msicor": "msicor: the paper's three stages",
}
USUAL_COUNT = 3
USUAL_LARGEST = 6
SHORTEST_TRACE = 3  # fewer points make no curve
space = session.workspace()
analysis = require_cohort(space)
cohort = analysis.cohort


def pick_model() -> str:
    on_show = DEFAULT_FAMILY if analysis.chosen is None else analysis.fit.family
    return st.radio(
        "Model",
        list(MODELS),
        index=list(MODELS).index(on_show) if on_show in MODELS else 0,
        format_func=lambda family: MODEL_NAMES[family].capitalize(),
        captions=list(MODELS.values()),
        horizontal=True,
        label_visibility="collapsed",
        **kept("model"),
    )


def pick_settings(family: str) -> FitSettings:
    method = FitSettings().method
    if family == "chain":
        first, second, third, fourth = st.columns([2, 1, 1, 1])
        method = first.selectbox(
            "Method", list(METHODS), format_func=METHODS.__getitem__, **kept("method")
        )
    else:
        second, third, fourth = st.columns(3)
    seed = second.number_input("Seed", 0, 2**31, value=DEFAULT_SEED, **kept("seed"))
    ridge = third.number_input(
        "Ridge penalty", 0.0, 1e6, value=0.0, step=0.5, help="1 tames separation.", **kept("ridge")
    )
    effort = fourth.number_input(
        "Effort", 0.1, 100.0, value=1.0, step=1.0, help="The work of each search.", **kept("effort")
    )
    return FitSettings(method=method, seed=seed, ridge=ridge, effort=effort)


def show_trace() -> None:
    fit = analysis.fit
    if isinstance(fit, MixtureFit) and len(fit.trace) >= SHORTEST_TRACE:
        chart(space.cached(figures.trace_plot, fit), "The likelihood's trace")


def controls() -> None:
    family = pick_model()
    left, right = st.columns(2)
    advanced = st.expander("Advanced", key="advanced", on_change="rerun")
    with advanced:
        settings = pick_settings(family)
        if advanced.open and analysis.chosen is not None:
            show_trace()
    with left.container(border=True, horizontal=True, vertical_alignment="bottom"):
        label = "Not sure how many? Compare from 1 up to"
        largest = st.number_input(label, 1, MAX_CLUSTERS, value=USUAL_LARGEST, **kept("largest"))
        if st.button("Compare", type="primary", disabled=space.busy):
            start_comparison(space, analysis, largest, settings, family)
    with right.container(border=True, horizontal=True, vertical_alignment="bottom"):
        usual = min(USUAL_COUNT, cohort.n_patients)
        count = st.number_input("Number of clusters", 1, MAX_CLUSTERS, value=usual, **kept("count"))
        if st.button("Fit", type="primary", disabled=space.busy):
            start_fit(space, analysis, count, settings, family)


def about(entry: Entry) -> str:
    """What tells one kept fit from another, beyond its label."""
    sentences = []
    if isinstance(entry.fit, MixtureFit):
        sentences.append(entry.fit.summary)
    if entry.bootstrap is not None:
        sentences.append(f"Bootstrap of {entry.bootstrap.n_resamples:,} resamples.")
    names = [name for name in entry.names or () if name]
    if names:
        sentences.append(f"Named: {'; '.join(names)}.")
    return " ".join(sentences)


def listing_order(key: FitKey) -> tuple[str, str, int]:
    return (key.family, str(key.settings.unusual() or ""), key.n_clusters)


def list_fits() -> None:
    entries = analysis.entries
    with st.expander(f"All {len(entries)} fits of this cohort", key="all fits"):
        for key in sorted(entries, key=listing_order):
            text, button = st.columns([7, 1], vertical_alignment="center")
            with text:
                say(about(entries[key]), f"{key}.")
            with button:
                on_show = key == analysis.fit.key
                show_fit_button(space, analysis, key, "On show" if on_show else "Show")


def show_counts() -> None:
    selection = analysis.selection
    if selection is None:
        return
    comparison = space.cached(Comparison.of, analysis, selection)
    say(" ".join([selection.reason, *selection.warnings]))
    if comparison.against_other:
        say(comparison.against_other)
    chart(comparison.plot(), "Scores by number of clusters")
    show_table(display.selection(comparison.table, comparison.other), "selection")
    if comparison.table["bic"].notna().any():
        criteria = "BIC charges for every possible switch, seen or not, so it favours few clusters."
    else:
        criteria = "This model has no fixed number of parameters, and so no AIC, BIC or ICL."
    note(f"{criteria} Entropy near 1 is clear-cut.")
    if len(analysis.fits) > 1:
        st.subheader("How patients regroup", anchor=False)
        moves = space.cached(mmmcore.regrouping, list(analysis.fits.values()))
        chart(figures.regrouping_plot(moves), "Regrouping")


def offer_check() -> None:
    label = "Cross-validate and bootstrap" if has_likelihood(analysis.fit.family) else "Bootstrap"
    with st.container(horizontal=True, vertical_alignment="bottom"):
        n_resamples = st.number_input(
            "Resamples", 20, MAX_RESAMPLES, value=200, step=100, width=160, **kept("resamples")
        )
        if st.button(label, type="primary", disabled=space.busy):
            start_check(space, analysis, n_resamples)
    if check_goes_down(analysis):
        note(
            "This starts at the suggested number. If its clusters do not all come back, it goes "
            "down to the largest number whose clusters do, and shows that."
        )


def show_evidence() -> None:
    if session.may_analyse():
        offer_check()
    findings = [astuple(finding) for finding in analysis.verdict.findings]
    show_table(pd.DataFrame(findings, columns=["Question", "Result", "Why"]), "findings")
    bootstrap = analysis.bootstrap
    if bootstrap is not None:
        say(f"{bootstrap.summary} {bootstrap.agreement}")
        show_table(display.stability(space.cached(cluster_table, analysis)), "stability")
        note(f"Intervals: {bootstrap.kind}. Overlap is the Jaccard index; 0.75 or more is stable.")


def show_checks() -> None:
    checks = analysis.checks.get(analysis.fit.n_clusters)
    if checks is None:
        note("Not checked. Press Fit for this number of clusters to check it.")
        return
    note(
        f"Points are the {checks.n_patients:,} patients; "
        "the band holds 95% of cohorts simulated from the fit."
    )
    choices = {
        "Share of patients on each treatment": (checks.shares, checks.p_shares),
        "Lengths of stay on a treatment": (checks.stays, checks.p_stays),
    }
    title = st.radio("Check", list(choices), horizontal=True, label_visibility="collapsed")
    table, share_as_far = choices[title]
    chart(space.cached(figures.check_plot, table, cohort), title)
    say(f"{share_as_far:.0%} of simulated cohorts stray as far from the model.", f"{title}.")
    say(
        f"{checks.p_memory:.0%} of simulated cohorts depend on it as much.",
        "Does the step before last matter?",
    )


def show_fit() -> None:
    fit = analysis.fit
    said = show_verdict(analysis)
    if why_fewer := recommendation(analysis):
        say(why_fewer)
    for warning in fit.warnings:
        if warning not in said:
            st.warning(escape(warning))
    with st.container(horizontal=True, vertical_alignment="center"):
        note(fit.summary)
        link("clusters", "Next: see the clusters")
    if len(analysis.entries) > 1:
        list_fits()
    views = {}
    if analysis.selection is not None:
        views["How many clusters?"] = show_counts
    views["How sure?"] = show_evidence
    if has_likelihood(fit.family):
        views["Does the model fit?"] = show_checks
    if fit.n_clusters > 1 and describes_leaving(fit):
        views["Leaving and pace"] = lambda: show_leaving(space, analysis)
    show_views("fit", views)


if session.may_analyse():
    controls()
    job_status(space)
if analysis.chosen is not None:
    show_fit()
