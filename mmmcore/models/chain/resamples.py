"""The chain's part in the bootstrap."""

from dataclasses import dataclass, replace

import numpy as np

from mmmcore.arrays import Floats, Ints
from mmmcore.models.chain.counts import TransitionCounts
from mmmcore.models.chain.fitting.em import Problem
from mmmcore.models.chain.fitting.refits import quick_search, refit
from mmmcore.models.chain.likelihood import score
from mmmcore.models.chain.matching import match_chains
from mmmcore.models.chain.prediction import expected_table
from mmmcore.models.chain.result import Fit, standard_point
from mmmcore.models.design import scaling_of
from mmmcore.models.partition import ALMOST_NOBODY
from mmmcore.models.resamples import Resample, Resampling, own_scale
from mmmcore.models.scaling import Scaling
from mmmcore.models.shrinkage import FIRM, LIGHT, shrunk

_EFFORT = 0.1  # of a full search


@dataclass(frozen=True, eq=False)
class _Matched:
    """A refit with its clusters in the fit's order."""

    point: Floats
    expected: Floats  # (clusters, states + 1, states)
    posterior: Floats  # (units, clusters), for all of the original units

    @property
    def labels(self) -> Ints:
        return np.asarray(self.posterior.argmax(axis=1).astype(np.int8))


@dataclass(frozen=True, eq=False)
class ChainResampler:
    """A `Resampler`."""

    problem: Problem
    membership: Floats  # (clusters, units), in the fit
    chains: Floats  # the fit's, shrunk, so that rows with little data do not decide the matching
    scaling: Scaling
    may_travel: bool = True

    @property
    def weight(self) -> Floats:
        return self.problem.counts.weight

    @property
    def labels(self) -> Ints:
        return np.asarray(self.membership.argmax(axis=0))

    @property
    def cells(self) -> Ints:
        return self.problem.counts.cells

    def refit(self, weight: Floats, seed: tuple[int, ...]) -> Resample:
        counts = self.problem.counts.reweighted(weight)
        problem = replace(self.problem, counts=counts)
        climbed = refit(problem, self.membership[:, weight > 0])
        from_fit = self._matched(counts, climbed.point)
        afresh = self._matched(counts, quick_search(problem, (*seed, 1), _EFFORT).point)
        chains, coefficients = counts.split(from_fit.point)
        members = counts.weight @ score(counts, chains, coefficients).posterior
        visited = counts.row_totals(counts.pack(from_fit.expected)) >= ALMOST_NOBODY
        return Resample(
            failed=not (climbed.converged and members.min() >= ALMOST_NOBODY),
            shares=members / weight.sum(),
            coefficients=own_scale(coefficients, counts.design.T, self.scaling),
            transitions=np.where(visited, chains, np.nan),
            labels_from_fit=from_fit.labels,
            labels_afresh=afresh.labels,
        )

    def refitted_posterior(self, weight: Floats) -> Floats:
        counts = self.problem.counts.reweighted(weight)
        climbed = refit(replace(self.problem, counts=counts), self.membership[:, weight > 0])
        return self._matched(counts, climbed.point).posterior

    def _matched(self, resampled: TransitionCounts, point: Floats) -> _Matched:
        n_clusters = len(point)
        expected = expected_table(resampled, point)
        own_chains = shrunk(expected, FIRM).reshape(n_clusters, -1)
        order = match_chains(self.chains.reshape(n_clusters, -1), own_chains).order
        everybody = self.problem.counts
        _, coefficients = everybody.split(point[order])
        chains = everybody.pack(shrunk(expected[order], LIGHT))
        posterior = score(everybody, chains, coefficients).posterior
        return _Matched(point[order], expected[order], posterior)


def chain_resampling(fit: Fit) -> Resampling:
    """Identical patients are one unit."""
    counts, unit_of = fit.counts.merged()
    chains, coefficients = counts.split(standard_point(fit, counts))
    resampler = ChainResampler(
        problem=Problem(counts, fit.n_clusters, fit.ridge),
        membership=score(counts, chains, coefficients).posterior.T,
        chains=shrunk(fit.expected_counts, FIRM),
        scaling=scaling_of(fit.cohort),
    )
    return Resampling(resampler, unit_of)
