"""A cohort with its fits, their evidence, and what the user has written about them."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TypeVar

import pandas as pd

from mmmcore.cohort.cohort import Cohort
from mmmcore.errors import InputError
from mmmcore.evidence.checks import Checks, check_fit
from mmmcore.evidence.coefficients import check_reference, coefficients
from mmmcore.evidence.heldout import HeldOut, score_count
from mmmcore.evidence.resampling import Bootstrap, bootstrap
from mmmcore.evidence.selection import Selection
from mmmcore.evidence.verdict import Verdict, verdict
from mmmcore.execution.runner import Runner
from mmmcore.models.chain.result import Fit
from mmmcore.summaries.descriptions import ClusterSummary, describe_clusters

_Value = TypeVar("_Value")


@dataclass(frozen=True, eq=False, repr=False)
class Analysis:
    """The dictionaries are by number of clusters, and `chosen` is the number on show.

    An analysis never changes: each `with_` method returns a new one.
    """

    cohort: Cohort
    fits: dict[int, Fit] = field(default_factory=dict)
    chosen: int | None = None
    held_out: HeldOut | None = None
    bootstraps: dict[int, Bootstrap] = field(default_factory=dict)
    checks: dict[int, Checks] = field(default_factory=dict)
    names: dict[int, tuple[str, ...]] = field(
        default_factory=dict
    )  # "" keeps the name drawn from the fit
    reference: int = 1
    notes: str = ""

    @classmethod
    def of(cls, result: "Analysis | Selection | Fit") -> "Analysis":
        if isinstance(result, Selection):
            return cls(result.fits[result.suggested].cohort).with_selection(result)
        return cls(result.cohort).with_fit(result) if isinstance(result, Fit) else result

    @classmethod
    def unchecked(cls, selection: Selection) -> "Analysis":
        """At once, without the checks of fit, which then read "not checked"."""
        return cls(
            selection.fits[selection.suggested].cohort,
            selection.fits,
            selection.suggested,
            selection.held_out,
        )

    @property
    def fit(self) -> Fit:
        if self.chosen is None:
            raise InputError(
                "This analysis has no fit yet. Open it in the dashboard and fit the clusters."
            )
        return self.fits[self.chosen]

    @property
    def bootstrap(self) -> Bootstrap | None:
        return self.bootstraps.get(self.fit.n_clusters)

    @cached_property
    def selection(self) -> Selection | None:
        """None unless counts were compared; cross-validating a single fit for its verdict suggests nothing."""
        if self.held_out is None:
            return None
        found = Selection(self.fits, self.held_out)
        all_fitted = self.held_out.scores.keys() <= {1, *self.fits}
        return found if len(found.compared) > 1 or (found.compared and all_fitted) else None

    @property
    def verdict(self) -> Verdict:
        held = self.held_out if self.held_out and self.held_out.ridge == self.fit.ridge else None
        return verdict(self.fit, held, self.bootstrap, self.checks.get(self.fit.n_clusters))

    def clusters(self) -> tuple[ClusterSummary, ...]:
        """`describe_clusters`, under the user's names."""
        own = self.names.get(self.fit.n_clusters, ("",) * self.fit.n_clusters)
        found = describe_clusters(self.fit, bootstrap=self.bootstrap)
        return tuple(
            replace(each, name=name or each.name) for each, name in zip(found, own, strict=True)
        )

    def coefficients(self) -> pd.DataFrame:
        """Against the chosen reference, with bootstrap intervals if there are any."""
        return coefficients(self.fit, reference=self.reference, bootstrap=self.bootstrap)

    def with_fit(self, fit: Fit, *, runner: Runner | None = None) -> "Analysis":
        """Check a fit and show it. It replaces one of as many clusters, with that one's bootstrap and names."""
        count = fit.n_clusters
        if fit.cohort is not self.cohort:
            raise InputError("This fit is of another cohort. Start a new Analysis for it.")
        if count in self.checks and self.fits[count].parameters.same_as(fit.parameters):
            return self.with_chosen(count)
        return replace(
            self,
            fits=dict(sorted({**self.fits, count: fit}.items())),
            checks={**self.checks, count: check_fit(fit, runner=runner)},
            bootstraps=_without(self.bootstraps, count),
            names=_without(self.names, count),
        ).with_chosen(count)

    def with_selection(self, selection: Selection, *, runner: Runner | None = None) -> "Analysis":
        """Add its fits, and show the suggested one."""
        analysis, held, earlier = self, selection.held_out, self.held_out
        for each in selection.fits.values():
            analysis = analysis.with_fit(each, runner=runner)
        if earlier is not None and (earlier.seed, earlier.ridge) == (held.seed, held.ridge):
            held = replace(held, scores=earlier.scores | held.scores)
        return replace(analysis, held_out=held).with_chosen(
            Selection(analysis.fits, held).suggested
        )

    def with_held_out(self, *, runner: Runner | None = None) -> "Analysis":
        """Cross-validate every count up to one more than the chosen one, as its verdict needs."""
        fit, held, runner = self.fit, self.held_out, runner or Runner()
        seed = held.seed if held and held.ridge == fit.ridge else fit.seed
        for count in range(1, fit.n_clusters + 2):
            part = runner.part((count - 1) / (fit.n_clusters + 1), count / (fit.n_clusters + 1))
            held = score_count(self.cohort, count, seed, fit.ridge, held, part)
        return replace(self, held_out=held)

    def with_bootstrap(self, n_resamples: int = 200, *, runner: Runner | None = None) -> "Analysis":
        found = bootstrap(self.fit, n_resamples, runner=runner)
        return replace(self, bootstraps={**self.bootstraps, self.fit.n_clusters: found})

    def with_chosen(self, count: int) -> "Analysis":
        if count not in self.fits:
            raise InputError(
                f"There is no fit with {count} clusters. Fitted: {', '.join(map(str, self.fits))}."
            )
        return replace(
            self, chosen=count, reference=self.reference if self.reference <= count else 1
        )

    def with_reference(self, cluster: int) -> "Analysis":
        check_reference(cluster, self.fit.n_clusters)
        return replace(self, reference=cluster)

    def with_name(self, cluster: int, name: str) -> "Analysis":
        count = self.fit.n_clusters
        if not 1 <= cluster <= count:
            raise InputError(f"There is no cluster {cluster}. Choose one from 1 to {count}.")
        own = list(self.names.get(count, ("",) * count))
        own[cluster - 1] = name.strip()
        return replace(self, names={**self.names, count: tuple(own)})

    def with_notes(self, notes: str) -> "Analysis":
        return replace(self, notes=notes)

    def __repr__(self) -> str:
        return f"Analysis({self.cohort}, fits={list(self.fits)}, chosen={self.chosen})"


def _without(items: dict[int, _Value], count: int) -> dict[int, _Value]:
    return {key: value for key, value in items.items() if key != count}
