"""The patients' columns as one table, each of numbers or of text."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd

from mmmcore.arrays import Ints
from mmmcore.cohort.ledger import Note
from mmmcore.cohort.options import CohortOptions
from mmmcore.cohort.patients.columns import YEAR, PatientColumns
from mmmcore.cohort.patients.descriptors import require_no_date_or_encounter
from mmmcore.cohort.recognition.vocabulary import names_an_id
from mmmcore.cohort.treatments.treatment_records import Treatments
from mmmcore.errors import InputError, quoted
from mmmcore.tables.numbers import numeric_share, read_numbers, require_numbers
from mmmcore.tables.table import Column, Table, name_key

_OLDEST = 120  # years
_FEW_VALUES = 10  # so few, with a word among them, are a category: 1, 2, 3+


@dataclass(frozen=True, eq=False)
class PatientValues:
    """What is known of the patients who have a usable treatment record."""

    patients: Ints  # their codes, in order
    table: pd.DataFrame  # a row for each of them
    notes: tuple[Note, ...]


def read_patient_values(
    columns: PatientColumns, treatments: Treatments, options: CohortOptions
) -> PatientValues:
    """Read every column. Only a covariate's faults are errors; the others' are notes."""
    patients = treatments.candidates
    values = {}
    notes: list[Note] = []
    for name in columns.names:
        source = columns.source_of(name)
        if source is None:
            values[name], own_notes = ages_at_first_treatment(columns, treatments, patients)
        else:
            column = source.column(name, patients)
            if name in options.covariates:
                require_no_date_or_encounter(column)
            values[name], own_notes = numbers_or_text(column, source.table, options)
        notes += own_notes
    table = pd.DataFrame(values, index=pd.RangeIndex(len(patients)))
    return PatientValues(patients=patients, table=table, notes=tuple(notes))


def reading_steps(
    table: Table | None, wanted: Iterable[str] | None = None
) -> list[Callable[[], object]]:
    """The slow part of reading the wanted columns, or all, as steps for `working_ahead`."""
    if table is None:
        return []
    names = table.names if wanted is None else filter(None, map(table.find, wanted))
    return [partial(_read_ahead, table, name) for name in names]


def _read_ahead(table: Table, name: str) -> None:
    column = table.column(name)
    if not names_an_id(name):
        numeric_share(column)


def ages_at_first_treatment(
    columns: PatientColumns, treatments: Treatments, patients: Ints
) -> tuple[pd.Series, tuple[Note, ...]]:
    """These patients' ages in years, and a note if some are impossible."""
    assert columns.dates.birth is not None
    days = treatments.first_day[patients] - columns.dates.birth[patients]
    ages = pd.Series((days / YEAR).round(2))
    impossible = (ages < 0) | (ages > _OLDEST)
    if not impossible.any():
        return ages, ()
    text = f"{impossible.sum():,} birth dates give an impossible age, which counts as missing."
    return ages.mask(impossible), (Note(text, columns.sources[0].table),)


def numbers_or_text(
    column: Column, table: Table, options: CohortOptions
) -> tuple[pd.Series, tuple[Note, ...]]:
    """Numbers if most values are numbers, else text."""
    categories = {name_key(name) for name in (*options.categorical, *options.reference)}
    if name_key(column.name) in categories or numeric_share(column) < 0.5:
        return column.folded().text(), ()
    if column.name in options.covariates:
        advice = (
            "Correct it or leave it empty; or, if the column is a category, "
            "name it with --categorical."
        )
        return pd.Series(require_numbers(column, advice, table.separator, options.decimal)), ()
    has_leading_zeros = column.values.str.fullmatch(r"0\d+").any()
    if has_leading_zeros:
        return column.folded().text(), ()

    name = quoted(column.name)
    try:
        distinct = read_numbers(column, table.separator, options.decimal)
    except InputError as doubt:
        return column.text(), (Note(f"{name} was kept as text. {doubt}", table),)
    numbers = pd.Series(column.spread(distinct, np.nan))
    unreadable = np.isnan(distinct)
    if not unreadable.any():
        return numbers, ()
    if len(distinct) <= _FEW_VALUES:
        return column.folded().text(), ()
    lost = column.tally()[unreadable].sum()
    text = f"{lost:,} values of {name} are not numbers, and count as missing."
    return numbers, (Note(text, table),)
