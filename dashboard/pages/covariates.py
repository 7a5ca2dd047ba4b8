"""Covariates: how they bear on membership."""

from dataclasses import replace

import streamlit as st

import mmmcore
from dashboard import session
from dashboard.charts import chart
from dashboard.fit_jobs import start_ridge_refit
from dashboard.label_editor import edit_labels
from dashboard.text import note, say, show_table
from dashboard.widgets import cluster_names, job_status, link, require_fit, show_fit_button
from mmmcore import Analysis, figures
from mmmcore.analysis.reporting import display
from mmmcore.evidence.findings import FEWEST_RESAMPLES
from mmmcore.figures.covariates import MOST_PANELS, membership_panels
from mmmcore.models.typology import TypologyFit
from mmmcore.summaries.increments import increment_of
from mmmcore.summaries.odds import clear_findings, findings_caution

MILD_RIDGE = 1.0
PANELS_AT_FIRST = 4
space = session.workspace()
analysis = require_fit(space)
fit = analysis.fit
cohort = analysis.cohort
names = cluster_names(space, analysis)
if fit.n_clusters == 1:
    st.info("With one cluster there is no membership to explain.")
    link("fit", "Go to Fit")
    st.stop()
if not cohort.covariates:
    st.info("No covariates were chosen.")
    link("cohort", "Go to Cohort")
    st.stop()
if fit.coefficients is None:
    st.info(
        "This model does not use covariates to form its clusters, so it has no odds ratios. "
        "The Characteristics page shows who is in each cluster."
    )
    link("characteristics", "Go to Characteristics")
    st.stop()


def pick_reference() -> None:
    key = f"reference {names} {analysis.reference}"

    def choose() -> None:
        space.show(cohort, lambda now: now.with_reference(st.session_state[key]))

    st.selectbox(
        "Reference cluster",
        range(1, len(names) + 1),
        index=analysis.reference - 1,
        format_func=lambda number: names[number - 1],
        key=key,
        on_change=choose,
        help="The cluster that the others are compared with. It changes no patient's cluster.",
        width=480,
    )


def offer_ridge() -> None:
    with st.container(border=True, horizontal=True, vertical_alignment="center"):
        say(
            "Some kinds of patient are almost absent from a cluster, so they have no odds ratio. "
            "A mild penalty, which draws all the ratios toward 1, gives them one."
        )
        if st.button("Refit with a ridge penalty", disabled=space.busy):
            start_ridge_refit(space, analysis, MILD_RIDGE)


def offer_unpenalised() -> None:
    unpenalised = replace(fit.key, settings=replace(fit.settings, ridge=0.0))
    if unpenalised not in analysis.entries:
        return
    with st.container(border=True, horizontal=True, vertical_alignment="center"):
        say(
            f"This fit has a ridge penalty of {fit.settings.ridge:g}, "
            "which draws odds ratios toward 1."
        )
        show_fit_button(space, analysis, unpenalised, "Show the fit without it")


def chances() -> None:
    heading = "Chance of each cluster, before any treatment is seen"
    if isinstance(fit, TypologyFit):
        heading = "Expected share of patients in each cluster"
    with st.container(horizontal=True, vertical_alignment="center"):
        st.subheader(heading, anchor=False)
        edit_labels(space, analysis, columns)
    drawn = columns
    if len(columns) > PANELS_AT_FIRST:
        drawn = st.multiselect(
            "Covariates to draw",
            columns,
            columns[:PANELS_AT_FIRST],
            format_func=labels.__getitem__,
            max_selections=MOST_PANELS,
        )
    if not drawn:
        return
    curves = {labels[name]: space.cached(mmmcore.membership_curve, fit, name) for name in drawn}
    chart(membership_panels(curves, names), "Chance of each cluster by covariate")
    note(
        "The model's estimates, averaged over the cohort's patients with their other covariates "
        "as they are. A slope or a gap here may be chance: the clear findings are below."
    )


def findings() -> None:
    st.subheader("Clear findings", anchor=False)
    pick_reference()
    own_names = [each.name for each in space.cached(Analysis.clusters, analysis)]
    sentences = clear_findings(odds, analysis.reference, own_names)
    for name, sentence in zip(odds.loc[odds["clear"], "covariate"], sentences, strict=True):
        say(sentence, f"{labels[name]}.")
    if analysis.bootstrap is not None and analysis.bootstrap.n_resamples < FEWEST_RESAMPLES:
        say(
            f"There are fewer than {FEWEST_RESAMPLES} resamples, too few to call any result clear. "
            "Run more under 'How sure?' on the Fit page."
        )
    elif not sentences:
        say(f"No covariate clearly sets another cluster apart from cluster {analysis.reference}.")
    note(findings_caution(odds))
    ask_for_units()
    if isinstance(fit, TypologyFit):
        note(
            "These clusters were formed from treatments alone. "
            "Covariates were related to them afterwards, by a multinomial regression."
        )


def odds_ratios() -> None:
    st.subheader(f"Odds ratios against cluster {analysis.reference}", anchor=False)
    note(
        f"Right of the dotted line, a cluster is likelier relative to cluster {analysis.reference}"
        ", and left of it less likely. An interval that crosses the line is unclear. "
        "An arrow marks one that has no limit, or runs off the plot."
    )
    chart(figures.forest_plot(odds, names), "Odds ratios")
    if fit.settings.ridge:
        offer_unpenalised()
    elif odds["note"].str.startswith("Separated").any() and session.may_analyse():
        offer_ridge()
    job_status(space)
    show_table(display.odds_ratios(odds), "odds ratios")
    resamples = analysis.bootstrap.summary if analysis.bootstrap else ""
    note(f"Intervals: {odds['interval'].iloc[0]}. {resamples}")


def ask_for_units() -> None:
    for name in odds.loc[odds["per"] != "", "covariate"].unique():
        if increment_of(cohort.patients[name], labels[name]).lacks_unit_of_time:
            remedy = " If it is in years, end its label with (years), under Edit labels."
            remedy = remedy if session.may_analyse() else ""
            note(f"The file does not give the unit of {labels[name]}.{remedy}")


def all_coefficients() -> None:
    details = st.expander("Full table of coefficients", key="all coefficients", on_change="rerun")
    if details.open:
        with details:
            note("As in coefficients.csv: with intercepts, and for one unit of each number.")
            table = space.cached(Analysis.coefficients, analysis)
            show_table(display.coefficients(table), "coefficients")


columns = [each.name for each in cohort.covariates]
labels = analysis.column_labels
chances()
odds = space.cached(Analysis.odds_ratios, analysis)
findings()
odds_ratios()
all_coefficients()
