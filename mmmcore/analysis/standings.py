"""How each family stands on the evidence so far. docs/methods.md states the rule."""

from dataclasses import dataclass

import numpy as np

from mmmcore.analysis.analysis import Analysis
from mmmcore.analysis.entries import Entry
from mmmcore.analysis.request import Request
from mmmcore.choices import DISTANCE, HISTORY
from mmmcore.cohort.cohort import Cohort
from mmmcore.evidence.findings import FEWEST_RESAMPLES, STABLE
from mmmcore.evidence.heldout import CLEAR_LEAD, HeldOut, paired_gain
from mmmcore.evidence.typology_selection import TypologySelection
from mmmcore.models.design import Histories
from mmmcore.models.distance.horizon import Distinct, cut_to_horizon, horizon_of

_ROUNDING = 1e-6  # in log-likelihood


def is_resampled(entry: Entry) -> bool:
    """Whether its stability can be judged."""
    return entry.bootstrap is not None and entry.bootstrap.n_resamples >= FEWEST_RESAMPLES


def least_jaccard(entry: Entry) -> float:
    """Of its least stable cluster. NaN for one cluster, and until it has been resampled."""
    if entry.bootstrap is None or not is_resampled(entry) or entry.fit.n_clusters == 1:
        return np.nan
    return float(entry.bootstrap.jaccard.min())


def comes_back(entry: Entry) -> bool:
    """Whether it has two or more clusters, none empty, that all come back on resampling."""
    return least_jaccard(entry) >= STABLE and bool(entry.fit.sizes.min() > 0)


def anybody_switches(cohort: Cohort) -> bool:
    """Whether any patient has two different treatments."""
    is_known = cohort.steps >= 0
    same_patient = np.diff(cohort.owner[is_known]) == 0
    changed = np.diff(cohort.steps[is_known]) != 0
    return bool((same_patient & changed).any())


def requested_entries(analysis: Analysis, request: Request, family: str) -> dict[int, Entry]:
    """By count, those of the family's requested fits that have been made."""
    entries = analysis.entries
    keys = [request.key(family, count) for count in request.counts]
    return {key.n_clusters: entries[key] for key in keys if key in entries}


def typology_counts(cohort: Cohort, request: Request) -> list[int]:
    """The requested counts of two or more, as far as the distinct histories can fill them."""
    n_steps = horizon_of(cohort.lengths, None)
    distinct = Distinct.among(cut_to_horizon(Histories.of(cohort), n_steps, cohort.states))
    return [count for count in request.counts if 1 < count <= distinct.is_whole.sum()]


def typologies(analysis: Analysis, request: Request) -> TypologySelection | None:
    """The requested typologies that have been resampled. None if there is none."""
    entries = requested_entries(analysis, request, DISTANCE)
    bootstraps = {
        count: entry.bootstrap
        for count, entry in entries.items()
        if count > 1 and entry.bootstrap is not None and is_resampled(entry)
    }
    if not bootstraps:
        return None
    fits = {count: entries[count].fit for count in bootstraps}
    return TypologySelection(fits=fits, bootstraps=bootstraps)


@dataclass(frozen=True, eq=False, kw_only=True)
class MixtureStanding:
    """One mixture's cross-validated fits.

    Attributes:
        entries: by count.
        contenders: the counts, largest first, that predict better. None is above the suggested.
        all_fitted: whether every requested count is among `entries`.
    """

    entries: dict[int, Entry]
    held_out: HeldOut
    suggested: int
    contenders: tuple[int, ...]
    all_fitted: bool

    @classmethod
    def of(cls, analysis: Analysis, request: Request, family: str) -> "MixtureStanding | None":
        """None until one of its counts has been fitted and cross-validated."""
        by_key = {each.key: each for each in analysis.all_held_out}
        held = by_key.get((family, request.seed, request.settings.ridge))
        if held is None:
            return None
        fitted = requested_entries(analysis, request, family)
        entries = {count: entry for count, entry in fitted.items() if count in held.scores}
        if not entries:
            return None
        suggested = held.simplest(list(entries))
        contenders: tuple[int, ...] = ()
        # With no switch, clusters could only relate the covariates to the one treatment.
        if anybody_switches(analysis.cohort):
            downward = [count for count in reversed(entries) if 1 < count <= suggested]
            contenders = tuple(count for count in downward if predicts_better(held, count))
        return cls(
            entries=entries,
            held_out=held,
            suggested=suggested,
            contenders=contenders,
            all_fitted=len(entries) == len(request.counts),
        )

    @property
    def holding(self) -> int | None:
        """The largest count that predicts better and comes back."""
        return next((k for k in self.contenders if comes_back(self.entries[k])), None)

    @property
    def count(self) -> int:
        """The count that stands for the family."""
        return self.holding or self.suggested

    @property
    def is_settled(self) -> bool:
        """Whether no fit or bootstrap that could change `count` is still to come."""
        needed = {self.count, *(k for k in self.contenders if k > (self.holding or 1))} - {1}
        return self.all_fitted and all(is_resampled(self.entries[k]) for k in needed)

    def score(self, count: int) -> float:
        """The held-out log-likelihood."""
        return float(self.held_out.scores[count].sum())


def memory_wins(history: MixtureStanding, chain: MixtureStanding, chain_count: int) -> bool:
    """Whether the mixture with memory holds, and predicts better than so many chains.

    A lead within one standard error is a tie, which goes to the chain: memory is then not needed.
    """
    if history.holding is None:
        return False
    own_scores = history.held_out.scores[history.holding]
    gain, error = paired_gain(own_scores, chain.held_out.scores[chain_count])
    return gain > error


def predicts_better(held: HeldOut, count: int) -> bool:
    """Whether `count` clusters clearly beat one population with memory, and lose to no fewer.

    Beating a single chain is not enough: a chain's clusters can stand in for time on treatment.
    """
    with_memory = held.scores[1] if held.family == HISTORY else held.rival_scores
    if with_memory is None:
        return False
    gain, error = paired_gain(held.scores[count], with_memory)
    if gain <= CLEAR_LEAD * error + _ROUNDING or not held.beats(count, 1, held.errors_allowed):
        return False
    fewer = [each for each in held.scores if each < count]
    return not held.beats(held.best(fewer), count, CLEAR_LEAD)
