"""What the Cox and Poisson regressions share: their patients, and the climb to the estimate."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from mmmcore.arrays import Flags, Floats

_MOST_STEPS = 100
_MOST_HALVINGS = 20
_LONGEST_STEP = 2.0  # in any log ratio, so that no step can overflow
_SMALL_GAIN = 1e-7  # of log-likelihood, that a further step still promises
_ROUNDING = 1e-12  # of a log-likelihood, as a share of it
_STILL_MOVING = 0.01  # a step this long that gains nothing is heading for infinity


class NoEstimate(Exception):
    """The likelihood has no peak that the data determine."""


@dataclass(frozen=True, eq=False)
class Patients:
    """Each patient counts in every cluster, with a weight that may be negative.

    Attributes:
        weights: `(patients, clusters)`. For known groups, a single 1 in each row.
        cluster_terms: `(clusters, terms)`: what being in each cluster puts in the design.
        own_terms: `(patients, terms)`: what each patient adds to that, in any cluster.
    """

    weights: Floats
    cluster_terms: Floats
    own_terms: Floats

    @classmethod
    def of(cls, weights: Floats, reference: int, adjusters: Floats) -> "Patients":
        """The terms are each cluster but the one at position `reference`, then the adjusters."""
        n_patients, n_clusters = weights.shape
        indicators = np.delete(np.eye(n_clusters), reference, axis=1)
        no_adjusters = np.zeros((n_clusters, adjusters.shape[1]))
        no_indicators = np.zeros((n_patients, n_clusters - 1))
        return cls(
            weights=weights,
            cluster_terms=np.hstack([indicators, no_adjusters]),
            own_terms=np.hstack([no_indicators, adjusters]),
        )

    def risks(self, coefficients: Floats) -> Floats:
        """`(patients, clusters)`: the relative risk that each would have in each cluster."""
        own = np.exp(self.own_terms @ coefficients)
        return np.outer(own, np.exp(self.cluster_terms @ coefficients))

    def terms(self, cluster: int) -> Floats:
        """`(patients, terms)`: the design, were everybody in this cluster."""
        return np.asarray(self.own_terms + self.cluster_terms[cluster])

    def summed_terms(self, amounts: Floats) -> Floats:
        """`(patients, terms)`: each one's terms, times `amounts` and summed over clusters."""
        own = amounts.sum(axis=1, keepdims=True) * self.own_terms
        return np.asarray(amounts @ self.cluster_terms + own)

    def total_terms(self, amounts: Floats) -> Floats:
        """`(terms,)`: `summed_terms`, summed over the patients too."""
        of_clusters = amounts.sum(axis=0) @ self.cluster_terms
        return np.asarray(of_clusters + (amounts.T @ self.own_terms).sum(axis=0))

    def summed_products(self, amounts: Floats) -> Floats:
        """`(terms, terms)`: products of terms, times `amounts` and summed over everything."""
        of_clusters = (self.cluster_terms.T * amounts.sum(axis=0)) @ self.cluster_terms
        of_patients = (self.own_terms.T * amounts.sum(axis=1)) @ self.own_terms
        mixed = self.cluster_terms.T @ (amounts.T @ self.own_terms)
        return np.asarray(of_clusters + of_patients + mixed + mixed.T)


@dataclass(frozen=True, eq=False)
class Slope:
    """A log-likelihood at one point, with its gradient and minus its curvature."""

    value: float
    score: Floats
    information: Floats


class Regression(Protocol):
    """A model of log ratios between clusters."""

    @property
    def patients(self) -> Patients:
        """Their weights and terms."""

    def slope(self, coefficients: Floats) -> Slope | None:
        """None where negative weights leave the likelihood undefined."""

    def residuals(self, coefficients: Floats, cluster: int) -> Floats:
        """`(patients, terms)`: what each adds to the score, for a weight of 1 in this cluster."""


@dataclass(frozen=True, eq=False)
class Peak:
    """A regression's estimate.

    Attributes:
        coefficients: `(terms,)`.
        covariance: The inverse of the information.
        infinite: `(terms,)`: those along which the likelihood rises for ever.
    """

    coefficients: Floats
    covariance: Floats
    infinite: Flags


def maximise(model: Regression) -> Peak:
    """Newton's method from zero, with halved steps. Raises `NoEstimate`."""
    coefficients = np.zeros(model.patients.own_terms.shape[1])
    slope = model.slope(coefficients)
    if slope is None:
        raise NoEstimate
    for _ in range(_MOST_STEPS):
        covariance = _inverse(slope.information)
        step = covariance @ slope.score
        if step @ slope.score < _SMALL_GAIN:
            infinite = np.abs(step) > _STILL_MOVING
            coefficients, slope = _uphill(model, coefficients, step, slope.value)
            covariance = _inverse(slope.information)
            return Peak(coefficients=coefficients, covariance=covariance, infinite=infinite)
        step *= min(1.0, _LONGEST_STEP / np.abs(step).max())
        coefficients, slope = _uphill(model, coefficients, step, slope.value)
    raise NoEstimate


def _inverse(information: Floats) -> Floats:
    try:
        root = np.linalg.inv(np.linalg.cholesky(information))
    except np.linalg.LinAlgError:
        raise NoEstimate from None
    return np.asarray(root.T @ root)


def _uphill(model: Regression, start: Floats, step: Floats, value: float) -> tuple[Floats, Slope]:
    for halvings in range(_MOST_HALVINGS):
        trial = start + step / 2**halvings
        slope = model.slope(trial)
        if slope is not None and slope.value >= value - _ROUNDING * abs(value):
            return trial, slope
    raise NoEstimate
