"""Pick the column for a role, by its name and by what it holds."""

from collections.abc import Callable, Iterable

import numpy as np

from mmmcore.cohort.options import ROLES, flag
from mmmcore.cohort.recognition.step_columns import numbered_alike
from mmmcore.cohort.recognition.vocabulary import leaves_no_doubt, named
from mmmcore.errors import InputError, listed
from mmmcore.tables.dates import date_share, without_open_ends
from mmmcore.tables.numbers import numeric_share
from mmmcore.tables.table import Table, name_key

_SAMPLE = 2_000


class Finder:
    """Hands out each column for at most one role."""

    def __init__(self, table: Table, given: dict[str, str]) -> None:
        self.table, self.given, self.taken = table, given, set(given.values())
        self.sample = table.sample(_SAMPLE)
        self.id = given.get("id") or self.take(self._ids())

    def find(self, role: str, test: Callable[[str], bool] = bool) -> str | None:
        """Among doubtful names, one that changes within a patient goes first: the others describe the patient."""
        if role in self.given:
            return self.given[role]
        names = [name for name in named(self.table, role) if name not in self.taken and test(name)]
        if len(names) > 1 and self.id and not leaves_no_doubt(names[0], role):
            return self.take(filter(self.varies, names)) or self.take(names)
        return self.take(names)

    def varies(self, name: str) -> bool:
        """Whether some patient has two values."""
        patient, codes = self.table.column(self.id or "").codes, self.table.column(name).codes
        last = np.empty(patient.max() + 2, dtype=codes.dtype)
        last[patient] = codes
        return bool(((last[patient] != codes) & (patient >= 0)).any())

    def one_row_each(self) -> bool:
        return self.id is None or len(self.table.column(self.id).values) > 0.9 * len(
            self.table.rows
        )

    def _ids(self) -> list[str]:
        """A study's number is the same in every row, and a plain `id` may only count the rows."""
        names = [name for name in named(self.table, "id") if name not in self.taken]
        if len(names) < 2 or (
            leaves_no_doubt(names[0], "id") and len(self.table.column(names[0]).values) > 1
        ):
            return names
        distinct = {name: len(self.table.column(name).values) for name in names}
        if distinct[names[0]] == 1 and name_key(names[0]) != "studyid":
            return names
        usable = [name for name in names if distinct[name] > 1] or names
        counts_rows = distinct[usable[0]] == len(self.table.rows) and not leaves_no_doubt(
            usable[0], "id"
        )
        repeating = (
            [
                name
                for name in usable
                if self.table.column(name).tally().sum() > 1.1 * distinct[name]
            ]
            if counts_rows
            else []
        )
        return repeating or usable

    def take(self, candidates: Iterable[str]) -> str | None:
        found = next((name for name in candidates if name not in self.taken), None)
        self.taken.add(found or "")
        return found

    def free(self) -> list[str]:
        return [
            name
            for name in self.table.names
            if name not in self.taken and len(self.sample.column(name).values)
        ]

    def is_date(self, name: str) -> bool:
        return date_share(self.sample.column(name), numbers=True) > 0.5

    def is_stop(self, name: str) -> bool:
        column = without_open_ends(self.sample.column(name))
        return not len(column.values) or date_share(column, numbers=True) > 0.5

    def is_no_date(self, name: str) -> bool:
        return date_share(self.sample.column(name), numbers=False) <= 0.5

    def is_number(self, name: str) -> bool:
        return numeric_share(self.sample.column(name)) > 0.5

    def is_text(self, name: str) -> bool:
        return not self.is_number(name) and self.is_no_date(name)

    def guess_id(self, *, unique: bool) -> str | None:
        """The first column that has no other role, if it repeats as ids would."""
        others = {name for role in ROLES[1:] for name in named(self.table, role)}
        if self.table.has_header:
            others.update(
                name
                for group in numbered_alike(self.table.names)
                if len(group) > 1
                for name in group
            )
        for name in self.free()[:3]:
            if name not in others and self.is_no_date(name):
                distinct = len(self.table.column(name).values) == len(self.table.rows)
                if distinct == unique or (distinct and len(self.free()) <= 3):
                    return self.take([name])
                if unique:
                    return None
        return None

    def guess_treatment(self) -> str:
        """The only column of text left, or the only one that changes within a patient."""
        texts = [name for name in self.free() if self.is_text(name)]
        if len(texts) > 1:
            texts = list(filter(self.varies, texts))
        if len(texts) != 1 or texts[0] in named(self.table, "other"):
            return self.missing("treatment", "treatment")
        return texts[0]

    def missing(self, role: str, what: str) -> str:
        raise InputError(
            f"{self.table.name} has no column that is clearly the {what}. Its columns are "
            f"{listed(self.table.names)}. Add it, or name it with {flag(role)}.",
            option=role,
        )
