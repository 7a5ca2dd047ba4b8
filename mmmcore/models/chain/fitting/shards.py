"""EM on a large cohort, with each pass shared among the cores."""

import numpy as np
from scipy.linalg import cho_solve

from mmmcore.arrays import Floats
from mmmcore.execution.runner import Runner
from mmmcore.models.chain.counts import TransitionCounts
from mmmcore.models.chain.fitting import em_kernels
from mmmcore.models.chain.fitting.em import Optimum, penalty_matrix

MAX_CYCLES = 400
TOLERANCE = 1e-7  # gain in log-likelihood over one cycle, for every thousand patients


class ShardedClimber:
    """The shards do not depend on the number of workers, and are added in their own order; so nor do the sums."""

    def __init__(
        self, shards: list[TransitionCounts], n_clusters: int, ridge: float, runner: Runner
    ) -> None:
        self.cells, self._runner = shards[0], runner.on_this_machine()
        self._parts = [(shard, em_kernels.new_scratch(shard, n_clusters)) for shard in shards]
        self._tolerance = TOLERANCE * max(sum(shard.weight.sum() for shard in shards) / 1000, 1.0)
        self._penalty = ridge * penalty_matrix(n_clusters, self.cells.n_terms)
        self.expected = np.zeros((n_clusters, self.cells.n_cells))

    def sweep(self, point: Floats) -> tuple[float, Floats]:
        """As `em_kernels.sweep`: the objective at `point`, and EM's next point. Sets `expected`."""
        parts = list(self._runner.map(_sums, point, self._parts, ""))
        value, self.expected, gradient, hessian = (
            np.sum(each, axis=0) for each in zip(*parts, strict=True)
        )
        following, coefficients = point.copy(), point[:, self.cells.n_cells :]
        em_kernels.normalise(self.cells, self.expected, 1e-100, following)
        pull = self._penalty @ coefficients[1:].ravel()
        step = cho_solve((np.linalg.cholesky(hessian + self._penalty), True), gradient - pull)
        step *= em_kernels.LONGEST_STEP / max(np.abs(step).max(), em_kernels.LONGEST_STEP)
        following[1:, self.cells.n_cells :] += step.reshape(len(point) - 1, -1)
        return float(value - coefficients[1:].ravel() @ pull / 2), following

    def climb(self, start: Floats, runner: Runner) -> Optimum:
        """The cycles of `em_kernels.climb`, driven from Python so that a pass can use several threads."""
        n_cells, scratch = self.cells.n_cells, self._parts[0][1]
        (value, following), point, longest, converged = self.sweep(start), start, 4.0, False
        trace = [value]
        while len(trace) <= MAX_CYCLES and not converged:
            runner.report(1 - 0.8 ** len(trace), "Finishing on everybody")
            for share in (*[0.25] * 10, 0.0, 0.0):
                value, after = self.sweep(following)
                if value >= trace[-1] - 1e-13 * abs(value):
                    break
                following[:, n_cells:] += (1 - share) * (point - following)[:, n_cells:]
            points = np.array([point, following, after, after])
            stride = em_kernels.extrapolate(
                self.cells, points, longest, scratch._replace(expected=self.expected)
            )
            far = self.sweep(points[3])[1]
            leap, beyond = self.sweep(far)
            leapt, gain = leap >= value, max(leap, value) - trace[-1]
            longest = (
                (4 * longest if stride == longest else longest) if leapt else max(stride / 4, 1.0)
            )
            if gain > 0:
                point, following = (far, beyond) if leapt else (following, after)
            trace.append(trace[-1] + max(gain, 0.0))
            converged = gain <= self._tolerance and (leapt or stride == 1.0 or gain <= 0)
        self.sweep(point)
        return Optimum(point, trace[-1], converged, np.array(trace))


def _sums(
    point: Floats, part: tuple[TransitionCounts, em_kernels.Scratch]
) -> tuple[float, Floats, Floats, Floats]:
    """One shard's log-likelihood, expected counts, and its coefficients' gradient and negative Hessian."""
    counts, work = part
    value = em_kernels.sweep(counts, 0.0, work, point, work.points[0], np.True_)
    factor = np.tril(work.hessian)
    return value, work.expected, factor @ (factor.T @ work.gradient), factor @ factor.T
