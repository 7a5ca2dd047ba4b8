"""The multinomial logit that relates covariates to groups once they are formed."""

from dataclasses import dataclass

import numpy as np
from scipy import linalg

from mmmcore.arrays import Floats, Ints

_MOST_STEPS = 100
_MOST_HALVINGS = 30
_SETTLED = 1e-8  # the gain in log-likelihood that one more step promises
_FLAT = 1e-14  # a curvature, as a share of the largest
_NO_PART = 1e-6  # a contrast's loading on a flat direction
_PATIENTS_AT_ONCE = 20_000


@dataclass(frozen=True, eq=False, kw_only=True)
class Logit:
    """A fit on standardised covariates. A separated term runs far out, and then settles."""

    coefficients: Floats  # (groups, terms), against the first group
    information: Floats  # over the coefficients of the other groups, flattened
    converged: bool

    def standard_errors(self, contrasts: Floats) -> Floats:
        """For each row of `contrasts`. NaN for one that the data do not determine."""
        curvatures, directions = np.linalg.eigh(self.information)
        is_flat = curvatures <= _FLAT * curvatures[-1]
        loadings = contrasts @ directions
        variances = (loadings[:, ~is_flat] ** 2 / curvatures[~is_flat]).sum(axis=1)
        on_flat = np.linalg.norm(loadings[:, is_flat], axis=1)
        undetermined = on_flat > _NO_PART * np.linalg.norm(loadings, axis=1)
        return np.where(undetermined, np.nan, np.sqrt(variances))


def fit_logit(design: Floats, labels: Ints, weight: Floats, ridge: float) -> Logit:
    """Newton's method. `design` is `(patients, terms)`, intercept first; no group may be empty.

    The `ridge` penalises each slope's distance from its mean over the groups, as in the chain.
    """
    sizes = np.bincount(labels, weight)
    n_groups = len(sizes)
    is_slope = np.arange(design.shape[1]) > 0
    centring = np.eye(n_groups - 1) - 1 / n_groups
    penalty = ridge * np.kron(centring, np.diag(is_slope.astype(np.float64)))
    observed = np.array([np.bincount(labels, weight * term) for term in design.T]).T[1:].ravel()

    def objective(free: Floats) -> tuple[float, Floats]:
        """The penalised log-likelihood, and `(groups - 1, patients)`: the chances."""
        logits = free.reshape(n_groups - 1, len(is_slope)) @ design.T
        largest = logits.max(axis=0, initial=0.0)
        odds = np.exp(logits - largest)
        total = odds.sum(axis=0) + np.exp(-largest)
        value = observed @ free - weight @ (np.log(total) + largest) - free @ penalty @ free / 2
        return float(value), odds / total

    free = np.outer(np.log(sizes[1:] / sizes[0]), ~is_slope).ravel()
    value, chances = objective(free)
    converged = False
    for _ in range(_MOST_STEPS):
        information = _information(design, weight, chances) + penalty
        gradient = observed - ((chances * weight) @ design).ravel() - penalty @ free
        step = _newton_step(information, gradient)
        converged = bool(gradient @ step < _SETTLED)
        if converged:
            free = free + step
            break
        for _ in range(_MOST_HALVINGS):
            reached, chances = objective(free + step)
            if reached >= value - _SETTLED:
                break
            step /= 2
        free = free + step
        value = reached
    coefficients = np.append(np.zeros(len(is_slope)), free).reshape(n_groups, -1)
    return Logit(coefficients=coefficients, information=information, converged=converged)


def _newton_step(information: Floats, gradient: Floats) -> Floats:
    """It does not move along directions that the data do not determine."""
    # The default driver starts BLAS threads, which on a busy machine cost a hundred times as much.
    curvatures, directions = linalg.eigh(information, driver="ev")
    is_curved = curvatures > _FLAT * curvatures.max(initial=0.0)
    curved = directions[:, is_curved]
    return np.asarray(curved @ (gradient @ curved / curvatures[is_curved]))


def _information(design: Floats, weight: Floats, chances: Floats) -> Floats:
    n_terms = design.shape[1]
    size = len(chances) * n_terms
    information = np.zeros((size, size))
    for start in range(0, len(design), _PATIENTS_AT_ONCE):
        these = slice(start, start + _PATIENTS_AT_ONCE)
        terms = np.ascontiguousarray(design[these].T)
        expected = (chances[:, None, these] * terms).reshape(size, terms.shape[1])
        weighted = expected * weight[these]
        information -= weighted @ expected.T
        within_group = weighted @ terms.T
        for first in range(0, size, n_terms):
            group = slice(first, first + n_terms)
            information[group, group] += within_group[group]
    return information
