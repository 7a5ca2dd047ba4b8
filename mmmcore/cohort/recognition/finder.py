"""Pick the column for a role, by its name and by what it holds."""

from collections.abc import Callable, Iterable
from typing import NoReturn

import numpy as np

from mmmcore.cohort.options import TIME_ROLES, flag
from mmmcore.cohort.recognition.step_columns import numbered_alike
from mmmcore.cohort.recognition.vocabulary import leaves_no_doubt, named
from mmmcore.errors import InputError, listed
from mmmcore.tables.dates import date_share, without_open_ends
from mmmcore.tables.numbers import numeric_share
from mmmcore.tables.table import Table, name_key

_SAMPLE_ROWS = 2_000
_MOST = 0.5
_ROWS_PER_REPEATING_ID = 1.1
_LEADING_COLUMNS = 3  # an id with no usual name is looked for only among these
_NARROW_TABLE = 3  # columns


class Finder:
    """Hands out each column for at most one role. `given` holds the columns that options name."""

    def __init__(self, table: Table, given: dict[str, str]) -> None:
        self.table = table
        self.given = given
        self.taken = set(given.values())
        self.sample = table.sample(_SAMPLE_ROWS)
        self.id = given.get("id") or self.take(self._named_ids())

    def find(self, role: str, test: Callable[[str], bool] = bool) -> str | None:
        """Take the likeliest column whose name suits the role, and which passes the test.

        Among doubtful names, one that changes within a patient goes first, because the others
        describe the patient.
        """
        if role in self.given:
            return self.given[role]
        names = [name for name in named(self.table, role) if name not in self.taken and test(name)]
        if len(names) > 1 and self.id and not leaves_no_doubt(names[0], role):
            return self.take(filter(self.varies, names)) or self.take(names)
        return self.take(names)

    def take(self, candidates: Iterable[str]) -> str | None:
        """Take the first candidate that has no role yet."""
        for name in candidates:
            if name not in self.taken:
                self.taken.add(name)
                return name
        return None

    def free(self) -> list[str]:
        """The columns that have no role yet, and are not empty."""
        untaken = [name for name in self.table.names if name not in self.taken]
        return [name for name in untaken if len(self.sample.column(name).values)]

    def varies(self, name: str) -> bool:
        """Whether some patient has two values."""
        patient = self.table.column(self.id or "").codes
        codes = self.table.column(name).codes
        last_value = np.empty(patient.max() + 2, dtype=codes.dtype)  # one more for the code -1
        last_value[patient] = codes
        differs = last_value[patient] != codes
        return bool((differs & (patient >= 0)).any())

    def is_date(self, name: str) -> bool:
        """Whether most values are dates, or numbers that could be."""
        return date_share(self.sample.column(name), numbers=True) > _MOST

    def is_stop(self, name: str) -> bool:
        """As `is_date`, but words such as "ongoing" do not count, and the column may be empty."""
        column = without_open_ends(self.sample.column(name))
        return not len(column.values) or date_share(column, numbers=True) > _MOST

    def is_no_date(self, name: str) -> bool:
        """Whether at most half of the values are written as dates."""
        return date_share(self.sample.column(name), numbers=False) <= _MOST

    def is_number(self, name: str) -> bool:
        """Whether most values are numbers."""
        return numeric_share(self.sample.column(name)) > _MOST

    def is_text(self, name: str) -> bool:
        """Whether the column is neither numbers nor dates."""
        return not self.is_number(name) and self.is_no_date(name)

    def guess_id(self, *, unique: bool) -> str | None:
        """Take the first column that has no other role, if it repeats as ids would.

        `unique` says whether each row should have an id of its own.
        """
        others = {name for role in ("treatment", *TIME_ROLES) for name in named(self.table, role)}
        if self.table.has_header:
            for group in numbered_alike(self.table.names):
                if len(group) > 1:
                    others.update(group)
        free = self.free()
        for name in free[:_LEADING_COLUMNS]:
            if name in others or not self.is_no_date(name):
                continue
            all_differ = self._n_values(name) == len(self.table.rows)
            if unique:
                return self.take([name]) if all_differ else None
            # In a wider table, a column whose values all differ more likely counts the rows.
            if not all_differ or len(free) <= _NARROW_TABLE:
                return self.take([name])
        return None

    def guess_treatment(self) -> str:
        """The only column of text left, or the only one that changes within a patient."""
        texts = [name for name in self.free() if self.is_text(name)]
        if len(texts) > 1:
            texts = [name for name in texts if self.varies(name)]
        if len(texts) != 1 or texts[0] in named(self.table, "other"):
            self.ask_for("treatment", "treatment")
        return texts[0]

    def ask_for(self, role: str, what: str) -> NoReturn:
        """Raise the error that no column is clearly `what`, and name the option for it."""
        raise InputError(
            f"{self.table.name} has no column that is clearly the {what}. Its columns are "
            f"{listed(self.table.names)}. Add it, or name it with {flag(role)}.",
            option=role,
        )

    def _named_ids(self) -> list[str]:
        """The columns named as ids, the likeliest first.

        A study's number is the same in every row, and a plain `id` may only count the rows.
        """
        names = [name for name in named(self.table, "id") if name not in self.taken]
        if len(names) < 2:
            return names
        best = names[0]
        if self._n_values(best) > 1 and leaves_no_doubt(best, "id"):
            return names
        is_one_patient = self._n_values(best) == 1 and name_key(best) != "studyid"
        if is_one_patient:
            return names

        usable = [name for name in names if self._n_values(name) > 1] or names
        all_differ = self._n_values(usable[0]) == len(self.table.rows)
        if all_differ and not leaves_no_doubt(usable[0], "id"):
            return [name for name in usable if self._repeats(name)] or usable
        return usable

    def _n_values(self, name: str) -> int:
        return len(self.table.column(name).values)

    def _repeats(self, name: str) -> bool:
        n_rows = self.table.column(name).tally().sum()
        return bool(n_rows > _ROWS_PER_REPEATING_ID * self._n_values(name))
