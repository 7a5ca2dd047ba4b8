"""Step 3: choose the treatments' classes, the covariates and the rules."""

import datetime as dt
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import streamlit as st

from dashboard.cohort_form.controls import chosen_options, control, current_value, select
from dashboard.cohort_form.drug_map import edit_drug_map
from dashboard.hosting.form import Form
from dashboard.hosting.workspaces import Workspace
from dashboard.text import escape
from dashboard.widgets import grid
from mmmcore.cohort import preview
from mmmcore.cohort.map_edits import Drugs
from mmmcore.cohort.options import CHOICES, RANGES, READING
from mmmcore.cohort.recognition.layouts import Layout
from mmmcore.cohort.recognition.reading import Export
from mmmcore.cohort.treatments.drug_classes import BUILT_IN

_WINDOWS = [*range(1, 13), 18, 24, "none"]
_EARLIEST_START = dt.date(1901, 1, 1)


def choose(space: Workspace, export: Export, layout: Layout) -> tuple[Drugs, Any]:
    """Draw the controls. Returns their drug map, and the place above its editor for advice."""
    form = space.form
    left, right = st.columns([1, 2])
    with left:
        select(form, "drugs", [*BUILT_IN, "file"], "None: names as they are")
    options = chosen_options(form, [*READING, "categorical"])
    candidates = preview.covariate_candidates(export, options)
    columns = list(candidates)
    for name in ("covariates", "categorical"):
        form.choices[name] = [each for each in form.choices.get(name, ()) if each in columns]
    with right:
        covariates = control(
            form,
            "covariates",
            st.multiselect,
            columns,
            form.choices["covariates"],
            placeholder="Columns that help to form the clusters; the rest only describe them",
        )
    advice = st.container()
    drugs = edit_drug_map(space, export)
    with st.expander("References, windows and other rules"):
        cells = grid(4)
        _references(form, {name: candidates[name] for name in covariates}, cells)
        with next(cells):
            control(form, "categorical", st.multiselect, columns, form.choices["categorical"])
        _rules(form, layout, cells)
    return drugs, advice


def _references(form: Form, levels_of: Mapping[str, Sequence[str]], cells: Iterator[Any]) -> None:
    earlier = form.choices.get("reference", {})
    references = {}
    for name, levels in levels_of.items():
        if not levels:  # a number needs no reference
            continue
        now = earlier.get(name)
        position = levels.index(now) if now in levels else None
        label = f"Reference of {escape(name)}"
        level = next(cells).selectbox(
            label, levels, position, placeholder="Commonest", key=f"{label} {form.epoch}"
        )
        if level:
            references[name] = level
    form.choices["reference"] = references


def _rules(form: Form, layout: Layout, cells: Iterator[Any]) -> None:
    with next(cells):
        select(form, "missing", CHOICES["missing"])
    numbers = ["max_states"]
    if layout.kind == "episodes":
        numbers += ["gap_days", "combination_days"]
    for name in numbers:
        least, most = RANGES[name]
        with next(cells):
            control(form, name, st.number_input, least, most, current_value(form, name))
    if layout.start is None:
        form.choices.pop("start_from", None)
        return
    with next(cells):
        select(form, "window", _WINDOWS)
    with next(cells):
        select(form, "gaps", CHOICES["gaps"])
    with next(cells):
        control(
            form,
            "start_from",
            st.date_input,
            value=form.choices.get("start_from"),
            min_value=_EARLIEST_START,
            max_value="today",
            format="YYYY-MM-DD",
        )
