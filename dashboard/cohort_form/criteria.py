"""Step 5: a row of pickers for each inclusion criterion, with the patients that it leaves."""

import datetime as dt
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import streamlit as st

from dashboard.cohort_form.controls import LABELS, chosen_options, control, number
from dashboard.cohort_form.trial import cached_for
from dashboard.hosting.form import Form
from dashboard.hosting.workspaces import Workspace
from dashboard.text import note, say
from mmmcore.cohort import preview
from mmmcore.cohort.map_edits import Drugs
from mmmcore.cohort.patients.criteria_syntax import Criterion
from mmmcore.cohort.preview import Field
from mmmcore.cohort.recognition.layouts import Layout
from mmmcore.cohort.recognition.reading import Export
from mmmcore.errors import counted

_BLANK = Criterion(field="", comparison="=", values=())
_EQUALITIES = {"=": "is", "!=": "is not"}
_COMPARISONS = {
    "text": _EQUALITIES,
    "number": {
        "<": "is below",
        "<=": "is at most",
        ">=": "is at least",
        ">": "is above",
        **_EQUALITIES,
    },
    "date": {
        ">=": "is on or after",
        ">": "is after",
        "<": "is before",
        "<=": "is on or before",
        **_EQUALITIES,
    },
}
_GONE = Field(kind="text", levels=())  # a column that these files do not have
_ROW_WIDTHS = [3, 2, 4, 2.4, 1.2]
_CONTROL_HEIGHT = 38  # pixels
_EARLIEST = dt.date(1800, 1, 1)
_LATEST = dt.date(2300, 1, 1)  # de-identified dates may lie in the future


def choose_patients(
    space: Workspace, form: Form, export: Export, layout: Layout, drugs: Drugs
) -> None:
    """The criteria stand in the order in which they apply."""
    rows = form.choices.setdefault("keep", ())
    places = []
    if rows:
        options = chosen_options(form, drugs=drugs)
        unfiltered = replace(options, keep=(), washout=None, min_follow_up=None)
        fields = cached_for(space, preview.fields_on_offer, export, unfiltered)
        for position, row in enumerate(rows):
            place = _criterion_row(form, position, fields)
            if row.values:
                places.append(place)
    st.button("Add a criterion", on_click=form.choices.update, kwargs={"keep": (*rows, _BLANK)})
    places += _time_criteria(form, export, layout)
    if not places:
        return

    counts = cached_for(space, preview.patients_left, export, chosen_options(form, drugs=drugs))
    for place, before, after in zip(places, counts, counts[1:], strict=False):
        with place:
            say(f"of {counted(before, 'patient')}", f"Leaves {after:,}")


def _time_criteria(form: Form, export: Export, layout: Layout) -> list[Any]:
    """Returns the place for the count of each that is set."""
    has_times = layout.start is not None
    has_length = form.choices.get("step_length") is not None
    can_apply = {
        "washout": has_times,
        "min_follow_up": has_times or has_length or export.patients is not None,
    }
    cells = iter(st.columns(4))
    places = []
    for name, applies in can_apply.items():
        if not applies:
            form.forget(name)
            continue
        with next(cells):
            if number(form, name, "None") is not None:
                places.append(st.container())
    if not has_times or (layout.time_unit and not form.choices.get("start_from")):
        form.forget("start_from")
        return places
    with next(cells):
        _pick_date(form.choices.get("start_from"), control, form, "start_from", st.date_input)
    return places


def _pick_date(now: Any, widget: Callable[..., Any], *args: Any, **more: Any) -> None:
    widget(*args, value=now, min_value=_EARLIEST, max_value=_LATEST, format="YYYY-MM-DD", **more)


def _criterion_row(form: Form, position: int, fields: dict[str, Field]) -> Any:
    """Returns the place for its count."""
    rows = form.choices["keep"]
    row = rows[position]
    label = f"{LABELS['keep']} {position + 1}"
    cells = st.columns(_ROW_WIDTHS, vertical_alignment="bottom")
    column, comparison, value, count, removal = cells

    def change(**changed: Any) -> None:
        now = list(form.choices["keep"])
        now[position] = replace(now[position], **changed)
        form.choices["keep"] = tuple(now)

    def remove() -> None:
        form.choices["keep"] = rows[:position] + rows[position + 1 :]
        form.renew()

    key = f"{label} {form.epoch}"
    with column:
        _pick_field(row, fields, label, key, change)
    if row.field:
        field = fields.get(row.field, _GONE)
        with comparison:
            _pick_comparison(row, field, label, f"{key} {row.field} comparison", change)
        with value:
            _pick_values(row, field, label, f"{key} {row.field} value", change)
    place = count.container(height=_CONTROL_HEIGHT, border=False, vertical_alignment="center")
    if not row.values:
        with place:
            note("Not applied yet")
    removal.button("Remove", key=f"remove {label}", on_click=remove, width="stretch")
    return place


def _pick_field(
    row: Criterion, fields: dict[str, Field], label: str, key: str, change: Callable[..., None]
) -> None:
    names = list(fields)
    if row.field and row.field not in fields:
        names.append(row.field)

    def keep() -> None:
        name = st.session_state[key] or ""
        usual = next(iter(_COMPARISONS[fields.get(name, _GONE).kind]))
        change(field=name, comparison=usual, values=())

    position = names.index(row.field) if row.field else None
    st.selectbox(label, names, position, placeholder="Choose a column", key=key, on_change=keep)


def _pick_comparison(
    row: Criterion, field: Field, label: str, key: str, change: Callable[..., None]
) -> None:
    words = dict(_COMPARISONS[field.kind])
    words.setdefault(row.comparison, row.comparison)

    def keep() -> None:
        chosen = st.session_state[key]
        values = row.values if chosen in _EQUALITIES else row.values[:1]
        change(comparison=chosen, values=values)

    st.selectbox(
        f"{label}: comparison",
        list(words),
        list(words).index(row.comparison),
        format_func=words.__getitem__,
        key=key,
        on_change=keep,
        label_visibility="collapsed",
    )


def _pick_values(
    row: Criterion, field: Field, label: str, key: str, change: Callable[..., None]
) -> None:
    takes_several = row.comparison in _EQUALITIES or field.kind == "text"
    key += f" {takes_several}"

    def keep() -> None:
        picked = st.session_state[key]
        if takes_several:
            change(values=tuple(picked))
        else:
            change(values=() if picked is None else (preview.as_written(picked),))

    label += ": value"
    shared: dict[str, Any] = {"key": key, "on_change": keep, "label_visibility": "collapsed"}
    if takes_several:
        st.multiselect(
            label,
            list(dict.fromkeys([*field.levels, *row.values])),
            list(row.values),
            placeholder="Choose one or more",
            **shared,
        )
        return
    limit = row.values[0] if row.values else ""
    if field.kind == "date":
        _pick_date(preview.as_date(limit), st.date_input, label, **shared)
    else:
        now = preview.as_number(limit)
        span = f"The data run from {field.span}"
        st.number_input(label, value=now, step=1.0, format="%g", placeholder=span, **shared)
