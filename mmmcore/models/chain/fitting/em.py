"""EM on one problem: starting points, and climbs from them."""

from dataclasses import dataclass

import numpy as np

from mmmcore.arrays import Floats
from mmmcore.execution.runner import checkpoint
from mmmcore.models.chain.counts import TransitionCounts
from mmmcore.models.chain.fitting import em_kernels

MAX_CYCLES = 3000  # of three passes over the data each
TOLERANCE = 1e-9  # gain in log-likelihood over one cycle, for every thousand patients
_WORK_PER_CALL = 2e7  # between checks for cancellation
_LIFT = 1e-5


@dataclass(frozen=True, eq=False)
class Problem:
    counts: TransitionCounts  # with standardised covariates
    n_clusters: int
    ridge: float = 0.0

    @property
    def size(self) -> int:
        """The work of one pass over the data, for one cluster."""
        return len(self.counts.times) + 2 * self.counts.n_patients + self.counts.design.size


@dataclass(frozen=True, eq=False)
class Optimum:
    """`point` is `(clusters, cells + terms)`. `value` is its log-likelihood less any penalty."""

    point: Floats
    value: float
    converged: bool
    trace: Floats


class Climber:
    """EM's scratch space for one problem and one thread. `passes` counts its work."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.passes = 0
        self._work = em_kernels.new_scratch(problem.counts, problem.n_clusters)
        self._cycles_per_call = max(int(_WORK_PER_CALL / (problem.size * problem.n_clusters)), 4)

    def start_from(self, membership: Floats, extra: float = 0.02) -> Floats:
        """The point that suits `membership` `(clusters, patients)`, with `extra` counts in each cell."""
        point = np.empty(self._work.points.shape[1:])
        em_kernels.from_memberships(
            self.problem.counts, np.ascontiguousarray(membership), extra, self._work, point
        )
        self.passes += 2
        return point

    def random_start(self, rng: np.random.Generator) -> Floats:
        return self.start_from(
            random_memberships(rng, self.problem.n_clusters, self.problem.counts.n_patients)
        )

    def step(self, point: Floats) -> tuple[float, Floats]:
        """The objective at `point`, and where one plain EM step leads."""
        following = np.empty_like(point)
        self.passes += 1
        value = em_kernels.sweep(
            self.problem.counts, self.problem.ridge, self._work, point, following, np.True_
        )
        return value, following

    def membership(self, point: Floats) -> Floats:
        """The posterior, `(clusters, patients)`."""
        self.step(point)
        return self._work.members / self.problem.counts.weight

    def climb(
        self, start: Floats, tolerance: float, rival: float = -np.inf, max_cycles: int = MAX_CYCLES
    ) -> Optimum:
        """Climb until a cycle gains at most `tolerance`, or there is no hope of reaching `rival`."""
        point, converged = start.copy(), False
        traces: list[Floats] = []
        while max_cycles > 0 and not converged:
            checkpoint()
            trace = np.empty(min(self._cycles_per_call, max_cycles) + 1)
            cycles, passes, converged = em_kernels.climb(
                self.problem.counts, self.problem.ridge, self._work, point, tolerance, rival, trace
            )
            traces.append(trace[bool(traces) : cycles + 1])
            self.passes += passes
            max_cycles = max_cycles - cycles if cycles == len(trace) - 1 else 0
        whole = np.concatenate(traces)
        return Optimum(point, float(whole[-1]), converged, whole)

    def converge(self, start: Floats, max_cycles: int = MAX_CYCLES) -> Optimum:
        """Climb to a maximum, not only to where EM stalls.

        A probability near zero that ought to grow does so too slowly to show in the likelihood,
        so those are lifted and the climb goes on.
        """
        counts = self.problem.counts
        tolerance = TOLERANCE * max(counts.weight.sum() / 1000, 1.0)
        best = self.climb(start, tolerance, max_cycles=max_cycles)
        while best.converged:
            chains, following = (
                best.point[:, : counts.n_cells],
                self.step(best.point)[1][:, : counts.n_cells],
            )
            held_down = (chains < _LIFT) & (following > 1.001 * chains)
            if not held_down.any():
                break
            lifted, raised = best.point.copy(), np.where(held_down, _LIFT, chains)
            lifted[:, : counts.n_cells] = raised / counts.row_totals(raised)
            again = self.climb(lifted, tolerance, max_cycles=max_cycles)
            if again.value <= best.value + 100 * tolerance:
                break
            best = continued(best, again)
        return best


def continued(earlier: Optimum, later: Optimum) -> Optimum:
    """`later`, with a trace that starts at `earlier`'s and keeps the best value so far."""
    trace = np.concatenate([earlier.trace, later.trace[later.trace > earlier.value]])
    return Optimum(later.point, later.value, later.converged, trace)


def penalty_matrix(n_clusters: int, n_terms: int) -> Floats:
    """The Hessian of `em_kernels.penalty` at a ridge of 1, in the coefficients of clusters 2 onward."""
    return np.kron(np.eye(n_clusters - 1) - 1 / n_clusters, np.diag(np.arange(n_terms) > 0)).astype(
        np.float64
    )


def random_memberships(rng: np.random.Generator, n_clusters: int, n_patients: int) -> Floats:
    """`(clusters, patients)`, uniform on the simplex."""
    draws = rng.standard_exponential((n_clusters, n_patients))
    return np.asarray(draws / draws.sum(axis=0))


def run_em(problem: Problem, seed: tuple[int, ...]) -> Optimum:
    """One start of the `em` method."""
    climber = Climber(problem)
    return climber.converge(climber.random_start(np.random.default_rng(seed)))
