"""Fits that start from another, or that must be quick: for folds, resamples and larger counts."""

from dataclasses import replace

import numpy as np

from mmmcore.arrays import Floats
from mmmcore.execution.runner import Runner
from mmmcore.models.chain.fitting.em import Climber, Optimum, Problem, random_memberships
from mmmcore.models.chain.fitting.methods import to_parameters
from mmmcore.models.chain.fitting.search import SearchTask, run_search
from mmmcore.models.chain.result import Fit, reordered
from mmmcore.models.mixture import SEARCH_SAMPLE, largest_first

_TOLERANCE = 1e-6  # gain in log-likelihood over one cycle, for every thousand patients


def quick_search(problem: Problem, seed: tuple[int, ...], effort: float) -> Optimum:
    """One short search from fresh starts, on a sample if the cohort is large."""
    counts = problem.counts
    if problem.n_clusters == 1:
        return refit(problem, np.ones((1, counts.n_patients)))
    if counts.n_patients <= SEARCH_SAMPLE:
        return run_search(problem, SearchTask(seed, effort))
    rng = np.random.default_rng(seed[0])
    drawn = rng.multivariate_hypergeometric(counts.weight.astype(np.int64), SEARCH_SAMPLE)
    sample = replace(problem, counts=counts.reweighted(drawn.astype(np.float64)))
    found = run_search(sample, SearchTask(seed, effort))
    return refit(problem, Climber(problem).membership(found.point))


def refit(problem: Problem, membership: Floats) -> Optimum:
    """Climb from `membership` `(clusters, patients)`."""
    climber = Climber(problem)
    thousands = max(problem.counts.weight.sum() / 1000, 1)
    return climber.climb(climber.start_from(membership), _TOLERANCE * thousands)


def no_worse_than(smaller: Fit, larger: Fit, runner: Runner) -> Fit:
    """`larger`, unless its search fell short of `smaller`; then a fit grown from that one."""
    if larger.log_likelihood >= smaller.log_likelihood:
        return larger
    copies = larger.n_clusters - smaller.n_clusters + 1
    order = np.append(np.zeros(copies - 1, dtype=np.int64), np.arange(smaller.n_clusters))
    membership = np.array(smaller.posterior.T[order])
    rng = np.random.default_rng(larger.seed)
    membership[:copies] *= random_memberships(rng, copies, membership.shape[1])
    problem = Problem(larger.counts, larger.n_clusters, larger.ridge)
    found = runner.call(refit, problem, membership)
    # What searches reached on a sample cannot be set beside a value for everybody.
    comparable = larger.searches if larger.search_sample is None else ()
    grown = replace(
        larger,
        parameters=to_parameters(larger.cohort, larger.counts, found.point),
        converged=found.converged,
        searches=(*comparable, found.value),
        search_sample=None,
        trace=tuple(found.trace.tolist()),
    )
    if grown.log_likelihood < smaller.log_likelihood:
        # A model with its first cluster repeated has exactly the smaller one's likelihood.
        repeated = smaller.parameters.reordered(order)
        repeated.coefficients[copies:, 0] += np.log(copies)
        grown = replace(grown, parameters=repeated)
    return largest_first(grown, reordered)
