"""A labelled control for a cohort option, whose value is kept in the form."""

import re
from collections.abc import Callable, Sequence
from typing import Any

import streamlit as st

from dashboard.cohort_form.meanings import MEANINGS
from dashboard.hosting.form import Form
from mmmcore.cohort.options import CHOICES, RANGES, CohortOptions, flag

LABELS = {
    "layout": "Layout",
    "id": "Patient id",
    "treatment": "Treatment",
    "step": "Step",
    "start": "Date or start",
    "stop": "Stop",
    "days_supply": "Days' supply",
    "status": "Status",
    "treatment_fallback": "Treatment if blank",
    "step_columns": "Step columns",
    "split": "Separator in a cell",
    "encoding": "Text encoding",
    "decimal": "Decimal mark",
    "date_order": "Order of dates",
    "time_unit": "Unit of time",
    "date_origin": "Dates count from",
    "stop_day": "Day of the stop",
    "follow_up_end": "End of follow-up",
    "death": "Death",
    "sheet": "Treatments' sheet",
    "patients_sheet": "Patients' sheet",
    "events_sheet": "Events' sheet",
    "drugs": "Drug classes",
    "covariates": "Covariates",
    "categorical": "Numbers that are categories",
    "missing": "Patients who lack a covariate",
    "calendar": "Calendar steps",
    "window": "Window",
    "step_length": "Step length",
    "index": "Time zero",
    "lasts": "A record lasts, days",
    "horizon": "Horizon, months",
    "landmark": "Landmark, months",
    "keep": "Criterion",
    "washout": "Washout, days",
    "min_follow_up": "Least follow-up, months",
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
    "included": "Is covered",
    "excluded": "Is not covered",
    "1900": "1900 (Excel)",
    "1960": "1960 (SAS, Stata)",
    "1970": "1970 (R)",
    "skip": "Gives no step",
    "state": "Is 'No treatment'",
    "drop": "Leave out",
    "keep": "Keep",
    "ms": "MS therapies of today",
    "ms-paper": "MS classes of Das et al.",
    "ms-efficacy": "MS therapies by efficacy",
    "file": "My own map (a file)",
}
# The values of each option that has only a few.
OFFERED = {**CHOICES, "date_origin": ("1900", "1960", "1970")}
_UPLOADERS = {"patients": "Patients (optional)", "events": "Events (optional)"}
# A flag, and the word or words after it that may be its value, as in `--date-order dmy|mdy`.
_FLAG = re.compile(r"(?<![^\s(])--(?P<flag>[a-z]+(?:-[a-z]+)*)(?P<after> [\w:|-]+)?")
_PLACEHOLDERS = ("COLUMN", "FIRST:LAST", "FILE", "DATE", "NAME")
_DEFAULTS = CohortOptions()
_UNSET = ""


def in_words(value: Any) -> str:
    """An option's value as its control shows it."""
    return _WORDS.get(value, str(value).capitalize())


def for_the_page(message: object) -> str:
    """A message from the core, with the name of a control in place of each flag."""
    return _FLAG.sub(_control_of_flag, str(message))


def _control_of_flag(found: re.Match[str]) -> str:
    name = found["flag"].replace("-", "_")
    label = LABELS.get(name) or _UPLOADERS.get(name)
    if label is None:
        return found[0]
    after = found["after"] or ""
    values = after.strip().split("|")
    if all(value in OFFERED.get(name, ()) for value in values):
        return f"“{label}: {' or '.join(map(in_words, values))}”"
    if after.strip() in _PLACEHOLDERS:
        return f"“{label}”"
    return f"“{label}”{after}"


def set_choice(form: Form, name: str, value: Any) -> None:
    """Set an option from outside its own control."""
    form.choices[name] = value
    form.renew()


def chosen_options(form: Form, only: Sequence[str] | None = None, **more: Any) -> CohortOptions:
    """The form's choices, or `only` some of them. The drug map must come through `more`."""
    chosen = {}
    for name, value in form.choices.items():
        wanted = only is None or name in only
        if wanted and name != "drugs" and value not in (None, _UNSET):
            chosen[name] = value
    chosen["keep"] = [str(row) for row in chosen.get("keep", ()) if row.values]
    return CohortOptions(**chosen, **more)


def current_value(form: Form, name: str) -> Any:
    return form.choices.get(name, getattr(_DEFAULTS, name))


def control(form: Form, name: str, widget: Callable[..., Any], *args: Any, **kwargs: Any) -> Any:
    key = f"{name} {form.epoch}"

    def keep() -> None:
        form.choices[name] = st.session_state[key]

    return widget(LABELS[name], *args, key=key, on_change=keep, help=hint(name), **kwargs)


def hint(name: str) -> str:
    return f"{MEANINGS[name]}\n\nOn the command line: `{flag(name)}`"


def prefill(key: str, value: float | None) -> None:
    """A number box can be emptied only if its own default is empty, so its value comes by key."""
    st.session_state.setdefault(key, value)


def number(form: Form, name: str, unset: str | None = None) -> Any:
    """A whole number. `unset` is the words for leaving the option out, where that can be."""
    least, most = RANGES[name]
    now = current_value(form, name)
    if unset is None:
        return control(form, name, st.number_input, least, most, now)
    prefill(f"{name} {form.epoch}", now)
    return control(form, name, st.number_input, least, most, None, placeholder=unset)


def select(
    form: Form,
    name: str,
    options: Sequence[Any],
    unset: str = "",
    own_words: bool = False,
    **more: Any,
) -> Any:
    """`unset` is the words for leaving the option out, where that can be chosen.

    With `own_words` the options come from the user's file, and are shown as they are.
    """
    options = [_UNSET, *options] if unset else list(options)
    now = current_value(form, name)
    if now and now not in options and more.get("accept_new_options"):
        options.append(now)
    position = options.index(now) if now in options else 0

    def words(option: Any) -> str:
        if option == _UNSET:
            return unset
        if own_words:
            return str(option)
        return in_words(option)

    return control(form, name, st.selectbox, options, position, format_func=words, **more)
