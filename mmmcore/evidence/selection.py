"""Compare numbers of clusters, and suggest one."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import entr

from mmmcore.cohort.cohort import Cohort
from mmmcore.errors import InputError
from mmmcore.evidence.heldout import HeldOut, check_folds, score_count
from mmmcore.execution.runner import Runner
from mmmcore.models.chain.fitting.methods import DEFAULT_SEED, check_request, fit
from mmmcore.models.chain.fitting.refits import no_worse_than
from mmmcore.models.chain.result import Fit

_CLOSE_CALL = (
    0.5,
    1.5,
)  # standard errors; other folds move a lead about this far around the rule's 1


def clusters_in_words(count: int) -> str:
    return "one cluster" if count == 1 else f"{count} clusters"


@dataclass(frozen=True, eq=False)
class Selection:
    """Fits by their number of clusters, and how each number predicts patients left out."""

    fits: dict[int, Fit]
    held_out: HeldOut

    @property
    def compared(self) -> list[int]:
        return sorted(self.fits.keys() & self.held_out.scores.keys())

    @property
    def suggested(self) -> int:
        return self.held_out.simplest(self.compared)

    @property
    def reason(self) -> str:
        held, count, best = self.held_out, self.suggested, self.held_out.best(self.compared)
        if count != best:
            gain, error = held.gain(best, count)
            why = (
                f"{best} clusters predict held-out patients best, but their lead of {gain:.1f} in log-likelihood "
                f"is within its standard error of {error:.1f}"
            )
        elif count == self.compared[0]:
            why = "no larger number that was tried predicts held-out patients better"
        else:
            rival = held.best([each for each in self.compared if each < count])
            gain, error = held.gain(count, rival)
            why = (
                f"they predict held-out patients best, {gain:.1f} higher in log-likelihood than "
                f"{clusters_in_words(rival)} (standard error {error:.1f})"
            )
        return f"{clusters_in_words(count).capitalize()} {'is' if count == 1 else 'are'} suggested: {why}."

    @property
    def warnings(self) -> tuple[str, ...]:
        count, scored, found = self.suggested, self.held_out.n_patients, []
        if rivals := {self.held_out.simplest(self.compared, errors) for errors in _CLOSE_CALL} - {
            count
        }:
            others = " or ".join(map(str, sorted(rivals)))
            found.append(f"It is a close call: with another seed, the suggestion may be {others}.")
        if count == self.compared[-1]:
            found.append(
                "The suggestion is the largest number tried, so a wider range may do better."
            )
        if count > 1 and not self.held_out.beats(count, 1, 1):
            found.append(
                "One cluster, which was outside the range, predicts held-out patients as well."
            )
        if scored < self.fits[count].cohort.n_patients:
            found.append(f"Held-out scores come from a random sample of {scored:,} patients.")
        if len({self.held_out.ridge, *(each.ridge for each in self.fits.values())}) > 1:
            found.append(
                f"The fits differ in their ridge penalty; held-out scores use {self.held_out.ridge:g}."
            )
        return tuple(found)

    def table(self) -> pd.DataFrame:
        """The table of selection.csv. `heldout_se` is of the difference from the best count."""
        return pd.DataFrame([self._row(count) for count in sorted(self.fits)])

    def _row(self, count: int) -> dict[str, Any]:
        each, scored = self.fits[count], count in self.compared
        doubt = float(entr(each.posterior).sum())
        return {
            "clusters": count,
            **{
                name: getattr(each, name)
                for name in ("log_likelihood", "n_parameters", "aic", "bic")
            },
            "icl": each.bic + 2 * doubt,
            "heldout": self.held_out.scores[count].sum() if scored else np.nan,
            "heldout_se": self.held_out.gain(self.held_out.best(self.compared), count)[1]
            if scored
            else np.nan,
            "suggested": count == self.suggested,
            "entropy": 1 - doubt / (each.cohort.n_patients * np.log(count))
            if count > 1
            else np.nan,
            "smallest_cluster": each.sizes.min(),
            "converged": each.converged,
            "searches_agreeing": each.n_agreeing,
            "searches": len(each.searches),
        }


def select(
    cohort: Cohort,
    counts: Iterable[int] = range(1, 7),
    *,
    method: str = "auto",
    seed: int = DEFAULT_SEED,
    ridge: float = 0.0,
    searches: int | None = None,
    effort: float = 1.0,
    runner: Runner | None = None,
    on_count: Callable[[Selection], object] | None = None,
) -> Selection:
    """Fit and cross-validate each of `counts`. The settings are those of `fit`.

    `on_count` gets the selection so far after each count, so that a cancelled run loses none of them.
    """
    wanted = check_range(cohort, counts, method, seed, ridge)
    runner, ends = runner or Runner(), np.cumsum([0, *wanted]) / sum(wanted)
    fits: dict[int, Fit] = {}
    held_out = None
    for count, start, end in zip(wanted, ends, ends[1:], strict=False):
        part = runner.part(start, end, f"{clusters_in_words(count).capitalize()}: ")
        settings: dict[str, Any] = {
            "seed": seed,
            "ridge": ridge,
            "searches": searches,
            "effort": effort,
        }
        found = fit(cohort, count, method=method, runner=part.part(0, 0.6), **settings)
        fits[count] = no_worse_than(fits[max(fits)], found, part) if fits else found
        held_out = score_count(cohort, count, int(seed), float(ridge), held_out, part.part(0.6, 1))
        selection = Selection(dict(fits), held_out)
        if on_count is not None:
            on_count(selection)
    return selection


def check_range(
    cohort: Cohort, counts: Iterable[int], method: str, seed: int, ridge: float
) -> list[int]:
    if not isinstance(counts, Iterable):
        raise InputError(f"`counts` is {counts}. Give the counts to compare, as in range(1, 7).")
    wanted = set()
    for count in counts:
        check_request(cohort, count, method, seed, ridge)
        wanted.add(int(count))
    if not wanted:
        raise InputError(
            "The range of --clusters is empty or reversed. Give the smaller number first, as in 1-6."
        )
    check_folds(cohort, max(wanted))
    return sorted(wanted)
