"""EM on one problem: starting points, and climbs from them."""

from dataclasses import dataclass, replace

import numpy as np

from mmmcore.arrays import Floats
from mmmcore.execution.runner import checkpoint
from mmmcore.models.chain.counts import TransitionCounts
from mmmcore.models.chain.fitting import cycle_kernels, em_kernels

MAX_CYCLES = 3000  # of three passes over the data each
TOLERANCE = 1e-9  # gain in log-likelihood over one cycle, for every thousand patients
_WORK_PER_CALL = 2e7  # between checks for cancellation
_FEWEST_CYCLES_PER_CALL = 4
_START_COUNT = 0.02  # added to each cell of a starting point, so that no switch is ruled out
_START_PASSES = 2  # the work of making a starting point
_LIFT = 1e-5  # the probability to which one that is held down is raised
_GROWING = 1.001  # a probability that one step of EM multiplies by more ought to be larger
_WORTH_A_LIFT = 100  # tolerances that a lift must gain


@dataclass(frozen=True, eq=False)
class Problem:
    """What is to be maximised: the log-likelihood of `counts`, less the ridge penalty."""

    counts: TransitionCounts  # with standardised covariates
    n_clusters: int
    ridge: float = 0.0

    @property
    def size(self) -> int:
        """The work of one pass over the data, for one cluster."""
        return len(self.counts.times) + 2 * self.counts.n_patients + self.counts.design.size


@dataclass(frozen=True, eq=False)
class Optimum:
    """Where a climb or a search ended.

    point: `(clusters, cells + terms)`.
    value: the objective there, which is the log-likelihood less any penalty.
    trace: the objective along the way, as computed. At the top it may fall by a rounding error.
    """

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
        cycles = int(_WORK_PER_CALL / (problem.size * problem.n_clusters))
        self._cycles_per_call = max(cycles, _FEWEST_CYCLES_PER_CALL)

    def start_from(self, membership: Floats, extra: float = _START_COUNT) -> Floats:
        """The point that suits `membership` `(clusters, patients)`, with `extra` counts a cell."""
        point = np.empty(self._work.points.shape[1:])
        em_kernels.from_memberships(
            self.problem.counts, np.ascontiguousarray(membership), extra, self._work, point
        )
        self.passes += _START_PASSES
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
        """Climb until a cycle gains at most `tolerance`, or `rival` is out of reach."""
        problem = self.problem
        point = start.copy()
        whole: list[float] = []
        while True:
            checkpoint()
            allowed = min(self._cycles_per_call, max_cycles)
            trace = np.empty(allowed + 1)
            value, cycles, passes, converged = cycle_kernels.climb(
                problem.counts, problem.ridge, self._work, point, tolerance, rival, trace
            )
            self.passes += passes
            first_new = 1 if whole else 0  # a call starts where the last one ended
            whole.extend(trace[first_new : cycles + 1].tolist())
            max_cycles -= cycles
            gave_up = cycles < allowed
            if converged or gave_up or max_cycles == 0:
                return Optimum(point=point, value=value, converged=converged, trace=np.array(whole))

    def converge(self, start: Floats, max_cycles: int = MAX_CYCLES) -> Optimum:
        """Climb to a maximum, not only to where EM stalls.

        A probability near zero that ought to grow does so too slowly to show in the likelihood,
        so those are lifted and the climb goes on.
        """
        tolerance = scaled_tolerance(TOLERANCE, self.problem.counts.weight.sum())
        best = self.climb(start, tolerance, max_cycles=max_cycles)
        while best.converged:
            lifted = self._lifted(best.point)
            if lifted is None:
                break
            again = self.climb(lifted, tolerance, max_cycles=max_cycles)
            if again.value <= best.value + _WORTH_A_LIFT * tolerance:
                break
            best = continued(best, again)
        return best

    def _lifted(self, point: Floats) -> Floats | None:
        """`point` with its tiny but growing probabilities raised, or None if it has none."""
        counts = self.problem.counts
        chains, coefficients = counts.split(point)
        _, following = self.step(point)
        next_chains, _ = counts.split(following)
        held_down = (chains < _LIFT) & (next_chains > _GROWING * chains)
        if not held_down.any():
            return None
        raised = np.where(held_down, _LIFT, chains)
        return counts.join(raised / counts.row_totals(raised), coefficients)


def scaled_tolerance(per_thousand: float, n_patients: float) -> float:
    """The log-likelihood grows with the cohort, and so does the gain that counts as none."""
    return per_thousand * max(n_patients / 1000, 1.0)


def continued(earlier: Optimum, later: Optimum) -> Optimum:
    """`later`, with `earlier`'s trace before its own. A fall between or within them shows."""
    added = later.trace[1:] if later.trace[0] == earlier.trace[-1] else later.trace
    return replace(later, trace=np.concatenate([earlier.trace, added]))


def penalty_matrix(n_clusters: int, n_terms: int) -> Floats:
    """The Hessian of `em_kernels.penalty` at a ridge of 1, for clusters 2 onward."""
    centring = np.eye(n_clusters - 1) - 1 / n_clusters
    is_slope = np.arange(n_terms) > 0
    return np.kron(centring, np.diag(is_slope)).astype(np.float64)


def random_memberships(rng: np.random.Generator, n_clusters: int, n_patients: int) -> Floats:
    """`(clusters, patients)`, uniform on the simplex."""
    draws = rng.standard_exponential((n_clusters, n_patients))
    return np.asarray(draws / draws.sum(axis=0))


def run_em(problem: Problem, seed: tuple[int, ...]) -> Optimum:
    """One start of the `em` method."""
    climber = Climber(problem)
    return climber.converge(climber.random_start(np.random.default_rng(seed)))
