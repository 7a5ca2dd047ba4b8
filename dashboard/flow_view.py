"""The view of flows between lines of therapy, in which a click lists the patients."""

import numpy as np
import pandas as pd
import streamlit as st

import mmmcore
from dashboard.hosting.workspaces import Workspace
from dashboard.patient_list import clicked_rows, show_patients
from dashboard.text import note, say, show_table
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
_MOST_PANELS = 6
_EVERYBODY = 0  # in place of a cluster's number


def show_flows(
    space: Workspace,
    fit: mmmcore.Partition,
    names: list[str],
    page: str,
    *,
    compares: bool = False,
) -> None:
    """`names` are the clusters' or groups'. `page` keeps one page's choices from another's.

    With `compares`, the view opens on the groups side by side.
    """
    with st.container(horizontal=True, vertical_alignment="bottom"):
        n_lines = pick_lines(space, fit.cohort, f"{page} flows")
        clusters = _pick_clusters(names, page, compares) if fit.n_clusters > 1 else [_EVERYBODY]
    tables = {
        cluster: space.cached(mmmcore.line_flows, fit, cluster or None, n_lines)
        for cluster in clusters
    }
    together = pd.concat(tables.values())
    if together.empty:
        st.info("None of these patients was treated.")
        return

    n_drawn = together["line"].max() + 1
    text = "Numbers are patients; one with an arrow is its band's. Click any to list them."
    if n_drawn > _LINES_THAT_ALWAYS_FIT:
        text += " Scroll sideways if a line is hidden."
    if len(tables) > 1:
        text += " Each group fills the same height, so thickness compares shares."
    note(text)
    least_width = LEAST_LINE_WIDTH * n_drawn
    st.html(f"<style>.st-key-pathmix_flow_panels {{--least: {least_width}px}}</style>")
    with st.container(key="pathmix_flow_panels"):
        for cluster, table in tables.items():
            with st.container(key=f"pathmix_sideways_{cluster}", gap="xsmall"):
                if len(tables) > 1:
                    say("", names[cluster - 1])
                _panel(space, fit, table, cluster, names[cluster - 1] if cluster else "")
    note(_rules(together, fit.cohort))
    with st.expander("As a table"):
        shown = _as_shown(together.reset_index(drop=True))
        if len(tables) > 1:
            shown.insert(0, "Group", np.repeat(names, [len(each) for each in tables.values()]))
        show_table(shown, f"{page} flows", rows=20)


def _pick_clusters(names: list[str], page: str, compares: bool) -> list[int]:
    """The clusters to draw, each in a panel of its own."""
    choices = [[_EVERYBODY], *([number] for number in range(1, len(names) + 1))]
    labels = ["All patients", *names]
    if len(names) <= _MOST_PANELS:
        place = 0 if compares else len(labels)
        choices.insert(place, list(range(1, len(names) + 1)))
        labels.insert(place, "Side by side")
    return choices[pick_cluster("Patients", labels, f"{page} flows") - 1]


def _panel(
    space: Workspace, fit: mmmcore.Partition, table: pd.DataFrame, cluster: int, name: str
) -> None:
    if table.empty:
        note("None of these patients was treated.")
        return
    cohort = fit.cohort
    whose = f" ({name})" if name else ""
    with st.container(key=f"pathmix_flows_{cluster}"):
        figure = space.cached(figures.lines_plot, table, cohort)
        rows = clicked_rows(figure, f"Flows between lines of therapy{whose}")
    if rows:
        chosen = in_flows(cohort, table.loc[rows])
        if cluster != _EVERYBODY:
            chosen = chosen & (fit.clusters == cluster)
        show_patients(space, cohort, np.flatnonzero(chosen), _in_words(table.loc[rows]) + whose)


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
