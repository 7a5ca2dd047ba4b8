"""The table of characteristics as it may be published."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from mmmcore.arrays import Flags, Floats, Ints, has_more_values_than
from mmmcore.cohort.cohort import Cohort
from mmmcore.summaries.characteristics import (
    COUNT,
    RATE,
    Row,
    decimals_for,
    numeric_rows,
    rate_cells,
    rate_tables,
    variables,
)
from mmmcore.summaries.count_vectors import Classes, Count
from mmmcore.summaries.gate import TOO_COARSE, Gate
from mmmcore.summaries.level_order import level_order
from mmmcore.summaries.suppression import HIDDEN, hidden_cells

_FEW_VALUES = 3  # a mean and an SD would fix the counts of so few values
_MOST_VALUES_COUNTED = 20  # the mean of a number with more different values tells no count
_REST = "rarer or missing values"


@dataclass(frozen=True, eq=False, kw_only=True)
class PublicCharacteristics:
    """The table's `rows`, and by variable without a mean, whether each group has a hidden cell."""

    rows: list[Row]
    has_hidden: dict[str, Flags]


@dataclass(frozen=True, eq=False, kw_only=True)
class _Tally:
    """One variable's counts.

    Attributes:
        labels: of the rows. A class past the last of them is not printed.
        table: `(classes, groups + 1)`, with everybody last.
        cells: by row and column, those that are safe in this table alone, largest first.
    """

    labels: list[str]
    table: Ints
    cells: dict[tuple[int, int], Count]

    def hidden(self, refused: set[Count]) -> Flags:
        hidden = np.ones(self.table.shape, dtype=bool)
        for cell, count in self.cells.items():
            hidden[cell] = count in refused
        return hidden


@dataclass(frozen=True, eq=False, kw_only=True)
class CharacteristicsTable:
    """What the table is made from. `group` is each patient's, and the rest as in `Disclosure`."""

    cohort: Cohort
    group: Ints
    weights: Floats
    min_cell: int
    gate: Gate

    def publish(self) -> PublicCharacteristics:
        """Counts go through the gate first, and then means.

        Percentages are of the whole group: any other denominator tells how many values are missing.
        """
        known = variables(self.cohort)
        numbers = {name: values for name, values in known.items() if _has_mean(values)}
        tallies = {}
        for name, values in known.items():
            if name in numbers and values.hasnans:
                has_value = values.notna().to_numpy().astype(np.int64)
                tallies[name] = self._tally(["missing"], codes=has_value, n_classes=2)
            elif name not in numbers and name in self.cohort.patients:
                tallies[name] = self._level_tally(values)
        moments = {name: self._moments(values) for name, values in numbers.items()}
        refused = self.gate.refuses(
            *(list(tally.cells.values()) for tally in tallies.values()), *moments.values()
        )

        hidden = {name: tally.hidden(refused) for name, tally in tallies.items()}
        rows = []
        for name, values in known.items():
            if name in numbers:
                without_mean = [count.group for count in moments[name] if count in refused]
                rows += self._numeric_rows(name, values, without_mean)
            if name in tallies:
                rows += self._count_rows(name, tallies[name], hidden[name])
        with_levels = [name for name in hidden if name not in numbers]
        has_hidden = {name: hidden[name][:, :-1].sum(axis=0) > 0 for name in with_levels}
        return PublicCharacteristics(rows=rows + self._rate_rows(), has_hidden=has_hidden)

    @cached_property
    def _sizes(self) -> Ints:
        """`(groups + 1,)`: the patients in each group, and then in all."""
        return np.append(np.bincount(self.group), len(self.group))

    def _tally(self, labels: list[str], codes: Ints, n_classes: int) -> _Tally:
        n_groups = len(self.weights) - 1
        counts = np.bincount(codes * n_groups + self.group, minlength=n_classes * n_groups)
        counts = counts.reshape(n_classes, n_groups)
        table = np.column_stack([counts, counts.sum(axis=1)])
        is_safe = np.ones(table.shape, dtype=bool)
        if self.min_cell > 1:  # otherwise there is nothing to gain by hiding a zero
            is_safe = ~hidden_cells(counts, self.min_cell)

        classes = Classes(codes=codes, n_classes=n_classes)
        largest_first = sorted(np.argwhere(is_safe).tolist(), key=lambda at: -table[tuple(at)])
        cells = {
            (row, group): Count(classes=classes, worth=np.arange(n_classes) == row, group=group)
            for row, group in largest_first
        }
        return _Tally(labels=labels, table=table, cells=cells)

    def _level_tally(self, values: pd.Series) -> _Tally:
        """A level with too few patients is not even named."""
        codes, levels = pd.factorize(values, sort=True)
        codes = codes + 1  # a missing value's code was -1
        names = [f"{level:g}" if isinstance(level, float) else level for level in levels]
        names = ["missing", *names]
        totals = np.bincount(codes, minlength=len(names))
        named = [i for i in level_order(names, totals) if totals[i] >= self.min_cell]

        # A named level is known to reach `min_cell`. Beside it, a small rest needs room to vary.
        n_rest = len(values) - totals[named].sum()
        if named and 0 < n_rest < self.min_cell:
            rarest = min(named, key=lambda i: totals[i])
            if totals[rarest] + n_rest < 2 * self.min_cell:
                named.remove(rarest)

        labels = [names[i] for i in named]
        if n_rest > 0:
            labels.append(_REST)
        row_of_level = np.full(len(names), len(named))
        row_of_level[named] = np.arange(len(named))
        return self._tally(labels, row_of_level[codes], len(labels))

    def _count_rows(self, name: str, tally: _Tally, hidden: Flags) -> list[Row]:
        table = tally.table
        shares = table / self._sizes
        rows = []
        for i, label in enumerate(tally.labels):
            cells = [f"{n:,} ({share:.1%})" for n, share in zip(table[i], shares[i], strict=True)]
            cells = _masked(cells, hidden[i])
            rows.append(Row(variable=name, level=label, statistic=COUNT, cells=cells))
        return rows

    def _moments(self, values: pd.Series) -> list[Count]:
        """The sums that a group's mean and SD tell, where their digits are fine enough to.

        The deviations from the mean add up to zero, and their squares to what the SD says.
        """
        last_digit = 10.0 ** -decimals_for(values.std(), fewest=1)
        small_groups = np.flatnonzero(self._sizes[:-1] * last_digit < TOO_COARSE).tolist()
        if not small_groups or values.nunique() > _MOST_VALUES_COUNTED:
            return []
        codes, levels = pd.factorize((values - values.mean()) / values.std(), use_na_sentinel=False)
        classes = Classes(codes=codes, n_classes=len(levels))
        standardised = pd.Series(levels)
        sums = []
        for group in small_groups:
            own = codes[self.group == group]
            deviations = standardised - standardised[own].mean()
            squares = deviations**2 - (deviations[own] ** 2).mean()
            for worth in (deviations, squares):
                sums.append(Count(classes=classes, worth=worth.fillna(0).to_numpy(), group=group))
        return sums

    def _numeric_rows(self, name: str, values: pd.Series, without_mean: list[int]) -> list[Row]:
        # A mean gives away a count where nearly everybody has the commonest value.
        numbers = values.to_numpy()
        is_known = ~np.isnan(numbers)
        by_group = [numbers.compress(is_known & (members > 0)) for members in self.weights]
        too_few = np.array([_few_are_uncommon(own, self.min_cell) for own in by_group])
        refused = too_few.copy()
        refused[without_mean] = True
        means, medians = numeric_rows(name, values, self.weights)
        return [
            Row(name, "", means.statistic, cells=_masked(means.cells, _and_everybody(refused))),
            Row(name, "", medians.statistic, cells=_masked(medians.cells, _and_everybody(too_few))),
        ]

    def _rate_rows(self) -> list[Row]:
        rows = []
        for name, table in rate_tables(self.cohort, self.weights):
            too_few = table["patients_with_event"].to_numpy() < self.min_cell
            cells = _masked(rate_cells(table), _and_everybody(too_few))
            if set(cells) != {HIDDEN}:
                rows.append(Row(variable=name, level="", statistic=RATE, cells=cells))
        return rows


def _has_mean(values: pd.Series) -> bool:
    return values.dtype.kind == "f" and has_more_values_than(values.to_numpy(), _FEW_VALUES)


def _few_are_uncommon(numbers: Floats, min_cell: int) -> bool:
    """Whether under `min_cell` of the numbers differ from the commonest one."""
    if has_more_values_than(numbers, min_cell):
        return False
    _, tally = np.unique(numbers, return_counts=True)
    return bool(len(numbers) - tally.max(initial=0) < min_cell)


def _and_everybody(hidden: Flags) -> Flags:
    """Everybody's figure, the last, goes too if any group's does: it would give that one away."""
    return np.append(hidden[:-1], hidden.any())


def _masked(cells: list[str], hidden: Flags) -> list[str]:
    return [HIDDEN if hide else cell for cell, hide in zip(cells, hidden, strict=True)]
