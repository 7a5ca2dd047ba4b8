"""Find the columns that describe patients, in the patients' table or beside their treatments."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from mmmcore.arrays import Ints
from mmmcore.cohort.ledger import NO_ID, Account, Note, open_account
from mmmcore.cohort.options import CohortOptions
from mmmcore.cohort.patients.criteria_syntax import Criterion
from mmmcore.cohort.patients.date_columns import DATE_ROLES, date_column
from mmmcore.cohort.patients.dates import AGE, PatientDates, read_patient_dates
from mmmcore.cohort.patients.descriptors import require_no_date_or_encounter
from mmmcore.cohort.patients.joining import (
    JoinedTable,
    id_column,
    join_columns,
    join_ids,
    value_rows,
)
from mmmcore.cohort.recognition.layouts import Layout
from mmmcore.cohort.recognition.omop import Observation
from mmmcore.cohort.treatments.treatment_records import Treatments
from mmmcore.errors import InputError, listed, quoted
from mmmcore.tables.table import Column, Table, find_name, name_key

YEAR = 365.25  # days


@dataclass(frozen=True, eq=False)
class PatientsTable:
    """The patients' own table, with one row kept for each id."""

    source: JoinedTable
    account: Account
    patient_of_row: Ints  # the code among the treatments' ids; -1 for an id that is not there


@dataclass(frozen=True, eq=False)
class PatientColumns:
    """Where each fact about a patient is to be found. Patients are the treatments' id codes."""

    sources: tuple[JoinedTable, ...]  # any patients' table, then the treatments'; without dates
    dates: PatientDates
    own_table: PatientsTable | None
    notes: tuple[Note, ...]

    @property
    def names(self) -> list[str]:
        """The columns, and last the age at first treatment if it can be worked out."""
        names = [name for source in self.sources for name in source.names]
        if self.dates.birth is not None:
            names.append(AGE)
        return names

    @property
    def file(self) -> str:
        """The file to name in an error about a patient's columns."""
        return self.sources[0].table.name

    def source_of(self, name: str) -> JoinedTable | None:
        """The table that holds a column. None for the age, which is worked out and not read."""
        return next((source for source in self.sources if name in source.names), None)

    def require(self, wanted: str, option: str) -> str:
        """The name of the column that `option` asks for, whatever its case and punctuation."""
        names = self.names
        found = find_name(wanted, names)
        if found is not None:
            return found
        if name_key(wanted) in map(name_key, self.dates.columns):
            raise InputError(
                f"{self.file}, column {quoted(wanted)} holds dates, which cannot be a covariate or "
                f"a category. Leave it out of --{option}, or give an age or a year in its place.",
                option=option,
            )
        if names:
            advice = f"Give --{option} some of {listed(names)}."
        else:
            advice = "Give the table that has it with --patients."
        raise InputError(f"{self.file} has no column {quoted(wanted)}. {advice}", option=option)


def read_patient_columns(
    treatments: Treatments,
    patients: Table | None,
    layout: Layout,
    options: CohortOptions,
    observation: Observation | None = None,
) -> PatientColumns:
    """Join the patients' table, add what stands beside the treatments, and read the dates."""
    own_table = None if patients is None else _join_table(patients, treatments.ids)
    sources = [] if own_table is None else [own_table.source]
    beside = _beside_treatments(treatments, sources, layout, options)
    sources.append(beside)
    dates = read_patient_dates(sources, observation, treatments, layout, options)

    notes = list(dates.notes)
    used = layout.columns | set(beside.names)
    unused = [name for name in beside.table.names if name not in used]
    if unused:
        notes.append(Note(f"Columns not used: {listed(unused)}.", beside.table))
    return PatientColumns(
        sources=tuple(_without_dates(source, dates) for source in sources),
        dates=dates,
        own_table=own_table,
        notes=tuple(notes),
    )


def resolve_column_names(options: CohortOptions, columns: PatientColumns) -> CohortOptions:
    """The options, with the patients' columns spelled as the tables spell them."""
    covariates = [columns.require(name, "covariates") for name in options.covariates]
    twice = [name for name in covariates if covariates.count(name) > 1]
    if twice:
        raise InputError(
            f"--covariates names {quoted(twice[0])} twice. Name it once.", option="covariates"
        )
    reference = {
        columns.require(name, "reference"): level for name, level in options.reference.items()
    }
    stray = [name for name in reference if name not in covariates]
    if stray:
        raise InputError(
            f"--reference names {quoted(stray[0])}, which is no covariate. Add it to --covariates.",
            option="reference",
        )
    categorical = [columns.require(name, "categorical") for name in options.categorical]
    return replace(options, covariates=covariates, reference=reference, categorical=categorical)


def _join_table(table: Table, ids: Column) -> PatientsTable:
    own_ids = id_column(table, ids)
    patient_of_row = join_ids(own_ids, ids)
    names = tuple(name for name in table.names if name != own_ids.name)
    account = open_account(table, own_ids.codes)
    account = account.without(own_ids.codes < 0, NO_ID)
    account = account.without_repeats(())

    # By the table's own ids, so that two different rows are found for the untreated too.
    own = join_columns(table, names, own_ids.codes, len(own_ids.values))
    joins = patient_of_row >= 0
    own_code = np.full(len(ids.values), -1)
    own_code[patient_of_row[joins]] = own_ids.codes[joins]
    rows = {name: np.append(own.rows[name], -1)[own_code] for name in names}
    return PatientsTable(
        source=replace(own, rows=rows), account=account, patient_of_row=patient_of_row
    )


def _beside_treatments(
    treatments: Treatments, earlier: Sequence[JoinedTable], layout: Layout, options: CohortOptions
) -> JoinedTable:
    """Where a row is a patient, all its other columns. Else only covariates and patients' dates."""
    account = treatments.account
    table = account.table
    known = {name_key(name) for source in earlier for name in source.names}
    names = [
        name for name in table.names if name not in layout.columns and name_key(name) not in known
    ]
    if not layout.row_is_patient:
        wanted = [*options.covariates, options.follow_up_end, options.death, options.index]
        wanted += [Criterion.read(text).field for text in options.keep]
        if layout.start is not None:
            wanted += _repeated_dates(treatments, names, earlier, options)
        wanted_keys = {name_key(name) for name in wanted if name}
        names = [name for name in names if name_key(name) in wanted_keys]
    if not names:
        return JoinedTable(table=table, rows={}, names=())
    covariate_keys = {name_key(name) for name in options.covariates}
    for name in names:
        if name_key(name) in covariate_keys:  # before the join, which would only say that it varies
            require_no_date_or_encounter(table.column(name))
    return join_columns(table, names, account.patient, len(treatments.ids.values))


def _repeated_dates(
    treatments: Treatments, free: list[str], earlier: Sequence[JoinedTable], options: CohortOptions
) -> list[str]:
    """Dates of birth, follow-up and death of which no patient has two, and no other table any."""
    account = treatments.account
    names = []
    for role in DATE_ROLES:
        name = date_column(account.table, free, role, options)
        is_elsewhere = any(date_column(each.table, each.names, role, options) for each in earlier)
        if name is None or is_elsewhere:
            continue
        try:
            value_rows(account.table.column(name), account.patient, len(treatments.ids.values))
        except InputError:
            continue  # it varies, so it is about the row and not the patient
        names.append(name)
    return names


def _without_dates(source: JoinedTable, dates: PatientDates) -> JoinedTable:
    return replace(source, names=tuple(name for name in source.names if name not in dates.columns))
