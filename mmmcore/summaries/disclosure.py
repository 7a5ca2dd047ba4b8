"""A partition's summaries as they may be published: no id, no patient's row, no small count."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from mmmcore.arrays import Flags, Floats, Ints
from mmmcore.errors import InputError
from mmmcore.models.partition import Partition
from mmmcore.summaries.characteristics import (
    COUNT,
    RATE,
    Row,
    numeric_rows,
    rate_cells,
    rate_tables,
    variables,
)
from mmmcore.summaries.descriptions import PATH_LINES
from mmmcore.summaries.events import EVERYBODY, rates_by_year
from mmmcore.summaries.groups import group_weights, level_tally
from mmmcore.summaries.level_order import level_order
from mmmcore.summaries.pathways import common_paths, first_lines
from mmmcore.summaries.suppression import hidden_cells, n_shown, pooled_groups

HIDDEN = "hidden"
_FEW_VALUES = 3  # a mean and an SD would fix the counts of so few values
_RATE_DECIMALS = 3


@dataclass(frozen=True, eq=False)
class Disclosure:
    """The gate between a partition and anything published. Make one with `Disclosure.of`.

    It holds the patients' data itself: publish what its methods return, and never the object.

    Attributes:
        fit: the partition.
        min_cell: the smallest count that may be shown.
        groups: the clusters, counted from 0, that are shown together. One below `min_cell` is
            joined to the next smallest.
        weights: `(groups + 1, patients)`, one for a member. The last row is everybody.
    """

    fit: Partition
    min_cell: int
    groups: list[list[int]]
    weights: Floats

    @classmethod
    def of(cls, fit: Partition, min_cell: int) -> "Disclosure":
        """Pool the clusters of `fit` until each group has at least `min_cell` patients."""
        n_patients = fit.cohort.n_patients
        if not 1 <= min_cell <= n_patients:
            raise InputError(
                f"--min-cell is {min_cell}. "
                f"Give a number from 1 to the cohort's {n_patients:,} patients."
            )
        groups = pooled_groups(fit.sizes, min_cell)
        by_cluster = group_weights(fit)
        by_group = [by_cluster[group].sum(axis=0) for group in groups]
        everybody = by_cluster[-1]
        weights = np.array([*by_group, everybody])
        return cls(fit=fit, min_cell=min_cell, groups=groups, weights=weights)

    @property
    def sizes(self) -> Ints:
        """`(groups + 1,)`: the patients in each group, and then in all."""
        return self.weights.sum(axis=1).astype(np.int64)

    @property
    def hides_counts(self) -> bool:
        """Where a count of one may be shown, there is nothing to gain by hiding a zero."""
        return self.min_cell > 1

    @property
    def labels(self) -> list[str]:
        """What to call each group: "Cluster 1", or "Clusters 2 + 3"."""
        labels = []
        for group in self.groups:
            noun = "Cluster" if len(group) == 1 else "Clusters"
            numbers = " + ".join(str(k + 1) for k in group)
            labels.append(f"{noun} {numbers}")
        return labels

    @property
    def whole_clusters(self) -> list[int]:
        """The clusters, counted from 1, that are shown on their own."""
        return [group[0] + 1 for group in self.groups if len(group) == 1]

    def may_name(self, cluster: int) -> bool:
        """Whether the name drawn for a cluster, counted from 1, may be shown.

        A name holds for over half of the members, so that must be enough patients. The size alone
        decides: a name withheld because of the number that it fits would give that number away.
        """
        fewest_fitting = self.fit.sizes[cluster - 1] // 2 + 1
        return bool(fewest_fitting >= self.min_cell)

    def attrition(self) -> list[tuple[str, str, str]]:
        """Each reason for setting treatment records aside, the patients lost, and those left.

        Those left are hidden up to the last small loss, which their differences would give away.
        """
        steps = self.fit.cohort.ledger.by_file()[0]
        lost = np.array([step.patients_before - step.patients_after for step in steps])
        small = (lost != 0) & (np.abs(lost) < self.min_cell)
        last_small = max(np.flatnonzero(small), default=0)
        rows = []
        for i, step in enumerate(steps):
            lost_cell = HIDDEN if small[i] else f"{abs(lost[i]):,}"
            if lost[i] < 0:  # the never treated, who have no record
                lost_cell += " added"
            left_cell = HIDDEN if i < last_small else f"{step.patients_after:,}"
            rows.append((step.reason, lost_cell, left_cell))
        return rows

    def paths(self) -> list[tuple[Ints, Ints]]:
        """For each group, the first lines of therapy that enough patients share, and how many."""
        lines = first_lines(self.fit.cohort, PATH_LINES)
        shown = []
        for members in self.weights[:-1]:
            paths, tally = common_paths(lines[members > 0])
            n_paths = n_shown(tally, self.min_cell)
            shown.append((paths[:n_paths], tally[:n_paths]))
        return shown

    def characteristics(self) -> list[Row]:
        """The table of characteristics, with "hidden" in place of what may not be shown.

        Percentages are of the whole group: any other denominator tells how many values are missing.
        """
        cohort = self.fit.cohort
        rows: list[Row] = []
        for name, values in variables(cohort).items():
            if values.dtype.kind == "f" and values.nunique() > _FEW_VALUES:
                rows += self._numeric_rows(name, values)
            elif name in cohort.patients:
                rows += self._level_rows(name, values)
        for name, table in rate_tables(cohort, self.weights):
            too_few = table["patients_with_event"].to_numpy() < self.min_cell
            cells = _masked(rate_cells(table), too_few)
            if set(cells) != {HIDDEN}:
                rows.append(Row(variable=name, level="", statistic=RATE, cells=cells))
        return rows

    def yearly_rates(self, kind: str, by: str) -> pd.DataFrame:
        """Rounded, and without their person-years, from which hidden events could be counted."""
        table = rates_by_year(self.fit.cohort, self.weights, kind, by)
        enough = table["patients_with_event"] >= self.min_cell
        shown = table[enough & (table["cluster"] != EVERYBODY)]
        return shown[["year", "cluster", "rate", "ci_low", "ci_high"]].round(_RATE_DECIMALS)

    def selection(self, table: pd.DataFrame) -> pd.DataFrame:
        """`Selection.table` without its one count of patients."""
        return table.drop(columns="smallest_cluster")

    def coefficients(self, table: pd.DataFrame, reference: int) -> pd.DataFrame:
        """The coefficient table without intercepts, rare levels, pooled clusters or counts."""
        if table.empty:
            return table
        clusters = self.whole_clusters if reference in self.whole_clusters else []
        shown = table[table["term"].isin(self._common_terms()) & table["cluster"].isin(clusters)]
        # The full notes count patients.
        notes = shown["note"].astype("str")
        notes = notes.mask(notes.str.startswith("Set by the ridge"), "Set mostly by the ridge.")
        notes = notes.mask(shown["odds_ratio"].isna(), "Not estimable from these data.")
        return shown.assign(note=notes)

    def _common_terms(self) -> list[str]:
        """All but the intercept, which restates sizes, and yes-or-no terms with a rare answer."""
        cohort = self.fit.cohort
        terms = []
        for term, column in zip(cohort.terms[1:], cohort.design.T[1:], strict=True):
            _, tally = np.unique(column, return_counts=True)
            is_number = len(tally) > 2
            if is_number or tally.min() >= self.min_cell:
                terms.append(term)
        return terms

    def _numeric_rows(self, name: str, values: pd.Series) -> list[Row]:
        # A mean gives away a count where nearly everybody has the commonest value.
        n_with_other_values = [
            values[members > 0].value_counts().to_numpy()[1:].sum() for members in self.weights
        ]
        too_few = np.array(n_with_other_values) < self.min_cell
        rows = [
            Row(name, level=row.level, statistic=row.statistic, cells=_masked(row.cells, too_few))
            for row in numeric_rows(name, values, self.weights)
        ]
        if values.isna().any():
            n_missing = (self.weights[:-1] @ values.isna().to_numpy()).astype(np.int64)
            n_known = self.sizes[:-1] - n_missing
            missing_cells, _ = self._count_cells(np.array([n_missing, n_known]))
            rows.append(Row(variable=name, level="missing", statistic=COUNT, cells=missing_cells))
        return rows

    def _level_rows(self, name: str, values: pd.Series) -> list[Row]:
        """A level with too few patients is not even named."""
        levels, at_level, n_missing = level_tally(values, self.weights[:-1])
        names = [f"{level:g}" if isinstance(level, float) else level for level in levels]
        names = ["missing", *names]
        tally = np.vstack([n_missing, at_level.T]).astype(np.int64)  # (levels + 1, groups)
        totals = tally.sum(axis=1)
        common = [i for i in level_order(names, totals) if totals[i] >= self.min_cell]

        labels = [names[i] for i in common]
        counts = tally[common]
        rest = tally.sum(axis=0) - counts.sum(axis=0)
        if rest.any():
            labels.append("rarer or missing values")
            counts = np.vstack([counts, rest])
        return [
            Row(variable=name, level=label, statistic=COUNT, cells=cells)
            for label, cells in zip(labels, self._count_cells(counts), strict=True)
        ]

    def _count_cells(self, counts: Ints) -> list[list[str]]:
        """`counts` `(rows, groups)` as text, each row followed by its total."""
        table = np.column_stack([counts, counts.sum(axis=1)])
        shares = table / self.sizes
        cells = np.full(table.shape, HIDDEN, dtype=object)
        hidden = hidden_cells(counts, self.min_cell) & self.hides_counts
        for row, column in np.argwhere(~hidden):
            cells[row, column] = f"{table[row, column]:,} ({shares[row, column]:.1%})"
        return [list(row) for row in cells]


def _masked(cells: list[str], too_few: Flags) -> list[str]:
    """Everybody's figure, the last, goes too if any group's does: it would give that one away."""
    hidden = [*too_few[:-1], too_few.any()]
    return [HIDDEN if hide else cell for cell, hide in zip(cells, hidden, strict=True)]
