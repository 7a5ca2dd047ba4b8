"""Rates of events over the years that formed the clusters: around a switch, and year by year."""

import pandas as pd
import streamlit as st

import mmmcore
from dashboard.charts import chart
from dashboard.hosting.workspaces import Workspace
from dashboard.outcome_page.choices import Compared
from dashboard.text import note, say, show_table
from dashboard.who_counts import pick_weighted
from mmmcore import Cohort, figures
from mmmcore.analysis.reporting import display
from mmmcore.summaries.around_switch import FALL_IS_EXPECTED
from mmmcore.summaries.characteristics import rate_cells
from mmmcore.summaries.events import RATE_INTERVAL, SAME_YEARS, event_kinds

_SCALES = {"calendar": "Calendar year", "since_first_treatment": "Years since first treatment"}


def show_around_switch(space: Workspace, compared: Compared, kind: str) -> None:
    found = space.cached(mmmcore.rates_around_switch, compared.partition, kind)
    if not found["patients"].any():
        st.info("None of these patients switched treatment while they were followed.")
        return
    say(FALL_IS_EXPECTED)
    chart(figures.around_switch_plot(found, compared.names), "Event rates around a switch")
    before = found[found["period"] == "before"]
    after = found[found["period"] == "after"]
    columns = {
        compared.noun: [*compared.names, "All patients"],
        "Patients who switched": display.formatted(before["patients"], "{:,.0f}").tolist(),
        "The year before": _events_in_years(before),
        "Rate before": rate_cells(before),
        "The year after": _events_in_years(after),
        "Rate after": rate_cells(after),
    }
    show_table(pd.DataFrame(columns), "around a switch")
    note(
        "Each patient's first switch counts, and its day belongs to the year before. Rates are "
        f"events a person-year, over observed days only, and whether before or after any landmark. "
        f"Intervals: {RATE_INTERVAL}."
    )


def show_yearly_rates(space: Workspace, compared: Compared, kind: str) -> None:
    partition = compared.partition
    cohort = partition.cohort
    if kind not in space.cached(event_kinds, cohort):
        st.info("The filters leave no patient with such an event in these years. Remove one above.")
        return
    if compared.column is None:
        say(SAME_YEARS)
    picture = st.container()
    labels = _scale_labels(cohort)
    scale = st.radio("Time", list(labels), format_func=labels.__getitem__, horizontal=True)
    weighted = pick_weighted(compared.is_mixture)
    yearly = space.cached(mmmcore.yearly_rates, partition, kind, by=scale, weighted=weighted)
    if len(yearly):
        with picture:
            chart(figures.rate_plot(yearly, compared.names), "Yearly event rates")
    whole = space.cached(mmmcore.event_rates, partition, weighted=weighted)
    whole = whole[whole["kind"] == kind]
    columns = {
        compared.noun: [*compared.names, "All patients"],
        "Over all these years": _events_in_years(whole),
        "Events a person-year": rate_cells(whole),
    }
    show_table(pd.DataFrame(columns), "whole-period rates")
    note(f"Intervals: {RATE_INTERVAL}. {cohort.follow_up_source}")
    with st.expander("Events and person-years, year by year"):
        show_table(display.rates(yearly, compared.names), "rates", rows=20)


def _scale_labels(cohort: Cohort) -> dict[str, str]:
    labels = dict(_SCALES)
    if cohort.relative_time:
        labels["calendar"] = "Years since time zero"
    if cohort.options.index:
        labels["since_first_treatment"] = "Years since the index"
    if cohort.step_dates is None:
        del labels["since_first_treatment"]
    return labels


def _events_in_years(rates: pd.DataFrame) -> list[str]:
    events = display.formatted(rates["events"], "{:,.0f} in ")
    return (events + display.formatted(rates["person_years"], "{:,.0f} person-years")).tolist()
