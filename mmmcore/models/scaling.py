"""Covariates are standardised for fitting, and reported on their own scale."""

from dataclasses import dataclass

import numpy as np

from mmmcore.arrays import Floats


@dataclass(frozen=True, eq=False)
class Scaling:
    """Terms are centred, and divided by their standard deviation, or if two-valued their range."""

    centre: Floats  # (terms,)
    spread: Floats  # (terms,)

    @classmethod
    def of(cls, design: Floats) -> "Scaling":
        """From `design` `(patients, terms)`, whose first term is the intercept."""
        columns = np.ascontiguousarray(design.T)  # much faster to reduce
        low = columns.min(axis=1)
        high = columns.max(axis=1)
        two_valued = ((columns == low[:, None]) | (columns == high[:, None])).all(axis=1)
        centre = columns.mean(axis=1)
        spread = np.where(two_valued, high - low, columns.std(axis=1))
        centre[0] = 0.0  # the intercept stays 1
        return cls(centre=centre, spread=np.where(spread > 0, spread, 1.0))

    def standardise(self, design: Floats) -> Floats:
        return (design - self.centre) / self.spread

    @property
    def to_own(self) -> Floats:
        """`(terms, terms)`: standardised coefficients times this are on their own scale."""
        matrix = np.diag(1 / self.spread)
        matrix[:, 0] -= self.centre / self.spread
        return matrix

    def standard_coefficients(self, own: Floats) -> Floats:
        """`(clusters, terms)`: the inverse of multiplying by `to_own`."""
        standard = own * self.spread
        standard[:, 0] += own @ self.centre
        return standard
