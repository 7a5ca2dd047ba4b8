"""Which of an analysis's results to believe, and why. docs/methods.md states the rule."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from mmmcore.analysis.analysis import Analysis
from mmmcore.analysis.entries import Entry
from mmmcore.analysis.request import Request
from mmmcore.analysis.standings import (
    MixtureStanding,
    anybody_switches,
    least_jaccard,
    memory_wins,
    typologies,
    typology_counts,
)
from mmmcore.choices import CHAIN, DISTANCE, HISTORY
from mmmcore.evidence.typology_selection import TypologySelection
from mmmcore.models.settings import FitKey

_MIXTURE_NAMES = {CHAIN: "the paper's chain", HISTORY: "the model with memory"}
_UNFINISHED = "The analysis has not finished, so nothing is recommended yet."


@dataclass(frozen=True, kw_only=True)
class Candidate:
    """The fit that stands for one family. A figure that does not apply is NaN.

    Attributes:
        key: for `Analysis.with_shown`.
        verdict: its verdict's level.
        holds: whether it passes the rule, and so could be recommended.
        heldout: a mixture's held-out log-likelihood. Every family has the same folds.
        silhouette: a typology's.
        least_jaccard: of its least stable cluster.
    """

    key: FitKey
    verdict: str
    holds: bool
    heldout: float
    silhouette: float
    least_jaccard: float


@dataclass(frozen=True, kw_only=True)
class Recommendation:
    """The result to believe.

    Attributes:
        key: for `Analysis.with_shown`. None until the evidence is `complete`. If nothing holds,
            it is that of one population with memory.
        sentence: what is recommended, as what, and why.
        complete: whether every family has the evidence that the rule needs.
        candidates: one for each family that has been fitted.
    """

    key: FitKey | None
    sentence: str
    complete: bool
    candidates: tuple[Candidate, ...]


def recommendation(analysis: Analysis) -> Recommendation:
    """Which result of `analyse` to believe. It also reads a reopened or unfinished analysis.

    Returns:
        Its `key`, its `sentence`, whether it is `complete`, and each family's `candidates`.

    Example:
        >>> print(mmmcore.recommendation(mmmcore.analyse(cohort)).sentence)
    """
    if analysis.chosen is None:
        return Recommendation(key=None, sentence=_UNFINISHED, complete=False, candidates=())
    request = analysis.request or _implied_request(analysis)
    mixtures = {
        family: standing
        for family in (CHAIN, HISTORY)
        if (standing := MixtureStanding.of(analysis, request, family))
    }
    candidates = {
        family: _of_mixture(analysis, standing, standing.count)
        for family, standing in mixtures.items()
    }
    groups = typologies(analysis, request)
    if groups is not None:
        candidates[DISTANCE] = _of_typology(analysis, groups)
    if not _is_complete(analysis, request, mixtures, groups):
        so_far = tuple(candidates.values())
        return Recommendation(key=None, sentence=_UNFINISHED, complete=False, candidates=so_far)

    family = _winner(mixtures[HISTORY], mixtures[CHAIN])
    if family is None and DISTANCE in candidates and candidates[DISTANCE].holds:
        family = DISTANCE
    if family is None:
        family = HISTORY
        candidates[family] = _of_mixture(analysis, mixtures[family], 1)
    key = candidates[family].key
    return Recommendation(
        key=key,
        sentence=_sentence(key, analysis, mixtures),
        complete=True,
        candidates=tuple(candidates.values()),
    )


def models_table(analysis: Analysis) -> pd.DataFrame:
    """The table of models.csv, with a row for each family's candidate.

    Returns:
        `model`, `clusters`, `heldout`, `silhouette`, `least_jaccard`, `verdict` and
        `recommended`, which is true in one row once the analysis has finished.
    """
    found = recommendation(analysis)
    columns = "model clusters heldout silhouette least_jaccard verdict recommended".split()
    rows = [
        {
            "model": each.key.family,
            "clusters": each.key.n_clusters,
            "heldout": each.heldout,
            "silhouette": each.silhouette,
            "least_jaccard": each.least_jaccard,
            "verdict": each.verdict,
            "recommended": each.key == found.key,
        }
        for each in found.candidates
    ]
    return pd.DataFrame(rows, columns=columns)


def _implied_request(analysis: Analysis) -> Request:
    """For fits that were made one by one: every count, under the seed of the fit on show."""
    counts = {1, *(key.n_clusters for key in analysis.entries)}
    return Request(counts=tuple(sorted(counts)), seed=analysis.fit.settings.seed)


def _is_complete(
    analysis: Analysis,
    request: Request,
    mixtures: dict[str, MixtureStanding],
    groups: TypologySelection | None,
) -> bool:
    if not all(family in mixtures and mixtures[family].is_settled for family in (CHAIN, HISTORY)):
        return False
    if groups is None:
        return not typology_counts(analysis.cohort, request)
    if analysis.entries[request.key(DISTANCE, groups.suggested)].one_population is None:
        return False
    lacking = set(request.counts) - {1, *groups.compared}
    return not lacking or lacking.isdisjoint(typology_counts(analysis.cohort, request))


def _of_typology(analysis: Analysis, groups: TypologySelection) -> Candidate:
    fit = groups.fits[groups.suggested]
    entry = analysis.entries[fit.key]
    return Candidate(
        key=fit.key,
        verdict=_level(analysis, entry),
        holds=groups.recommended is not None,
        heldout=np.nan,
        silhouette=fit.silhouette,
        least_jaccard=least_jaccard(entry),
    )


def _of_mixture(analysis: Analysis, standing: MixtureStanding, count: int) -> Candidate:
    entry = standing.entries[count]
    return Candidate(
        key=entry.fit.key,
        verdict=_level(analysis, entry),
        holds=count == standing.holding,
        heldout=standing.score(count),
        silhouette=np.nan,
        least_jaccard=least_jaccard(entry),
    )


def _level(analysis: Analysis, entry: Entry) -> str:
    return analysis.with_shown(entry.fit.key).verdict.level


def _winner(history: MixtureStanding, chain: MixtureStanding) -> str | None:
    """The mixture to recommend, if either holds."""
    if chain.holding is None:
        return None if history.holding is None else HISTORY
    return HISTORY if memory_wins(history, chain, chain.holding) else CHAIN


def _sentence(key: FitKey, analysis: Analysis, mixtures: dict[str, MixtureStanding]) -> str:
    count = key.n_clusters
    if key.family != DISTANCE and count > 1:
        return (
            f"The {count} clusters of {_MIXTURE_NAMES[key.family]} are recommended: they predict "
            "new patients better than one population does, and all come back on resampling."
        )
    why = _why_no_mixture(analysis, list(mixtures.values()))
    if key.family == DISTANCE:
        return (
            f"{why}, so {count} stable groups of similar histories are recommended, as a "
            "description of who took what and when."
        )
    return (
        f"{why}, and no groups of similar histories come back on resampling, so no clusters are "
        "recommended and the cohort is shown as one population."
    )


def _why_no_mixture(analysis: Analysis, mixtures: list[MixtureStanding]) -> str:
    """The first half of a sentence."""
    if not anybody_switches(analysis.cohort):
        return "Nobody changes treatment"
    if any(standing.contenders for standing in mixtures):
        return (
            "Clusters of patients who switch alike predict better than one population but are "
            "not all stable"
        )
    return (
        "No clusters of patients who switch alike predict clearly better than one population "
        "with memory"
    )
