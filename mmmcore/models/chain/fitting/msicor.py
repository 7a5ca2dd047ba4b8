"""The paper's optimiser on the likelihood: its three stages, and its moves as a finish for EM."""

import numpy as np

from mmmcore.arrays import Floats
from mmmcore.execution.runner import checkpoint
from mmmcore.models.chain import likelihood_kernels
from mmmcore.models.chain.fitting import move_kernels
from mmmcore.models.chain.fitting.em import Climber, Optimum, Problem, continued
from mmmcore.models.chain.fitting.em_kernels import FLOOR, penalty
from mmmcore.optimize import IncrementalObjective, Moves, Settings
from mmmcore.optimize.search import PatternSearch

# Sparsity equals the least step: a coordinate between the two would block every move that draws on it.
STAGES = Settings(
    decay=2, min_step=1e-4, sparsity=1e-4, step_tolerance=1e-3, run_tolerance=0.02, max_runs=30
)
_FINISH = Settings(
    decay=2, min_step=1e-3, sparsity=1e-3, step_tolerance=0.1, max_iterations=30, max_runs=1
)
_FINISH_ROUNDS = 5


class Likelihood(IncrementalObjective):
    """The negative objective. `flat` is all chains, then the coefficients of clusters 2 onward.

    A search moves the part of `flat` that begins at `offset`.
    """

    def __init__(self, problem: Problem, point: Floats) -> None:
        counts, n_clusters = problem.counts, problem.n_clusters
        self.problem, self.offset, self._value = problem, 0, np.inf
        self.n_chain_values = n_clusters * counts.n_cells
        self.flat = np.append(point[:, : counts.n_cells], point[1:, counts.n_cells :])
        self.sizes = np.tile(np.diff(counts.row_start), n_clusters).tolist()
        row_of = np.repeat(np.arange(len(counts.row_start) - 1), np.diff(counts.row_start))
        entry_row = np.repeat(row_of, np.diff(counts.cell_start))
        pairs, place = np.unique(
            entry_row * counts.n_patients + counts.patient, return_inverse=True
        )
        user_start = np.searchsorted(pairs // counts.n_patients, np.arange(len(counts.row_start)))
        by_patient, by_profile = (
            (n_clusters, counts.n_patients),
            (n_clusters, len(counts.profile_weight)),
        )
        self._spare = np.empty(by_patient), np.empty(by_profile)
        self._cache = move_kernels.Cache(
            chains=self.flat[: self.n_chain_values].reshape(n_clusters, -1),
            coefficients=np.zeros((n_clusters, counts.n_terms)),
            predictor=np.empty(by_profile),
            joint=np.empty(by_patient),
            other_joint=np.empty(by_patient),
            other_predictor=np.empty(by_profile),
            row_of=row_of,
            users=(pairs % counts.n_patients).astype(np.uint32),
            user_start=user_start,
            slot=(place - user_start[entry_row]).astype(np.uint32),
            without=np.empty((1, counts.n_cells)),
            scratch=np.empty((7, counts.n_patients)),
        )

    def value(self, point: Floats) -> float:
        counts, cache, (joint, prior) = self.problem.counts, self._cache, self._spare
        self.flat[self.offset : self.offset + len(point)] = point
        cache.coefficients[1:] = self.flat[self.n_chain_values :].reshape(-1, counts.n_terms)
        likelihood_kernels.linear_predictor(counts.design, cache.coefficients, cache.predictor)
        likelihood_kernels.joint_scores(counts, cache.chains, cache.predictor, cache.joint)
        move_kernels.leave_one_out(cache.joint, joint, cache.scratch, cache.other_joint)
        move_kernels.leave_one_out(cache.predictor, prior, cache.scratch, cache.other_predictor)
        total = likelihood_kernels.evaluate(
            counts, cache.chains, cache.coefficients, prior, joint, cache.scratch
        )
        self._value = (
            penalty(cache.coefficients, self.problem.ridge) - total
            if total > likelihood_kernels.IMPOSSIBLE
            else np.inf
        )
        return self._value

    def score(self, point: Floats, moves: Moves, out: Floats) -> None:
        checkpoint()
        problem = self.problem
        move_kernels.move_gains(
            problem.counts, self._cache, problem.ridge, moves.at + self.offset, *moves[1:], out
        )
        out[:] = np.where(out > likelihood_kernels.IMPOSSIBLE, self._value - out, np.inf)

    def search(
        self, settings: Settings, *, chains: bool = True, coefficients: bool = True
    ) -> Optimum:
        self.offset = 0 if chains else self.n_chain_values
        start = self.flat[self.offset : None if coefficients else self.n_chain_values]
        search = PatternSearch(self, start, self.sizes if chains else [], settings)
        converged = search.solve()
        point = np.hstack([self._cache.chains, self._cache.coefficients])
        return Optimum(point, -search.value, converged, -np.array(search.trace))


def run_msicor(problem: Problem, seed: tuple[int, ...]) -> Optimum:
    """Chains at equal weights, then coefficients with the chains fixed, then both. No EM."""
    counts = problem.counts
    draws = np.random.default_rng(seed).standard_exponential((problem.n_clusters, counts.n_cells))
    start = np.hstack(
        [draws / counts.row_totals(draws), np.zeros((problem.n_clusters, counts.n_terms))]
    )
    likelihood = Likelihood(problem, start)
    first = likelihood.search(STAGES, coefficients=False)
    second = continued(first, likelihood.search(STAGES, chains=False))
    return continued(second, likelihood.search(STAGES))


def finish(problem: Problem, rough: Optimum) -> Optimum:
    """Alternate EM and MSiCOR's moves, which can jump where EM cannot, until neither gains."""
    climber, n_cells = Climber(problem), problem.counts.n_cells
    best = continued(rough, climber.converge(rough.point))
    for _ in range(_FINISH_ROUNDS):
        moved = Likelihood(problem, best.point).search(_FINISH)
        if moved.value < best.value + 1e-4:
            break
        moved.point[:, :n_cells] = moved.point[:, :n_cells].clip(FLOOR)
        best = continued(best, climber.converge(moved.point))
    return best
