"""Compare numbers of clusters, and suggest one."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import entr

from mmmcore.choices import DEFAULT_COSTS, DEFAULT_FAMILY, DEFAULT_SEED
from mmmcore.cohort.cohort import Cohort
from mmmcore.errors import InputError
from mmmcore.evidence.heldout import HeldOut, check_folds, counts_to_judge, score_counts
from mmmcore.evidence.resampling import USUAL_RESAMPLES, Bootstrap
from mmmcore.evidence.typology_selection import COLUMNS, TypologySelection, compare_typologies
from mmmcore.execution.runner import Runner
from mmmcore.models.fitting import CostSource, checked_key, fit_key, requested_settings
from mmmcore.models.registry import family_named, is_typology, likelihood_family
from mmmcore.models.settings import FitKey, FitSettings, clusters_in_words
from mmmcore.wording import in_words

_CLOSE_CALL = 0.5  # standard errors; other folds move a lead about this far
_FITTING_SHARE = 0.6  # of a count's progress; cross-validation has the rest


@dataclass(frozen=True, eq=False)
class Selection:
    """Fits by their number of clusters, and how each number predicts patients left out.

    Attributes:
        fits: the fit of each number of clusters.
        held_out: each patient's cross-validated log-likelihood, by number of clusters.

    Example:
        >>> selection = mmmcore.select(cohort, range(1, 5))
        >>> selection.reason, selection.warnings, selection.table()
        >>> best = selection.fits[selection.suggested]
    """

    fits: dict[int, Any]
    held_out: HeldOut

    @property
    def compared(self) -> list[int]:
        """The numbers of clusters that were both fitted and cross-validated."""
        return sorted(self.fits.keys() & self.held_out.scores.keys())

    @property
    def suggested(self) -> int:
        """The smallest number within one standard error of the best; 1.5 for "history"."""
        return self.held_out.simplest(self.compared)

    @property
    def reason(self) -> str:
        """Why that number is suggested, in a sentence."""
        held = self.held_out
        count = self.suggested
        best = held.best(self.compared)
        if count != best:
            gain, error = held.gain(best, count)
            bar = "its" if held.errors_allowed == 1 else f"{held.errors_allowed:g} times its"
            why = (
                f"{best} clusters predict held-out patients best, but their lead of {gain:.1f} in "
                f"log-likelihood is within {bar} standard error of {error:.1f}"
            )
        elif count == self.compared[0]:
            why = "no larger number that was tried predicts held-out patients better"
            if len(self.compared) == 1:
                why = "it is the only number that was fitted"
        else:
            rival = held.best([each for each in self.compared if each < count])
            gain, error = held.gain(count, rival)
            why = (
                f"they predict held-out patients best, {gain:.1f} higher in log-likelihood than "
                f"{clusters_in_words(rival)} (standard error {error:.1f})"
            )
        verb = "is" if count == 1 else "are"
        return f"{clusters_in_words(count).capitalize()} {verb} suggested: {why}."

    @property
    def warnings(self) -> tuple[str, ...]:
        """What a reader should know before following the suggestion."""
        held = self.held_out
        count = self.suggested
        found = []
        bars = (held.errors_allowed - _CLOSE_CALL, held.errors_allowed + _CLOSE_CALL)
        if rivals := {held.simplest(self.compared, errors) for errors in bars} - {count}:
            others = in_words(sorted(rivals), "or")
            found.append(f"It is a close call: with another seed, the suggestion may be {others}.")
        if count == self.compared[-1]:
            found.append(
                "The suggestion is the largest number tried, so a wider range may do better."
            )
        for fewer in sorted(held.scores.keys() - self.fits.keys()):
            if fewer < count and not held.beats(count, fewer, held.errors_allowed):
                verbs = ("was", "predicts") if fewer == 1 else ("were", "predict")
                found.append(
                    f"{clusters_in_words(fewer).capitalize()}, which {verbs[0]} outside the range, "
                    f"{verbs[1]} held-out patients as well."
                )
        if held.n_patients < self.fits[count].cohort.n_patients:
            found.append(
                f"Held-out scores come from a random sample of {held.n_patients:,} patients."
            )
        # One cluster has no coefficient to penalise.
        if any(self.fits[each].ridge != held.ridge for each in self.compared if each > 1):
            found.append(
                f"The fits differ in their ridge penalty; held-out scores use {held.ridge:g}."
            )
        return tuple(found)

    def table(self) -> pd.DataFrame:
        """The table of selection.csv, with a row for each fit.

        Returns:
            `clusters`, `log_likelihood`, `n_parameters`, `aic`, `bic`, `icl`, `heldout`,
            `heldout_se` (of the difference from the best count), `suggested`, `entropy`,
            `smallest_cluster`, `converged`, `searches_agreeing`, `searches`,
            `patients_searched` (fewer than the cohort where the searches ran on a sample), and
            `silhouette` and `least_jaccard`, which are a typology's and are empty here.
        """
        return pd.DataFrame([self._row(count) for count in sorted(self.fits)], columns=COLUMNS)

    def _row(self, count: int) -> dict[str, Any]:
        fit = self.fits[count]
        doubt = float(entr(fit.posterior).sum())
        heldout = error = entropy = np.nan
        if count in self.compared:
            heldout = self.held_out.scores[count].sum()
            _, error = self.held_out.gain(self.held_out.best(self.compared), count)
        if count > 1:
            entropy = 1 - doubt / (fit.cohort.n_patients * np.log(count))
        return {
            "clusters": count,
            "log_likelihood": fit.log_likelihood,
            "n_parameters": fit.n_parameters,
            "aic": fit.aic,
            "bic": fit.bic,
            "icl": fit.bic + 2 * doubt,
            "heldout": heldout,
            "heldout_se": error,
            "suggested": count == self.suggested,
            "entropy": entropy,
            "smallest_cluster": fit.sizes.min(),
            "converged": fit.converged,
            "searches_agreeing": fit.n_agreeing,
            "searches": len(fit.searches),
            "patients_searched": fit.search_sample or fit.cohort.n_patients,
        }


AnySelection = Selection | TypologySelection
ReadyFit = Callable[[FitKey], Any]  # the fit with this key if it has been made, and else None


def select(
    cohort: Cohort,
    counts: Iterable[int] = range(1, 7),
    *,
    model: str = DEFAULT_FAMILY,
    method: str = "auto",
    seed: int = DEFAULT_SEED,
    ridge: float = 0.0,
    searches: int | None = None,
    effort: float = 1.0,
    costs: CostSource = DEFAULT_COSTS,
    common_steps: int | None = None,
    runner: Runner | None = None,
    on_count: Callable[[Any], object] | None = None,
) -> Any:
    """Fit and cross-validate each number of clusters, and suggest one.

    With `model="distance"` each number is bootstrapped instead, and the one suggested has the
    best silhouette among those whose groups all come back.

    Args:
        cohort: from `load_cohort`.
        counts: the numbers to compare, such as `range(1, 7)` or `[1, 2, 4]`.
        model, method, seed, ridge, searches, effort, costs, common_steps, runner: as for `fit`.
        on_count: gets the selection so far after each count, so that a cancelled run loses none.

    Returns:
        A `Selection`. A typology's has `bootstraps` in place of `held_out`.

    Example:
        >>> selection = mmmcore.select(cohort, range(1, 5))
        >>> print(selection.reason)
    """
    settings = requested_settings(
        method=method,
        seed=seed,
        ridge=ridge,
        searches=searches,
        effort=effort,
        costs=costs,
        common_steps=common_steps,
    )
    keys = checked_keys(cohort, model, counts, settings)
    return compare(cohort, keys, runner or Runner(), on_count=on_count)


def compare(
    cohort: Cohort,
    keys: list[FitKey],
    runner: Runner,
    *,
    known: Mapping[FitKey, Any] | None = None,
    ready: ReadyFit | None = None,
    held_out: HeldOut | None = None,
    bootstraps: Mapping[FitKey, Bootstrap] | None = None,
    n_resamples: int = USUAL_RESAMPLES,
    on_fit: Callable[[Any], object] | None = None,
    on_count: Callable[[Any], object] | None = None,
) -> AnySelection:
    """`select`, for checked keys. The `known` fits, `held_out` and `bootstraps` are not redone.

    Only a typology is bootstrapped. `on_fit` gets each mixture's fit before its cross-validation.
    `ready` is asked for a mixture's fit just before it would be made.
    """
    if is_typology(keys[0].family):
        return compare_typologies(
            cohort,
            keys,
            runner,
            known=known or {},
            known_bootstraps=bootstraps or {},
            n_resamples=n_resamples,
            on_count=on_count,
        )
    ends = np.cumsum([0, *(key.n_clusters for key in keys)])
    fits: dict[int, Any] = {}
    for i, key in enumerate(keys):
        count = key.n_clusters
        label = f"{clusters_in_words(count).capitalize()}: "
        part = runner.part(ends[i] / ends[-1], ends[i + 1] / ends[-1], label)
        found = (known or {}).get(key)
        if found is None and ready is not None:
            found = ready(key)
        if found is None:
            found = fit_key(cohort, key, part.part(0, _FITTING_SHARE))
        if fits:
            found = family_named(key.family).no_worse_than(fits[max(fits)], found, part)
        fits[count] = found
        if on_fit is not None:
            on_fit(found)
        held_out = score_counts(cohort, [count], key, held_out, part.part(_FITTING_SHARE, 1))
        if key is keys[-1]:
            needed = counts_to_judge(Selection(fits, held_out).suggested)
            held_out = score_counts(cohort, needed, key, held_out, part.part(1, 1))
        held_out = held_out.joined(replace(held_out, compared=tuple(fits)))
        selection = Selection(dict(fits), held_out)
        if on_count is not None:
            on_count(selection)
    return selection


def checked_keys(
    cohort: Cohort, family: str, counts: Iterable[int], settings: FitSettings
) -> list[FitKey]:
    """The keys to compare, smallest count first. Refuses a bad request before any long work."""
    if not isinstance(counts, Iterable):
        raise InputError(f"`counts` is {counts}. Give the counts to compare, as in range(1, 7).")
    if not is_typology(family):
        likelihood_family(family)
    keys = {checked_key(cohort, family, count, settings) for count in counts}
    if not keys:
        raise InputError(
            "The range of --clusters is empty or reversed. "
            "Give the smaller number first, as in 1-6."
        )
    ordered = sorted(keys, key=lambda key: key.n_clusters)
    if not is_typology(family):
        check_folds(cohort, ordered[-1].n_clusters)
    elif ordered[-1].n_clusters == 1:
        raise InputError(
            "One group has no silhouette to compare. Give --clusters a range, as in 2-6."
        )
    return ordered
