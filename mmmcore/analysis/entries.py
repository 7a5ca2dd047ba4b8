"""A fit with the work done on it, and how that work passes from one fit to another."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

from mmmcore.evidence.checks import Checks
from mmmcore.evidence.findings import DISSOLVED
from mmmcore.evidence.heldout import HeldOut
from mmmcore.evidence.one_population import OnePopulation
from mmmcore.evidence.resampling import Bootstrap
from mmmcore.models.agreement import cross_table
from mmmcore.models.fitted import Fitted
from mmmcore.models.label_matching import matched_order, overlaps
from mmmcore.models.settings import FitKey


@dataclass(frozen=True, eq=False)
class Entry:
    """One of an analysis's fits, with its `checks`, its `bootstrap` and the user's `names`."""

    fit: Fitted
    checks: Checks | None = None
    bootstrap: Bootstrap | None = None
    names: tuple[str, ...] | None = None  # "" keeps the name drawn from the fit
    one_population: OnePopulation | None = None  # a typology's comparison with one
    compared: bool = False  # a typology that is one of a comparison of counts

    def joined(self, later: "Entry") -> "Entry":
        """`later`'s evidence where it has any, under the names given here."""
        if not later.fit.same_as(self.fit):
            return replace(later, names=carried_names(self, later.fit) or later.names)
        return Entry(
            fit=self.fit,
            checks=later.checks or self.checks,
            bootstrap=later.bootstrap or self.bootstrap,
            names=self.names or later.names,
            one_population=later.one_population or self.one_population,
            compared=later.compared or self.compared,
        )


def carried_names(earlier: Entry, fit: Fitted) -> tuple[str, ...] | None:
    """The names of `earlier`, for those clusters of `fit` that hold mostly the same patients."""
    n_clusters = fit.n_clusters
    if earlier.names is None or earlier.fit.n_clusters != n_clusters:
        return None
    new_labels = fit.clusters - 1
    old_labels = earlier.fit.clusters - 1
    overlap = overlaps(cross_table(new_labels, old_labels, (n_clusters, n_clusters)))
    names = tuple(
        earlier.names[old] if overlap[new, old] >= DISSOLVED else ""
        for new, old in enumerate(matched_order(new_labels, old_labels, n_clusters))
    )
    return names if any(names) else None


def joined_scores(held_out: Iterable[HeldOut]) -> list[HeldOut]:
    """One for each key, oldest first."""
    latest: dict[tuple[str, int, float], HeldOut] = {}
    for each in held_out:
        earlier = latest.pop(each.key, None)
        latest[each.key] = each if earlier is None or earlier is each else earlier.joined(each)
    return list(latest.values())


def scores_for(key: FitKey, scores: list[HeldOut]) -> HeldOut | None:
    """The latest of the family's scores, preferring those that can judge this fit."""

    def suits(held: HeldOut) -> tuple[bool, bool]:
        return held.ridge == key.settings.ridge, key.n_clusters in held.scores

    of_family = [held for held in reversed(scores) if held.family == key.family]
    return max(of_family, key=suits, default=None)
