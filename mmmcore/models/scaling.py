"""Covariates are standardised for fitting, and reported on their own scale."""

from dataclasses import dataclass

import numpy as np

from mmmcore.arrays import Floats


@dataclass(frozen=True, eq=False)
class Scaling:
    """Terms are centred, and divided by their standard deviation; two-valued ones by their range."""

    centre: Floats  # (terms,)
    spread: Floats  # (terms,)

    @classmethod
    def of(cls, design: Floats) -> "Scaling":
        columns = np.ascontiguousarray(design.T)  # much faster to reduce
        low, high = columns.min(axis=1), columns.max(axis=1)
        two_valued = ((columns == low[:, None]) | (columns == high[:, None])).all(axis=1)
        centre, spread = columns.mean(axis=1), np.where(two_valued, high - low, columns.std(axis=1))
        centre[0] = 0.0
        return cls(centre, np.where(spread > 0, spread, 1.0))

    def standardise(self, design: Floats) -> Floats:
        return (design - self.centre) / self.spread

    @property
    def to_own(self) -> Floats:
        """`(terms, terms)`: standardised coefficients times this are on the covariates' own scale."""
        matrix = np.diag(1 / self.spread)
        matrix[:, 0] -= self.centre / self.spread
        return matrix

    def standard_coefficients(self, own: Floats) -> Floats:
        standard = own * self.spread
        standard[:, 0] += own @ self.centre
        return standard
