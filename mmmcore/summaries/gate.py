"""Admit a report's exact counts one after another, unless together they would give a small one.

Each table can be safe alone, and two of them not. If 40 patients are at stage II, and another
table has 37 at stage IIA, then 3 are at IIB. So every table asks the same `Gate`, which remembers
all that it has admitted, and refuses the 37.

The promise: no sum or difference of admitted counts, in any multiples, is the number in a set of
1 to `min_cell - 1` patients. It holds even against a reader who knows which combinations of
classes occur, such as that all of IIA is in II. `count_vectors` turns the counts into vectors,
and `isolation` finds the combinations of those that must stay unknown.
"""

from collections.abc import Sequence
from itertools import compress

import numpy as np

from mmmcore.arrays import Flags, Floats, Ints
from mmmcore.summaries.count_vectors import Count, Kinds, count_vectors
from mmmcore.summaries.isolation import ZERO, basis_of, dangerous_combinations

# Rounded to steps of this many patients or more, a figure tells no exact count.
TOO_COARSE = 2


class Gate:
    """What a report has given away so far. Whatever is asked first is the likeliest to be shown.

    Args:
        group: `(patients,)`, each one's group, from 0.
        stratum: `(patients,)`, a division of the groups whose counts are public from the start.
            None of them is under `min_cell`.
        min_cell: the smallest count that a reader may be able to work out.
    """

    def __init__(self, group: Ints, stratum: Ints, min_cell: int) -> None:
        self._kinds = Kinds(group, stratum)
        self._few = min_cell - 1
        self._admitted: list[Count] = []

    def refuses(self, *tables: Sequence[Count]) -> set[Count]:
        """The counts of these tables that must not be shown. The others are public from now on."""
        asked = [count for table in tables for count in table]
        if self._few == 0 or not asked:
            return set()
        vectors, suspects = count_vectors(self._kinds, [*self._admitted, *asked], self._few)
        refused: set[Count] = set()
        if len(suspects.scores) > 0:
            known = basis_of(_columns(vectors, self._admitted, suspects.n_dimensions))
            for table in tables:
                columns = _columns(vectors, table, suspects.n_dimensions)
                danger = dangerous_combinations(suspects, _extended(known, columns), self._few)
                # A count is safe to learn if knowing every dangerous combination would not tell it.
                is_safe_news = _is_news(columns, known=_extended(known, danger))
                known = _extended(known, columns[:, is_safe_news])
                is_unknown = (_beyond(known, columns) ** 2).sum(axis=0) > ZERO
                refused.update(compress(table, is_unknown))
        self._admitted += [count for count in asked if count not in refused]
        return refused


def _columns(vectors: dict[Count, Floats], counts: Sequence[Count], n_dimensions: int) -> Floats:
    """`(dimensions, counts)`, even if there are none."""
    return np.reshape([vectors[count] for count in counts], (len(counts), n_dimensions)).T


def _beyond(known: Floats, columns: Floats) -> Floats:
    """What is left of `columns` after a regression on `known`, which is orthonormal."""
    return columns - known @ (known.T @ columns)


def _extended(known: Floats, columns: Floats) -> Floats:
    """An orthonormal basis of `known` and `columns` together."""
    return np.hstack([known, basis_of(_beyond(known, columns))])


def _is_news(columns: Floats, known: Floats) -> Flags:
    """For each column, whether it is no combination of `known` and of the columns before it."""
    is_news = np.zeros(columns.shape[1], dtype=bool)
    earlier = np.empty((len(columns), 0))
    for i, column in enumerate(_beyond(known, columns).T):
        left = _beyond(earlier, column)
        is_news[i] = left @ left > ZERO
        if is_news[i]:
            earlier = np.column_stack([earlier, left / np.linalg.norm(left)])
    return is_news
