"""Give each role the column whose evidence is clearly ahead, or else ask."""

from collections.abc import Callable, Iterable
from typing import NoReturn

from mmmcore.cohort.options import flag
from mmmcore.cohort.recognition import evidence
from mmmcore.cohort.recognition.evidence import CLEAR_LEAD, Evidence
from mmmcore.cohort.recognition.profile import Alike, Profile
from mmmcore.cohort.recognition.schemas import Schema
from mmmcore.cohort.recognition.step_columns import numbered_alike
from mmmcore.cohort.recognition.vocabulary import leaves_no_doubt, suits
from mmmcore.errors import InputError, listed
from mmmcore.tables.table import Table

_LEADING_COLUMNS = 3  # the id of a wide table is looked for only among these
_NARROW_TABLE = 3  # columns
_NEARLY_AS_FULL = 0.8
_IN_WORDS = {"id": "patient id", "days_supply": "days' supply", "step": "order of the steps"}


class Finder:
    """Hands out each column for at most one role. `given` holds the columns that options name."""

    def __init__(self, table: Table, given: dict[str, str], schema: Schema | None) -> None:
        self.table = table
        self.given = given
        self.schema = schema
        self.profile = Profile(table)
        self.reasons = dict.fromkeys(given.values(), "You chose it.")  # of the columns with a role
        self.warnings: list[str] = []
        self.profile.id = self.settled("id") or self.choose(
            "id", lambda name: evidence.as_id(self.profile, name), self.profile.correspond
        )

    @property
    def id(self) -> str | None:
        return self.profile.id

    def free(self) -> list[str]:
        """The columns that have no role yet, and are not empty."""
        return [name for name in self.untaken() if self.profile.filled(name)]

    def untaken(self) -> list[str]:
        """The columns that have no role yet."""
        return [name for name in self.table.names if name not in self.reasons]

    def take(self, name: str, reason: str) -> str:
        """Give a column its role."""
        self.reasons[name] = reason
        return name

    def settled(self, role: str, among: list[str] | None = None) -> str | None:
        """The column that an option names for the role, or else the one that the schema does."""
        if role in self.given:
            return self.given[role]
        names = among or self.listed_by_schema(role)
        if not names or self.schema is None:
            return None
        fullest = max(map(self.profile.filled, names))
        full = [name for name in names if self.profile.filled(name) >= _NEARLY_AS_FULL * fullest]
        what = "code of the drug" if role == "codes" else _IN_WORDS.get(role, role)
        return self.take(full[0], f"The {what} in {self.schema.name}.")

    def listed_by_schema(self, role: str) -> list[str]:
        """The columns without a role that the schema lists for this one."""
        if self.schema is None:
            return []
        return [name for name in self.schema.columns(self.table, role) if name not in self.reasons]

    def choose(
        self, role: str, weigh: Callable[[str], Evidence | None], alike: Alike | None = None
    ) -> str | None:
        """Take the column that is clearly ahead for a role. Ask if a rival is close.

        A close rival does not count if it is `alike`, or if both names are usual ones for the
        role, since those have an order of preference. The columns' own order never decides.
        """
        weighed = [found for name in self.untaken() if (found := weigh(name))]
        if not weighed:
            return None
        most = max(found.points for found in weighed)
        close = [found for found in weighed if most - found.points < CLEAR_LEAD]
        best, *rivals = sorted(close, key=self._precedence)
        rivals = [rival for rival in rivals if None in (best.preference, rival.preference)]
        rivals = [rival for rival in rivals if not (alike and alike(best.column, rival.column))]
        if rivals:
            self.ask_between(role, [found.column for found in (best, *rivals)])
        return self.take(best.column, best.reason)

    def treatment(self) -> str | None:
        """The treatment, in words if a column has them, else as codes."""
        if found := self.settled("treatment"):
            return found
        has_names = any(
            leaves_no_doubt(name, "treatment") and self.profile.is_text(name)
            for name in self.free()
        )
        if not has_names and (found := self.settled("codes")):
            return found

        def weigh(name: str) -> Evidence | None:
            return evidence.as_treatment(self.profile, name)

        found = self.choose("treatment", weigh, self._code_and_name)
        if found and evidence.names_a_grouping(found):
            rivals = [name for name in self.free() if weigh(name) and self.profile.varies(name)]
            if finer := [name for name in rivals if self.profile.divides(name, found)]:
                self.ask_between("treatment", [found, *finer])
        return found

    def guess_unique_id(self) -> None:
        """In a wide table, the first column with no other meaning, if its values all differ."""
        numbered = self._numbered()
        for name in self.free()[:_LEADING_COLUMNS]:
            if name in numbered or evidence.as_unnamed_id(self.profile, name) is None:
                continue
            if self.profile.all_differ(name):
                self.profile.id = self.take(name, "Each row has a value of its own.")
            return

    def guess_repeating_id(self) -> None:
        """In a long table, the column that repeats as ids would."""
        free = self.free()
        numbered = self._numbered()
        names = [name for name in free if name not in numbered]
        if len(free) > _NARROW_TABLE:  # then a column whose values all differ counts the rows
            names = [name for name in names if not self.profile.all_differ(name)]
        if not self.table.has_header:
            names = [name for name in names if not self.profile.is_date(name)][:1]

        def weigh(name: str) -> Evidence | None:
            return evidence.as_unnamed_id(self.profile, name) if name in names else None

        self.profile.id = self.choose("id", weigh)

    def could_be_id(self, name: str) -> bool:
        """Whether a column of no known meaning holds codes that repeat in neighbouring rows."""
        found = evidence.as_unnamed_id(self.profile, name)
        has_several = len(self.profile.sample.column(name).values) > 1
        return found is not None and has_several and found.points >= evidence.LIKELY_ID

    def ask_for(self, role: str, what: str) -> NoReturn:
        """Raise the error that no column is clearly `what`, and name the option for it."""
        raise InputError(
            f"{self.table.name} has no column that is clearly the {what}. Its columns are "
            f"{listed(self.table.names)}. Add it, or name it with {flag(role)}.",
            option=role,
        )

    def ask_between(self, role: str, names: Iterable[str]) -> NoReturn:
        """Raise the error that names the candidates for a role, and the option for it."""
        raise InputError(
            f"{self.table.name} has no column that is clearly the {_IN_WORDS.get(role, role)}. "
            f"It could be any of {listed(list(names))}. Name it with {flag(role)}.",
            option=role,
        )

    def _precedence(self, found: Evidence) -> tuple[bool, int, bool, int, str]:
        is_code = suits(found.column, "treatment_code") or self.profile.is_number(found.column)
        return (
            found.preference is None,
            found.preference or 0,
            is_code,
            -found.points,
            found.column,
        )

    def _code_and_name(self, one: str, other: str) -> bool:
        """Two nameless columns may correspond by chance, so one of them must be named."""
        roles = ("treatment", "treatment_code")
        is_named = any(suits(name, role) for name in (one, other) for role in roles)
        return is_named and self.profile.correspond(one, other)

    def _numbered(self) -> set[str]:
        if not self.table.has_header:
            return set()
        groups = numbered_alike(self.table.names)
        return {name for group in groups if len(group) > 1 for name in group}
