"""What is known of each patient, from the patients' table or from beside their treatments."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass

import numpy as np
import pandas as pd

from mmmcore.arrays import Floats, Ints
from mmmcore.cohort.ledger import Account
from mmmcore.cohort.options import CohortOptions
from mmmcore.cohort.patients.joining import id_column, join_ids
from mmmcore.cohort.recognition.layouts import Layout
from mmmcore.cohort.recognition.vocabulary import first_named
from mmmcore.errors import InputError, listed, quoted
from mmmcore.tables.dates import read_dates
from mmmcore.tables.numbers import numeric_share, read_numbers, require_numbers
from mmmcore.tables.table import Column, Table, name_key

AGE = "age_at_first_treatment"
YEAR = 365.25
DATE_ROLES = ("follow_up_start", "follow_up_end", "birth")


@dataclass(frozen=True, eq=False)
class _Part:
    account: Account
    rows: Ints  # each patient's row of the table, or -1
    names: list[str]


class PatientData:
    """Everything is by patient, in the order of the treatments' ids."""

    def __init__(
        self,
        treatments: Account,
        ids: Column,
        layout: Layout,
        table: Table | None,
        options: CohortOptions,
    ):
        self.options = options
        self.account: Account | None = None
        self._parts: list[_Part] = []
        self._days: dict[str, Floats] = {}
        self._size, self._timed = len(ids.values), layout.start is not None
        if table is not None:
            self._add_table(table, ids)
        self._add_beside(treatments, layout)
        for part in self._parts:
            self._read_dates(part)

    @property
    def names(self) -> list[str]:
        return [name for part in self._parts for name in part.names] + [AGE] * (
            "birth" in self._days
        )

    @property
    def file(self) -> str:
        return self._parts[0].account.table.name

    def days(self, role: str) -> Floats:
        """The start or end of follow-up; NaN where it is not given."""
        return self._days.get(role, np.full(self._size, np.nan))

    def find(self, wanted: str) -> str | None:
        alike = (name for name in self.names if name_key(name) == name_key(wanted))
        return wanted if wanted in self.names else next(alike, None)

    def require(self, wanted: str, option: str) -> str:
        found = self.find(wanted)
        if found is None and not self.names:
            raise InputError(
                f"{self.file} has no column {quoted(wanted)}. Give the table that has it with --patients.",
                option=option,
            )
        if found is None:
            raise InputError(
                f"{self.file} has no column {quoted(wanted)}. Give --{option} some of {listed(self.names)}.",
                option=option,
            )
        return found

    def column(self, name: str, patients: Ints) -> Column | None:
        """None for the age, which is worked out and not read."""
        parts = (part for part in self._parts if name in part.names)
        return next(
            (part.account.table.column(name).take(part.rows[patients]) for part in parts), None
        )

    def separator(self, name: str) -> str:
        return next(part.account.table.separator for part in self._parts if name in part.names)

    def ages(self, patients: Ints, first_day: Floats) -> Floats:
        ages = ((first_day - self._days["birth"])[patients] / YEAR).round(2)
        if impossible := int(((ages < 0) | (ages > 120)).sum()):
            self._parts[0].account.note(
                f"{impossible:,} birth dates give an impossible age, which counts as missing."
            )
        return np.where((ages < 0) | (ages > 120), np.nan, ages)

    def frame(self, patients: Ints, first_day: Floats, covariates: list[str]) -> pd.DataFrame:
        """These patients' columns, as numbers or as text."""
        columns = {}
        for name in self.names:
            column = self.column(name, patients)
            columns[name] = (
                self.ages(patients, first_day)
                if column is None
                else self._typed(column, name in covariates)
            )
        return pd.DataFrame(columns, index=pd.RangeIndex(len(patients)))

    def _add_table(self, table: Table, ids: Column) -> None:
        own = id_column(table, ids)
        self.account = account = Account(table, own.codes)
        self.patient_of_row = join_ids(own, ids)
        names = [name for name in table.names if name != own.name]
        account.set_aside(own.codes < 0, "No patient id")
        account.keep_one_row_each(table.column(name) for name in names)
        rows = np.full(self._size + 1, -1)
        rows[self.patient_of_row[account.kept]] = np.flatnonzero(account.kept)
        self._parts.append(_Part(account, rows[:-1], names))

    def _add_beside(self, account: Account, layout: Layout) -> None:
        """Where a row is a patient, all its other columns; else covariates, which must not vary, and own dates."""
        table, one_row = account.table, layout.kind in ("wide", "joined")
        wanted = {name_key(name) for name in self.options.covariates}
        if self._timed:
            wanted |= {name_key(name) for name in self._own_dates(account)}
        free = [
            name for name in table.names if name not in layout.columns and self.find(name) is None
        ]
        names = [name for name in free if one_row or name_key(name) in wanted]
        self.used = set(names)  # of the treatments' table
        rows = (
            account.first_rows(table.column(name) for name in names)
            if names
            else np.full(self._size, -1)
        )
        self._parts.append(_Part(account, rows, names))

    def _own_dates(self, account: Account) -> Iterator[str]:
        """Columns of birth and follow-up that are repeated in each of a patient's rows, and in no other table."""
        for role in DATE_ROLES:
            name = first_named(account.table, role)
            if name and not any(first_named(part.account.table, role) for part in self._parts):
                with suppress(InputError):
                    account.first_rows([account.table.column(name)])
                    yield name

    def _read_dates(self, part: _Part) -> None:
        table = part.account.table
        found = {role: first_named(table, role) for role in DATE_ROLES}
        roles = {
            role: name
            for role, name in found.items()
            if name in part.names and role not in self._days
        }
        for name in roles.values():
            part.names.remove(name)
        if not self._timed or self.find(AGE):
            roles.pop("birth", None)
        try:
            dates = read_dates(
                [table.column(name) for name in roles.values()], self.options.date_order
            )
        except InputError as fault:
            if list(roles) != ["birth"] or name_key(AGE) in map(name_key, self.options.covariates):
                raise
            part.account.note(f"The birth dates were not used. {fault}")
            return
        for role, read in zip(roles, dates, strict=True):
            self._days[role] = np.append(read.days, np.nan)[part.rows]
            for note in read.notes:
                part.account.note(note)
        if (backward := self.days("follow_up_end") < self.days("follow_up_start")).any():
            row = table.rows[part.rows[backward.argmax()]]
            raise InputError(
                f"{table.name}, row {row}: follow-up ends before it starts. Correct the two dates."
            )

    def _typed(self, column: Column, is_covariate: bool) -> pd.Series:
        """Numbers if most values are numbers, else text. Only a covariate's faults are errors."""
        account = next(part.account for part in self._parts if column.name in part.names)
        separator, decimal = account.table.separator, self.options.decimal
        if name_key(column.name) in map(
            name_key, [*self.options.categorical, *self.options.reference]
        ):
            return column.folded().text()
        if numeric_share(column) < 0.5 or (
            not is_covariate and column.values.str.fullmatch(r"0\d+").any()
        ):
            return column.folded().text()
        if is_covariate:
            advice = "Correct it or leave it empty; or, if the column is a category, name it with --categorical."
            return pd.Series(require_numbers(column, advice, separator, decimal))
        try:
            numbers = read_numbers(column, separator, decimal)
        except InputError as doubt:
            account.note(f"{quoted(column.name)} was kept as text. {doubt}")
            return column.text()
        if np.isnan(numbers).any():
            if len(numbers) <= 10:
                return column.folded().text()
            lost = column.tally()[np.isnan(numbers)].sum()
            account.note(
                f"{lost:,} values of {quoted(column.name)} are not numbers, and count as missing."
            )
        return pd.Series(column.spread(numbers, np.nan))
