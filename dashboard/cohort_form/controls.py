"""A labelled control for a cohort option, whose value is kept in the form."""

from collections.abc import Callable, Sequence
from typing import Any

import streamlit as st

from dashboard.hosting.form import Form
from mmmcore.cohort.options import CohortOptions, flag

LABELS = {
    "layout": "Layout",
    "id": "Patient id",
    "treatment": "Treatment",
    "step": "Step",
    "start": "Date or start",
    "stop": "Stop",
    "days_supply": "Days' supply",
    "step_columns": "Step columns (FIRST:LAST)",
    "split": "Separator in a cell",
    "encoding": "Text encoding",
    "decimal": "Decimal mark",
    "date_order": "Order of dates",
    "sheet": "Treatments' sheet",
    "patients_sheet": "Patients' sheet",
    "events_sheet": "Events' sheet",
    "drugs": "Drug classes",
    "covariates": "Covariates",
    "categorical": "Numbers that are categories",
    "missing": "Patients who lack a covariate",
    "window": "Window, in months",
    "gaps": "An empty window",
    "start_from": "First treated from",
    "gap_days": "Merge gaps up to, days",
    "combination_days": "Combination from, days",
    "max_states": "Most treatments",
    "reference": "Reference",
}
_WORDS = {
    "dmy": "Day first",
    "mdy": "Month first",
    "ymd": "Two-digit year first",
    "point": "Point (1.5)",
    "comma": "Comma (1,5)",
    "skip": "Gives no step",
    "state": "Is 'No treatment'",
    "drop": "Leave out",
    "keep": "Keep",
    "ms": "MS therapies of today",
    "ms-paper": "MS classes of Das et al.",
    "file": "My own map (a file)",
    "none": "None: a step for each change",
}
_DEFAULTS = CohortOptions()
_UNSET = ""


def chosen_options(form: Form, only: Sequence[str] | None = None, **more: Any) -> CohortOptions:
    """The form's choices, or `only` some of them. The drug map must come through `more`."""
    chosen = {}
    for name, value in form.choices.items():
        wanted = only is None or name in only
        if wanted and name != "drugs" and value not in (None, _UNSET):
            chosen[name] = value
    return CohortOptions(**chosen, **more)


def current_value(form: Form, name: str) -> Any:
    return form.choices.get(name, getattr(_DEFAULTS, name))


def control(form: Form, name: str, widget: Callable[..., Any], *args: Any, **kwargs: Any) -> Any:
    key = f"{name} {form.epoch}"

    def keep() -> None:
        form.choices[name] = st.session_state[key]

    hint = f"`{flag(name)}` on the command line"
    return widget(LABELS[name], *args, key=key, on_change=keep, help=hint, **kwargs)


def select(
    form: Form, name: str, options: Sequence[Any], unset: str = "", own_words: bool = False
) -> Any:
    """`unset` is the words for leaving the option out, where that can be chosen.

    With `own_words` the options come from the user's file, and are shown as they are.
    """
    options = [_UNSET, *options] if unset else list(options)
    now = current_value(form, name)
    position = options.index(now) if now in options else 0

    def words(option: Any) -> str:
        if option == _UNSET:
            return unset
        if own_words:
            return str(option)
        return _WORDS.get(option, str(option).capitalize())

    return control(form, name, st.selectbox, options, position, format_func=words)
