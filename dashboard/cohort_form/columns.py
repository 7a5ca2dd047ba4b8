"""The first rows of the treatments, with each column's role above it. The role is the control."""

import html
import math

import numpy as np
import streamlit as st

from dashboard.cohort_form import roles
from dashboard.cohort_form.controls import LABELS, OFFERED, for_the_page, in_words, set_choice
from dashboard.cohort_form.reading import PATIENT_ROLES, Reading
from dashboard.hosting.form import Form
from dashboard.text import escape, note
from mmmcore import InputError
from mmmcore.cohort.recognition.layouts import Layout
from mmmcore.errors import counted, quoted
from mmmcore.tables.table import Table

_FIRST_ROWS = 5
_COLUMNS_A_PAGE = 20
_COLUMN_WIDTH = 176  # pixels, for the longest role's name
_MOST_CANDIDATES = 12


def show_columns(form: Form, table: Table, layout: Layout | None, fault: InputError | None) -> None:
    """The columns that have a role or are asked about come first, so that they are in sight."""
    role_of = roles.roles_of_columns(layout, form.choices)
    candidates = []
    if fault is not None and fault.option in roles.COLUMN_ROLES:
        candidates = _candidates(fault, table)
    names = sorted(table.names, key=lambda name: name not in role_of and name not in candidates)
    first_rows = table.frame(np.arange(min(_FIRST_ROWS, len(table.rows)))).fillna("")
    reasons = dict(layout.reasons) if layout else {}

    strip = st.container(horizontal=True, wrap=False, gap="xsmall", key="pathmix_columns")
    for name in _one_page(names):
        role = role_of.get(name, roles.NO_ROLE)
        reason = for_the_page(reasons.get(name, ""))
        look = "used" if role else "unused"
        if form.choices.get(role) == name:
            reason = "You chose it."
        elif name in candidates:
            reason = "A candidate."
            look = "asked"
        with strip.container(width=_COLUMN_WIDTH, gap="xsmall"):
            _role_control(form, table, layout, name, role)
            st.html(_column_markup(name, first_rows[name].tolist(), reason, look))
    note(
        f"The first rows of {len(table.rows):,}, in {counted(len(names), 'column')}. "
        "To mend a wrong guess, choose the role above the right column."
    )


def show_answers(form: Form, reading: Reading, fault: InputError) -> None:
    """A button for each way to settle the fault, where there are only a few."""
    option = fault.option or ""
    export = reading.export
    if option in OFFERED:
        answers = {value: in_words(value) for value in OFFERED[option]}
    elif export and option in (*roles.COLUMN_ROLES, *PATIENT_ROLES):
        is_of_patients = option in PATIENT_ROLES and export.patients is not None
        table = export.patients if is_of_patients else export.treatments
        answers = {name: name for name in _candidates(fault, table or export.treatments)}
    else:
        return

    def answer(value: str) -> None:
        if export and option in roles.COLUMN_ROLES:
            _give_role(form, export.treatments, reading.layout, value, option)
        else:
            set_choice(form, option, value)

    if answers:
        with st.container(horizontal=True, vertical_alignment="center", gap="xsmall"):
            st.markdown(f"**{LABELS[option]}:**", width="content")
            for value, words in answers.items():
                st.button(escape(words), key=f"answer {value}", on_click=answer, args=(value,))


def show_doubts(form: Form, table: Table, layout: Layout) -> None:
    """The layout's warnings, and the offer of a column that could fill in blank treatments."""
    offered = layout.offered_fallback
    for warning in layout.warnings:
        is_the_offer = offered and "--treatment-fallback" in warning
        if not is_the_offer:
            st.warning(escape(for_the_page(warning)))
    if offered and layout.treatment:
        n_blank = int((table.column(layout.treatment).codes < 0).sum())
        text = (
            f"{quoted(layout.treatment)} is blank in {n_blank:,} of {len(table.rows):,} rows, "
            f"which are left out. {quoted(offered)} could name their treatment."
        )
        with st.container(horizontal=True, vertical_alignment="center"):
            st.warning(escape(text))
            st.button(
                "Use it for the blanks",
                on_click=_give_role,
                args=(form, table, layout, offered, "treatment_fallback"),
            )


def _candidates(fault: InputError, table: Table) -> list[str]:
    """The columns that the message names, in its order."""
    message = str(fault)
    named = [name for name in table.names if quoted(name) in message]
    return sorted(named, key=lambda name: message.index(quoted(name)))[:_MOST_CANDIDATES]


def _one_page(names: list[str]) -> list[str]:
    if len(names) <= _COLUMNS_A_PAGE:
        return names
    n_pages = math.ceil(len(names) / _COLUMNS_A_PAGE)
    page = st.pagination(n_pages, key=f"page of columns {len(names)}")
    first = _COLUMNS_A_PAGE * (page - 1)
    return names[first : first + _COLUMNS_A_PAGE]


def _role_control(form: Form, table: Table, layout: Layout | None, name: str, role: str) -> None:
    offered = roles.roles_on_offer(name, layout, form.choices)
    if role not in offered:
        offered.append(role)
    key = f"role {name} {role} {form.epoch}"

    def words(option: str) -> str:
        is_open = layout is None and option == roles.NO_ROLE
        return "Not settled" if is_open else roles.ROLE_LABELS[option]

    def keep() -> None:
        _give_role(form, table, layout, name, st.session_state[key])

    st.selectbox(
        f"Role of {escape(name)}",
        offered,
        offered.index(role),
        format_func=words,
        key=key,
        on_change=keep,
        label_visibility="collapsed",
    )


def _give_role(form: Form, table: Table, layout: Layout | None, name: str, role: str) -> None:
    form.choices = roles.with_role(form.choices, name, role, layout, table.names)
    form.renew()


def _column_markup(name: str, values: list[str], reason: str, look: str) -> str:
    def line(kind: str, text: str) -> str:
        safe = html.escape(text)
        return f'<div class="pathmix-{kind}" title="{safe}">{safe}</div>'

    lines = [line("heading", name), *(line("cell", value) for value in values)]
    lines.append(line("reason", reason[:1].upper() + reason[1:]))
    return f'<div class="pathmix-column pathmix-{look}">{"".join(lines)}</div>'
