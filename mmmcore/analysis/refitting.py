"""When to fit again, and what a new fit owes to the earlier ones."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import Any

from mmmcore.analysis.analysis import Analysis
from mmmcore.analysis.asked_outcomes import membership_options
from mmmcore.analysis.selected_cohort import selected_cohort, varying
from mmmcore.choices import DEFAULT_FAMILY
from mmmcore.cohort.recut import recut
from mmmcore.evidence.heldout import score_counts
from mmmcore.evidence.selection import AnySelection, ReadyFit, checked_keys, compare
from mmmcore.execution.runner import Runner
from mmmcore.models.fitted import Fitted
from mmmcore.models.fitting import checked_key, fit_key
from mmmcore.models.registry import family_named, has_likelihood
from mmmcore.models.settings import FitSettings
from mmmcore.summaries.filters import Filters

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
    *,
    ready: ReadyFit | None = None,
    on_fit: Callable[[Any], object] | None = None,
) -> AnySelection:
    """`mmmcore.select`, without redoing what the analysis already has."""
    scores = {each.key: each for each in analysis.all_held_out}
    return compare(
        analysis.cohort,
        checked_keys(analysis.cohort, family, counts, settings),
        runner,
        known={key: entry.fit for key, entry in analysis.entries.items()},
        ready=ready,
        held_out=scores.get((family, settings.seed, settings.ridge)),
        bootstraps={
            key: each.bootstrap for key, each in analysis.entries.items() if each.bootstrap
        },
        on_fit=on_fit,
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
    return _with_evidence_like(analysis, analysis.with_fit(fit), runner)


def refit_to_landmark(
    analysis: Analysis, months: int, runner: Runner, *, adjust: Iterable[str] | None = None
) -> Analysis:
    """A new analysis of the histories up to a landmark: the same family, count and evidence.

    The notes and outcomes carry over. Names do not, since these are other clusters. For a mixture,
    the columns of `adjust` (by default the analysis's own) join the covariates.
    """
    old = analysis.fit
    changed: dict[str, Any] = {"landmark": months}
    if has_likelihood(old.family):
        adjusted = analysis.adjust if adjust is None else adjust
        changed |= membership_options(analysis.cohort.options.covariates, adjusted)
    cohort = recut(analysis.cohort, **changed)
    fresh = Analysis(cohort, notes=analysis.notes, labels=analysis.labels, colours=analysis.colours)
    return _fitted_like(analysis, fresh.with_outcomes(analysis.outcomes, analysis.adjust), runner)


def refit_to_selection(analysis: Analysis, filters: Filters, runner: Runner) -> Analysis:
    """A new analysis of the patients who meet `filters`: the same family, count and evidence.

    Its cohort is that of `selected_cohort`. The notes and outcomes carry over, and names do not.
    An analysis with no fit gets none.
    """
    has_fit = analysis.chosen is not None
    cohort = selected_cohort(analysis.fit if has_fit else analysis.cohort, filters)
    fresh = Analysis(cohort, notes=analysis.notes, labels=analysis.labels, colours=analysis.colours)
    fresh = fresh.with_outcomes(analysis.outcomes, varying(cohort, analysis.adjust))
    return _fitted_like(analysis, fresh, runner) if has_fit else fresh


def _fitted_like(analysis: Analysis, fresh: Analysis, runner: Runner) -> Analysis:
    """`fresh`, which has another cohort, with a fit like the one on show in `analysis`."""
    old = analysis.fit
    settings = old.settings
    if settings.common_steps is not None and settings.common_steps > fresh.cohort.lengths.max():
        settings = replace(settings, common_steps=None)
    fit = fit_for(fresh, old.n_clusters, settings, runner.part(0, _FITTED), old.family)
    return _with_evidence_like(analysis, fresh.with_fit(fit), runner)


def _with_evidence_like(analysis: Analysis, refitted: Analysis, runner: Runner) -> Analysis:
    """`refitted`, with each kind of evidence that the fit on show in `analysis` has."""
    if analysis.fit_held_out is not None:
        scores = score_counts(
            refitted.cohort,
            analysis.fit_held_out.scores,
            refitted.fit.key,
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
