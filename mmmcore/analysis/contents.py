"""What an analysis holds, and what can be read from it."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import pandas as pd

from mmmcore.analysis.entries import Entry
from mmmcore.analysis.request import Request
from mmmcore.cohort.cohort import Cohort
from mmmcore.errors import InputError
from mmmcore.evidence.checks import Checks
from mmmcore.evidence.coefficients import coefficients
from mmmcore.evidence.findings import FEWEST_RESAMPLES, STABLE
from mmmcore.evidence.heldout import HeldOut
from mmmcore.evidence.one_population import OnePopulation
from mmmcore.evidence.resampling import Bootstrap
from mmmcore.evidence.selection import AnySelection, Selection
from mmmcore.evidence.typology_selection import TypologySelection
from mmmcore.evidence.verdict import Verdict, typology_verdict, verdict
from mmmcore.execution.runner import Runner
from mmmcore.models.settings import FitKey
from mmmcore.models.typology import TypologyFit
from mmmcore.outcomes.comparison import compare_outcomes
from mmmcore.outcomes.result import Outcome
from mmmcore.summaries.descriptions import ClusterSummary, describe_clusters
from mmmcore.summaries.labels import column_labels
from mmmcore.summaries.odds import odds_table


@dataclass(frozen=True, eq=False, repr=False)
class Contents:
    """The half of `Analysis` that only reads. `Analysis` describes these fields."""

    cohort: Cohort
    fits: dict[int, Any] = field(default_factory=dict)
    chosen: int | None = None
    held_out: HeldOut | None = None
    bootstraps: dict[int, Bootstrap] = field(default_factory=dict)
    checks: dict[int, Checks] = field(default_factory=dict)
    names: dict[int, tuple[str, ...]] = field(default_factory=dict)
    reference: int = 1
    notes: str = ""
    other_entries: tuple[Entry, ...] = ()
    other_held_out: tuple[HeldOut, ...] = ()
    request: Request | None = None
    one_populations: dict[int, OnePopulation] = field(default_factory=dict)
    compared: tuple[int, ...] = ()
    outcomes: tuple[str, ...] = ()
    adjust: tuple[str, ...] = ()
    colours: dict[str, str] = field(default_factory=dict)
    labels: dict[str, str] = field(default_factory=dict)

    @property
    def fit(self) -> Any:
        """The fit on show: a `Partition`, and for the chain a `Fit`."""
        if self.chosen is None:
            raise InputError(
                "This analysis has no fit yet. Open it in the dashboard and fit the clusters."
            )
        return self.fits[self.chosen]

    @property
    def bootstrap(self) -> Bootstrap | None:
        """The bootstrap of the fit on show, if it has one."""
        return self.bootstraps.get(self.fit.n_clusters)

    @property
    def one_population(self) -> OnePopulation | None:
        """The comparison of the typology on show with one population, if it has one."""
        return self.one_populations.get(self.fit.n_clusters)

    @property
    def entries(self) -> dict[FitKey, Entry]:
        """Every fit by its key, each with its `checks`, `bootstrap` and `names`."""
        on_show = [
            Entry(
                fit=fit,
                checks=self.checks.get(count),
                bootstrap=self.bootstraps.get(count),
                names=self.names.get(count),
                one_population=self.one_populations.get(count),
                compared=count in self.compared,
            )
            for count, fit in self.fits.items()
        ]
        return {entry.fit.key: entry for entry in (*self.other_entries, *on_show)}

    @property
    def all_held_out(self) -> tuple[HeldOut, ...]:
        """Every cross-validation, by family, seed and ridge; the one on show comes last."""
        if self.held_out is None:
            return self.other_held_out
        return (*self.other_held_out, self.held_out)

    @cached_property
    def selection(self) -> AnySelection | None:
        """None unless counts were compared: cross-validating one fit is no comparison of fits."""
        if self.chosen in self.compared:
            return TypologySelection.among(self.fits, self.bootstraps, self.compared, self.fit)
        if self.held_out is None:
            return None
        found = Selection(self.fits, self.held_out)
        was_asked_for = not set(found.compared).isdisjoint(self.held_out.compared)
        all_fitted = self.held_out.scores.keys() <= {1, *self.fits}
        if len(found.compared) > 1 or was_asked_for or (found.compared and all_fitted):
            return found
        return None

    @property
    def recommended(self) -> int | None:
        """The suggested count, or the largest below it whose clusters all come back on resampling.

        None until `with_recommended` has bootstrapped them, or if none of those compared does.
        For a typology it is the suggested count, if its groups come back.
        """
        if isinstance(self.selection, TypologySelection):
            return self.selection.recommended
        for count in self._candidates():
            if count == 1:
                return count
            resampled = self.bootstraps.get(count)
            if resampled is None or resampled.n_resamples < FEWEST_RESAMPLES:
                return None
            if resampled.jaccard.min() >= STABLE:
                return count
        return None

    @property
    def fit_held_out(self) -> HeldOut | None:
        """`held_out`, if it was made under the ridge penalty of the fit on show."""
        if self.held_out is None or self.held_out.ridge != self.fit.settings.ridge:
            return None
        return self.held_out

    @property
    def verdict(self) -> Verdict:
        """How far the fit on show can be trusted, on the evidence gathered so far."""
        if isinstance(self.fit, TypologyFit):
            counts = self.selection if isinstance(self.selection, TypologySelection) else None
            return typology_verdict(self.fit, self.bootstrap, self.one_population, counts)
        return verdict(
            self.fit,
            held_out=self.fit_held_out,
            bootstrap=self.bootstrap,
            checks=self.checks.get(self.fit.n_clusters),
            compared=None if self.selection is None else self.selection.compared,
            recommended=None if self.fit_held_out is None else self.recommended,
        )

    def clusters(self) -> tuple[ClusterSummary, ...]:
        """`describe_clusters`, under the user's names."""
        found = describe_clusters(self.fit, bootstrap=self.bootstrap)
        return tuple(
            replace(each, name=name or each.name)
            for each, name in zip(found, self._own_names(), strict=True)
        )

    def coefficients(self) -> pd.DataFrame:
        """`mmmcore.coefficients` against the chosen reference, from the bootstrap if any."""
        return coefficients(self.fit, reference=self.reference, bootstrap=self.bootstrap)

    @property
    def column_labels(self) -> dict[str, str]:
        """What a reader sees for each of the patients' columns: the user's label, or a default."""
        return column_labels(self.cohort, self.labels)

    def odds_ratios(self) -> pd.DataFrame:
        """`coefficients` for a reader: no intercepts, and numbers per ten years or a round amount.

        It adds each row's `label`, the `size` of that amount, and whether the result is `clear`.
        None is clear if its interval is from too few resamples.
        """
        odds = odds_table(self.coefficients(), self.cohort, self.column_labels)
        if self.bootstrap is not None and self.bootstrap.n_resamples < FEWEST_RESAMPLES:
            odds["clear"] = False
        return odds

    def outcome_results(self, *, runner: Runner | None = None) -> tuple[Outcome, ...]:
        """`compare_outcomes` for each of `outcomes`, against the chosen reference cluster."""
        for each in self.outcomes:
            if each not in self._compared_outcomes:
                self._compared_outcomes[each] = compare_outcomes(
                    self.fit, each, adjust=self.adjust, reference=self.reference, runner=runner
                )
        return tuple(self._compared_outcomes[each] for each in self.outcomes)

    @cached_property
    def _compared_outcomes(self) -> dict[str, Outcome]:
        """Those worked out so far, which the tables, the report and the methods all read."""
        return {}

    def _candidates(self) -> list[int]:
        """The compared counts, from the suggested one downward."""
        if self.selection is None:
            return []
        return [k for k in reversed(self.selection.compared) if k <= self.selection.suggested]

    def _own_names(self) -> tuple[str, ...]:
        count = self.fit.n_clusters
        return self.names.get(count, ("",) * count)
