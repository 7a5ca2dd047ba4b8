"""The account of every row and patient that was left out, and of every guess."""

from collections.abc import Iterable
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import pandas as pd

from mmmcore.arrays import Flags, Ints
from mmmcore.errors import InputError, counted, quoted
from mmmcore.tables.table import Column, Table


@dataclass(frozen=True)
class LedgerStep:
    file: str
    reason: str
    rows_before: int
    rows_after: int
    patients_before: int
    patients_after: int


@dataclass(frozen=True, eq=False)
class Ledger:
    """`steps` run file by file, treatments first, and each file's first step is its size as read.

    `set_aside` has the file, row number and reason, then the row's own cells.
    """

    steps: tuple[LedgerStep, ...]
    notes: tuple[str, ...]
    set_aside: pd.DataFrame

    def table(self) -> pd.DataFrame:
        return pd.DataFrame(list(self.steps))

    def by_file(self) -> list[tuple[LedgerStep, ...]]:
        starts = [i for i, step in enumerate(self.steps) if step.rows_before == step.rows_after]
        return [self.steps[start:end] for start, end in pairwise([*starts, len(self.steps)])]

    def __str__(self) -> str:
        lines = []
        for step in self.steps:
            left = f"{counted(step.rows_after, 'row')}, {counted(step.patients_after, 'patient')}"
            if step.rows_before == step.rows_after:
                lines.append(f"{step.file}: {left} read")
            else:
                rows, patients = (
                    step.rows_before - step.rows_after,
                    step.patients_before - step.patients_after,
                )
                lost = f"{counted(rows, 'row')} and {counted(patients, 'patient')}"
                lines.append(f"  - {step.reason}: {lost} set aside, leaving {left}")
        return "\n".join(lines + [f"Note: {note}" for note in self.notes])


class Account:
    """One file's rows as they are set aside. `patient` is each row's patient code, -1 for none."""

    def __init__(self, table: Table, patient: Ints) -> None:
        self.table, self.patient = table, patient
        self.kept = np.ones(len(patient), dtype=bool)
        size = (len(patient), len(patient), self._n_patients(), self._n_patients())
        self.steps = [LedgerStep(table.name, "As read", *size)]
        self.notes = [f"{table.name}: {note}" for note in table.notes]
        self.aside: list[pd.DataFrame] = []
        # Records outside the drug map: all names, and each record's name and patient.
        self.unmatched: tuple[pd.Index, Ints, Ints] = (pd.Index([]), patient[:0], patient[:0])

    def note(self, text: str) -> None:
        self.notes.append(f"{self.table.name}: {text}")

    def set_aside(self, rows: Flags, reason: str) -> None:
        leaving = np.flatnonzero(rows & self.kept)
        if not len(leaving):
            return
        self.kept[leaving] = False
        last = self.steps[-1]
        sizes = (
            last.rows_after,
            last.rows_after - len(leaving),
            last.patients_after,
            self._n_patients(),
        )
        self.steps.append(LedgerStep(self.table.name, reason, *sizes))
        why = pd.DataFrame(
            {"file": self.table.name, "row": self.table.rows[leaving], "reason": reason}
        )
        cells = self.table.frame(leaving).reset_index(drop=True)
        self.aside.append(
            why.join(cells.rename(columns={name: f"{name} (in the file)" for name in why}))
        )

    def set_aside_patients(self, codes: Ints, reason: str) -> None:
        self.set_aside(np.isin(self.patient, codes), reason)

    def first_rows(self, columns: Iterable[Column]) -> Ints:
        """Each patient's first row. All their rows must agree in these columns."""
        rows = np.flatnonzero(self.patient >= 0)
        first = np.full(self.patient.max() + 1, -1)
        first[self.patient[rows[::-1]]] = rows[::-1]
        later = rows[first[self.patient[rows]] != rows]
        for column in columns if len(later) else ():
            codes = column.folded().codes
            if len(differing := later[codes[later] != codes[first[self.patient[later]]]]):
                one, other = self.table.rows[[first[self.patient[differing[0]]], differing[0]]]
                raise InputError(
                    f"{self.table.name}, rows {one} and {other}: one id has two different values of "
                    f"{quoted(column.name)}. Give each patient one value, in one row."
                )
        return first

    def keep_one_row_each(self, columns: Iterable[Column]) -> None:
        repeats = np.ones(len(self.kept), dtype=bool)
        repeats[self.first_rows(columns)] = False
        self.set_aside(repeats, "Repeats an earlier row")

    def require_rows(self, advice: str, option: str | None = None) -> None:
        if not self.kept.any():
            reasons = "; ".join(
                f"{step.reason.lower()}: {step.rows_before - step.rows_after:,}"
                for step in self.steps[1:]
            )
            raise InputError(
                f"{self.table.name}: every row was set aside ({reasons}). {advice}", option=option
            )

    def _n_patients(self) -> int:
        return int(np.count_nonzero(np.bincount(self.patient[self.kept] + 1)[1:]))


def close_ledger(accounts: list[Account], notes: list[str]) -> Ledger:
    aside = [frame for account in accounts for frame in account.aside]
    return Ledger(
        steps=tuple(step for account in accounts for step in account.steps),
        notes=(*(note for account in accounts for note in account.notes), *notes),
        set_aside=pd.concat(aside, ignore_index=True)
        if aside
        else pd.DataFrame(columns=["file", "row", "reason"]),
    )
