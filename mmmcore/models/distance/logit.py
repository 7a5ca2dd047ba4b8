"""The multinomial logit that relates covariates to groups once they are formed."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy import linalg

from mmmcore.arrays import Floats, Ints
from mmmcore.models.distance.logit_kernels import add_patients

_MOST_STEPS = 100
_MOST_HALVINGS = 30
_SETTLED = 1e-8  # the gain in log-likelihood that one more step promises
_FLAT = 1e-14  # a curvature, as a share of the largest
_CLEARLY_CURVED = 1e-12  # the same share, where it is only estimated
_NO_PART = 1e-6  # a contrast's loading on a flat direction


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
    design = np.ascontiguousarray(design)

    def objective(free: Floats) -> tuple[float, Floats, Floats]:
        """The penalised log-likelihood, its gradient and its information."""
        coefficients = free.reshape(n_groups - 1, len(is_slope))
        log_totals, expected, information = _sums(design, weight, coefficients)
        pull = penalty @ free
        value = observed @ free - log_totals - free @ pull / 2
        return float(value), observed - expected - pull, information + penalty

    free = np.outer(np.log(sizes[1:] / sizes[0]), ~is_slope).ravel()
    value, gradient, information = objective(free)
    converged = False
    for _ in range(_MOST_STEPS):
        step = _newton_step(information, gradient)
        converged = bool(gradient @ step < _SETTLED)
        if converged:
            free = free + step
            break
        for _ in range(_MOST_HALVINGS):
            reached, gradient, information = objective(free + step)
            if reached >= value - _SETTLED:
                break
            step /= 2
        free = free + step
        value = reached
    coefficients = np.append(np.zeros(len(is_slope)), free).reshape(n_groups, -1)
    return Logit(coefficients=coefficients, information=information, converged=converged)


def _newton_step(information: Floats, gradient: Floats) -> Floats:
    """It does not move along directions that the data do not determine."""
    if len(gradient):
        factor, step, failed = linalg.lapack.dposv(information, gradient)
        if not failed:
            evenness, _ = linalg.lapack.dpocon(factor, np.abs(information).sum(axis=0).max())
            if evenness > _CLEARLY_CURVED:
                return np.asarray(step)
    # The default driver starts BLAS threads, which on a busy machine cost a hundred times as much.
    curvatures, directions = linalg.eigh(information, driver="ev")
    is_curved = curvatures > _FLAT * curvatures.max(initial=0.0)
    curved = directions[:, is_curved]
    return np.asarray(curved @ (gradient @ curved / curvatures[is_curved]))


def _sums(design: Floats, weight: Floats, coefficients: Floats) -> tuple[float, Floats, Floats]:
    """What `add_patients` gives, with a row and a column for each flattened coefficient."""
    n_groups, n_terms = coefficients.shape
    n_products = _n_pairs(n_terms)
    expected = np.zeros(coefficients.shape)
    curvature = np.zeros((_n_pairs(n_groups), n_products))
    log_totals = add_patients(
        design, weight, coefficients, expected, curvature, np.empty(n_groups), np.empty(n_products)
    )
    return log_totals, expected.ravel(), curvature.take(_places(n_groups, n_terms))


def _n_pairs(n: int) -> int:
    return n * (n + 1) // 2


@lru_cache(maxsize=8)
def _places(n_groups: int, n_terms: int) -> Ints:
    """For each cell of the information, its place among the pairs of groups and of terms."""
    of_groups = _pair_numbers(n_groups)[:, None, :, None]
    of_terms = _pair_numbers(n_terms)[None, :, None, :]
    size = n_groups * n_terms
    return (of_groups * _n_pairs(n_terms) + of_terms).reshape(size, size)


def _pair_numbers(n: int) -> Ints:
    """`(n, n)`, symmetric."""
    numbers = np.empty((n, n), dtype=np.int64)
    rows, columns = np.tril_indices(n)
    numbers[rows, columns] = np.arange(len(rows))
    numbers[columns, rows] = np.arange(len(rows))
    return numbers
