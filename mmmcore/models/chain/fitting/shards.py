"""EM on a large cohort, with each pass shared among the cores."""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import cho_solve

from mmmcore.arrays import Floats
from mmmcore.execution.compiled import as_python
from mmmcore.execution.runner import Runner
from mmmcore.models.chain.counts import TransitionCounts
from mmmcore.models.chain.fitting import cycle_kernels, em_kernels
from mmmcore.models.chain.fitting.em import Optimum, penalty_matrix, scaled_tolerance
from mmmcore.models.chain.fitting.em_kernels import LONGEST_STEP, TINY, Scratch

MAX_CYCLES = 400
TOLERANCE = 1e-7  # gain in log-likelihood over one cycle, for every thousand patients

# The number of passes is not known beforehand, so each leaves this share of the bar still to go.
_LEFT_AFTER_A_PASS = 0.93


@dataclass(frozen=True, eq=False)
class _Sums:
    """What one shard adds to a pass."""

    log_likelihood: float
    expected: Floats  # (clusters, cells)
    gradient: Floats  # (free coefficients,)
    information: Floats  # (free coefficients, free coefficients): the negative Hessian


class ShardedClimber:
    """EM over `shards`, which all have the same cells.

    The shards do not depend on the number of workers and are added in their own order, so the
    result does not depend on it either. `cells` describes a point's layout. `expected`
    `(clusters, cells)` holds everybody's expected counts at the point last swept.
    """

    def __init__(
        self, shards: list[TransitionCounts], n_clusters: int, ridge: float, runner: Runner
    ) -> None:
        self.cells = shards[0]
        self.expected = np.zeros((n_clusters, self.cells.n_cells))
        self._runner = runner.on_this_machine()
        self._parts = [(shard, em_kernels.new_scratch(shard, n_clusters)) for shard in shards]
        self._ridge = ridge
        self._penalty = ridge * penalty_matrix(n_clusters, self.cells.n_terms)
        n_patients = sum(shard.weight.sum() for shard in shards)
        self._tolerance = scaled_tolerance(TOLERANCE, n_patients)

    def sweep(self, point: Floats) -> tuple[float, Floats]:
        """The objective at `point`, and EM's next point. Sets `expected`."""
        sums = list(self._runner.map(_sum_shard, point, self._parts, ""))
        log_likelihood = np.sum([each.log_likelihood for each in sums])
        gradient = np.sum([each.gradient for each in sums], axis=0)
        information = np.sum([each.information for each in sums], axis=0)
        self.expected = np.sum([each.expected for each in sums], axis=0)

        following = point.copy()
        chains, coefficients = self.cells.split(following)
        em_kernels.normalise(self.cells, self.expected, TINY, chains)

        free = coefficients[1:].flatten()
        pull = self._penalty @ free
        step = _newton_step(gradient - pull, information + self._penalty)
        coefficients[1:] += step.reshape(coefficients[1:].shape)
        return float(log_likelihood - free @ pull / 2), following

    def climb(self, start: Floats, runner: Runner) -> Optimum:
        """Climb from `start` to convergence, reporting to `runner`. Sets `expected`."""
        left = 1.0

        def one_pass(
            counts: TransitionCounts,
            ridge: float,
            work: Scratch,
            point: Floats,
            following: Floats,
            refresh: np.bool_,
        ) -> float:
            nonlocal left
            left *= _LEFT_AFTER_A_PASS
            runner.report(1 - left, "Finishing on everybody")
            value, following[:] = self.sweep(point)
            work.expected[:] = self.expected
            return value

        point = start.copy()
        trace = np.empty(MAX_CYCLES + 1)
        value, cycles, _, converged = as_python(cycle_kernels.run_cycles)(
            one_pass=one_pass,
            counts=self.cells,
            ridge=self._ridge,
            work=em_kernels.new_scratch(self.cells, len(point)),
            point=point,
            tolerance=self._tolerance,
            rival=-np.inf,
            trace=trace,
        )
        self.sweep(point)  # the last pass was at another point
        return Optimum(point=point, value=value, converged=converged, trace=trace[: cycles + 1])


def _newton_step(gradient: Floats, information: Floats) -> Floats:
    """Scaled down, if need be, so that no coefficient moves by more than `LONGEST_STEP`."""
    lower_factor = np.linalg.cholesky(information)
    step = cho_solve((lower_factor, True), gradient)
    longest = np.abs(step).max(initial=LONGEST_STEP)
    return np.asarray(step * (LONGEST_STEP / longest))


def _sum_shard(point: Floats, part: tuple[TransitionCounts, Scratch]) -> _Sums:
    counts, work = part
    no_ridge = 0.0  # the penalty is added once, to the total
    log_likelihood = em_kernels.sweep(counts, no_ridge, work, point, work.points[0], np.True_)
    # The kernel leaves the information's Cholesky factor, and the shard's own Newton direction.
    factor = np.tril(work.hessian)
    return _Sums(
        log_likelihood=log_likelihood,
        expected=work.expected,
        gradient=factor @ (factor.T @ work.gradient),
        information=factor @ factor.T,
    )
