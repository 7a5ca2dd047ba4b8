"""The paper's optimiser on the likelihood: its three stages, and its moves as a finish for EM."""

import numpy as np

from mmmcore.arrays import Floats
from mmmcore.execution.runner import checkpoint
from mmmcore.models.chain import likelihood_kernels
from mmmcore.models.chain.counts import TransitionCounts
from mmmcore.models.chain.fitting import move_kernels
from mmmcore.models.chain.fitting.em import Climber, Optimum, Problem, continued
from mmmcore.models.chain.fitting.em_kernels import FLOOR, penalty
from mmmcore.optimize import IncrementalObjective, Moves, Settings
from mmmcore.optimize.search import PatternSearch

# Sparsity equals the least step: a coordinate between the two would block every move that draws
# on it.
STAGES = Settings(
    decay=2, min_step=1e-4, sparsity=1e-4, step_tolerance=1e-3, run_tolerance=0.02, max_runs=30
)
_FINISH = Settings(
    decay=2, min_step=1e-3, sparsity=1e-3, step_tolerance=0.1, max_iterations=30, max_runs=1
)
_FINISH_ROUNDS = 5
_WORTH_A_ROUND = 1e-4  # the gain in log-likelihood from the moves that sends EM climbing again


class Likelihood(IncrementalObjective):
    """The negative objective. `flat` is all chains, then the coefficients of clusters 2 onward.

    A search moves the part of `flat` that begins at `offset`.
    """

    def __init__(self, problem: Problem, point: Floats) -> None:
        counts = problem.counts
        chains, coefficients = counts.split(point)
        self.problem = problem
        self.offset = 0
        self.n_chain_values = chains.size
        self.flat = np.append(chains, coefficients[1:])
        self.sizes = np.tile(np.diff(counts.row_start), problem.n_clusters).tolist()
        self._value = np.inf
        chains_in_flat = self.flat[: self.n_chain_values].reshape(chains.shape)
        self._cache = _new_cache(counts, chains_in_flat)
        self._by_patient = np.empty_like(self._cache.joint)
        self._by_profile = np.empty_like(self._cache.predictor)

    def value(self, point: Floats) -> float:
        counts = self.problem.counts
        cache = self._cache
        sums = cache.scratch
        self.flat[self.offset : self.offset + len(point)] = point
        cache.coefficients[1:] = self.flat[self.n_chain_values :].reshape(-1, counts.n_terms)
        likelihood_kernels.linear_predictor(counts.design, cache.coefficients, cache.predictor)
        likelihood_kernels.joint_scores(counts, cache.chains, cache.predictor, cache.joint)
        move_kernels.leave_one_out(cache.joint, self._by_patient, sums, cache.other_joint)
        move_kernels.leave_one_out(cache.predictor, self._by_profile, sums, cache.other_predictor)
        log_likelihood = likelihood_kernels.evaluate(
            counts, cache.chains, cache.coefficients, self._by_profile, self._by_patient, sums
        )
        if log_likelihood > likelihood_kernels.IMPOSSIBLE:
            self._value = penalty(cache.coefficients, self.problem.ridge) - log_likelihood
        else:
            self._value = np.inf
        return self._value

    def score(self, point: Floats, moves: Moves, out: Floats) -> None:
        checkpoint()
        problem = self.problem
        at = moves.at + self.offset
        gains = np.empty_like(out)
        move_kernels.move_gains(
            problem.counts, self._cache, problem.ridge, at, moves.start, moves.values, gains
        )
        out[:] = np.where(gains > likelihood_kernels.IMPOSSIBLE, self._value - gains, np.inf)

    def search(
        self, settings: Settings, *, chains: bool = True, coefficients: bool = True
    ) -> Optimum:
        """Move the chains, the coefficients or both, from where the last search ended."""
        self.offset = 0 if chains else self.n_chain_values
        end = len(self.flat) if coefficients else self.n_chain_values
        simplex_sizes = self.sizes if chains else []
        search = PatternSearch(self, self.flat[self.offset : end], simplex_sizes, settings)
        converged = search.solve()
        return Optimum(
            point=self.problem.counts.join(self._cache.chains, self._cache.coefficients),
            value=-search.value,
            converged=converged,
            trace=-np.array(search.trace),
        )


def _new_cache(counts: TransitionCounts, chains: Floats) -> move_kernels.Cache:
    """Scratch space, and an index of the patients who use each row."""
    n_clusters = len(chains)
    n_rows = len(counts.row_start) - 1
    row_of_cell = np.repeat(np.arange(n_rows), np.diff(counts.row_start))
    row_of_entry = row_of_cell[counts.entry_cells()]
    # Each pair of a row and a patient is one number, which sorts by row.
    pairs, pair_of_entry = np.unique(
        row_of_entry * counts.n_patients + counts.patient, return_inverse=True
    )
    row_of_pair, users = np.divmod(pairs, counts.n_patients)
    user_start = np.searchsorted(row_of_pair, np.arange(n_rows + 1))
    return move_kernels.Cache(
        chains=chains,
        coefficients=np.zeros((n_clusters, counts.n_terms)),
        predictor=np.empty((n_clusters, counts.n_profiles)),
        joint=np.empty((n_clusters, counts.n_patients)),
        other_joint=np.empty((n_clusters, counts.n_patients)),
        other_predictor=np.empty((n_clusters, counts.n_profiles)),
        row_of=row_of_cell,
        users=users.astype(np.uint32),
        user_start=user_start,
        slot=(pair_of_entry - user_start[row_of_entry]).astype(np.uint32),
        without=np.empty((1, counts.n_cells)),
        scratch=np.empty((move_kernels.SCRATCH_ROWS, counts.n_patients)),
    )


def run_msicor(problem: Problem, seed: tuple[int, ...]) -> Optimum:
    """Chains at equal weights, then coefficients with the chains fixed, then both. No EM."""
    counts = problem.counts
    draws = np.random.default_rng(seed).standard_exponential((problem.n_clusters, counts.n_cells))
    chains = draws / counts.row_totals(draws)
    equal_weights = np.zeros((problem.n_clusters, counts.n_terms))
    likelihood = Likelihood(problem, counts.join(chains, equal_weights))
    first = likelihood.search(STAGES, coefficients=False)
    second = continued(first, likelihood.search(STAGES, chains=False))
    return continued(second, likelihood.search(STAGES))


def finish(problem: Problem, rough: Optimum) -> Optimum:
    """Alternate EM and MSiCOR's moves, which can jump where EM cannot, until neither gains."""
    counts = problem.counts
    climber = Climber(problem)
    best = continued(rough, climber.converge(rough.point))
    for _ in range(_FINISH_ROUNDS):
        moved = Likelihood(problem, best.point).search(_FINISH)
        if moved.value < best.value + _WORTH_A_ROUND:
            break
        chains, coefficients = counts.split(moved.point)
        best = continued(best, climber.converge(counts.join(chains.clip(FLOOR), coefficients)))
    return best
