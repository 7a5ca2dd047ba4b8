"""A fit's summaries as they may be published: no id, no patient's row, and no small count."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from mmmcore.arrays import Flags, Floats, Ints
from mmmcore.cohort.cohort import Cohort
from mmmcore.errors import InputError
from mmmcore.models.partition import Partition
from mmmcore.summaries.characteristics import (
    RATE,
    Row,
    numeric_rows,
    rate_cells,
    rate_tables,
    variables,
)
from mmmcore.summaries.descriptions import PATH_LINES
from mmmcore.summaries.events import rates_by_year
from mmmcore.summaries.groups import group_weights
from mmmcore.summaries.pathways import common_paths, first_lines
from mmmcore.summaries.suppression import hidden_cells, n_shown, pooled_groups

HIDDEN = "hidden"
_FEW_VALUES = 3  # a mean and an SD would fix the counts of so few values


@dataclass(frozen=True, eq=False)
class Disclosure:
    """A cluster below `min_cell` is shown together with the next smallest. `groups` counts clusters from 0."""

    fit: Partition
    min_cell: int
    groups: list[list[int]]
    weights: Floats  # (groups + 1, patients), the last row being everybody

    @classmethod
    def of(cls, fit: Partition, min_cell: int) -> "Disclosure":
        if not 1 <= min_cell <= fit.cohort.n_patients:
            raise InputError(
                f"--min-cell is {min_cell}. Give a number from 1 to the cohort's {fit.cohort.n_patients:,} patients."
            )
        groups, weights = pooled_groups(fit.sizes, min_cell), group_weights(fit)
        return cls(
            fit,
            min_cell,
            groups,
            np.array([*(weights[group].sum(axis=0) for group in groups), weights[-1]]),
        )

    @property
    def sizes(self) -> Ints:
        return self.weights.sum(axis=1).astype(np.int64)

    @property
    def whole_clusters(self) -> list[int]:
        """The clusters, counted from 1, that are shown on their own."""
        return [group[0] + 1 for group in self.groups if len(group) == 1]

    def attrition(self) -> list[tuple[str, str, str]]:
        """Each reason for setting treatment records aside, the patients lost to it, and those left."""
        steps = self.fit.cohort.ledger.by_file()[0]
        lost = np.array([step.patients_before - step.patients_after for step in steps])
        small = (lost > 0) & (lost < self.min_cell)
        last_small = max(np.flatnonzero(small), default=0)
        return [
            (
                step.reason,
                HIDDEN if small[i] else f"{lost[i]:,}",
                HIDDEN if i < last_small else f"{step.patients_after:,}",
            )
            for i, step in enumerate(steps)
        ]

    def paths(self) -> list[tuple[Ints, Ints]]:
        """For each group, the first lines of therapy that enough patients share, and how many do."""
        lines = first_lines(self.fit.cohort, PATH_LINES)
        found = [common_paths(lines[row > 0]) for row in self.weights[:-1]]
        return [
            (paths[: n_shown(tally, self.min_cell)], tally[: n_shown(tally, self.min_cell)])
            for paths, tally in found
        ]

    def characteristics(self) -> list[Row]:
        """Percentages are of the whole group, as any other denominator would tell how many values are missing."""
        rows: list[Row] = []
        for name, values in variables(self.fit.cohort).items():
            if values.dtype.kind == "f" and values.nunique() > _FEW_VALUES:
                rows += self._numbers(name, values)
            elif name in self.fit.cohort.patients:
                rows += self._levels(name, values)
        for name, table in rate_tables(self.fit.cohort, self.weights):
            cells = self._masked(
                rate_cells(table), table["patients_with_event"].to_numpy() < self.min_cell
            )
            rows += [(name, "", RATE, cells, np.nan)] * (set(cells) != {HIDDEN})
        return rows

    def yearly_rates(self, kind: str, by: str) -> pd.DataFrame:
        """Rounded, and without their person-years, from which hidden events could be counted."""
        table = rates_by_year(self.fit.cohort, self.weights, kind, by)
        shown = table[(table["cluster"] > 0) & (table["patients_with_event"] >= self.min_cell)]
        return shown[["year", "cluster", "rate", "ci_low", "ci_high"]].round(3)

    def coefficients(self, table: pd.DataFrame, reference: int) -> pd.DataFrame:
        """Without intercepts, which restate sizes; terms of rare levels; and the counts in the notes."""
        cohort: Cohort = self.fit.cohort
        rarest = [np.unique(column, return_counts=True)[1] for column in cohort.design.T]
        terms = [
            t
            for t, n in zip(cohort.terms, rarest, strict=True)
            if len(n) > 2 or n.min() >= self.min_cell
        ][1:]
        clusters = self.whole_clusters if reference in self.whole_clusters else []
        shown = table[table["term"].isin(terms) & table["cluster"].isin(clusters)]
        lacking = shown["odds_ratio"].isna()
        notes = (
            shown["note"]
            .astype("str")
            .str.replace(r"(?s)^Set by the ridge.*", "Set mostly by the ridge.", regex=True)
        )
        return shown.assign(note=notes.mask(lacking, "Not estimable from these data."))

    def _numbers(self, name: str, values: pd.Series) -> list[Row]:
        """A mean gives away a count where nearly everybody has one value."""
        tallies = [values[row > 0].value_counts().to_numpy() for row in self.weights]
        thin = np.array([tally[1:].sum() < self.min_cell for tally in tallies])
        rows = [
            (*row[:3], self._masked(row[3], thin), np.nan)
            for row in numeric_rows(name, values, self.weights)
        ]
        if values.isna().any():
            missing = (self.weights[:-1] @ values.isna().to_numpy()).astype(np.int64)
            rows.append(
                (
                    name,
                    "missing",
                    "n (%)",
                    self._cells(np.array([missing, self.sizes[:-1] - missing]))[0],
                    np.nan,
                )
            )
        return rows

    def _levels(self, name: str, values: pd.Series) -> list[Row]:
        codes, levels = pd.factorize(values, sort=True)
        tally = np.array(
            [np.bincount(codes + 1, row, len(levels) + 1) for row in self.weights[:-1]], np.int64
        ).T
        labels = [
            "missing",
            *(f"{level:g}" if isinstance(level, float) else level for level in levels),
        ]
        totals = tally.sum(axis=1)
        common = [i for i in np.argsort(-totals, kind="stable") if totals[i] >= self.min_cell]
        rest = tally.sum(axis=0) - tally[common].sum(axis=0)
        named = [(labels[i], tally[i]) for i in common] + [
            ("rarer or missing values", rest)
        ] * bool(rest.any())
        cells = self._cells(np.array([counts for _, counts in named]))
        return [
            (name, label, "n (%)", row, np.nan)
            for (label, _), row in zip(named, cells, strict=True)
        ]

    def _cells(self, counts: Ints) -> list[list[str]]:
        table, hidden = (
            np.column_stack([counts, counts.sum(axis=1)]),
            hidden_cells(counts, self.min_cell),
        )
        return [
            [
                HIDDEN if hide else f"{n:,} ({n / size:.1%})"
                for n, hide, size in zip(*pair, self.sizes, strict=True)
            ]
            for pair in zip(table, hidden, strict=True)
        ]

    def _masked(self, cells: list[str], thin: Flags) -> list[str]:
        """The overall figure goes too if any group's does, since it would give that one away."""
        return [
            HIDDEN if hide else cell
            for cell, hide in zip(cells, [*thin[:-1], thin.any()], strict=True)
        ]
