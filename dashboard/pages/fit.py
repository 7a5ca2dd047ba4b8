"""Fit: how many clusters the data support, and how far the chosen fit can be trusted."""

from dataclasses import astuple, replace
from typing import Any

import pandas as pd
import streamlit as st

import mmmcore
from dashboard import session
from dashboard.text import escape, note, say, show_table
from dashboard.widgets import (
    chart,
    job_status,
    link,
    require_cohort,
    show_verdict,
    show_views,
    start_job,
)
from mmmcore import Runner, figures
from mmmcore.analysis.reporting import display
from mmmcore.analysis.reporting.results import cluster_table
from mmmcore.evidence.resampling import MAX_RESAMPLES
from mmmcore.models.chain.fitting.methods import SEARCHES
from mmmcore.models.chain.fitting.refits import no_worse_than
from mmmcore.models.settings import DEFAULT_SEED, MAX_CLUSTERS

METHODS = {
    "auto": "auto: search many optima",
    "em": "em: random starts",
    "msicor": "msicor: the paper's three stages",
}
space = session.workspace()
analysis = require_cohort(space)
cohort = analysis.cohort


def kept(key: str) -> dict[str, Any]:
    return {"key": key, "persist_state": "session"}


def advanced() -> dict[str, Any]:
    method, seed, ridge, effort = st.columns([2, 1, 1, 1])
    settings = {
        "method": method.selectbox(
            "Method", list(SEARCHES), format_func=METHODS.__getitem__, **kept("method")
        ),
        "seed": seed.number_input("Seed", 0, 2**31, DEFAULT_SEED, **kept("seed")),
        "ridge": ridge.number_input(
            "Ridge penalty", 0.0, 1e6, 0.0, 0.5, help="1 tames separation.", **kept("ridge")
        ),
        "effort": effort.number_input(
            "Effort", 0.1, 100.0, 1.0, 1.0, help="The work of each search.", **kept("effort")
        ),
    }
    if (
        analysis.chosen is not None
        and len(analysis.fit.trace) > 2
        and st.session_state.get("advanced")
    ):
        chart(space.cached(figures.trace_plot, analysis.fit), "The likelihood's trace")
    return settings


def controls() -> None:
    (left, right), most = st.columns(2), min(MAX_CLUSTERS, cohort.n_patients)
    with st.expander("Advanced", key="advanced", on_change="rerun"):
        settings = advanced()
    with left.container(border=True, horizontal=True, vertical_alignment="bottom"):
        largest = st.number_input(
            "Not sure how many? Compare from 1 up to", 1, MAX_CLUSTERS, 6, **kept("largest")
        )
        if st.button("Compare", type="primary", disabled=space.busy):
            start_job(space, "Comparing", lambda runner: compare(largest, settings, runner))
    with right.container(border=True, horizontal=True, vertical_alignment="bottom"):
        count = st.number_input(
            "Number of clusters", 1, MAX_CLUSTERS, min(3, most), **kept("count")
        )
        if st.button("Fit", type="primary", disabled=space.busy):
            start_job(space, "Fitting", lambda runner: fit_one(count, settings, runner))


def compare(largest: int, settings: dict[str, Any], runner: Runner) -> None:
    def keep(selection: mmmcore.Selection) -> None:
        space.update(cohort, lambda now: now.with_selection(selection), "the comparison")

    mmmcore.select(cohort, range(1, largest + 1), runner=runner, on_count=keep, **settings)


def fit_one(count: int, settings: dict[str, Any], runner: Runner) -> None:
    fit = analysis.fits.get(count)
    if fit is None or any(getattr(fit, name) != value for name, value in settings.items()):
        fit = mmmcore.fit(cohort, count, runner=runner, **settings)
        for smaller in (
            each for k, each in analysis.fits.items() if k < count and each.ridge == fit.ridge
        ):
            fit = no_worse_than(smaller, fit, runner)
    space.update(cohort, lambda now: now.with_fit(fit), "the fit")


def check(n_resamples: int, runner: Runner) -> None:
    held = analysis.with_held_out(runner=runner.part(0, 0.3)).held_out
    space.update(cohort, lambda now: replace(now, held_out=held), "the check")
    resampled = analysis.with_bootstrap(n_resamples, runner=runner.part(0.3, 1)).bootstraps
    space.update(cohort, lambda now: replace(now, bootstraps=resampled), "the check")


def show_counts() -> None:
    selection = analysis.selection
    if selection is None:
        return
    say(" ".join([selection.reason, *selection.warnings]))
    table = space.cached(mmmcore.Selection.table, selection)
    chart(figures.selection_plot(table), "Scores by number of clusters")
    show_table(display.selection(table), "selection")
    note(
        "BIC charges for every possible switch, seen or not, so it favours few clusters. "
        "Entropy near 1 is clear-cut."
    )
    if len(analysis.fits) > 1:
        st.subheader("How patients regroup", anchor=False)
        chart(
            figures.regrouping_plot(space.cached(mmmcore.regrouping, list(analysis.fits.values()))),
            "Regrouping",
        )


def show_evidence() -> None:
    if session.may_analyse():
        with st.container(horizontal=True, vertical_alignment="bottom"):
            n_resamples = st.number_input(
                "Resamples", 20, MAX_RESAMPLES, 200, 100, width=160, **kept("resamples")
            )
            if st.button("Cross-validate and bootstrap", type="primary", disabled=space.busy):
                start_job(space, "Checking", lambda runner: check(n_resamples, runner))
    show_table(
        pd.DataFrame(
            map(astuple, analysis.verdict.findings), columns=["Question", "Result", "Why"]
        ),
        "findings",
    )
    if analysis.bootstrap is not None:
        say(f"{analysis.bootstrap.summary} {analysis.bootstrap.agreement}")
        show_table(display.stability(space.cached(cluster_table, analysis)), "stability")
        note(
            f"Intervals: {analysis.bootstrap.kind}. "
            "Overlap is the Jaccard index; 0.75 or more is stable."
        )


def show_checks() -> None:
    checks = analysis.checks.get(analysis.fit.n_clusters)
    if checks is None:
        note("Not checked. Press Fit for this number of clusters to check it.")
        return
    note(
        f"Points are the {checks.n_patients:,} patients; "
        "the band holds 95% of cohorts simulated from the fit."
    )
    shown = {
        "Share of patients on each treatment": (checks.shares, checks.p_shares),
        "Lengths of stay on a treatment": (checks.stays, checks.p_stays),
    }
    title = st.radio("Check", list(shown), horizontal=True, label_visibility="collapsed")
    chart(space.cached(figures.check_plot, shown[title][0], cohort), title)
    say(f"{shown[title][1]:.0%} of simulated cohorts stray as far from the model.", f"{title}.")
    say(
        f"{checks.p_memory:.0%} of simulated cohorts depend on it as much.",
        "Does the step before last matter?",
    )


if session.may_analyse():
    controls()
    job_status(space)
if analysis.chosen is not None:
    fit = analysis.fit
    said = show_verdict(analysis)
    for warning in (each for each in fit.warnings if each not in said):
        st.warning(escape(warning))
    with st.container(horizontal=True, vertical_alignment="center"):
        agreed = f"{fit.n_agreeing} of {len(fit.searches)} searches agreed"
        note(f"Log-likelihood {fit.log_likelihood:.2f}, BIC {fit.bic:.0f}; {agreed}.")
        link("clusters", "Next: see the clusters")
    views = {
        "How many clusters?": show_counts,
        "How sure?": show_evidence,
        "Does the model fit?": show_checks,
    }
    if analysis.selection is None:
        del views["How many clusters?"]
    show_views("fit", views)
