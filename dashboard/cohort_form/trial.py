"""The cohort that the form's choices would give, built before it is put to use."""

from collections.abc import Callable
from dataclasses import dataclass, fields
from typing import Any, TypeVar

import streamlit as st

from dashboard.cohort_form.controls import chosen_options
from dashboard.hosting.form import Form
from dashboard.hosting.workspaces import Workspace
from mmmcore import Cohort, InputError
from mmmcore.cohort.loading import build_cohort
from mmmcore.cohort.map_edits import Drugs
from mmmcore.cohort.options import CohortOptions
from mmmcore.cohort.recognition.reading import Export
from mmmcore.cohort.recut import RECUT_OPTIONS, recut

_QUICK_ROWS = 300_000  # more would hold up every click on the form

_Result = TypeVar("_Result")


@dataclass(frozen=True)
class Trial:
    """Either a cohort or a fault, or neither if it was not tried."""

    cohort: Cohort | None = None
    fault: InputError | None = None


def is_quick(export: Export) -> bool:
    return len(export.treatments.rows) <= _QUICK_ROWS


def wants_preview() -> bool:
    return st.toggle("Preview the cohort after every change (slow for a file of this size)")


def try_cohort(space: Workspace, export: Export, drugs: Drugs) -> Trial:
    options = chosen_options(space.form, drugs=drugs)
    asked = [export, getattr(drugs, "lasts", None), _values(options)]
    return _try(space.form, asked, lambda: build_cohort(export, options))


def try_recut(form: Form, cohort: Cohort) -> Trial:
    """Its cohort is the given one itself, if the form changes nothing."""
    options = chosen_options(form, drugs=cohort.options.drugs)
    changed = {
        name: getattr(options, name)
        for name in RECUT_OPTIONS
        if getattr(options, name) != getattr(cohort.options, name)
    }
    if not changed:
        return Trial(cohort=cohort)
    if "covariates" in changed:
        changed["reference"] = options.reference
    return _try(form, changed, lambda: recut(cohort, **changed))


def cached_for(
    space: Workspace,
    function: Callable[[Export, CohortOptions], _Result],
    export: Export,
    options: CohortOptions,
) -> _Result:
    """`function(export, options)`, computed once for options of equal value."""
    lasts = getattr(options.drugs, "lasts", None)
    result: _Result = space.cached(_call, function, export, _values(options), lasts)
    return result


def _call(function: Any, export: Export, values: dict[str, Any], _lasts: object) -> Any:
    return function(export, CohortOptions(**values))


def _values(options: CohortOptions) -> dict[str, Any]:
    return {option.name: getattr(options, option.name) for option in fields(CohortOptions)}


def _try(form: Form, asked: object, build: Callable[[], Cohort]) -> Trial:
    """Only the latest is kept, because a cohort may be large."""
    if form.trial is None or form.trial[0] != asked:
        with st.spinner("Building the cohort"):
            try:
                form.trial = (asked, Trial(cohort=build()))
            except InputError as fault:
                form.trial = (asked, Trial(fault=fault))
    trial: Trial = form.trial[1]
    return trial
