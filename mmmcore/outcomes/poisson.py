"""Poisson regression of events that recur."""

from dataclasses import dataclass

import numpy as np

from mmmcore.arrays import Floats, Ints
from mmmcore.outcomes.newton import Patients, Slope


@dataclass(frozen=True, eq=False)
class Poisson:
    """A `Regression` of counts. Its own variance ignores overdispersion: use a sandwich.

    Attributes:
        patients: Their weights and terms, one of which must be constant.
        counts, person_years: `(patients,)`.
    """

    patients: Patients
    counts: Ints | Floats
    person_years: Floats

    def slope(self, coefficients: Floats) -> Slope:
        """Of the log-likelihood, less a constant."""
        weights = self.patients.weights
        expected = weights * self._expected(coefficients)
        observed = self.patients.total_terms(weights * self.counts[:, None])
        return Slope(
            value=float(observed @ coefficients - expected.sum()),
            score=observed - self.patients.total_terms(expected),
            information=self.patients.summed_products(expected),
        )

    def residuals(self, coefficients: Floats, cluster: int) -> Floats:
        """`(patients, terms)`: each one's score, were everybody in this cluster."""
        surplus = self.counts - self._expected(coefficients)[:, cluster]
        return np.asarray(surplus[:, None] * self.patients.terms(cluster))

    def _expected(self, coefficients: Floats) -> Floats:
        return np.asarray(self.person_years[:, None] * self.patients.risks(coefficients))
