"""When to fit again, and what a new fit owes to the earlier ones."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import Any

from mmmcore.analysis.analysis import Analysis
from mmmcore.evidence.heldout import score_counts
from mmmcore.evidence.selection import AnySelection, checked_keys, compare
from mmmcore.execution.runner import Runner
from mmmcore.models.fitted import Fitted
from mmmcore.models.fitting import checked_key, fit_key
from mmmcore.models.registry import family_named
from mmmcore.models.settings import DEFAULT_FAMILY, FitSettings

# Where a refit's progress stands after the fit, and after its cross-validation.
_FITTED = 0.15
_SCORED = 0.6


def fit_for(
    analysis: Analysis,
    count: int,
    settings: FitSettings,
    runner: Runner,
    family: str = DEFAULT_FAMILY,
) -> Fitted:
    """The analysis's own fit with this key, or a new one that is no worse than a smaller count."""
    key = checked_key(analysis.cohort, family, count, settings)
    entries = analysis.entries
    if key in entries:
        return entries[key].fit
    fit = fit_key(analysis.cohort, key, runner)
    for other, entry in entries.items():
        comparable = other.family == family and other.settings.ridge == settings.ridge
        if comparable and other.n_clusters < count:
            fit = family_named(family).no_worse_than(entry.fit, fit, runner)
    return fit


def compare_counts(
    analysis: Analysis,
    counts: Iterable[int],
    settings: FitSettings,
    runner: Runner,
    on_count: Callable[[Any], object] | None = None,
    family: str = DEFAULT_FAMILY,
) -> AnySelection:
    """`mmmcore.select`, without redoing the fits and evidence that the analysis already has."""
    scores = {each.key: each for each in analysis.all_held_out}
    return compare(
        analysis.cohort,
        checked_keys(analysis.cohort, family, counts, settings),
        runner,
        known={key: entry.fit for key, entry in analysis.entries.items()},
        held_out=scores.get((family, settings.seed, settings.ridge)),
        bootstraps={
            key: each.bootstrap for key, each in analysis.entries.items() if each.bootstrap
        },
        on_count=on_count,
    )


def refit_with(analysis: Analysis, runner: Runner, **changed: Any) -> Analysis:
    """Fit the clusters on show under changed settings, such as `ridge=1`.

    The new fit gets the same cross-validation and as many resamples as the old one had, so that
    its verdict rests on as much. The old one stays in `entries`.
    """
    old = analysis.fit
    settings = replace(old.settings, **changed)
    fit = fit_for(analysis, old.n_clusters, settings, runner.part(0, _FITTED), old.family)
    refitted = analysis.with_fit(fit)
    if analysis.fit_held_out is not None:
        scores = score_counts(
            analysis.cohort,
            analysis.fit_held_out.scores,
            fit.key,
            refitted.fit_held_out,
            runner.part(_FITTED, _SCORED),
        )
        refitted = refitted.with_scores(scores)
    if analysis.bootstrap is not None and refitted.bootstrap is None:
        n_resamples = analysis.bootstrap.n_resamples
        refitted = refitted.with_bootstrap(n_resamples, runner=runner.part(_SCORED, 1))
    if analysis.one_population is not None:
        refitted = refitted.with_one_population(runner=runner.part(1, 1))
    return refitted
