"""What an export holds, for choosing options before there is a cohort."""

from dataclasses import replace

import numpy as np
import pandas as pd

from mmmcore.cohort.cohort import Cohort
from mmmcore.cohort.options import CohortOptions
from mmmcore.cohort.patients.dates import AGE
from mmmcore.cohort.patients.descriptors import is_date_or_id
from mmmcore.cohort.patients.joining import id_column
from mmmcore.cohort.recognition.layouts import recognise
from mmmcore.cohort.recognition.reading import Export
from mmmcore.cohort.recognition.vocabulary import first_named
from mmmcore.cohort.treatments.sequences import OTHER
from mmmcore.cohort.treatments.treatment_records import patient_ids, treatment_cells
from mmmcore.tables.numbers import numeric_share
from mmmcore.tables.table import Table

_MOST_LEVELS = 50  # more would not fit a picker
_SAMPLE_ROWS = 20_000
_MOST = 0.5


def covariate_candidates(export: Export, options: CohortOptions) -> dict[str, list[str]]:
    """The columns that could be covariates, each with its levels if it could be a category."""
    layout = recognise(export.treatments, options)
    tables = [(export.treatments, layout.columns)]
    if export.patients is not None:
        own_ids = id_column(export.patients, patient_ids(export.treatments, layout))
        tables.insert(0, (export.patients, {own_ids.name}))

    found: dict[str, list[str]] = {}
    for table, taken in tables:
        sample = table.sample(_SAMPLE_ROWS)
        for name in table.names:
            if name not in taken and name not in found and not is_date_or_id(sample.column(name)):
                found[name] = _levels(sample, name, options)
        if layout.start and first_named(table, "birth"):
            found.setdefault(AGE, [])
    return found


def _levels(sample: Table, name: str, options: CohortOptions) -> list[str]:
    column = sample.column(name)
    is_category = name in options.categorical or numeric_share(column) < _MOST
    if is_category and len(column.values) <= _MOST_LEVELS:
        return column.folded().values.tolist()
    return []


def holds_numbers(table: Table, name: str) -> bool:
    """Whether most of a column's values are numbers."""
    return numeric_share(table.sample(_SAMPLE_ROWS).column(name)) > _MOST


def names_found(export: Export, options: CohortOptions) -> pd.DataFrame:
    """Each treatment's `name` in the file and its number of `records`, the commonest first."""
    layout = recognise(export.treatments, replace(options, drugs=None))
    cells, _ = treatment_cells(export.treatments, layout)
    table = pd.DataFrame({"name": cells.values, "records": cells.tally()})
    return table.sort_values("records", ascending=False, kind="stable", ignore_index=True)


def share_of_other(cohort: Cohort) -> float:
    """The share of the cohort's steps that are in the state "Other"."""
    if OTHER not in cohort.states:
        return 0.0
    return float(np.mean(cohort.steps == cohort.states.index(OTHER)))


def first_to_switch(cohort: Cohort) -> str:
    """The id of the first patient who changes treatment, or else of the first patient."""
    is_change = (np.diff(cohort.steps) != 0) & (np.diff(cohort.owner) == 0)
    position = cohort.owner[is_change.argmax()] if is_change.any() else 0
    return str(cohort.ids[position])


def raw_records(export: Export, options: CohortOptions, patient_id: str) -> pd.DataFrame:
    """One patient's rows as they stand in the file, indexed by row number."""
    layout = recognise(export.treatments, options)
    ids = patient_ids(export.treatments, layout)
    is_own = ids.spread(np.asarray(ids.values == patient_id), False)
    rows = export.treatments.frame(np.flatnonzero(is_own))
    used = {*layout.columns, layout.status, layout.quantity, layout.treatment_fallback}
    for name in (layout.status, layout.quantity):
        if name and (rows[name].fillna("") == "").all():
            used.discard(name)  # an empty one would only take room
    shown = [name for name in rows if name in used and name != layout.id]
    return rows[shown]
