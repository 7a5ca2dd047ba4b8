"""Tables of the OMOP common data model, as treatments, patients, and the time observed."""

import re
from dataclasses import dataclass, replace
from pathlib import PurePosixPath

import pandas as pd

from mmmcore.cohort.recognition.omop_concepts import (
    as_ingredients,
    concept_names,
    field_text,
    in_words,
    with_drug_names,
)
from mmmcore.errors import InputError
from mmmcore.tables.dates import as_dates, read_dates
from mmmcore.tables.frames import from_frame
from mmmcore.tables.sources import Contents
from mmmcore.tables.table import Table, name_key

_EXPOSURES = "drugexposure"
_ERAS = "drugera"
_EMPTY_TABLE = r"(has|but) no rows\.| is empty\."  # as the readers word it
_MIDDLE_MONTH = "7"
_FIRST_DAY = "1"


@dataclass(frozen=True, eq=False)
class Observation:
    """When people were observed, and when they died. Days count from 1970."""

    periods: pd.DataFrame | None  # `person_id`, and the `first` and the `last` day
    deaths: pd.Series | None  # the day, indexed by person id


@dataclass(frozen=True, eq=False)
class OmopTables:
    """What a folder, zip or workbook of OMOP tables holds."""

    treatments: Table  # with a column `drug_name`
    patients: Table | None  # None without PERSON
    observation: Observation


def is_omop(contents: Contents, sheet: str | None) -> bool:
    """Whether there is a table of drugs among others, and `sheet` names none but DRUG_ERA."""
    stems = {_stem(name) for name in contents.parts}
    if len(contents.parts) < 2:
        return False
    if sheet is not None:
        return _stem(sheet) == _ERAS and _ERAS in stems
    return _EXPOSURES in stems or _ERAS in stems


def read_omop(contents: Contents, sheet: str | None, date_order: str | None) -> OmopTables:
    """The drugs are DRUG_EXPOSURE's, or DRUG_ERA's if there are no others or `sheet` says so."""
    drugs = None if sheet else _table(contents, _EXPOSURES)
    if drugs is None:
        drugs = _table(contents, _ERAS)
    if drugs is None:
        raise InputError(f"{contents.name}: its table of drugs has no rows. Export it again.")
    concept = _table(contents, "concept")
    names = concept_names(concept)
    treatments = _rolled_up(with_drug_names(drugs, names), concept, contents)

    periods, period_notes = _periods(_table(contents, "observationperiod"), date_order)
    deaths, death_notes = _deaths(_table(contents, "death"), date_order)
    person = _table(contents, "person")
    notes = [*treatments.notes, *period_notes, *death_notes]
    if concept is not None:
        notes += [f"In {concept.name}: {note}" for note in concept.notes]
    return OmopTables(
        treatments=replace(treatments, notes=tuple(notes)),
        patients=None if person is None else _patients(person, names, date_order),
        observation=Observation(periods=periods, deaths=deaths),
    )


def _stem(name: str) -> str:
    """A part's name without folder, endings, case and punctuation."""
    return name_key(PurePosixPath(name).name.split(".")[0])


def _table(contents: Contents, stem: str) -> Table | None:
    """None if it is absent or empty. An export often has every table, filled or not."""
    read = {_stem(name): read for name, read in contents.parts.items()}.get(stem)
    if read is None:
        return None
    try:
        return read()
    except InputError as fault:
        if re.search(_EMPTY_TABLE, str(fault)):
            return None
        raise


def _rolled_up(drugs: Table, concept: Table | None, contents: Contents) -> Table:
    try:
        ancestor = _table(contents, "conceptancestor")
    except InputError as fault:  # the whole of it is past the limit on rows
        note = f"Drugs were not rolled up to ingredients. {fault}"
        return replace(drugs, notes=(*drugs.notes, note))
    return drugs if ancestor is None else as_ingredients(drugs, concept, ancestor)


def _patients(person: Table, names: pd.Series, date_order: str | None) -> Table:
    year = field_text(person, "year_of_birth")
    month = field_text(person, "month_of_birth")
    day = field_text(person, "day_of_birth")
    from_parts = year + "-" + month.fillna(_MIDDLE_MONTH) + "-" + day.fillna(_FIRST_DAY)
    is_vague = year.isna() | month.isna() | day.isna()

    notes = list(person.notes)
    birth = from_parts
    if is_vague.any() and person.find("birth_datetime"):
        try:
            (exact,) = read_dates([person.column(person.require("birth_datetime", ""))], date_order)
        except InputError as fault:
            notes.append(f"birth_datetime was not used. {fault}")
        else:
            written = pd.Series(as_dates(exact.days)).dt.strftime("%Y-%m-%d")
            birth = from_parts.mask(is_vague & written.notna(), written)
            is_vague &= written.isna()
    n_vague = (is_vague & year.notna()).sum()
    if n_vague:
        notes.append(
            f"{n_vague:,} birth dates lack a month or a day, taken as July and as the first."
        )

    frame = pd.DataFrame(
        {
            "person_id": field_text(person, "person_id"),
            "sex": in_words(person, "gender", names),
            "race": in_words(person, "race", names),
            "ethnicity": in_words(person, "ethnicity", names),
            "birth_date": birth,
        }
    )
    return replace(from_frame(person.name, frame), rows=person.rows, notes=tuple(notes))


def _periods(table: Table | None, date_order: str | None) -> tuple[pd.DataFrame | None, list[str]]:
    """The usable observation periods, and sentences for the ledger."""
    if table is None:
        return None, []
    start_name = table.find("observation_period_start_date")
    end_name = table.find("observation_period_end_date")
    if start_name is None or end_name is None or table.find("person_id") is None:
        return None, [f"{table.name} was not used, since it lacks the standard columns."]
    start, end = read_dates([table.column(start_name), table.column(end_name)], date_order)
    backward = end.days < start.days
    if backward.any():
        raise InputError(
            f"{table.name}, row {table.rows[backward.argmax()]}: follow-up ends before it starts. "
            "Correct the two dates."
        )
    periods = pd.DataFrame(
        {"person_id": field_text(table, "person_id"), "first": start.days, "last": end.days}
    )
    usable = periods.dropna(subset=["person_id", "first"])
    notes = [*start.notes, *end.notes]
    if len(usable) < len(periods):
        notes.append(f"Rows with no person or no start, not used: {len(periods) - len(usable):,}.")
    return usable, [f"In {table.name}: {note}" for note in notes]


def _deaths(table: Table | None, date_order: str | None) -> tuple[pd.Series | None, list[str]]:
    """Each person's day of death, and sentences for the ledger."""
    if table is None:
        return None, []
    names = [name for name in map(table.find, ("death_date", "death_datetime")) if name]
    if not names or table.find("person_id") is None:
        return None, [f"{table.name} was not used, since it lacks the standard columns."]
    dates = read_dates([table.column(name) for name in names], date_order)
    days = pd.Series(dates[0].days).fillna(pd.Series(dates[-1].days))
    by_person = days.groupby(field_text(table, "person_id"))

    notes = [note for read in dates for note in read.notes]
    n_undated = int((by_person.count() == 0).sum())
    if n_undated:
        notes.append(f"Deaths with no date, not used: {n_undated:,}.")
    n_twice = int((by_person.nunique() > 1).sum())
    if n_twice:
        notes.append(f"People with several dates of death, of which the last holds: {n_twice:,}.")
    return by_person.max(), [f"In {table.name}: {note}" for note in notes]
