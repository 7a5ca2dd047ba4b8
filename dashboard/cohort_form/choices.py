"""Step 3: choose the treatments' classes, the covariates and the rules."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import streamlit as st

from dashboard.cohort_form.controls import chosen_options, control, hint, number, select
from dashboard.cohort_form.drug_map import edit_drug_map
from dashboard.cohort_form.trial import cached_for
from dashboard.hosting.form import Form
from dashboard.hosting.workspaces import Workspace
from dashboard.text import escape
from dashboard.widgets import grid
from mmmcore.cohort import preview
from mmmcore.cohort.map_edits import Drugs
from mmmcore.cohort.options import CHOICES, READING
from mmmcore.cohort.patients.earlier_events import counts_earlier_events
from mmmcore.cohort.recognition.layouts import Layout
from mmmcore.cohort.recognition.reading import Export
from mmmcore.cohort.treatments.drug_classes import BUILT_IN


def choose(space: Workspace, export: Export, layout: Layout) -> tuple[Drugs, Any]:
    """Draw the controls. Returns their drug map, and the place above its editor for advice."""
    form = space.form
    left, right = st.columns([1, 2])
    with left:
        select(form, "drugs", [*BUILT_IN, "file"], "None: names as they are")
    with right:
        candidates = choose_covariates(space, form, export)
    advice = st.container()
    drugs = edit_drug_map(space, export)
    other_rules(form, layout, candidates)
    return drugs, advice


def choose_covariates(space: Workspace, form: Form, export: Export) -> dict[str, list[str]]:
    """Returns the columns on offer, each with its levels if it has any."""
    options = chosen_options(form, [*READING, "categorical"])
    candidates = preview.covariate_candidates(export, options)
    for name in _earlier_events(space, form, export):
        candidates.setdefault(name, [])
    columns = list(candidates)
    for name in ("covariates", "categorical"):
        form.choices[name] = [each for each in form.choices.get(name, ()) if each in columns]
    control(
        form,
        "covariates",
        st.multiselect,
        columns,
        form.choices["covariates"],
        placeholder="Columns that help to form the clusters; the rest only describe them",
    )
    return candidates


def _earlier_events(space: Workspace, form: Form, export: Export) -> list[str]:
    """Those already chosen stay, since the drug map may move time zero and so what is on offer."""
    of_time_zero = ["calendar", "index"] if form.choices.get("calendar") else []
    options = chosen_options(form, [*READING, *of_time_zero])
    offered = cached_for(space, preview.earlier_event_columns, export, options)
    if export.events is None:
        return offered
    return [*offered, *filter(counts_earlier_events, form.choices.get("covariates", ()))]


def other_rules(form: Form, layout: Layout, candidates: Mapping[str, Sequence[str]]) -> None:
    with st.expander("References and other rules"):
        cells = grid(4)
        _references(form, {name: candidates[name] for name in form.choices["covariates"]}, cells)
        with next(cells):
            columns = list(candidates)
            control(form, "categorical", st.multiselect, columns, form.choices["categorical"])
        _rules(form, layout, cells)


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
            label,
            levels,
            position,
            placeholder="Commonest",
            key=f"{label} {form.epoch}",
            help=hint("reference"),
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
        with next(cells):
            number(form, name)
