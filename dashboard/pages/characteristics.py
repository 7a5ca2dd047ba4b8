"""Characteristics: who is in each cluster, and how they fared."""

from typing import Any

import streamlit as st

import mmmcore
from dashboard import session
from dashboard.charts import chart
from dashboard.text import escape, note, show_table
from dashboard.widgets import cluster_names, grid, kept, require_fit, show_views
from mmmcore import figures
from mmmcore.analysis.reporting import display
from mmmcore.models.registry import has_likelihood
from mmmcore.summaries.characteristics import variables
from mmmcore.summaries.events import RATE_INTERVAL, event_kinds

SCALES = {"calendar": "Calendar year", "since_first_treatment": "Years since first treatment"}
RELATIVE_SCALES = {**SCALES, "calendar": "Years since time zero"}
LIKELIEST = "In their likeliest cluster"
WEIGHTED = "Weighted by membership"
space = session.workspace()
analysis = require_fit(space)
fit = analysis.fit
cohort = analysis.cohort
names = cluster_names(space, analysis)
is_mixture = has_likelihood(fit.family)
described = space.cached(variables, cohort)


def pick_values(name: str) -> Any:
    """A range of a number, or some levels of a category."""
    known = described[name].dropna()
    if known.dtype.kind != "f":
        return st.multiselect(escape(name), sorted(known.unique()), placeholder="All")
    least = float(known.min())
    most = float(known.max())
    if least < most:
        return st.slider(escape(name), least, most, value=(least, most))
    return (least, most)


def pick_patients() -> dict[str, Any]:
    """Who is counted and how, as the arguments that every summary here takes."""
    cells = grid(3)
    arguments: dict[str, Any] = {}
    if is_mixture:
        way = next(cells).selectbox("Count patients", [LIKELIEST, WEIGHTED], **kept("weighted"))
        arguments["weighted"] = way == WEIGHTED
    columns = [name for name in described if name in cohort.patients]
    name = next(cells).selectbox("Limit to a subgroup by", columns, None, placeholder="Everybody")
    if name is not None:
        with next(cells):
            wanted = pick_values(name)
        if wanted:
            arguments["subgroup"] = {name: wanted}
    return arguments


def table() -> None:
    found = space.cached(mmmcore.characteristics, fit, **who)
    headings = {f"Cluster {number}": name for number, name in enumerate(names, start=1)}
    show_table(display.characteristics(found).rename(columns=headings), "characteristics")
    formed_from = "histories and covariates" if is_mixture else "histories"
    note(
        "Std. difference is the largest standardised difference between two clusters: "
        "0.2 is small and 0.8 large. There are no p-values, because the clusters were formed "
        f"from these patients' {formed_from}. "
        f"Percentages are of patients with a value. {cohort.follow_up_source}"
    )


def distributions() -> None:
    name = st.selectbox("Variable", list(described), width=320)
    found = space.cached(mmmcore.distribution, fit, name, **who)
    chart(figures.distribution_plot(found, name, names), "Distribution")


def rates() -> None:
    kinds = space.cached(event_kinds, cohort)
    if not kinds:
        st.info(
            "This cohort has no events. Add an events table on the Cohort page to see yearly rates."
        )
        return
    left, right = st.columns([1, 2])
    kind = left.selectbox("Event", kinds)
    scales = ["calendar"] if cohort.step_dates is None else list(SCALES)
    labels = RELATIVE_SCALES if cohort.relative_time else SCALES
    if cohort.options.index:
        labels = {**labels, "since_first_treatment": "Years since the index"}
    scale = right.radio("Time", scales, format_func=labels.__getitem__, horizontal=True)
    yearly = space.cached(mmmcore.yearly_rates, fit, kind, by=scale, **who)
    if len(yearly):
        chart(figures.rate_plot(yearly, names), "Yearly event rates")
    note(
        f"Intervals: {RATE_INTERVAL}. {cohort.follow_up_source} "
        "Differences between clusters are not treatment effects."
    )
    with st.expander("Events and person-years"):
        show_table(display.rates(yearly, names), "rates", rows=20)


who = pick_patients()
views = {"Table": table, "Distributions": distributions, "Yearly event rates": rates}
show_views("characteristics", views)
