"""The view of whole paths: a sunburst, and a table to search. A click lists the patients."""

import html

import numpy as np
import pandas as pd
import streamlit as st

import mmmcore
from dashboard.downloads import download
from dashboard.flow_view import pick_lines
from dashboard.hosting.workspaces import Workspace
from dashboard.patient_list import clicked_rows, page_of, path_markup, show_patients
from dashboard.text import note
from dashboard.widgets import kept
from mmmcore import figures
from mmmcore.analysis.reporting.display import percent
from mmmcore.analysis.reporting.spreadsheets import csv_bytes
from mmmcore.errors import counted
from mmmcore.figures.paths import RARER
from mmmcore.figures.style import colours_by_name
from mmmcore.summaries.paths import (
    LEAST_SHARE,
    on_branch,
    on_matching_path,
    on_path,
    path_in_words,
    search_paths,
)

_PAGE_PATHS = 15
_BUTTON_WIDTH = 110  # pixels


def show_sunburst(space: Workspace, groups: mmmcore.Partition, names: list[str]) -> None:
    cohort = groups.cohort
    with st.container(horizontal=True, vertical_alignment="bottom"):
        n_lines = pick_lines(space, cohort, "sunburst")
        note(
            "The inner ring is the first line of therapy, and each ring outward the next. "
            "Numbers are patients. Click a sector to list them."
        )
    tree = space.cached(mmmcore.path_tree, groups, n_lines)
    figure = space.cached(figures.sunburst_plot, tree, cohort, names)
    rows = clicked_rows(figure, "Sunburst of paths", patient_rows=True)
    note(
        "A gap in a ring is the patients with no further line on record. "
        f"A branch with under {LEAST_SHARE:.1%} of its group is not followed further."
    )
    if rows:
        cluster, path, pooled = tree.loc[rows, ["cluster", "path", "pooled"]].iloc[0]
        chosen = on_branch(cohort, path, pooled) & (groups.clusters == cluster)
        whole = (*path, RARER) if pooled else path
        title = f"Began with {path_in_words(whole)}" if whole else "Any path"
        show_patients(space, cohort, np.flatnonzero(chosen), f"{title} ({names[cluster - 1]})")


def show_paths(space: Workspace, groups: mmmcore.Partition, names: list[str]) -> None:
    table = space.cached(mmmcore.treatment_paths, groups)
    words = st.text_input(
        "Search the paths",
        placeholder="Treatments in order, or parts of their names",
        type="search",
        **kept("path search"),
    )
    found = space.cached(search_paths, table, words)
    if found.empty:
        st.info("No path holds those words in that order.")
        return
    cohort = groups.cohort
    n_found = found["patients"].sum()
    with st.container(horizontal=True, vertical_alignment="center"):
        note(
            f"{len(found):,} of {counted(len(table), 'path')}, taken by {n_found:,} "
            f"of {counted(cohort.n_patients, 'patient')}. Click a count to list its patients."
        )
        if st.button(f"List all {n_found:,}", key="list all paths"):
            title = f"Paths that hold: {words}" if words.strip() else "Any path"
            show_patients(space, cohort, np.flatnonzero(on_matching_path(cohort, words)), title)
    rows = st.container(gap=None, key="pathmix_paths")
    with st.container(horizontal=True, horizontal_alignment="distribute"):
        shown = found.iloc[page_of(len(found), _PAGE_PATHS, f"page of paths {len(found)}")]
        download(
            "Download these paths",
            "paths.csv",
            lambda: csv_bytes(_as_saved(found, names)),
            patient_rows=True,  # a rare path is one patient's history
        )
    note("A path ends where the record does, so a short one may only mean short follow-up.")
    with rows:
        _rows(space, groups, names, shown)


def _rows(
    space: Workspace, groups: mmmcore.Partition, names: list[str], shown: pd.DataFrame
) -> None:
    cohort = groups.cohort
    colours = colours_by_name(cohort)
    headings = [
        f"<strong>{html.escape(name)}</strong><br>of {size:,}"
        for name, size in zip(names, groups.sizes, strict=True)
    ]
    with _row():
        st.html("<strong>Patients</strong>", width=_BUTTON_WIDTH)
        st.html(_cells("<strong>Lines of therapy</strong>", headings))
    for number, row in shown.iterrows():
        counts = [row[f"cluster_{k + 1}"] for k in range(groups.n_clusters)]
        shares = [percent(count / size) for count, size in zip(counts, groups.sizes, strict=True)]
        if groups.n_clusters > 1:
            shares = [f"{count:,} ({share})" for count, share in zip(counts, shares, strict=True)]
        with _row():
            label = counted(row["patients"], "patient")
            clicked = st.button(label, key=f"path {number}", type="tertiary", width=_BUTTON_WIDTH)
            only = " only" if len(row["path"]) == 1 else ""
            st.html(_cells(path_markup(row["path"], colours) + only, shares))
        if clicked:
            positions = np.flatnonzero(on_path(cohort, row["path"]))
            show_patients(space, cohort, positions, f"Whole path: {path_in_words(row['path'])}")


def _row() -> st.delta_generator.DeltaGenerator:
    return st.container(horizontal=True, vertical_alignment="center", wrap=False, gap="xsmall")


def _cells(path: str, numbers: list[str]) -> str:
    cells = "".join(f"<span>{number}</span>" for number in numbers)
    return f'<div class="pathmix-cells"><div>{path}</div><div>{cells}</div></div>'


def _as_saved(table: pd.DataFrame, names: list[str]) -> pd.DataFrame:
    saved = table.assign(path=table["path"].map(path_in_words))
    if len(names) == 1:
        return saved.drop(columns="cluster_1")
    return saved.rename(columns={f"cluster_{k + 1}": name for k, name in enumerate(names)})
