"""Compare a typology's numbers of groups: the best silhouette among those that come back."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from mmmcore.cohort.cohort import Cohort
from mmmcore.evidence.findings import FEWEST_RESAMPLES, STABLE, all_come_back
from mmmcore.evidence.resampling import Bootstrap, bootstrap
from mmmcore.execution.runner import Runner
from mmmcore.models.fitted import Fitted
from mmmcore.models.fitting import fit_key
from mmmcore.models.settings import FitKey, clusters_in_words
from mmmcore.models.typology import TooFewHistories
from mmmcore.wording import in_words

# Those of selection.csv, for every family.
COLUMNS = (
    "clusters log_likelihood n_parameters aic bic icl heldout heldout_se suggested entropy "
    "smallest_cluster converged searches_agreeing searches patients_searched "
    "silhouette least_jaccard"
).split()

_CLOSE_CALL = 0.01  # in silhouette
_FITTING_SHARE = 0.1  # of a count's progress; the bootstrap has the rest


@dataclass(frozen=True, eq=False)
class TypologySelection:
    """Typologies by their number of groups, and how well the groups of each come back.

    Attributes:
        fits: the fit of each number of groups.
        bootstraps: that of each fit with two groups or more.

    Example:
        >>> selection = mmmcore.select(cohort, range(2, 7), model="distance")
        >>> selection.reason, selection.recommended, selection.table()
    """

    fits: dict[int, Any]
    bootstraps: dict[int, Bootstrap]

    @classmethod
    def among(
        cls,
        fits: Mapping[int, Fitted],
        bootstraps: Mapping[int, Bootstrap],
        counts: Iterable[int],
        like: Fitted,
    ) -> "TypologySelection":
        """Those of `counts` with the settings of `like`. Other costs give other silhouettes."""
        alike = [count for count in counts if fits[count].settings == like.settings]
        return cls(
            fits={count: fits[count] for count in alike},
            bootstraps={count: bootstraps[count] for count in alike if count > 1},
        )

    @property
    def compared(self) -> list[int]:
        """The numbers of groups that were fitted."""
        return sorted(self.fits)

    @property
    def stable(self) -> list[int]:
        """The numbers, of two or more, whose groups all come back on resampling."""
        return [count for count in self.compared if all_come_back(self.bootstraps.get(count))]

    @property
    def recommended(self) -> int | None:
        """The one of `stable` with the best silhouette; the smallest of any that tie."""
        return max(self.stable, key=self._silhouette, default=None)

    @property
    def suggested(self) -> int:
        """`recommended`. Failing that, the number whose least stable group comes back best."""
        return self.recommended or max(self.bootstraps, key=self._least_jaccard, default=1)

    @property
    def n_resamples(self) -> int:
        """The fewest that any number was given."""
        return min((each.n_resamples for each in self.bootstraps.values()), default=0)

    @property
    def reason(self) -> str:
        """Why that number is suggested, or that none holds, in a sentence."""
        count = self.suggested
        if count == 1:
            return "Only one group has been fitted so far."
        least = self._least_jaccard(count)
        if self.recommended is None and self.n_resamples < FEWEST_RESAMPLES:
            return (
                f"No number of groups is recommended: stability needs {FEWEST_RESAMPLES} "
                f"resamples or more. {count} are shown."
            )
        if self.recommended is None:
            return (
                "No number of groups is recommended: with each one tried, some group does not "
                f"come back on resampling. {count} are shown because they come nearest "
                f"(least overlap {least:.2f}, where {STABLE} is needed)."
            )
        figures = f"silhouette {self._silhouette(count):.2f}, overlap at least {least:.2f}"
        if len(self.stable) == 1:
            why = "it is the only number tried whose groups all come back on resampling"
        else:
            why = (
                "they have the best silhouette among the numbers whose groups all come back on "
                f"resampling, which are {in_words(self.stable)}"
            )
        return f"{count} groups are suggested: {why} ({figures})."

    @property
    def warnings(self) -> tuple[str, ...]:
        """What a reader should know before following the suggestion."""
        count = self.recommended
        if count is None:
            return ()
        found = []
        nearly = self._silhouette(count) - _CLOSE_CALL
        rivals = [k for k in self.stable if k != count and self._silhouette(k) >= nearly]
        if rivals:
            others = in_words(rivals, "or")
            found.append(f"It is a close call: {others} groups have almost the same silhouette.")
        if count == self.compared[-1]:
            found.append(
                "The suggestion is the largest number tried, so a wider range may do better."
            )
        return tuple(found)

    def advice(self, shown: int) -> str:
        """For the verdict on `shown` groups, a sentence on which number is suggested."""
        if len(self.bootstraps) < 2 or self.n_resamples < FEWEST_RESAMPLES:
            return ""
        tried = in_words(sorted(self.bootstraps))
        if self.recommended is None:
            return f"Of {tried} groups, no number has groups that all come back."
        ending = "" if self.recommended == shown else f", not {shown}"
        return f"Of {tried} groups, the suggested number is {self.recommended}{ending}."

    def table(self) -> pd.DataFrame:
        """The table of selection.csv, with a row for each fit.

        Returns:
            The columns of `Selection.table`. Only `clusters`, `suggested`, `smallest_cluster`,
            `silhouette` and `least_jaccard` are filled.
        """
        rows = [
            {
                "clusters": count,
                "suggested": count == self.suggested,
                "smallest_cluster": self.fits[count].sizes.min(),
                "silhouette": self._silhouette(count),
                "least_jaccard": self._least_jaccard(count) if count > 1 else np.nan,
            }
            for count in self.compared
        ]
        return pd.DataFrame(rows, columns=COLUMNS)

    def _silhouette(self, count: int) -> float:
        return float(self.fits[count].silhouette)

    def _least_jaccard(self, count: int) -> float:
        return float(self.bootstraps[count].jaccard.min())


def compare_typologies(
    cohort: Cohort,
    keys: list[FitKey],
    runner: Runner,
    *,
    known: Mapping[FitKey, Any],
    known_bootstraps: Mapping[FitKey, Bootstrap],
    n_resamples: int,
    on_count: Callable[[TypologySelection], object] | None,
) -> TypologySelection:
    """Fit and bootstrap each of `keys`, unless that is `known` on enough resamples.

    It stops at the number of distinct histories.
    """
    fits: dict[int, Any] = {}
    bootstraps: dict[int, Bootstrap] = {}
    for i, key in enumerate(keys):
        count = key.n_clusters
        label = f"{clusters_in_words(count).capitalize()}: "
        part = runner.part(i / len(keys), (i + 1) / len(keys), label)
        try:
            fits[count] = known.get(key) or fit_key(cohort, key, part.part(0, _FITTING_SHARE))
        except TooFewHistories:
            if not bootstraps:
                raise
            break
        if count > 1:
            found = known_bootstraps.get(key)
            if found is None or found.n_resamples < n_resamples:
                found = bootstrap(fits[count], n_resamples, runner=part.part(_FITTING_SHARE, 1))
            bootstraps[count] = found
        selection = TypologySelection(fits=dict(fits), bootstraps=dict(bootstraps))
        if on_count is not None:
            on_count(selection)
    return selection
