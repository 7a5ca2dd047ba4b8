"""The account of every row and patient that was left out, and of every guess."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
import pandas as pd

from mmmcore.arrays import Flags, Ints
from mmmcore.errors import InputError, counted, quoted
from mmmcore.tables.table import Column, Table

AS_READ = "As read"
NO_ID = "No patient id"
REPEATED_ROW = "Repeats an earlier row"


@dataclass(frozen=True)
class LedgerStep:
    """One `reason` for leaving rows of one `file` out, with the counts before and after it."""

    file: str
    reason: str
    rows_before: int
    rows_after: int
    patients_before: int
    patients_after: int

    @property
    def rows_lost(self) -> int:
        """The rows that this step set aside. "As read" has none, and a criterion may not."""
        return self.rows_before - self.rows_after


@dataclass(frozen=True, eq=False)
class Ledger:
    """What was left out on the way from the files to a cohort, and what was guessed.

    Attributes:
        steps: File by file, treatments first. A file's first step is its size as read.
        notes: Sentences on each guess and each doubt.
        set_aside: The rows left out: `file`, `row` as a spreadsheet numbers it, `reason`, and
            then the row's own cells.

    Example:
        print(cohort.ledger)
        cohort.ledger.set_aside["reason"].value_counts()
    """

    steps: tuple[LedgerStep, ...]
    notes: tuple[str, ...]
    set_aside: pd.DataFrame

    def table(self) -> pd.DataFrame:
        """The steps, as for an attrition diagram.

        Returns:
            One row a step: `file`, `reason`, `rows_before`, `rows_after`, `patients_before` and
            `patients_after`.

        Example:
            cohort.ledger.table()[["reason", "patients_after"]]
        """
        return pd.DataFrame(list(self.steps))

    def by_file(self) -> list[tuple[LedgerStep, ...]]:
        """The steps of each file: the treatments, then any patients, then any events.

        Example:
            treatments = cohort.ledger.by_file()[0]
            treatments[0].patients_before  # the patients in the file as it was read
        """
        starts = [i for i, step in enumerate(self.steps) if step.reason == AS_READ]
        return [self.steps[start:end] for start, end in pairwise([*starts, len(self.steps)])]

    def __str__(self) -> str:
        lines = [_sentence(step) for step in self.steps]
        lines += [f"Note: {note}" for note in self.notes]
        return "\n".join(lines)


def _sentence(step: LedgerStep) -> str:
    left = f"{counted(step.rows_after, 'row')}, {counted(step.patients_after, 'patient')}"
    if step.reason == AS_READ:
        return f"{step.file}: {left} read"
    patients_lost = step.patients_before - step.patients_after
    if patients_lost < 0:
        return f"  + {step.reason}: {counted(-patients_lost, 'patient')} added, making {left}"
    lost = f"{counted(step.rows_lost, 'row')} and {counted(patients_lost, 'patient')}"
    return f"  - {step.reason}: {lost} set aside, leaving {left}"


@dataclass(frozen=True, eq=False)
class Note:
    """A sentence for the ledger, about one table or, with none, about the whole cohort."""

    text: str
    table: Table | None = None

    def __str__(self) -> str:
        return self.text if self.table is None else f"{self.table.name}: {self.text}"


@dataclass(frozen=True, eq=False)
class Account:
    """Which of one table's rows are still in, and why the others are not.

    An account never changes. Each method returns the next one, which the caller must keep:
    `account = account.without(rows, reason)`.
    """

    table: Table
    patient: Ints  # each row's patient code; -1 for none
    kept: Flags  # for each row
    steps: tuple[LedgerStep, ...]
    notes: tuple[Note, ...]
    aside: tuple[pd.DataFrame, ...] = ()  # the rows that each step set aside
    rowless: Ints | None = None  # the patients who are counted although they have no row

    def with_notes(self, *texts: str) -> "Account":
        """With these sentences about the table."""
        added = [Note(text, self.table) for text in texts]
        return replace(self, notes=(*self.notes, *added))

    def without(self, rows: Flags, reason: str) -> "Account":
        """With the flagged rows set aside. A row that is already out keeps its first reason."""
        leaving = np.flatnonzero(rows & self.kept)
        if not len(leaving):
            return self
        kept = self.kept.copy()
        kept[leaving] = False
        last = self.steps[-1]
        step = LedgerStep(
            file=self.table.name,
            reason=reason,
            rows_before=last.rows_after,
            rows_after=last.rows_after - len(leaving),
            patients_before=last.patients_after,
            patients_after=_count_patients(self.patient[kept]) + self._n_rowless,
        )
        aside = _rows_with_reason(self.table, leaving, reason)
        return replace(self, kept=kept, steps=(*self.steps, step), aside=(*self.aside, aside))

    def without_patients(self, codes: Ints, reason: str) -> "Account":
        """With every row of these patients set aside."""
        if not len(codes):
            return self
        rowless = None if self.rowless is None else np.setdiff1d(self.rowless, codes)
        fewer = replace(self, rowless=rowless)
        account = fewer.without(np.isin(self.patient, codes), reason)
        n_lost = self._n_rowless - fewer._n_rowless
        if account is fewer and n_lost:
            return fewer._with_step(reason, n_gained=-n_lost)
        return account

    def joined_by(self, codes: Ints, reason: str) -> "Account":
        """With these patients counted from now on, although none of them has a row."""
        if not len(codes):
            return self
        return replace(self, rowless=codes)._with_step(reason, n_gained=len(codes))

    def after_criterion(self, failing: Ints, reason: str) -> "Account":
        """As `without_patients`, but with a step of its own even if nobody fails."""
        account = self.without_patients(failing, reason)
        if len(account.steps) > len(self.steps):
            return account
        return self._with_step(reason, n_gained=0)

    @property
    def _n_rowless(self) -> int:
        return 0 if self.rowless is None else len(self.rowless)

    def _with_step(self, reason: str, n_gained: int) -> "Account":
        """With a step that sets no row aside."""
        last = self.steps[-1]
        step = LedgerStep(
            file=self.table.name,
            reason=reason,
            rows_before=last.rows_after,
            rows_after=last.rows_after,
            patients_before=last.patients_after,
            patients_after=last.patients_after + n_gained,
        )
        return replace(self, steps=(*self.steps, step))

    def without_repeats(self, columns: Iterable[Column]) -> "Account":
        """With only each patient's first row. Their other rows must agree with it in `columns`."""
        repeats = np.ones(len(self.kept), dtype=bool)
        repeats[self.first_rows(columns)] = False
        return self.without(repeats, REPEATED_ROW)

    def first_rows(self, columns: Iterable[Column]) -> Ints:
        """Each patient's first row. It is an error if their rows disagree in `columns`."""
        rows = np.flatnonzero(self.patient >= 0)
        first = np.full(self.patient.max() + 1, -1)
        backwards = rows[::-1]  # the last value written stays, and must be the earliest row
        first[self.patient[backwards]] = backwards
        later = rows[first[self.patient[rows]] != rows]
        if not len(later):
            return first
        their_first = first[self.patient[later]]
        for column in columns:
            codes = column.folded().codes
            differs = codes[later] != codes[their_first]
            if differs.any():
                one = self.table.rows[their_first[differs.argmax()]]
                other = self.table.rows[later[differs.argmax()]]
                raise InputError(
                    f"{self.table.name}, rows {one} and {other}: one id has two different values "
                    f"of {quoted(column.name)}. Give each patient one value, in one row."
                )
        return first

    def require_rows(self, advice: str, option: str | None = None) -> None:
        """Raise an error that gives the reasons and the `advice`, if no row is left."""
        if self.kept.any():
            return
        reasons = "; ".join(f"{step.reason.lower()}: {step.rows_lost:,}" for step in self.steps[1:])
        raise InputError(
            f"{self.table.name}: every row was set aside ({reasons}). {advice}", option=option
        )


def open_account(table: Table, patient: Ints) -> Account:
    """The account of a table as it was read. `patient` is each row's code, -1 for none."""
    n_patients = _count_patients(patient)
    as_read = LedgerStep(
        file=table.name,
        reason=AS_READ,
        rows_before=len(patient),
        rows_after=len(patient),
        patients_before=n_patients,
        patients_after=n_patients,
    )
    return Account(
        table=table,
        patient=patient,
        kept=np.ones(len(patient), dtype=bool),
        steps=(as_read,),
        notes=tuple(Note(text, table) for text in table.notes),
    )


def close_ledger(accounts: Sequence[Account], notes: Sequence[Note]) -> Ledger:
    """The ledger of these accounts. Each table's notes stand together, and the others last."""
    ordered: list[Note] = []
    for account in accounts:
        ordered += account.notes
        ordered += [note for note in notes if note.table is account.table]
    ordered += [note for note in notes if note not in ordered]

    aside = [frame for account in accounts for frame in account.aside]
    if aside:
        set_aside = pd.concat(aside, ignore_index=True)
    else:
        set_aside = pd.DataFrame(columns=["file", "row", "reason"])
    return Ledger(
        steps=tuple(step for account in accounts for step in account.steps),
        notes=tuple(str(note) for note in ordered),
        set_aside=set_aside,
    )


def _count_patients(patient: Ints) -> int:
    has_row = np.zeros(patient.max(initial=-1) + 2, dtype=bool)
    has_row[patient] = True
    return int(np.count_nonzero(has_row[:-1]))  # the last is for the rows with no patient


def _rows_with_reason(table: Table, positions: Ints, reason: str) -> pd.DataFrame:
    why = pd.DataFrame({"file": table.name, "row": table.rows[positions], "reason": reason})
    cells = table.frame(positions).reset_index(drop=True)
    clashing = {name: f"{name} (in the file)" for name in why}
    return why.join(cells.rename(columns=clashing))
