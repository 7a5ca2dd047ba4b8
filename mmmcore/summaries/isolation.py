"""Which combinations of some counts might be the number in a set of only a few patients.

A count is a column with a 1 for each patient whom it counts. A reader can work out the number in a
set of patients if that set's own column is a linear combination of the published ones: that is, if
a regression on them fits it perfectly. With H the regression's hat matrix, that means

    for each patient i of the set,   the sum of H[i, j] over the set's patients j is 1.

So a patient can be in such a set of at most m patients only if

1. the m largest entries of their row of H add up to 1 or more, and so
2. their leverage H[i, i] is at least 1/m (by the Cauchy-Schwarz inequality).

A patient who fails is cleared. Only combinations that are zero for the cleared patients remain of
interest, so the test is repeated with those, until it clears nobody. What is left may be a false
alarm, but no small set is missed.
"""

from dataclasses import dataclass, replace

import numpy as np

from mmmcore.arrays import Flags, Floats, Ints

ZERO = 1e-6  # a sum of squares below this is a zero that arithmetic has blurred
_NEARLY_ONE = 1 - 1e-4  # generous, since taking a number for 1 can only raise an alarm


@dataclass(frozen=True, eq=False, kw_only=True)
class Suspects:
    """Patients who are not cleared yet.

    Attributes:
        scores: `(suspects, dimensions)`, their rows of columns that are orthonormal over the whole
            cohort, and add up to zero in each stratum.
        stratum, stratum_size: `(suspects,)`. The size of each stratum is public.
    """

    scores: Floats
    stratum: Ints
    stratum_size: Ints

    @property
    def n_dimensions(self) -> int:
        return int(self.scores.shape[1])

    def only(self, kept: Ints) -> "Suspects":
        return Suspects(
            scores=self.scores[kept],
            stratum=self.stratum[kept],
            stratum_size=self.stratum_size[kept],
        )


def basis_of(columns: Floats, least: float = ZERO) -> Floats:
    """Orthonormal columns: the principal components whose sums of squares exceed `least`."""
    n_rows, n_columns = columns.shape
    if n_rows < n_columns:  # either product gives the same, and the smaller is quicker
        squares, components = np.linalg.eigh(columns @ columns.T)
        return components[:, squares > least]
    squares, directions = np.linalg.eigh(columns.T @ columns)
    kept = squares > least
    return columns @ directions[:, kept] / np.sqrt(squares[kept])


def has_leverage(squared_scores: Floats, stratum_size: Ints, few: int) -> Flags:
    """The second condition, for patients whose squared scores have these sums."""
    leverage = 1 / stratum_size + squared_scores
    return np.asarray(leverage * few >= _NEARLY_ONE)


def dangerous_combinations(suspects: Suspects, counts: Floats, few: int) -> Floats:
    """`(dimensions, combinations)`, which span each set of up to `few` that the counts isolate.

    `counts` is `(dimensions, columns)`, orthonormal.
    """
    in_counts = replace(suspects, scores=suspects.scores @ counts)
    left, combinations = not_cleared(in_counts, few)
    return suspects.scores[left].T @ combinations


def not_cleared(suspects: Suspects, few: int) -> tuple[Ints, Floats]:
    """The suspects who remain, and `(those, combinations)` that are zero for everybody else."""
    squared_scores = (suspects.scores**2).sum(axis=1)
    left = np.flatnonzero(has_leverage(squared_scores, suspects.stratum_size, few))
    in_stratum = suspects.stratum[left, None] == np.unique(suspects.stratum[left])
    strata = in_stratum / np.sqrt(suspects.stratum_size[left, None])
    combinations = np.hstack([strata, suspects.scores[left]])
    while True:
        # A column of length 1 that is still as long without some rows was zero in them.
        combinations = basis_of(combinations, least=_NEARLY_ONE)
        stays = _meets_conditions(combinations, few)
        if stays.all():
            return left, combinations
        left = left[stays]
        combinations = combinations[stays]


def _meets_conditions(combinations: Floats, few: int) -> Flags:
    """The first is slower, and is tried only when the second clears nobody."""
    meets_second: Flags = (combinations**2).sum(axis=1) * few >= _NEARLY_ONE
    if not meets_second.all():
        return meets_second
    hat = combinations @ combinations.T
    hat.sort(axis=1)
    largest = hat[:, -few:].clip(min=0)  # a smaller set can leave the negative entries out
    return np.asarray(largest.sum(axis=1) >= _NEARLY_ONE)
