"""The evidence for the fit on show: its number of clusters, its stability and its realism."""

from dataclasses import astuple

import pandas as pd
import streamlit as st

import mmmcore
from dashboard import session
from dashboard.charts import chart
from dashboard.fit_jobs import check_goes_down, start_check
from dashboard.hosting.workspaces import Workspace
from dashboard.messages import naming_controls
from dashboard.text import note, say, show_table
from dashboard.widgets import kept
from mmmcore import Analysis, figures
from mmmcore.analysis.reporting import display
from mmmcore.analysis.reporting.comparison import Comparison
from mmmcore.analysis.reporting.results import cluster_table
from mmmcore.evidence.findings import FEWEST_RESAMPLES, STABLE
from mmmcore.evidence.mixture_findings import SURPRISING
from mmmcore.evidence.resampling import MAX_RESAMPLES, USUAL_RESAMPLES
from mmmcore.models.registry import has_likelihood
from mmmcore.models.typology import TypologyFit

_RESAMPLES_HELP = (
    "How many times the patients are drawn again at random, and the clusters found again. "
    "More give steadier intervals, and take longer."
)


def introduce_counts(space: Workspace, analysis: Analysis) -> Comparison | None:
    """Say which count is suggested and why. None, and nothing said, if none were compared."""
    selection = analysis.selection
    if selection is None:
        return None
    comparison = space.cached(Comparison.of, analysis, selection)
    say(naming_controls(" ".join([selection.reason, *selection.warnings])))
    return comparison


def show_counts(space: Workspace, analysis: Analysis) -> None:
    comparison = introduce_counts(space, analysis)
    if comparison is None:
        return
    if comparison.against_other:
        say(comparison.against_other)
    chart(comparison.plot(), "Scores by number of clusters")
    show_table(display.selection(comparison.table, comparison.other), "selection")
    if comparison.table["bic"].notna().any():
        criteria = "BIC charges for every possible switch, seen or not, so it favours few clusters."
    else:
        criteria = "This model has no fixed number of parameters, and so no AIC, BIC or ICL."
    note(f"{criteria} Entropy near 1 is clear-cut.")
    show_regrouping(space, analysis)


def show_regrouping(space: Workspace, analysis: Analysis) -> None:
    if len(analysis.fits) > 1:
        st.subheader("How patients regroup", anchor=False)
        moves = space.cached(mmmcore.regrouping, list(analysis.fits.values()))
        chart(figures.regrouping_plot(moves), "Regrouping")


def _offer_check(space: Workspace, analysis: Analysis) -> None:
    label = "Cross-validate and bootstrap" if has_likelihood(analysis.fit.family) else "Bootstrap"
    if isinstance(analysis.fit, TypologyFit) and analysis.one_population is None:
        label = "Bootstrap and compare with one population"
    with st.container(horizontal=True, vertical_alignment="bottom"):
        n_resamples = st.number_input(
            "Resamples",
            FEWEST_RESAMPLES,
            MAX_RESAMPLES,
            value=USUAL_RESAMPLES,
            step=100,
            width=160,
            help=_RESAMPLES_HELP,
            **kept("resamples"),
        )
        if st.button(label, disabled=space.busy):
            start_check(space, analysis, n_resamples)
    if check_goes_down(analysis):
        note(
            "This starts at the suggested number. If its clusters do not all come back, it goes "
            "down to the largest number whose clusters do, and shows that."
        )


def show_evidence(space: Workspace, analysis: Analysis) -> None:
    if session.may_analyse():
        _offer_check(space, analysis)
    findings = [astuple(finding) for finding in analysis.verdict.findings]
    table = pd.DataFrame(findings, columns=["Question", "Result", "Why"])
    show_table(table.assign(Why=table["Why"].map(naming_controls)), "findings")
    bootstrap = analysis.bootstrap
    if bootstrap is not None:
        say(f"{bootstrap.summary} {bootstrap.agreement}")
        show_table(display.stability(space.cached(cluster_table, analysis)), "stability")
        note(
            "A resample draws the patients again at random, and finds the clusters again. "
            "Overlap (the Jaccard index) is 1 if a cluster comes back with just the same members, "
            f"and {STABLE} or more is stable. Intervals: {bootstrap.kind}."
        )


def show_checks(space: Workspace, analysis: Analysis) -> None:
    checks = analysis.checks.get(analysis.fit.n_clusters)
    if checks is None:
        note("Not checked. Fit this number of clusters under Advanced to check it.")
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
    chart(space.cached(figures.check_plot, table, analysis.cohort), title)
    say(_resemblance(share_as_far), f"{title}.")
    say(_resemblance(checks.p_memory), "How much the step before last matters.")


def _resemblance(share_as_far: float) -> str:
    """`share_as_far` is that of the simulated cohorts which stray as far as the real one."""
    if share_as_far <= SURPRISING:
        return (
            "The model misses this. Your patients are further from what it expects than chance "
            f"would explain (p ≤ {SURPRISING})."
        )
    return (
        "No sign of a misfit. Your patients are as close to what the model expects as cohorts "
        f"simulated from it can be (p = {share_as_far:.2f}; {SURPRISING} or less is a misfit)."
    )
