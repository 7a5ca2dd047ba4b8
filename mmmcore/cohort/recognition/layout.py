"""The result of recognition: a table's layout, and the role of each column."""

from dataclasses import dataclass

from mmmcore.cohort.options import ROLES
from mmmcore.errors import quoted

ARROWS = r"(?:=+|-*)>+|→"


@dataclass(frozen=True)
class Layout:
    """The kind of table, and the column that has each role."""

    kind: str  # ordered, wide, joined, dated or episodes
    id: str | None = None  # None where each row is a patient, and none has an id
    treatment: str | None = None
    step: str | None = None
    start: str | None = None
    stop: str | None = None
    days_supply: str | None = None
    steps: tuple[str, ...] = ()  # the columns of a wide table
    split: str = ARROWS  # a regular expression, for the cells of a joined table
    status: str | None = None  # a column that says ongoing, cancelled or not given
    more_statuses: tuple[str, ...] = ()  # as where one says ongoing, and another not given
    quantity: str | None = None  # a column that is negative in a reversed claim
    treatment_fallback: str | None = None  # names the treatment where that is blank
    offered_fallback: str | None = None  # could do so, but was not asked to
    time_unit: str | None = None  # start and stop count these from each patient's own zero
    stop_included: bool | None = None  # None unless a schema says whether a stop's day is covered
    schema: str | None = None  # the known schema that the table follows
    reasons: tuple[tuple[str, str], ...] = ()  # each used column, and why it has its role
    warnings: tuple[str, ...] = ()  # on columns that look as if they matter, but are not used

    @property
    def roles(self) -> dict[str, str]:
        """The column of each role that has one."""
        return {role: getattr(self, role) for role in ROLES if getattr(self, role)}

    @property
    def statuses(self) -> tuple[str, ...]:
        """Every column that says ongoing, cancelled or not given."""
        return (self.status, *self.more_statuses) if self.status else ()

    @property
    def columns(self) -> set[str]:
        """Every column that the layout uses."""
        extras = (*self.statuses, self.quantity, self.treatment_fallback)
        return {*self.roles.values(), *self.steps, *filter(None, extras)}

    @property
    def row_is_patient(self) -> bool:
        """Whether a row holds a patient's whole sequence."""
        return self.kind in ("wide", "joined")

    def __str__(self) -> str:
        parts = [f"{role.replace('_', ' ')} {quoted(name)}" for role, name in self.roles.items()]
        if self.steps:
            parts.append(
                f"{len(self.steps)} steps from {quoted(self.steps[0])} to {quoted(self.steps[-1])}"
            )
        if self.kind == "ordered" and not self.step:
            parts.append("steps in the file's order")
        parts += [f"status {quoted(name)}" for name in self.statuses]
        schema = f" of {self.schema}" if self.schema else ""
        return f"{self.kind} layout{schema}, with {', '.join(parts)}"
