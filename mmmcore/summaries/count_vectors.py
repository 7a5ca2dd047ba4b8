"""Counts of patients as short vectors, so that the gate's work does not grow with the cohort.

A count is a column with an entry for each patient. Here it is given by its coordinates on the
principal components of each group's counts, which keeps every linear relation between counts.
The strata's sizes are public, so their means are subtracted first.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import combinations_with_replacement

import numpy as np
import pandas as pd
from scipy import linalg

from mmmcore.arrays import Flags, Floats, Ints
from mmmcore.summaries.isolation import ZERO, Suspects, has_leverage, not_cleared


@dataclass(frozen=True, eq=False, kw_only=True)
class Classes:
    """A way to sort the patients, such as by stage. `codes` has each patient's class, from 0."""

    codes: Ints
    n_classes: int


@dataclass(frozen=True, eq=False, kw_only=True)
class Count:
    """A sum over the patients of a `group`. The number after the last group's means everybody.

    `worth` is `(classes,)`: what a patient of each class adds. For a plain count that is 1 or 0.
    """

    classes: Classes
    worth: Floats | Flags
    group: int


class Kinds:
    """Patients of one stratum who are in all the same classes. No count tells them apart."""

    def __init__(self, group: Ints, stratum: Ints) -> None:
        self.group = group
        self.stratum = stratum
        self._kind = pd.factorize(stratum)[0]
        self._sorted_by: set[Classes] = set()

    def under(self, sortings: Sequence[Classes]) -> tuple[Ints, Ints]:
        """One patient of each kind, and how many there are of it."""
        for classes in sortings:
            if classes not in self._sorted_by:
                self._kind = pd.factorize(self._kind * classes.n_classes + classes.codes)[0]
                self._sorted_by.add(classes)
        n_alike = np.bincount(self._kind)
        example = np.empty(len(n_alike), dtype=np.int64)
        example[self._kind] = np.arange(len(self._kind))
        return example, n_alike


@dataclass(frozen=True, eq=False, kw_only=True)
class _Group:
    """One group's kinds: the patients of each, and its class among the strata and by sorting."""

    n_alike: Floats
    strata: Classes
    sortings: list[Classes]

    @classmethod
    def of(cls, example: Ints, n_alike: Ints, stratum: Ints, sortings: list[Classes]) -> "_Group":
        """From one `example` patient of each kind, and the whole cohort's classes."""
        codes, strata = pd.factorize(stratum[example])
        return cls(
            n_alike=n_alike.astype(np.float64),
            strata=Classes(codes=codes, n_classes=len(strata)),
            sortings=[replace(each, codes=each.codes[example]) for each in sortings],
        )

    @property
    def stratum_sizes(self) -> Ints:
        return np.bincount(self.strata.codes, self.n_alike).astype(np.int64)

    def cross_table(self, rows: Classes, columns: Classes) -> Floats:
        """The patients in each pair of classes."""
        cell = rows.codes * columns.n_classes + columns.codes
        tally = np.bincount(cell, self.n_alike, minlength=rows.n_classes * columns.n_classes)
        return tally.reshape(rows.n_classes, columns.n_classes).astype(np.float64)


def count_vectors(
    kinds: Kinds, counts: Sequence[Count], few: int
) -> tuple[dict[Count, Floats], Suspects]:
    """Each count's vector, and the patients whom the counts might put in a set of up to `few`.

    Each group is tested alone, as if its part of every count were public. That clears nobody
    wrongly, since a group's part of a small set is a small set too.
    """
    sortings = list(dict.fromkeys(count.classes for count in counts))
    example, n_alike = kinds.under(sortings)
    group_of_kind = kinds.group[example]
    everybody = int(group_of_kind.max()) + 1
    parts = []
    by_group = []
    for number in range(everybody):
        is_own = group_of_kind == number
        group = _Group.of(example[is_own], n_alike[is_own], kinds.stratum, sortings)
        own = [i for i, count in enumerate(counts) if count.group in (number, everybody)]
        worths = [_worths([counts[i] for i in own], classes) for classes in sortings]
        loadings, suspects = _components(group, worths, few)
        part = np.zeros((len(counts), suspects.n_dimensions))
        part[own] = loadings
        parts.append(part)
        by_group.append(suspects)
    suspects = Suspects(
        scores=linalg.block_diag(*(each.scores for each in by_group)),
        stratum=np.concatenate([each.stratum * everybody + i for i, each in enumerate(by_group)]),
        stratum_size=np.concatenate([each.stratum_size for each in by_group]),
    )
    return dict(zip(counts, np.hstack(parts), strict=True)), suspects


def _worths(counts: Sequence[Count], classes: Classes) -> Floats:
    """`(classes, counts)`: what a patient of each of these classes adds to each count."""
    worths = np.zeros((classes.n_classes, len(counts)))
    for i, count in enumerate(counts):
        if count.classes is classes:
            worths[:, i] = count.worth
    return worths


def _components(group: _Group, worths: list[Floats], few: int) -> tuple[Floats, Suspects]:
    """The loadings `(counts, components)` of a group's counts, and its suspects."""
    worth = np.vstack(worths)
    by_stratum = np.hstack([group.cross_table(group.strata, each) for each in group.sortings])
    sums = by_stratum @ worth  # (strata, counts)
    means = sums / group.stratum_sizes[:, None]
    products = worth.T @ _cross_tables(group) @ worth

    squares, directions = np.linalg.eigh(products - sums.T @ means)
    varies = squares > ZERO
    lengths = np.sqrt(squares[varies])
    to_scores = directions[:, varies] / lengths
    parts = [(group.strata.codes, -means @ to_scores)]
    for classes, own in zip(group.sortings, worths, strict=True):
        parts.append((classes.codes, own @ to_scores))
    return directions[:, varies] * lengths, _suspects(group, parts, few)


def _cross_tables(group: _Group) -> Floats:
    """`(classes, classes)`: every sorting against every other."""
    positions = range(len(group.sortings))
    tables = {}
    for i, j in combinations_with_replacement(positions, 2):
        tables[i, j] = group.cross_table(group.sortings[i], group.sortings[j])
        tables[j, i] = tables[i, j].T
    return np.block([[tables[i, j] for j in positions] for i in positions])


def _suspects(group: _Group, parts: list[tuple[Ints, Floats]], few: int) -> Suspects:
    """Those not cleared. Each of the `parts` is the kinds' codes, and the scores of each code.

    A patient's scores are the sum of their parts.
    """
    stratum = group.strata.codes
    stratum_size = group.stratum_sizes[stratum]
    # No sum is longer than its parts laid end to end. In a large group that clears nearly all.
    longest = sum(np.linalg.norm(scores, axis=1)[codes] for codes, scores in parts)
    may_have_leverage = has_leverage(np.square(longest), stratum_size, few)
    is_rare = group.n_alike <= few  # a set that can be counted holds all of a kind or none of it
    kinds = np.flatnonzero(is_rare & may_have_leverage)

    patients = kinds.repeat(group.n_alike[kinds].astype(np.int64))
    suspects = Suspects(
        scores=np.asarray(sum(scores[codes[patients]] for codes, scores in parts)),
        stratum=stratum[patients],
        stratum_size=stratum_size[patients],
    )
    left, _ = not_cleared(suspects, few)
    return suspects.only(left)
