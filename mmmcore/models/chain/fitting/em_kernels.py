"""One step of EM. A point is one `(clusters, cells + terms)` array: chains, then coefficients."""

from typing import NamedTuple

import numpy as np

from mmmcore.arrays import Floats
from mmmcore.execution.arithmetic_kernels import dot
from mmmcore.execution.compiled import kernel, pasted
from mmmcore.models.chain.counts import TransitionCounts
from mmmcore.models.chain.likelihood_kernels import evaluate, linear_predictor, softmax, tally

FLOOR = 1e-12  # EM multiplies, so a probability at exactly zero could never come back
LONGEST_STEP = 4.0  # in a standardised coefficient, for one Newton step
DAMPING = 1e-7  # keeps the Newton system solvable under separation
TINY = 1e-100  # added to every count, so that a row which nobody visits still sums to one

_POINTS_IN_A_CYCLE = 6
_START_STEPS = 2  # Newton steps toward a starting point's coefficients
_START_RIDGE = 1.0  # keeps those coefficients finite, whatever the memberships


class Scratch(NamedTuple):
    """Working space, since a kernel cannot allocate."""

    chains: Floats  # (clusters, cells)
    coefficients: Floats  # (clusters, terms)
    expected: Floats  # (clusters, cells)
    members: Floats  # (clusters, patients): posterior times weight
    prior: Floats  # (clusters, profiles)
    profiles: Floats  # (clusters, profiles): members by profile
    sums: Floats  # (4, patients)
    hessian: Floats  # (free coefficients, free coefficients)
    gradient: Floats  # (free coefficients,), and then the Newton direction
    points: Floats  # (6, clusters, cells + terms): the iterates of one cycle


def new_scratch(counts: TransitionCounts, n_clusters: int) -> Scratch:
    n_free = (n_clusters - 1) * counts.n_terms
    return Scratch(
        chains=np.zeros((n_clusters, counts.n_cells)),
        coefficients=np.zeros((n_clusters, counts.n_terms)),
        expected=np.zeros((n_clusters, counts.n_cells)),
        members=np.zeros((n_clusters, counts.n_patients)),
        prior=np.zeros((n_clusters, counts.n_profiles)),
        profiles=np.zeros((n_clusters, counts.n_profiles)),
        sums=np.zeros((4, counts.n_patients)),
        hessian=np.zeros((n_free, n_free)),
        gradient=np.zeros(n_free),
        points=np.zeros((_POINTS_IN_A_CYCLE, n_clusters, counts.n_cells + counts.n_terms)),
    )


@pasted
def split(counts: TransitionCounts, point: Floats) -> tuple[Floats, Floats]:
    """`counts.split(point)` for kernels, which cannot call a method."""
    n_cells = len(counts.cell_row)
    return point[:, :n_cells], point[:, n_cells:]


@kernel
def copy(source: Floats, target: Floats) -> None:
    for row in range(source.shape[0]):
        for column in range(source.shape[1]):
            target[row, column] = source[row, column]


@kernel
def penalty(coefficients: Floats, ridge: float) -> float:
    """The ridge: half the squared distance of each slope from its mean over the clusters."""
    total = 0.0
    for term in range(1, coefficients.shape[1]):
        summed = 0.0
        squares = 0.0
        for value in coefficients[:, term]:
            summed += value
            squares += value * value
        total += squares - summed * summed / len(coefficients)
    return 0.5 * ridge * total


@kernel
def normalise(counts: TransitionCounts, cells: Floats, extra: float, chains: Floats) -> None:
    """Write each row of `cells`, plus `extra` a cell, into `chains` as probabilities."""
    for cluster in range(len(cells)):
        for row in range(len(counts.row_start) - 1):
            first = counts.row_start[row]
            last = counts.row_start[row + 1]
            total = 0.0
            for cell in range(first, last):
                total += cells[cluster, cell] + extra
            for cell in range(first, last):
                chains[cluster, cell] = max((cells[cluster, cell] + extra) / total, FLOOR)


@kernel
def _cholesky(matrix: Floats) -> None:
    """Damped, and in place in the lower triangle. A call to LAPACK costs more than these flops."""
    for i in range(len(matrix)):
        for j in range(i + 1):
            rest = matrix[i, j] - dot(matrix[i][:j], matrix[j][:j])
            matrix[i, j] = rest / matrix[j, j] if j < i else np.sqrt(max(rest, 0.0) + DAMPING)


@kernel
def _solve(factor: Floats, vector: Floats) -> None:
    """Solve in place, forward and then backward, with a lower Cholesky `factor`."""
    for i in range(len(vector)):
        vector[i] = (vector[i] - dot(factor[i][:i], vector[:i])) / factor[i, i]
    for i in range(len(vector) - 1, -1, -1):
        vector[i] /= factor[i, i]
        for j in range(i):
            vector[j] -= factor[i, j] * vector[i]


@kernel
def factor_hessian(counts: TransitionCounts, ridge: float, work: Scratch) -> None:
    """The damped Cholesky factor of the coefficients' negative Hessian at `work.prior`."""
    design = counts.design
    prior = work.prior
    weight = counts.profile_weight
    n_clusters = len(prior)
    n_terms, n_profiles = design.shape
    covariance = work.sums[0][:n_profiles]  # of belonging to one cluster and to the other
    scaled = work.sums[1][:n_profiles]
    for one in range(1, n_clusters):
        for other in range(1, one + 1):
            same = 1.0 if one == other else 0.0
            top = (one - 1) * n_terms
            left = (other - 1) * n_terms
            for i in range(n_profiles):
                covariance[i] = weight[i] * prior[one, i] * (same - prior[other, i])
            for j in range(n_terms):
                for i in range(n_profiles):
                    scaled[i] = covariance[i] * design[j, i]
                for k in range(j + 1):
                    value = dot(scaled, design[k])
                    if j == k and j > 0:
                        value += ridge * (same - 1 / n_clusters)
                    work.hessian[top + j, left + k] = value
                    work.hessian[top + k, left + j] = value
    _cholesky(work.hessian)


@kernel
def _fill_gradient(counts: TransitionCounts, ridge: float, work: Scratch) -> None:
    n_clusters, n_terms = work.coefficients.shape
    residual = work.sums[0][: len(counts.profile_weight)]
    for cluster in range(1, n_clusters):
        for i in range(len(residual)):
            predicted = counts.profile_weight[i] * work.prior[cluster, i]
            residual[i] = work.profiles[cluster, i] - predicted
        for term in range(n_terms):
            from_mean = work.coefficients[cluster, term]
            for value in work.coefficients[:, term]:
                from_mean -= value / n_clusters
            slope = dot(residual, counts.design[term])
            if term > 0:
                slope -= ridge * from_mean
            work.gradient[(cluster - 1) * n_terms + term] = slope


@kernel
def newton_step(counts: TransitionCounts, ridge: float, work: Scratch, moved: Floats) -> None:
    """Write `work.coefficients`, one Newton step nearer to `work.profiles`, into `moved`."""
    _fill_gradient(counts, ridge, work)
    direction = work.gradient
    _solve(work.hessian, direction)
    longest = LONGEST_STEP
    for value in direction:
        longest = max(longest, abs(value))
    n_clusters, n_terms = moved.shape
    for cluster in range(n_clusters):
        for term in range(n_terms):
            move = 0.0  # the first cluster is the reference
            if cluster > 0:
                move = direction[(cluster - 1) * n_terms + term] * LONGEST_STEP / longest
            moved[cluster, term] = work.coefficients[cluster, term] + move


@kernel
def sweep(
    counts: TransitionCounts,
    ridge: float,
    work: Scratch,
    point: Floats,
    following: Floats,
    refresh: np.bool_,
) -> float:
    """One pass over the data: returns the objective at `point`, and writes EM's next point.

    The Hessian changes slowly and costs as much as the rest, so it is renewed only on `refresh`.
    """
    chains, coefficients = split(counts, point)
    copy(chains, work.chains)
    copy(coefficients, work.coefficients)
    value = evaluate(counts, work.chains, work.coefficients, work.prior, work.members, work.sums)
    for cluster in range(len(point)):
        for i in range(len(counts.weight)):
            work.members[cluster, i] *= counts.weight[i]
    tally(counts, work.members, work.expected, work.profiles)

    next_chains, next_coefficients = split(counts, following)
    normalise(counts, work.expected, TINY, next_chains)
    if refresh:
        factor_hessian(counts, ridge, work)
    newton_step(counts, ridge, work, next_coefficients)
    return value - penalty(work.coefficients, ridge)


@kernel
def from_memberships(
    counts: TransitionCounts, membership: Floats, extra: float, work: Scratch, point: Floats
) -> None:
    """The point that suits `membership` `(clusters, patients)`, with `extra` counts a cell."""
    for cluster in range(len(point)):
        for i in range(len(counts.weight)):
            work.members[cluster, i] = membership[cluster, i] * counts.weight[i]
        for term in range(len(counts.design)):
            work.coefficients[cluster, term] = 0.0
    tally(counts, work.members, work.expected, work.profiles)

    chains, coefficients = split(counts, point)
    normalise(counts, work.expected, extra, chains)
    for _ in range(_START_STEPS):
        linear_predictor(counts.design, work.coefficients, work.prior)
        softmax(work.prior, work.sums[2], work.sums[3])
        factor_hessian(counts, _START_RIDGE, work)
        newton_step(counts, _START_RIDGE, work, coefficients)
        copy(coefficients, work.coefficients)
