"""Name each cluster by what holds for most of its members and sets it apart from the others."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from itertools import combinations, count

import numpy as np

from mmmcore.arrays import Flags
from mmmcore.execution.overlap import side_by_side
from mmmcore.summaries.claims import DEATH, Claim, claims_about, holds_for_most
from mmmcore.summaries.course_words import share_in_words
from mmmcore.summaries.histories import Histories

_APART = 0.1  # by which a claim's share must exceed that in the rest, and in each rival
_RIVAL = 0.1  # of a cluster's size: a smaller one counts only as a part of the rest
_PRICE_OF_TWO = 0.15  # a second claim must set the cluster apart by this much more
_WORTH_OF_DEATH = 0.05  # that most died is said wherever it can be
_WEIGHT_ALONE = 0.25  # of a share that sets nothing apart, lest the vaguest claim always win
_LEAST_WORTH = -0.2  # of a claim that sets nothing apart: below it, "Mixed histories" tells more
_SHORT = 45  # characters, which fit a panel's title
_PRICE_A_CHARACTER = 0.005  # beyond those
_FIRST_TO_LAST = ("start", "course", "absence", "switching", "end", "follow-up", DEATH)
_NOT_APART = " (not distinctive)"
_ALPHABET = "ABCDEFGHIJKLMNOPQRSTUVWXYZ"


@dataclass(frozen=True)
class Name:
    """A cluster's `title`, and the `headline` that gives the evidence for it."""

    title: str
    headline: str


@dataclass(frozen=True)
class _Candidate:
    name: Name
    cluster: int
    is_apart: bool
    score: float


def name_clusters(
    histories: Histories, members: list[Flags], on_commonest_path: list[Flags]
) -> list[Name]:
    """A name for each cluster. No two have the same words, in whatever order.

    Args:
        histories: the cohort's.
        members: for each cluster, whether each patient is in it.
        on_commonest_path: for each cluster, its members on the first path shown beside its name.
    """
    searches = [
        partial(_candidates, histories, members, k, on_commonest_path[k])
        for k, inside in enumerate(members)
        if inside.any()
    ]
    candidates = [candidate for found in side_by_side(searches) for candidate in found]
    candidates.sort(key=lambda each: (each.is_apart, each.score), reverse=True)

    chosen: dict[int, Name] = {}
    used = set()
    for candidate in candidates:
        words = _words(candidate.name.title)
        if candidate.cluster not in chosen and words not in used:
            chosen[candidate.cluster] = candidate.name
            used.add(words)
    unnamed = [k for k in range(len(members)) if k not in chosen]
    mixed = [k for k in unnamed if members[k].any()]
    empty = [k for k in unnamed if k not in mixed]
    for k, title in zip(mixed, _lettered("Mixed histories", len(mixed)), strict=False):
        size = int(members[k].sum())
        headline = f"No pattern of its own describes most of {_these(size)}."
        chosen[k] = Name(title=title, headline=headline)
    for k, title in zip(empty, _lettered("Empty", len(empty)), strict=False):
        chosen[k] = Name(title=title, headline="Nobody is in it.")
    return [chosen[k] for k in range(len(members))]


def _candidates(
    histories: Histories, members: list[Flags], cluster: int, on_path: Flags
) -> list[_Candidate]:
    """The names that one cluster could have."""
    inside = members[cluster]
    others = [each for each in members if each is not inside and each.any()]
    candidates = []
    for claim in _true_claims(histories, inside, on_path):
        candidate = _candidate(claim, cluster, inside, others)
        if candidate.is_apart or claim.worth >= _LEAST_WORTH:
            candidates.append(candidate)
    return candidates


def _true_claims(histories: Histories, inside: Flags, on_path: Flags) -> Iterator[Claim]:
    """The claims, and the pairs of claims, that hold for most members and fit their main path."""
    singles = [claim for claim in claims_about(histories, inside) if claim.fits_path(on_path)]
    yield from singles
    singles.sort(key=lambda claim: _FIRST_TO_LAST.index(claim.topic))
    for first, second in combinations(singles, 2):
        holds = first.holds & second.holds
        if first.topic == second.topic or not holds_for_most(holds, inside):
            continue
        price = -_WORTH_OF_DEATH if second.topic == DEATH else _PRICE_OF_TWO
        lesser, greater = sorted([first.worth, second.worth])
        yield Claim(
            title=f"{first.title}; {second.title}",
            clause=f"{first.clause}, and also {second.clause}",
            holds=holds,
            topic=first.topic,
            worth=greater + min(lesser, 0) / 2 - price,
        )


def _candidate(claim: Claim, cluster: int, inside: Flags, others: list[Flags]) -> _Candidate:
    size = int(np.count_nonzero(inside))
    share = np.count_nonzero(claim.holds & inside) / size
    title = claim.title[0].upper() + claim.title[1:]
    headline = f"Of {_these(size)}, {share_in_words(share)} {claim.clause}"
    worth = claim.worth - _PRICE_A_CHARACTER * max(len(title) - _SHORT, 0)
    score = worth + _WEIGHT_ALONE * share
    is_apart = True
    if others:
        sizes = np.array([np.count_nonzero(each) for each in others])
        holding = np.array([np.count_nonzero(claim.holds & each) for each in others])
        in_rest = holding.sum() / sizes.sum()
        in_nearest = (holding / sizes)[sizes >= _RIVAL * size].max(initial=in_rest)
        is_apart = bool(share - in_nearest >= _APART)
        if is_apart:
            score = worth + share - (in_rest + in_nearest) / 2
            headline += f", against {share_in_words(in_rest)} of the rest"
        else:
            title += _NOT_APART
            whom = "another cluster" if in_nearest > in_rest else "the rest"
            headline += f", but so do {share_in_words(in_nearest)} of {whom}"
    name = Name(title=title, headline=f"{headline}.")
    return _Candidate(name=name, cluster=cluster, is_apart=is_apart, score=score)


def _words(title: str) -> tuple[str, ...]:
    """What is left of a title without its order, case and punctuation."""
    claim = title.removesuffix(_NOT_APART).casefold()
    return tuple(sorted(re.findall(r"[^\s,;]+", claim)))


def _these(size: int) -> str:
    return "this 1 patient" if size == 1 else f"these {size:,} patients"


def _lettered(title: str, n_clusters: int) -> Iterator[str]:
    """The title for one cluster. Several, which nothing tells apart, get a letter each."""
    if n_clusters == 1:
        yield title
        return
    for length in count(1):
        for letter in _ALPHABET:
            yield f"{title} ({letter * length})"
