"""The view of flows between lines of therapy, in which a click lists the patients."""

import numpy as np
import pandas as pd
import streamlit as st

import mmmcore
from dashboard.hosting.workspaces import Workspace
from dashboard.patient_list import clicked_rows, show_patients
from dashboard.text import note, show_table
from dashboard.widgets import kept, pick_cluster
from mmmcore import figures
from mmmcore.analysis.reporting.display import formatted
from mmmcore.figures.flows import NO_SWITCH
from mmmcore.figures.lines import LEAST_LINE_WIDTH
from mmmcore.summaries.pathways import in_flows, most_lines

_FEWEST_LINES = 2
_USUAL_LINES = 3
_MOST_LINES = 12
_LINES_THAT_ALWAYS_FIT = 3


def show_flows(space: Workspace, fit: mmmcore.Partition, names: list[str], page: str) -> None:
    """`names` are the clusters' or groups'. `page` keeps one page's choices from another's."""
    cohort = fit.cohort
    with st.container(horizontal=True, vertical_alignment="bottom"):
        n_lines = pick_lines(space, cohort, f"{page} flows")
        cluster = 0
        if fit.n_clusters > 1:
            cluster = pick_cluster("Patients", ["All patients", *names], f"{page} flows") - 1
    table = space.cached(mmmcore.line_flows, fit, cluster or None, n_lines)
    if table.empty:
        st.info("None of these patients was treated.")
        return

    n_drawn = table["line"].max() + 1
    cue = " Scroll sideways if a line is hidden." if n_drawn > _LINES_THAT_ALWAYS_FIT else ""
    note(f"Numbers are patients. Click a band or a block to list them.{cue}")
    st.html(f"<style>.st-key-pathmix_flows {{min-width: {LEAST_LINE_WIDTH * n_drawn}px}}</style>")
    with st.container(key="pathmix_sideways"), st.container(key="pathmix_flows"):
        figure = space.cached(figures.lines_plot, table, cohort)
        rows = clicked_rows(figure, "Flows between lines of therapy")
    note(_rules(table, cohort))
    with st.expander("As a table"):
        show_table(_as_shown(table), f"{page} flows", rows=20)

    if rows:
        chosen = in_flows(cohort, table.loc[rows])
        title = _in_words(table.loc[rows])
        if cluster:
            chosen = chosen & (fit.clusters == cluster)
            title += f" ({names[cluster - 1]})"
        show_patients(space, cohort, np.flatnonzero(chosen), title)


def pick_lines(space: Workspace, cohort: mmmcore.Cohort, key: str) -> int:
    """How many lines of therapy to draw."""
    # The range is the same whoever is on show, so that the choice outlasts a change of filter.
    return st.number_input(
        f"Lines shown (longest path: {space.cached(most_lines, cohort):,})",
        _FEWEST_LINES,
        _MOST_LINES,
        value=_USUAL_LINES,
        width=210,
        **kept(f"{key} lines"),
    )


def _rules(table: pd.DataFrame, cohort: mmmcore.Cohort) -> str:
    text = "A new line begins at each change of treatment. "
    if "ending" in table:
        text += (
            "A break is no line, and the never treated are not shown. Those with no further line "
            "had died, had stopped, or made no further switch while observed. "
        )
    if "across_gap" in table and table["across_gap"].any():
        text += (
            f"Moves across unobserved time, which may hide a line: {table['across_gap'].sum():,}."
        )
    elif "across_gap" not in table and (cohort.steps < 0).any():
        text += "Lines are joined across missing steps, which may hide one."
    return text


def _destinations(flows: pd.DataFrame) -> pd.Series:
    ending = flows["ending"].fillna(NO_SWITCH) if "ending" in flows else NO_SWITCH
    return flows["to"].astype(object).fillna(ending)


def _as_shown(table: pd.DataFrame) -> pd.DataFrame:
    columns = {
        "Line": table["line"],
        "Treatment": table["from"],
        "Then": _destinations(table),
        "Patients": formatted(table["patients"], "{:,}"),
    }
    return pd.DataFrame(columns)


def _in_words(flows: pd.DataFrame) -> str:
    """Of one band, or of all the bands that leave or enter one block."""
    line = flows["line"].iloc[0]
    origin = flows["from"].iloc[0]
    destination = _destinations(flows).iloc[0]
    if len(flows) == 1:
        return f"Line {line}: {origin} → {destination}"
    if flows["from"].nunique() == 1:
        return f"Line {line}: {origin}"
    if flows["to"].isna().all():
        return f"After line {line}: {destination}"
    return f"Line {line + 1}: {destination}"
