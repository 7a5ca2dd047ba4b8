"""What an export holds, for choosing options before there is a cohort."""

import datetime as dt
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from mmmcore.cohort.cohort import Cohort
from mmmcore.cohort.loading import read_fields
from mmmcore.cohort.options import CohortOptions
from mmmcore.cohort.patients.criteria import apply_criteria
from mmmcore.cohort.patients.criteria_fields import Fields
from mmmcore.cohort.patients.dates import AGE
from mmmcore.cohort.patients.descriptors import is_date_or_id
from mmmcore.cohort.patients.earlier_events import names_on_offer
from mmmcore.cohort.patients.joining import id_column
from mmmcore.cohort.recognition.layouts import recognise
from mmmcore.cohort.recognition.reading import Export
from mmmcore.cohort.recognition.vocabulary import first_named
from mmmcore.cohort.treatments.steps import DIED, NO_TREATMENT
from mmmcore.cohort.treatments.treatment_records import patient_ids, treatment_cells
from mmmcore.errors import InputError
from mmmcore.tables.numbers import numeric_share
from mmmcore.tables.table import Table

_MOST_LEVELS = 50  # more would not fit a picker
_SAMPLE_ROWS = 20_000
_MOST = 0.5
_MOST_VALUES = 3_000
_SIGNS_OF_COMPARISON = frozenset("<>=")
# A saved ledger holds its notes as plain sentences, so their words tell which are warnings.
_WORDS_OF_CAUTION = (
    "acts for longer than a window",
    "so they seem to stay on it",
    "too brief to show",
    "not be new users",
    "only the lasting effect of a last record",
    "follow-up ends before their first treatment",
    "count as having left at their last treatment record",
)


@dataclass(frozen=True)
class Field:
    """Something that a criterion may name, with the values that the patients have."""

    kind: str  # "text", "number" or "date"
    levels: tuple[str, ...]  # in order, as a criterion writes them; the commonest, if many
    span: str = ""  # of numbers, as "26 to 90"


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


def earlier_event_columns(export: Export, options: CohortOptions) -> list[str]:
    """The counts of events in the year before time zero that could be covariates or criteria."""
    if export.events is None:
        return []
    try:
        return names_on_offer(read_fields(export, options), export.events)
    except InputError:  # which the trial of the cohort reports
        return []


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


def first_to_switch(cohort: Cohort) -> str:
    """The id of the first patient who changes treatment, or else of the first patient."""
    owner = cohort.owner
    state = cohort.steps
    if cohort.spells is not None:  # they also hold the treatments too brief for a step
        owner = cohort.spells["patient"].to_numpy()
        state = cohort.spells["state"].to_numpy()
    treatments = [i for i, name in enumerate(cohort.states) if name not in (NO_TREATMENT, DIED)]
    is_treated = np.isin(state, treatments)
    owner = owner[is_treated]
    is_change = (np.diff(state[is_treated]) != 0) & (np.diff(owner) == 0)
    position = owner[is_change.argmax()] if is_change.any() else 0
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


def cautions(cohort: Cohort) -> list[str]:
    """The ledger's notes that say where the steps or the choice of patients may mislead."""
    notes = cohort.ledger.notes
    return [text for text in notes if any(words in text for words in _WORDS_OF_CAUTION)]


def fields_on_offer(export: Export, options: CohortOptions) -> dict[str, Field]:
    """By name, all that a criterion could be about and that some patient has a value of."""
    facts = read_fields(export, options)
    if further := [*_columns_of_patients(facts), *earlier_event_columns(export, options)]:
        # These are joined to the patients only if an option names them.
        facts = read_fields(export, replace(options, keep=[f"{name}=0" for name in further]))
    found = {}
    for name in facts.names:
        if _SIGNS_OF_COMPARISON.intersection(name):
            continue
        try:
            values = facts.values(name)
        except InputError:
            continue
        values = values[np.isin(values.index, facts.treatments.candidates)].dropna()
        if len(values):
            found[name] = _field_of(values)
    return found


def _columns_of_patients(facts: Fields) -> list[str]:
    """The unused columns of the treatments in which no patient has two values."""
    account = facts.treatments.account
    taken = {*facts.names, *facts.layout.columns}
    names = []
    for name in account.table.names:
        if name in taken or _SIGNS_OF_COMPARISON.intersection(name):
            continue
        codes = account.table.column(name).folded().codes
        known = (codes >= 0) & (account.patient >= 0)
        one_value = np.full(facts.n_patients, -1)
        one_value[account.patient[known]] = codes[known]
        if known.any() and (one_value[account.patient[known]] == codes[known]).all():
            names.append(name)
    return names


def _field_of(values: pd.Series) -> Field:
    commonest = values.value_counts().index[:_MOST_VALUES]
    levels = tuple(as_written(value) for value in commonest.sort_values())
    if values.dtype.kind == "f":
        return Field(kind="number", levels=levels, span=f"{values.min():g} to {values.max():g}")
    return Field(kind="date" if values.dtype.kind == "M" else "text", levels=levels)


def as_written(value: object) -> str:
    """A value as a criterion spells it."""
    if isinstance(value, dt.date):
        return f"{value:%Y-%m-%d}"
    if isinstance(value, float):
        return str(value).removesuffix(".0")
    return str(value)


def as_number(written: str) -> float | None:
    """A criterion's value as a number, if it is one."""
    try:
        return float(written)
    except ValueError:
        return None


def as_date(written: str) -> dt.date | None:
    """A criterion's value as a date, if it is one."""
    try:
        return dt.date.fromisoformat(written)
    except ValueError:
        return None


def patients_left(export: Export, options: CohortOptions) -> list[int]:
    """The patients before any criterion, and then after each in turn, even if nobody is left."""
    facts = read_fields(export, options)
    patients = facts.treatments.candidates
    counts = [len(patients)]
    for outcome in apply_criteria(facts, strict=True):
        patients = patients[outcome.meets[patients]]
        counts.append(len(patients))
    return counts
