"""The cohort that the form's choices would give, built before it is put to use."""

from dataclasses import dataclass, fields
from typing import Any

import streamlit as st

from dashboard.cohort_form.controls import chosen_options
from dashboard.hosting.workspaces import Workspace
from mmmcore import Cohort, InputError
from mmmcore.cohort.loading import build_cohort
from mmmcore.cohort.map_edits import Drugs
from mmmcore.cohort.options import CohortOptions
from mmmcore.cohort.recognition.reading import Export

_QUICK_ROWS = 300_000  # more would hold up every click on the form


@dataclass(frozen=True)
class Trial:
    """Either a cohort or a fault, or neither if it was not tried."""

    cohort: Cohort | None = None
    fault: InputError | None = None


def is_quick(export: Export) -> bool:
    return len(export.treatments.rows) <= _QUICK_ROWS


def try_cohort(space: Workspace, export: Export, drugs: Drugs) -> Trial:
    """Only the latest is kept, because a cohort may be large."""
    options = chosen_options(space.form, drugs=drugs)
    asked: list[Any] = [export, getattr(drugs, "lasts", None)]
    asked += [getattr(options, option.name) for option in fields(CohortOptions)]
    if space.form.trial is None or space.form.trial[0] != asked:
        with st.spinner("Building the cohort"):
            space.form.trial = (asked, _build(export, options))
    trial: Trial = space.form.trial[1]
    return trial


def _build(export: Export, options: CohortOptions) -> Trial:
    try:
        return Trial(cohort=build_cohort(export, options))
    except InputError as fault:
        return Trial(fault=fault)
