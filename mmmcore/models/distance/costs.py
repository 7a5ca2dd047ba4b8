"""What it costs to turn one sequence into another, step by step."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

import numpy as np

from mmmcore.arrays import Floats
from mmmcore.choices import CONSTANT
from mmmcore.cohort.cohort import Cohort
from mmmcore.errors import InputError, listed, quoted
from mmmcore.tables.table import name_key, text_key

TRANSITION = "transition"
HAMMING = "hamming"
OWN = "own"  # the kind of costs that come from a `CostTable`
NAMED_COSTS = (CONSTANT, TRANSITION, HAMMING)
UNNAMED_TABLE = "costs.csv"  # what commands and messages call a table that came from no file
LARGEST_COST = 1e6

_SUBSTITUTION = 2.0
_INDEL = 1.0
_SMALLEST_INDEL = 1e-6
_ROUNDING = 1e-9  # two halves of a table that a program computed may differ by this share


@dataclass(frozen=True, eq=False)
class Costs:
    """The costs for one cohort's states.

    Attributes:
        kind: "constant", "transition", "hamming" or "own".
        substitution: `(states + 1, states + 1)`, symmetric. The last code is a missing step,
            which is a state of its own, at the largest cost from every other.
        indel: the cost of inserting or deleting a step. Hamming distance shifts nothing, and
            charges this only for each step past the end of the shorter sequence.
    """

    kind: str
    substitution: Floats
    indel: float


@dataclass(frozen=True, kw_only=True)
class CostTable:
    """A user's own costs, from `read_costs`. Tables with the same contents are equal.

    Attributes:
        states: the treatments, in the order of the rows and of the columns.
        values: the cost of putting one treatment in another's place.
        indel: the cost of inserting or deleting a step.
        name: the file's name.
    """

    states: tuple[str, ...]
    values: tuple[tuple[float, ...], ...]
    indel: float
    name: str = field(default=UNNAMED_TABLE, compare=False)

    def __post_init__(self) -> None:
        object.__setattr__(self, "states", tuple(map(str, self.states)))
        object.__setattr__(self, "values", tuple(tuple(map(float, row)) for row in self.values))
        object.__setattr__(self, "indel", float(self.indel))
        size = len(self.states)
        if len(self.values) != size or any(len(row) != size for row in self.values):
            raise InputError(f"{self.name} is not square. Give each treatment a row and a column.")
        for row, column in np.ndindex(size, size):
            self._check_cell(row, column)
        if not any(map(any, self.values)):
            raise InputError(f"Every cost in {self.name} is 0. Give some a value above 0.")
        if not _SMALLEST_INDEL <= self.indel <= LARGEST_COST:
            raise InputError(
                f"{self.name}, 'indel': the cost of an insertion is {self.indel:g}. "
                f"Give a number from {_SMALLEST_INDEL:f} to {LARGEST_COST:,.0f}."
            )

    def _check_cell(self, row: int, column: int) -> None:
        cost = self.values[row][column]
        mirrored = self.values[column][row]
        found = f"{self.name}, {self._cell(row, column)} is {cost:.12g}"
        if cost < 0:
            raise InputError(f"{found}, and a cost cannot be negative. Give 0 or more.")
        if not cost <= LARGEST_COST:
            raise InputError(f"{found}. Give a cost from 0 to {LARGEST_COST:,.0f}.")
        if row == column and cost != 0:
            raise InputError(f"{found}, but keeping a treatment costs nothing. Make it 0.")
        if mirrored >= 0 and not math.isclose(cost, mirrored, rel_tol=_ROUNDING):
            raise InputError(
                f"{found}, but {self._cell(column, row)} is {mirrored:.12g}. "
                "Costs must be symmetric: make the two equal."
            )

    def _cell(self, row: int, column: int) -> str:
        return f"row {quoted(self.states[row])}, column {quoted(self.states[column])}"

    def __str__(self) -> str:
        return self.name


CostSpec = str | CostTable


def check_spec(spec: object) -> None:
    """Refuse anything but a `CostTable` or one of `NAMED_COSTS`."""
    if not isinstance(spec, CostTable) and not (isinstance(spec, str) and spec in NAMED_COSTS):
        raise InputError(
            f"--costs is {quoted(spec)}. Give {', '.join(NAMED_COSTS)}, or a file of costs."
        )


def costs_for(cohort: Cohort, spec: CostSpec) -> Costs:
    """The costs that `spec` names, in the order of the cohort's states."""
    check_spec(spec)
    if isinstance(spec, CostTable):
        largest = max(map(max, spec.values))
        return _with_missing(OWN, _own_costs(spec, cohort.states), largest, spec.indel)
    differs = 1 - np.eye(len(cohort.states))
    if spec == HAMMING:
        return _with_missing(HAMMING, differs, 1.0, 1.0)
    substitution = _SUBSTITUTION * differs
    if spec == TRANSITION:
        rates = _transition_rates(cohort)
        substitution -= (rates + rates.T) * differs
    return _with_missing(spec, substitution, _SUBSTITUTION, _INDEL)


def _with_missing(kind: str, substitution: Floats, missing: float, indel: float) -> Costs:
    whole = np.pad(substitution, (0, 1), constant_values=missing)
    whole[-1, -1] = 0
    return Costs(kind=kind, substitution=whole, indel=indel)


def _transition_rates(cohort: Cohort) -> Floats:
    """The share of the observed steps after each state that are on each state, itself included."""
    n_codes = len(cohort.states) + 1  # code 0 is a missing step, or the start of a history
    pairs = cohort.steps[:-1].astype(np.intp) + 1
    pairs[cohort.offsets[1:-1] - 1] = 0
    pairs *= n_codes
    pairs += cohort.steps[1:]
    pairs += 1
    counts = np.bincount(pairs, minlength=n_codes**2).reshape(n_codes, n_codes)[1:, 1:]
    rates: Floats = counts / np.maximum(counts.sum(axis=1, keepdims=True), 1)
    return rates


def _own_costs(table: CostTable, states: Sequence[str]) -> Floats:
    found = positions_among(states, table.states)
    if lacking := [state for state in states if state not in found]:
        raise InputError(
            f"{table.name} has no row and column for {listed(lacking)}. It has "
            f"{listed(table.states)}. Add every state of the cohort, or correct the spelling."
        )
    order = [found[state] for state in states]
    values = np.array(table.values)[np.ix_(order, order)]
    symmetric: Floats = (values + values.T) / 2
    return symmetric


def positions_among(wanted: Sequence[str], names: Sequence[str]) -> dict[str, int]:
    """Where each of `wanted` stands in `names`, whatever its case and spacing.

    Punctuation is passed over too, as R changes it in a header, unless it tells two names apart.
    """
    found: dict[str, int] = {}
    keys: tuple[Callable[[str], str], ...] = (str, text_key, name_key)
    for key in keys:
        name_keys = [key(name) for name in names]
        wanted_keys = [key(name) for name in wanted]
        for name, own_key in zip(wanted, wanted_keys, strict=True):
            if own_key and name_keys.count(own_key) == wanted_keys.count(own_key) == 1:
                found.setdefault(name, name_keys.index(own_key))
    return found
