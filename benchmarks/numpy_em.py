"""The baseline: Pathmix's EM, step for step, in plain NumPy on dense counts."""

import numpy as np

from mmmcore.models.chain.fitting.em_kernels import DAMPING, FLOOR, LONGEST_STEP


def softmax(scores):
    top = scores.max(axis=1, keepdims=True)
    shares = np.exp(scores - top)
    total = shares.sum(axis=1, keepdims=True)
    return shares / total, (top + np.log(total)).ravel()


class NumpyEM:
    def __init__(self, counts):
        self.counts, self.cells = counts, counts.n_cells
        self.matrix, self.design, self.weight = (
            counts.matrix().toarray(),
            counts.patient_design(),
            counts.weight,
        )
        self.passes = 0

    def normalise(self, cells):
        return np.maximum((cells + 1e-100) / self.counts.row_totals(cells + 1e-100), FLOOR)

    def sweep(self, point, refresh):
        self.passes += 1
        chains, coefficients = point[:, : self.cells], point[:, self.cells :]
        predictor = self.design @ coefficients.T
        prior, normaliser = softmax(predictor)
        posterior, joint = softmax(predictor + self.matrix @ np.log(chains).T)
        self.expected = (posterior.T * self.weight) @ self.matrix
        if refresh:
            others = range(1, len(point))
            spreads = [
                [self.weight * prior[:, a] * ((a == b) - prior[:, b]) for b in others]
                for a in others
            ]
            hessian = np.block(
                [[(self.design.T * spread) @ self.design for spread in row] for row in spreads]
            )
            self.hessian = hessian + DAMPING * np.eye(len(hessian))
        gradient = ((posterior - prior).T * self.weight) @ self.design
        step = np.linalg.solve(self.hessian, gradient[1:].ravel()).reshape(len(point) - 1, -1)
        moved = coefficients.copy()
        moved[1:] += step * LONGEST_STEP / max(np.abs(step).max(), LONGEST_STEP)
        return self.weight @ (joint - normaliser), np.hstack([self.normalise(self.expected), moved])

    def extrapolate(self, points, longest):
        a, b, c = (np.hstack([np.sqrt(x[:, : self.cells]), x[:, self.cells :]]) for x in points)
        size = self.expected / points[2][:, : self.cells]
        speed, bend = (
            (size * change[:, : self.cells] ** 2).sum() for change in (b - a, c - 2 * b + a)
        )
        stride = np.clip(np.sqrt(speed / (bend + 1e-300)), 1, longest)
        far = a + 2 * stride * (b - a) + stride**2 * (c - 2 * b + a)
        far[:, : self.cells] = self.normalise(far[:, : self.cells] ** 2)
        return far, stride

    def climb(self, point, tolerance):
        (best, first), longest = self.sweep(point, True), 4.0
        while True:
            for attempt in range(12):
                value, second = self.sweep(first, True)
                if value >= best - 1e-13 * abs(value):
                    break
                first[:, self.cells :] += (point - first)[:, self.cells :] * (
                    0.75 if attempt < 10 else 1.0
                )
            far, stride = self.extrapolate((point, first, second), longest)
            landed = self.sweep(far, False)[1]
            leap, following = self.sweep(landed, False)
            leapt = leap >= value
            longest = (
                (4 * longest if stride == longest else longest) if leapt else max(stride / 4, 1.0)
            )
            value, point, first = (leap, landed, following) if leapt else (value, first, second)
            gain, best = value - best, value
            if gain <= tolerance and (leapt or stride == 1.0 or gain <= 0):
                return best
