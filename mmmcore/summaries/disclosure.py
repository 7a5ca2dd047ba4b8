"""A partition's summaries as they may be published: no id, no patient's row, no small count."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from mmmcore.arrays import Floats, Ints, has_more_values_than
from mmmcore.errors import InputError
from mmmcore.execution.overlap import remembered
from mmmcore.models.partition import Partition
from mmmcore.summaries.characteristic_disclosure import CharacteristicsTable, PublicCharacteristics
from mmmcore.summaries.characteristics import Row
from mmmcore.summaries.events import EVERYBODY, rates_by_year
from mmmcore.summaries.gate import Gate
from mmmcore.summaries.groups import group_weights
from mmmcore.summaries.path_disclosure import Paths, PublicPaths, public_paths
from mmmcore.summaries.suppression import HIDDEN as HIDDEN
from mmmcore.summaries.suppression import in_force, pooled_groups
from mmmcore.summaries.thinning import Thinned

_RATE_DECIMALS = 3


@dataclass(frozen=True, eq=False, kw_only=True)
class Disclosure:
    """What stands between a partition and one publication. Make it with `Disclosure.of`.

    It holds the patients' data itself: publish what its methods return, and never the object.
    Its gate is asked for paths, characteristics, persistence and outcomes, in that order. A report
    and a paper's set must keep to it, so that they hide the same counts.

    Attributes:
        fit: the partition.
        min_cell: the smallest count that may be shown.
        groups: the clusters, counted from 0, that are shown together. One below `min_cell` is
            joined to the next smallest.
        group: `(patients,)`, each one's position in `groups`.
        weights: `(groups + 1, patients)`, one for a member. The last row is everybody.
    """

    fit: Partition
    min_cell: int
    groups: list[list[int]]
    group: Ints
    weights: Floats
    _paths: PublicPaths

    @classmethod
    def of(cls, fit: Partition, min_cell: int) -> "Disclosure":
        """Pool the clusters of `fit` until each group has at least `min_cell` patients."""
        n_patients = fit.cohort.n_patients
        if not 1 <= min_cell <= n_patients:
            raise InputError(
                f"--min-cell is {min_cell}. "
                f"Give a number from 1 to the cohort's {n_patients:,} patients."
            )
        min_cell = in_force(min_cell)
        groups = pooled_groups(fit.sizes, min_cell)
        by_cluster = group_weights(fit)
        by_group = [by_cluster[group].sum(axis=0) for group in groups]
        everybody = by_cluster[-1]
        weights = np.array([*by_group, everybody])
        group_of_cluster = np.empty(fit.n_clusters, dtype=np.int64)
        for i, clusters in enumerate(groups):
            group_of_cluster[clusters] = i
        group = group_of_cluster[fit.clusters - 1]
        return cls(
            fit=fit,
            min_cell=min_cell,
            groups=groups,
            group=group,
            weights=weights,
            _paths=public_paths(fit.cohort, group, min_cell),
        )

    @property
    def gate(self) -> Gate:
        """Every exact count must pass through it. It knows the paths and the characteristics."""
        self._characteristics()
        return self._paths.gate

    @property
    def thinned(self) -> Thinned:
        """Every rounded count must be made from it."""
        return self._paths.thinned

    @cached_property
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

        Those left are hidden up to the last inexact loss, which their differences would give away.
        """
        steps = self.fit.cohort.ledger.by_file()[0]
        lost = np.array([step.patients_before - step.patients_after for step in steps])
        small = (lost != 0) & (np.abs(lost) < self.min_cell)
        in_range = (lost < 0) & ~small & self._paths.hides_never_treated
        last_inexact = max(np.flatnonzero(small | in_range), default=0)
        rows = []
        for i, step in enumerate(steps):
            lost_cell = HIDDEN if small[i] else f"{abs(lost[i]):,}"
            if in_range[i]:
                lost_cell = _range_around(abs(lost[i]), self.min_cell)
            if lost[i] < 0:  # the never treated, who have no record
                lost_cell += " added"
            left_cell = HIDDEN if i < last_inexact else f"{step.patients_after:,}"
            rows.append((step.reason, lost_cell, left_cell))
        return rows

    def paths(self) -> Paths:
        """For each group, the first lines of therapy that enough patients share, and how many."""
        return self._paths.shown

    def characteristics(self) -> list[Row]:
        """The table of characteristics, with "hidden" in place of what may not be shown."""
        return self._characteristics().rows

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
        clusters = self._clusters_with_odds()
        if reference not in clusters:
            clusters = []
        shown = table[table["term"].isin(self._common_terms()) & table["cluster"].isin(clusters)]
        # The full notes count patients.
        notes = shown["note"].astype("str")
        notes = notes.mask(notes.str.startswith("Set by the ridge"), "Set mostly by the ridge.")
        notes = notes.mask(shown["odds_ratio"].isna(), "Not estimable from these data.")
        return shown.assign(note=notes)

    @remembered
    def _characteristics(self) -> PublicCharacteristics:
        table = CharacteristicsTable(
            cohort=self.fit.cohort,
            group=self.group,
            weights=self.weights,
            min_cell=self.min_cell,
            gate=self._paths.gate,
        )
        return table.publish()

    def _clusters_with_odds(self) -> list[int]:
        """A lone covariate's odds ratio is that of four counts, so three would give the fourth."""
        covariates = self.fit.cohort.covariates
        if len(covariates) != 1:
            return self.whole_clusters
        has_hidden = self._characteristics().has_hidden
        if covariates[0].name not in has_hidden:
            return self.whole_clusters
        hiding = [self.groups[i] for i in np.flatnonzero(has_hidden[covariates[0].name])]
        return [cluster for cluster in self.whole_clusters if [cluster - 1] not in hiding]

    def _common_terms(self) -> list[str]:
        """All but the intercept, which restates sizes, and yes-or-no terms with a rare answer."""
        cohort = self.fit.cohort
        terms = []
        for term, column in zip(cohort.terms[1:], cohort.design.T[1:], strict=True):
            is_number = has_more_values_than(column, 2)
            if is_number or np.unique(column, return_counts=True)[1].min() >= self.min_cell:
                terms.append(term)
        return terms


def _range_around(count: int, min_cell: int) -> str:
    """Such as "50 to 59" for 53, under a `min_cell` of 5. The count itself is not small."""
    width = 2 * min_cell
    start = count // width * width
    return f"{max(start, min_cell):,} to {start + width - 1:,}"
