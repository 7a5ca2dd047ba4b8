"""The dates that are stated for each patient: of birth, and of the start and end of follow-up."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from mmmcore.arrays import Floats
from mmmcore.cohort.ledger import Note
from mmmcore.cohort.options import CohortOptions
from mmmcore.cohort.patients.joining import JoinedTable
from mmmcore.cohort.recognition.layouts import Layout
from mmmcore.cohort.recognition.vocabulary import first_named
from mmmcore.errors import InputError
from mmmcore.tables.dates import read_dates
from mmmcore.tables.table import name_key

AGE = "age_at_first_treatment"
DATE_ROLES = ("follow_up_start", "follow_up_end", "birth")


@dataclass(frozen=True, eq=False)
class PatientDates:
    """Days since 1970, by patient code, with NaN where none is stated."""

    follow_up_start: Floats
    follow_up_end: Floats
    birth: Floats | None  # None if the age is not to be worked out
    columns: frozenset[str]  # those that hold these dates, and so describe nobody
    notes: tuple[Note, ...]


def read_patient_dates(
    sources: Sequence[JoinedTable], layout: Layout, options: CohortOptions
) -> PatientDates:
    """Each kind of date, from the first of the `sources` that has it."""
    has_age = any(name_key(name) == name_key(AGE) for each in sources for name in each.names)
    wants_birth = layout.start is not None and not has_age
    unknown = np.full(len(sources[0].rows), np.nan)
    days: dict[str, Floats] = {}
    columns: set[str] = set()
    notes: list[Note] = []
    for source in sources:
        roles = {role: name for role, name in _date_columns(source).items() if role not in days}
        columns.update(roles.values())
        if not wants_birth:
            roles.pop("birth", None)
        own_days, sentences = _read(source, roles, options)
        days.update(own_days)
        notes += [Note(text, source.table) for text in sentences]
        backward = days.get("follow_up_end", unknown) < days.get("follow_up_start", unknown)
        if backward.any():
            row = source.table.rows[source.rows[backward.argmax()]]
            raise InputError(
                f"{source.table.name}, row {row}: follow-up ends before it starts. "
                "Correct the two dates."
            )
    return PatientDates(
        follow_up_start=days.get("follow_up_start", unknown),
        follow_up_end=days.get("follow_up_end", unknown),
        birth=days.get("birth"),
        columns=frozenset(columns),
        notes=tuple(notes),
    )


def _date_columns(source: JoinedTable) -> dict[str, str]:
    found = {role: first_named(source.table, role) for role in DATE_ROLES}
    return {role: name for role, name in found.items() if name and name in source.names}


def _read(
    source: JoinedTable, roles: dict[str, str], options: CohortOptions
) -> tuple[dict[str, Floats], list[str]]:
    """The days of each role, by patient, and sentences for the ledger."""
    columns = [source.table.column(name) for name in roles.values()]
    try:
        dates = read_dates(columns, options.date_order)
    except InputError as fault:
        only_birth = list(roles) == ["birth"]
        age_is_covariate = any(name_key(name) == name_key(AGE) for name in options.covariates)
        if age_is_covariate or not only_birth:
            raise
        return {}, [f"The birth dates were not used. {fault}"]
    days = {
        role: np.append(read.days, np.nan)[source.rows]
        for role, read in zip(roles, dates, strict=True)
    }
    return days, [note for read in dates for note in read.notes]
