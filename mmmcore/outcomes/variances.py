"""Sandwich variances: for known groups, and for clusters whose membership was estimated."""

import numpy as np

from mmmcore.arrays import Flags, Floats, Ints
from mmmcore.outcomes.correction import Correction
from mmmcore.outcomes.newton import Peak, Regression


def robust_variances(model: Regression, peak: Peak) -> Floats:
    """`(terms,)`: Huber and White's, with each patient as one independent unit."""
    scores = np.zeros_like(model.patients.own_terms)
    for cluster, weight in enumerate(model.patients.weights.T):
        scores += weight[:, None] * model.residuals(peak.coefficients, cluster)
    return _summed_squares(scores, peak)


def corrected_variances(
    model: Regression, peak: Peak, correction: Correction, rows: Flags, columns: Ints
) -> tuple[Floats, Floats]:
    """Two parts, each `(terms,)`: from the outcomes, and from the mixture's being estimated.

    Args:
        model, peak: A regression with the weights of `correction`, and its estimate.
        correction: For the whole cohort.
        rows, columns: The patients and the clusters that are in the regression.
    """
    weights = correction.weights
    scores = np.zeros((len(weights), len(peak.coefficients)))
    shifts = np.zeros((len(correction.mixing_errors), len(peak.coefficients)))
    for position, cluster in enumerate(columns):
        residuals = np.zeros_like(scores)
        residuals[rows] = model.residuals(peak.coefficients, position)
        # What a patient of each true cluster adds, on average, when counted in this one.
        typical = (weights.T @ residuals) / weights.sum(axis=0)[:, None]
        # The weights were made to cancel whatever the histories predict, so that does not vary.
        scores += weights[:, [cluster]] * (residuals - correction.posterior @ typical)
        shifts += correction.mixing_errors[:, :, cluster] @ typical
    scores -= scores.mean(axis=0)
    return _summed_squares(scores, peak), _summed_squares(shifts, peak) / (len(shifts) - 1)


def _summed_squares(scores: Floats, peak: Peak) -> Floats:
    return np.asarray(((scores @ peak.covariance) ** 2).sum(axis=0))
