"""EM's inner loops. A point is one `(clusters, cells + terms)` array: chains, then coefficients."""

from typing import NamedTuple

import numpy as np

from mmmcore.arrays import Floats
from mmmcore.execution.arithmetic_kernels import dot
from mmmcore.execution.compiled import kernel
from mmmcore.models.chain.counts import TransitionCounts
from mmmcore.models.chain.likelihood_kernels import evaluate, linear_predictor, softmax, tally

FLOOR = 1e-12  # EM multiplies, so a probability at exactly zero could never come back
LONGEST_STEP = 4.0  # in a standardised coefficient, for one Newton step
DAMPING = 1e-7  # keeps the Newton system solvable under separation
PATIENCE = 10.0  # cycles at its present rate of gain that a climb has for catching its rival


class Scratch(NamedTuple):
    chains: Floats  # (clusters, cells)
    coefficients: Floats  # (clusters, terms)
    expected: Floats  # (clusters, cells)
    members: Floats  # (clusters, patients): posterior times weight
    prior: Floats  # (clusters, profiles)
    profiles: Floats  # (clusters, profiles): members by profile
    sums: Floats  # (4, patients)
    hessian: Floats  # (free coefficients, free coefficients)
    gradient: Floats  # (free coefficients,)
    points: Floats  # (6, clusters, cells + terms): the iterates of one cycle


def new_scratch(counts: TransitionCounts, n_clusters: int) -> Scratch:
    widths = (
        counts.n_cells,
        counts.n_terms,
        counts.n_cells,
        counts.n_patients,
        *[counts.design.shape[1]] * 2,
    )
    free = (n_clusters - 1) * counts.n_terms
    shapes = [(n_clusters, width) for width in widths] + [
        (4, counts.n_patients),
        (free, free),
        (free,),
    ]
    shapes.append((6, n_clusters, counts.n_cells + counts.n_terms))
    return Scratch._make(np.zeros(shape) for shape in shapes)


@kernel
def copy(source: Floats, target: Floats, source_from: int, target_from: int, width: int) -> None:
    for row in range(len(source)):
        for column in range(width):
            target[row, target_from + column] = source[row, source_from + column]


@kernel
def penalty(coefficients: Floats, ridge: float) -> float:
    """Half the squared distance of each slope from its mean over clusters, so no cluster is special."""
    total = 0.0
    for term in range(1, coefficients.shape[1]):
        first, second = 0.0, 0.0
        for value in coefficients[:, term]:
            first += value
            second += value * value
        total += second - first * first / len(coefficients)
    return 0.5 * ridge * total


@kernel
def normalise(counts: TransitionCounts, cells: Floats, extra: float, point: Floats) -> None:
    """Each row of `cells`, plus `extra` a cell, as probabilities."""
    for cluster in range(len(cells)):
        for row in range(len(counts.row_start) - 1):
            first, last = counts.row_start[row], counts.row_start[row + 1]
            total = 0.0
            for cell in range(first, last):
                total += cells[cluster, cell] + extra
            for cell in range(first, last):
                point[cluster, cell] = max((cells[cluster, cell] + extra) / total, FLOOR)


@kernel
def factor_hessian(counts: TransitionCounts, ridge: float, work: Scratch) -> None:
    """The damped Cholesky factor of the coefficients' negative Hessian at `work.prior`."""
    design, prior, weight, matrix = counts.design, work.prior, counts.profile_weight, work.hessian
    n_clusters, n_terms, n = len(prior), len(design), len(weight)
    spread, scaled = work.sums[0][:n], work.sums[1][:n]
    for a in range(1, n_clusters):
        for b in range(1, a + 1):
            same = 1.0 if a == b else 0.0
            for i in range(n):
                spread[i] = weight[i] * prior[a, i] * (same - prior[b, i])
            for j in range(n_terms):
                for i in range(n):
                    scaled[i] = spread[i] * design[j, i]
                for k in range(j + 1):
                    value = dot(scaled, design[k]) + (
                        ridge * (same - 1 / n_clusters) if j == k > 0 else 0.0
                    )
                    matrix[(a - 1) * n_terms + j, (b - 1) * n_terms + k] = value
                    matrix[(a - 1) * n_terms + k, (b - 1) * n_terms + j] = value
    # A call to LAPACK costs more than these few flops.
    for i in range(len(matrix)):
        for j in range(i + 1):
            rest = matrix[i, j] - dot(matrix[i][:j], matrix[j][:j])
            matrix[i, j] = rest / matrix[j, j] if j < i else np.sqrt(max(rest, 0.0) + DAMPING)


@kernel
def _newton_direction(counts: TransitionCounts, ridge: float, work: Scratch) -> None:
    n_terms, factor, vector = len(counts.design), work.hessian, work.gradient
    residual = work.sums[0][: len(counts.profile_weight)]
    for cluster in range(1, len(work.prior)):
        for i in range(len(residual)):
            residual[i] = (
                work.profiles[cluster, i] - counts.profile_weight[i] * work.prior[cluster, i]
            )
        for term in range(n_terms):
            pull = work.coefficients[cluster, term]
            for value in work.coefficients[:, term]:
                pull -= value / len(work.prior)
            slope = dot(residual, counts.design[term])
            vector[(cluster - 1) * n_terms + term] = slope - (ridge * pull if term else 0.0)
    for i in range(len(vector)):
        vector[i] = (vector[i] - dot(factor[i][:i], vector[:i])) / factor[i, i]
    for i in range(len(vector) - 1, -1, -1):
        vector[i] /= factor[i, i]
        for j in range(i):
            vector[j] -= factor[i, j] * vector[i]


@kernel
def newton_step(counts: TransitionCounts, ridge: float, work: Scratch, point: Floats) -> None:
    """Write `work.coefficients`, moved one Newton step toward `work.profiles`, into `point`."""
    _newton_direction(counts, ridge, work)
    longest = LONGEST_STEP
    for value in work.gradient:
        longest = max(longest, abs(value))
    n_cells, n_terms = len(counts.cell_row), len(counts.design)
    for cluster in range(len(point)):
        for term in range(n_terms):
            move = (
                work.gradient[(cluster - 1) * n_terms + term] * LONGEST_STEP / longest
                if cluster
                else 0.0
            )
            point[cluster, n_cells + term] = work.coefficients[cluster, term] + move


@kernel
def sweep(
    counts: TransitionCounts,
    ridge: float,
    work: Scratch,
    point: Floats,
    following: Floats,
    refresh: np.bool_,
) -> float:
    """One pass over the data: the objective at `point`, and EM's next point.

    The Hessian changes slowly and costs as much as the rest, so it is renewed only on `refresh`.
    """
    n_cells = len(counts.cell_row)
    copy(point, work.chains, 0, 0, n_cells)
    copy(point, work.coefficients, n_cells, 0, len(counts.design))
    value = evaluate(counts, work.chains, work.coefficients, work.prior, work.members, work.sums)
    for cluster in range(len(point)):
        for i in range(len(counts.weight)):
            work.members[cluster, i] *= counts.weight[i]
    tally(counts, work.members, work.expected, work.profiles)
    normalise(counts, work.expected, 1e-100, following)
    if refresh:
        factor_hessian(counts, ridge, work)
    newton_step(counts, ridge, work, following)
    return value - penalty(work.coefficients, ridge)


@kernel
def from_memberships(
    counts: TransitionCounts, membership: Floats, extra: float, work: Scratch, point: Floats
) -> None:
    """The point that suits `membership` `(clusters, patients)`, with `extra` counts in every cell."""
    for cluster in range(len(point)):
        for i in range(len(counts.weight)):
            work.members[cluster, i] = membership[cluster, i] * counts.weight[i]
        for term in range(len(counts.design)):
            work.coefficients[cluster, term] = 0.0
    tally(counts, work.members, work.expected, work.profiles)
    normalise(counts, work.expected, extra, point)
    for _ in range(2):
        linear_predictor(counts.design, work.coefficients, work.prior)
        softmax(work.prior, work.sums[2], work.sums[3])
        factor_hessian(counts, 1.0, work)
        newton_step(counts, 1.0, work, point)
        copy(point, work.coefficients, len(counts.cell_row), 0, len(counts.design))


@kernel
def extrapolate(counts: TransitionCounts, points: Floats, longest: float, work: Scratch) -> float:
    """SQUAREM (Varadhan and Roland 2008) from points 0, 1 and 2 into point 3; returns the stride.

    It works on the probabilities' square roots, where any stride gives valid probabilities.
    """
    n_cells = len(counts.cell_row)
    speed, bend = 0.0, 1e-300
    for cluster in range(points.shape[1]):
        for cell in range(n_cells):
            a, b = np.sqrt(points[0, cluster, cell]), np.sqrt(points[1, cluster, cell])
            c = np.sqrt(points[2, cluster, cell])
            size = work.expected[cluster, cell] / points[2, cluster, cell]
            speed += size * (b - a) ** 2
            bend += size * (c - 2 * b + a) ** 2
    stride = min(max(np.sqrt(speed / bend), 1.0), longest)
    for cluster in range(points.shape[1]):
        for at in range(points.shape[2]):
            a, b, c = points[0, cluster, at], points[1, cluster, at], points[2, cluster, at]
            if at < n_cells:
                a, b, c = np.sqrt(a), np.sqrt(b), np.sqrt(c)
            far = a + 2 * stride * (b - a) + stride * stride * (c - 2 * b + a)
            points[3, cluster, at] = far * far if at < n_cells else far
    normalise(counts, points[3], 1e-100, points[3])
    return stride


@kernel
def _shorten(points: Floats, n_cells: int, share: float) -> None:
    """Keep only `share` of a Newton step that overshot. With none of it, EM cannot descend."""
    for cluster in range(points.shape[1]):
        for at in range(n_cells, points.shape[2]):
            move = points[1, cluster, at] - points[0, cluster, at]
            points[1, cluster, at] = points[0, cluster, at] + share * move


@kernel
def climb(
    counts: TransitionCounts,
    ridge: float,
    work: Scratch,
    point: Floats,
    tolerance: float,
    rival: float,
    trace: Floats,
) -> tuple[int, int, bool]:
    """Accelerated EM from `point`, in place, for at most `len(trace) - 1` cycles.

    Gives up once it has no hope of reaching `rival`. `trace` receives the objective after each
    cycle. Returns the cycles, the passes over the data, and whether it converged.
    """
    points, width = work.points, point.shape[1]
    renew, reuse = np.bool_(True), np.bool_(False)  # literals would compile `sweep` once each
    copy(point, points[0], 0, 0, width)
    trace[0] = sweep(counts, ridge, work, points[0], points[1], renew)
    cycles, passes, longest, converged = 0, 1, 4.0, False
    while cycles < len(trace) - 1 and not converged:
        value = trace[cycles]
        for attempt in range(12):
            value = sweep(counts, ridge, work, points[1], points[2], renew)
            passes += 1
            if value >= trace[cycles] - 1e-13 * abs(value):
                break
            _shorten(points, len(counts.cell_row), 0.25 if attempt < 10 else 0.0)
        stride = extrapolate(counts, points, longest, work)
        sweep(counts, ridge, work, points[3], points[4], reuse)
        leap = sweep(counts, ridge, work, points[4], points[5], reuse)
        passes += 2
        leapt = leap >= value
        longest = (4 * longest if stride == longest else longest) if leapt else max(stride / 4, 1.0)
        value, best = (leap, 4) if leapt else (value, 1)
        gain = value - trace[cycles]
        if gain > 0:
            copy(points[best], points[0], 0, 0, width)
            copy(points[best + 1], points[1], 0, 0, width)
        cycles += 1
        trace[cycles] = value if gain > 0 else trace[cycles - 1]
        converged = gain <= tolerance and (leapt or stride == 1.0 or gain <= 0)
        if leapt and value + PATIENCE * gain < rival:
            break
    copy(points[0], point, 0, 0, width)
    return cycles, passes, converged
