"""Step 4: what a step is, how long it is, and from when it counts."""

from collections.abc import Iterator
from typing import Any

import streamlit as st

from dashboard.cohort_form.controls import (
    LABELS,
    control,
    current_value,
    hint,
    number,
    prefill,
    select,
)
from dashboard.hosting.form import Form
from dashboard.widgets import grid
from mmmcore.cohort.options import CHOICES, CohortOptions
from mmmcore.cohort.periods import Period
from mmmcore.cohort.recognition.layouts import Layout
from mmmcore.cohort.recognition.reading import Export
from mmmcore.cohort.treatments.drug_maps import MAX_LASTS
from mmmcore.cohort.treatments.spells import LASTS_IF_DATED

CALENDAR = LABELS["calendar"]
WINDOWS = "The paper's windows"
CHANGES = "A step for each change"
_KINDS = {
    CALENDAR: "Each is one window long. Untreated time and death are states.",
    WINDOWS: "As in Das et al. A switch adds a step, so a step is no length of time.",
    CHANGES: "Only the order of treatments counts.",
}
_NO_WINDOW = "none"
_SUFFIXES = {"months": "m", "weeks": "w", "days": "d"}
_ONLY_CALENDAR = ("lasts", "index")
_ONLY_WITH_TIMES = ("calendar", "window", "gaps", *_ONLY_CALENDAR)


def choose_steps(form: Form, export: Export, layout: Layout) -> None:
    """Draw the controls that suit the file, and forget the choices that no longer do."""
    if layout.start is None:
        _without_times(form)
        return
    form.forget("step_length")
    form.choices.setdefault("calendar", True)
    kind = _choose_kind(form)
    cells = grid(4)
    if kind != CHANGES:
        _length(form, "window", next(cells))
    if kind == CALENDAR:
        form.forget("gaps")
        _calendar_controls(form, export, layout, cells)
    else:
        form.forget(*_ONLY_CALENDAR)
        with next(cells):
            select(form, "gaps", CHOICES["gaps"])
    _cuts(form, cells)


def _without_times(form: Form) -> None:
    form.forget(*_ONLY_WITH_TIMES)
    cells = grid(4)
    _length(form, "step_length", next(cells))
    if form.choices.get("step_length") is None:
        form.forget("horizon", "landmark")
        return
    _cuts(form, cells)


def _cuts(form: Form, cells: Iterator[Any]) -> None:
    with next(cells):
        number(form, "horizon", "All of each history")
    with next(cells):
        number(form, "landmark", "None: no outcomes")


def _choose_kind(form: Form) -> str:
    now = WINDOWS
    if form.choices["calendar"]:
        now = CALENDAR
    elif current_value(form, "window") == _NO_WINDOW:
        now = CHANGES
    key = f"kind of step {form.epoch}"

    def keep() -> None:
        kind = st.session_state[key]
        form.choices["calendar"] = kind == CALENDAR
        if kind == CHANGES:
            form.choices["window"] = _NO_WINDOW
        elif now == CHANGES:
            form.choices["window"] = CohortOptions.window

    st.radio(
        "Kind of step",
        list(_KINDS),
        list(_KINDS).index(now),
        captions=list(_KINDS.values()),
        key=key,
        on_change=keep,
        label_visibility="collapsed",
        horizontal=True,
    )
    return now


def _calendar_controls(form: Form, export: Export, layout: Layout, cells: Iterator[Any]) -> None:
    columns = (export.patients or export.treatments).names
    columns = [name for name in columns if name not in layout.columns]
    if form.choices.get("index") not in columns:
        form.forget("index")
    with next(cells):
        select(form, "index", columns, "The first treatment", own_words=True)

    usual = "Its own days" if layout.kind == "episodes" else str(LASTS_IF_DATED)
    lasts = form.choices.get("lasts")
    prefill(f"lasts {form.epoch}", None if lasts is None else float(lasts))
    with next(cells):
        control(
            form,
            "lasts",
            st.number_input,
            min_value=0.0,
            value=None,
            max_value=float(max(MAX_LASTS, lasts or 0)),
            step=1.0,
            format="%g",
            placeholder=usual,
        )


def _length(form: Form, name: str, cell: Any) -> None:
    """A count and its unit, which together are one option. Only a step's length may be empty."""
    count, unit = _count_and_unit(current_value(form, name))
    count_key = f"{name} {form.epoch}"
    unit_key = f"unit of {name} {form.epoch}"

    def keep() -> None:
        typed = st.session_state[count_key]
        if typed is None:
            form.forget(name)
            form.renew()
        else:
            form.choices[name] = f"{typed}{_SUFFIXES[st.session_state[unit_key]]}"

    if name == "step_length":
        prefill(count_key, count)
        count = None
    left, right = cell.columns(2, gap="xsmall", vertical_alignment="bottom")
    left.number_input(
        LABELS[name],
        min_value=1,
        value=count,
        placeholder="Unknown",
        key=count_key,
        on_change=keep,
        help=hint(name),
    )
    right.selectbox(
        f"{LABELS[name]}: unit",
        list(_SUFFIXES),
        list(_SUFFIXES).index(unit),
        key=unit_key,
        on_change=keep,
        label_visibility="collapsed",
    )


def _count_and_unit(length: object) -> tuple[int | None, str]:
    period = Period.read(length)
    if period is None:
        return None, "months"
    count, unit = str(period).split()
    return int(count), unit.removesuffix("s") + "s"
