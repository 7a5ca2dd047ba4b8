"""Characteristics: who is in each cluster, and how they fared."""

from typing import Any

import streamlit as st

import mmmcore
from dashboard import session
from dashboard.text import escape, note, show_table
from dashboard.widgets import chart, cluster_names, require_fit, show_views
from mmmcore import figures
from mmmcore.analysis.reporting import display
from mmmcore.summaries.characteristics import variables
from mmmcore.summaries.events import RATE_INTERVAL, event_kinds

SCALES = {"calendar": "Calendar year", "since_first_treatment": "Years since first treatment"}
space = session.workspace()
analysis = require_fit(space)
fit, cohort, names = analysis.fit, analysis.cohort, cluster_names(space, analysis)
described = space.cached(variables, cohort)


def who() -> dict[str, Any]:
    counted, column, values = st.columns(3)
    ways = ["In their likeliest cluster", "Weighted by membership"]
    weighted = (
        counted.selectbox("Count patients", ways, key="weighted", persist_state="session")
        == ways[1]
    )
    columns = [name for name in described if name in cohort.patients]
    name = column.selectbox("Limit to a subgroup by", columns, None, placeholder="Everybody")
    if name is None:
        return {"weighted": weighted}
    known = described[name].dropna()
    if known.dtype.kind == "f":
        ends = float(known.min()), float(known.max())
        wanted: Any = values.slider(escape(name), *ends, ends) if ends[0] < ends[1] else ends
    else:
        wanted = values.multiselect(escape(name), sorted(known.unique()), placeholder="All")
    return {"weighted": weighted, "subgroup": {name: wanted} if wanted else None}


def table() -> None:
    shown = display.characteristics(space.cached(mmmcore.characteristics, fit, **chosen))
    show_table(
        shown.rename(columns={f"Cluster {k + 1}": name for k, name in enumerate(names)}),
        "characteristics",
    )
    note(
        "Std. difference is the largest standardised difference between two clusters: 0.2 is small and 0.8 large. "
        "There are no p-values, because the clusters were formed from these patients' histories and covariates. "
        f"Percentages are of patients with a value. {cohort.follow_up_source}"
    )


def distributions() -> None:
    name = st.selectbox("Variable", list(described), width=320)
    chart(
        figures.distribution_plot(
            space.cached(mmmcore.distribution, fit, name, **chosen), name, names
        ),
        "Distribution",
    )


def rates() -> None:
    kinds = space.cached(event_kinds, cohort)
    if not kinds:
        st.info(
            "This cohort has no events. Add an events table on the Cohort page to see yearly rates."
        )
        return
    left, right = st.columns([1, 2])
    kind, scales = (
        left.selectbox("Event", kinds),
        list(SCALES)[: 1 + (cohort.step_dates is not None)],
    )
    by = right.radio("Time", scales, format_func=SCALES.__getitem__, horizontal=True)
    yearly = space.cached(mmmcore.yearly_rates, fit, kind, by=by, **chosen)
    if len(yearly):
        chart(figures.rate_plot(yearly, names), "Yearly event rates")
    note(
        f"Intervals: {RATE_INTERVAL}. {cohort.follow_up_source} Differences between clusters are not treatment effects."
    )
    with st.expander("Events and person-years"):
        show_table(display.rates(yearly, names), "rates", 20)


chosen = who()
show_views(
    "characteristics", {"Table": table, "Distributions": distributions, "Yearly event rates": rates}
)
