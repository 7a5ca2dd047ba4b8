"""Fits that start from another fit, or that must be quick: for folds, resamples and larger counts."""

from dataclasses import replace

import numpy as np

from mmmcore.arrays import Floats
from mmmcore.execution.runner import Runner
from mmmcore.models.chain.fitting.em import Climber, Optimum, Problem, random_memberships
from mmmcore.models.chain.fitting.methods import SEARCH_SAMPLE, largest_first, to_parameters
from mmmcore.models.chain.fitting.search import SearchTask, run_search
from mmmcore.models.chain.result import Fit

_TOLERANCE = 1e-6


def quick_search(problem: Problem, seed: tuple[int, ...], effort: float) -> Optimum:
    """One short search from fresh starts, on a sample if the cohort is large."""
    sample = _search_sample(problem, seed[0])
    if problem.n_clusters == 1:
        return refit(problem, np.ones((1, problem.counts.n_patients)))
    found = run_search(sample, SearchTask(seed, effort))
    return found if sample is problem else refit(problem, Climber(problem).membership(found.point))


def _search_sample(problem: Problem, seed: int) -> Problem:
    counts = problem.counts
    if counts.n_patients <= SEARCH_SAMPLE:
        return problem
    drawn = np.random.default_rng(seed).multivariate_hypergeometric(
        counts.weight.astype(np.int64), SEARCH_SAMPLE
    )
    return replace(problem, counts=counts.reweighted(drawn.astype(np.float64)))


def refit(problem: Problem, membership: Floats) -> Optimum:
    """Climb from `membership` `(clusters, patients)`."""
    climber = Climber(problem)
    return climber.climb(
        climber.start_from(membership), _TOLERANCE * max(problem.counts.weight.sum() / 1000, 1)
    )


def no_worse_than(smaller: Fit, larger: Fit, runner: Runner) -> Fit:
    """`larger`, unless its search fell short of `smaller`; then a fit grown from that one."""
    if larger.log_likelihood >= smaller.log_likelihood:
        return larger
    # A model with its first cluster repeated has exactly the smaller one's likelihood.
    copies = larger.n_clusters - smaller.n_clusters + 1
    order = np.append(np.zeros(copies - 1, dtype=np.int64), np.arange(smaller.n_clusters))
    repeated = smaller.parameters.reordered(order)
    repeated.coefficients[copies:, 0] += np.log(copies)
    membership = np.array(smaller.posterior.T[order])
    membership[:copies] *= random_memberships(
        np.random.default_rng(larger.seed), copies, membership.shape[1]
    )
    found = runner.call(refit, Problem(larger.counts, larger.n_clusters, larger.ridge), membership)
    grown = replace(
        larger,
        parameters=to_parameters(larger.cohort, larger.counts, found.point),
        converged=found.converged,
        searches=(*larger.searches, found.value),
        trace=tuple(found.trace.tolist()),
    )
    return largest_first(
        grown
        if grown.log_likelihood >= smaller.log_likelihood
        else replace(grown, parameters=repeated)
    )
