"""Covariates: how they bear on membership."""

import streamlit as st

import mmmcore
from dashboard import session
from dashboard.text import note, say, show_table
from dashboard.widgets import chart, cluster_names, job_status, link, require_fit, start_job
from mmmcore import Analysis, figures
from mmmcore.analysis.reporting import display

space = session.workspace()
analysis = require_fit(space)
fit, cohort, names = analysis.fit, analysis.cohort, cluster_names(space, analysis)
if fit.n_clusters == 1 or not cohort.covariates:
    page = "fit" if fit.n_clusters == 1 else "cohort"
    st.info(
        "With one cluster there is no membership to explain."
        if page == "fit"
        else "No covariates were chosen."
    )
    link(page, f"Go to {page.title()}")
    st.stop()


def refit_with_ridge(runner: mmmcore.Runner) -> None:
    found = mmmcore.fit(
        cohort, fit.n_clusters, method=fit.method, seed=fit.seed, ridge=1.0, runner=runner
    )
    space.update(cohort, lambda now: now.with_fit(found), "the ridge refit")


def choose_reference() -> None:
    space.show(cohort, lambda now: now.with_reference(st.session_state[key]))


key, (left, right) = (
    f"reference {names} {analysis.reference}",
    st.columns(2, vertical_alignment="bottom"),
)
numbers, position = range(1, len(names) + 1), analysis.reference - 1
left.selectbox(
    "Reference cluster", numbers, position, lambda k: names[k - 1], key, on_change=choose_reference
)
table = space.cached(Analysis.coefficients, analysis)
levels = ", ".join(
    f"{each.name} against {each.levels[0]}" for each in cohort.covariates if each.levels
)
with right:
    note(
        "Above 1, the odds of that cluster against the reference rise: with each unit of a number"
        f"{f', or for {levels}' * bool(levels)}."
    )
chart(figures.forest_plot(table, names), "Odds ratios")
if table["note"].str.startswith("Separated").any() and not fit.ridge and session.may_analyse():
    with st.container(border=True, horizontal=True, vertical_alignment="center"):
        say(
            "A term has almost nobody in one cluster, so its odds ratio runs away. A mild penalty gives a finite one."
        )
        if st.button("Refit with a ridge penalty", disabled=space.busy):
            start_job(space, "Refitting", refit_with_ridge)
job_status(space)
show_table(display.coefficients(table), "coefficients")
note(
    f"Intervals: {table['interval'].iloc[0]}. {analysis.bootstrap.summary if analysis.bootstrap else ''}"
)

st.subheader("Chance of each cluster, before any treatment is seen", anchor=False)
covariate = st.selectbox("Covariate", [each.name for each in cohort.covariates], width=320)
note("Averaged over the cohort's patients, with their other covariates as they are.")
chart(
    figures.membership_plot(
        space.cached(mmmcore.membership_curve, fit, covariate), covariate, names
    ),
    "Membership",
)
