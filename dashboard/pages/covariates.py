"""Covariates: how they bear on membership."""

from dataclasses import replace

import streamlit as st

import mmmcore
from dashboard import session
from dashboard.charts import chart
from dashboard.fit_jobs import start_ridge_refit
from dashboard.text import note, say, show_table
from dashboard.widgets import cluster_names, job_status, link, require_fit, show_fit_button
from mmmcore import Analysis, figures
from mmmcore.analysis.reporting import display
from mmmcore.models.typology import TypologyFit

MILD_RIDGE = 1.0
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
    )


def how_to_read() -> str:
    text = "Above 1, the odds of that cluster against the reference rise: "
    text += "with each unit of a number"
    contrasts = [
        f"{each.name} against {each.levels[0]}" for each in cohort.covariates if each.levels
    ]
    if contrasts:
        text += f", or for {', '.join(contrasts)}"
    return f"{text}."


def offer_ridge() -> None:
    with st.container(border=True, horizontal=True, vertical_alignment="center"):
        say(
            "A term has almost nobody in one cluster, so its odds ratio runs away. "
            "A mild penalty gives a finite one."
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


def odds_ratios() -> None:
    left, right = st.columns(2, vertical_alignment="bottom")
    with left:
        pick_reference()
    with right:
        note(how_to_read())
    table = space.cached(Analysis.coefficients, analysis)
    chart(figures.forest_plot(table, names), "Odds ratios")
    separated = table["note"].str.startswith("Separated").any()
    if fit.settings.ridge:
        offer_unpenalised()
    elif separated and session.may_analyse():
        offer_ridge()
    job_status(space)
    show_table(display.coefficients(table), "coefficients")
    resamples = analysis.bootstrap.summary if analysis.bootstrap else ""
    note(f"Intervals: {table['interval'].iloc[0]}. {resamples}")


def chances() -> None:
    heading = "Chance of each cluster, before any treatment is seen"
    if isinstance(fit, TypologyFit):
        heading = "Expected share of patients in each cluster"
    st.subheader(heading, anchor=False)
    covariate = st.selectbox("Covariate", [each.name for each in cohort.covariates], width=320)
    note("Averaged over the cohort's patients, with their other covariates as they are.")
    curve = space.cached(mmmcore.membership_curve, fit, covariate)
    chart(figures.membership_plot(curve, covariate, names), "Membership")


if isinstance(fit, TypologyFit):
    note(
        "These clusters were formed from treatments alone. "
        "Covariates were related to them afterwards, by a multinomial regression."
    )
odds_ratios()
chances()
