"""The baseline: Pathmix's EM, step for step, in plain NumPy on dense counts."""

import numpy as np

from mmmcore.models.chain.fitting.em_kernels import DAMPING, FLOOR, LONGEST_STEP

TINY = 1e-100  # so that a row with no counts can be normalised
ROUNDING = 1e-13  # as a share of the log-likelihood
FIRST_LONGEST_STRIDE = 4.0
STRIDE_GROWTH = 4
RETREAT = 0.75  # how much of a failed step of the coefficients is taken back
PARTIAL_RETREATS = 10  # after these, all of it is
MOST_RETREATS = 12


def softmax(scores):
    """Each row as shares, and the logarithm of its total."""
    top = scores.max(axis=1, keepdims=True)
    shares = np.exp(scores - top)
    total = shares.sum(axis=1, keepdims=True)
    return shares / total, (top + np.log(total)).ravel()


class NumpyEM:
    """A point is `(clusters, cells + terms)`: each cluster's chain, then its coefficients."""

    def __init__(self, counts):
        self.counts = counts
        self.cells = counts.n_cells
        self.matrix = counts.matrix().toarray()
        self.design = counts.patient_design()
        self.weight = counts.weight
        self.passes = 0

    def chains(self, point):
        return point[:, : self.cells]

    def coefficients(self, point):
        return point[:, self.cells :]

    def normalise(self, cells):
        padded = cells + TINY
        return np.maximum(padded / self.counts.row_totals(padded), FLOOR)

    def curvature(self, prior):
        """The damped Hessian of the coefficients of every cluster but the first."""

        def block(a, b):
            spread = self.weight * prior[:, a] * ((a == b) - prior[:, b])
            return (self.design.T * spread) @ self.design

        others = range(1, prior.shape[1])
        hessian = np.block([[block(a, b) for b in others] for a in others])
        return hessian + DAMPING * np.eye(len(hessian))

    def sweep(self, point, refresh):
        """The log-likelihood at `point`, and the point that one EM step leads to."""
        self.passes += 1
        coefficients = self.coefficients(point)
        predictor = self.design @ coefficients.T
        prior, normaliser = softmax(predictor)
        of_histories = self.matrix @ np.log(self.chains(point)).T
        posterior, joint = softmax(predictor + of_histories)
        self.expected = (posterior.T * self.weight) @ self.matrix

        if refresh:
            self.hessian = self.curvature(prior)
        gradient = ((posterior - prior).T * self.weight) @ self.design
        step = np.linalg.solve(self.hessian, gradient[1:].ravel())
        step = step * LONGEST_STEP / max(np.abs(step).max(), LONGEST_STEP)
        moved = coefficients.copy()
        moved[1:] += step.reshape(len(point) - 1, -1)

        value = self.weight @ (joint - normaliser)
        return value, np.hstack([self.normalise(self.expected), moved])

    def rooted(self, point):
        """With the square roots of its chances, which stay chances however far they are moved."""
        return np.hstack([np.sqrt(self.chains(point)), self.coefficients(point)])

    def extrapolate(self, points, longest):
        """A leap along the path through three points, and its stride."""
        start, first, second = map(self.rooted, points)
        change = first - start
        turn = second - 2 * first + start
        size = self.expected / self.chains(points[-1])
        speed = (size * self.chains(change) ** 2).sum()
        bend = (size * self.chains(turn) ** 2).sum()
        stride = np.clip(np.sqrt(speed / (bend + 1e-300)), 1, longest)
        far = start + 2 * stride * change + stride**2 * turn
        far[:, : self.cells] = self.normalise(self.chains(far) ** 2)
        return far, stride

    def sweep_uphill(self, point, first, best):
        """`sweep` of `first`, whose coefficients retreat to `point` until it is no worse."""
        for attempt in range(MOST_RETREATS):
            value, second = self.sweep(first, refresh=True)
            if value >= best - ROUNDING * abs(value):
                break
            retreat = RETREAT if attempt < PARTIAL_RETREATS else 1.0
            first[:, self.cells :] += self.coefficients(point - first) * retreat
        return value, second

    def climb(self, point, tolerance):
        """The log-likelihood at the optimum that `point` leads to."""
        best, first = self.sweep(point, refresh=True)
        longest = FIRST_LONGEST_STRIDE
        while True:
            value, second = self.sweep_uphill(point, first, best)
            far, stride = self.extrapolate((point, first, second), longest)
            _, landed = self.sweep(far, refresh=False)
            after_leap, following = self.sweep(landed, refresh=False)
            has_leapt = after_leap >= value
            if has_leapt:
                value = after_leap
                point = landed
                first = following
                if stride == longest:
                    longest *= STRIDE_GROWTH
            else:
                point = first
                first = second
                longest = max(stride / STRIDE_GROWTH, 1.0)
            gain = value - best
            best = value
            if gain <= tolerance and (has_leapt or stride == 1.0 or gain <= 0):
                return best
