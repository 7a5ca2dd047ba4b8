"""The bootstrap: refit resampled patients, for intervals and for stability."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from mmmcore.arrays import Flags, Floats, Ints
from mmmcore.errors import InputError
from mmmcore.evidence.separation import runaway_draws
from mmmcore.execution.memory import check_memory, fit_memory
from mmmcore.execution.runner import Runner
from mmmcore.models.agreement import adjusted_rand_index, cross_table
from mmmcore.models.chain.counts import TransitionCounts
from mmmcore.models.chain.fitting.em import Problem
from mmmcore.models.chain.fitting.refits import quick_search, refit
from mmmcore.models.chain.likelihood import score
from mmmcore.models.chain.matching import match_chains
from mmmcore.models.chain.prediction import expected_table
from mmmcore.models.chain.prepared import scaling_of
from mmmcore.models.chain.result import Fit, standard_point
from mmmcore.models.partition import ALMOST_NOBODY
from mmmcore.models.shrinkage import FIRM, LIGHT, shrunk

MAX_RESAMPLES = 10_000
ENOUGH_FOR_INTERVALS = 100
_EFFORT = 0.1


@dataclass(frozen=True, eq=False)
class Bootstrap:
    """Intervals come from refits that start at the fit, and stability from refits that start afresh.

    A refit from the fit has failed if it did not converge or lost a cluster. The first four arrays leave those out.
    """

    n_resamples: int
    seed: int
    coefficients: (
        Floats  # (resamples, clusters, terms); NaN where a resample cannot tell a term's effect
    )
    shares: Floats  # (resamples, clusters)
    chain_low: (
        Floats  # (clusters, states + 1, states): 95% limits, with the start probabilities below
    )
    chain_high: Floats
    jaccard: Floats  # (clusters,)
    keeps_cluster: Floats  # (patients,)
    rand_fresh: float
    rand_from_fit: float
    n_separated: int

    @property
    def n_failed(self) -> int:
        return self.n_resamples - len(self.shares)

    @property
    def summary(self) -> str:
        rough = f" Limits from fewer than {ENOUGH_FOR_INTERVALS} resamples are rough."
        return (
            f"Of {self.n_resamples:,} resamples, {self.n_failed:,} failed and are left out of the intervals, and "
            f"{self.n_separated:,} had a separated term.{rough * (len(self.shares) < ENOUGH_FOR_INTERVALS)}"
        )

    @property
    def agreement(self) -> str:
        return (
            f"Their adjusted Rand index with the fit is {self.rand_fresh:.2f} from fresh starts, and "
            f"{self.rand_from_fit:.2f} when started from the fit, which flatters."
        )

    @property
    def kind(self) -> str:
        return f"95% bootstrap percentile, {len(self.shares)} of {self.n_resamples} resamples"


@dataclass(frozen=True, eq=False)
class _Shared:
    problem: Problem
    membership: Floats  # (clusters, patients)
    chains: Floats  # the fit's, shrunk, so that rows with little data do not decide the matching


@dataclass(frozen=True, eq=False)
class _Resample:
    failed: bool
    coefficients: Floats
    undetermined: Floats  # (directions, terms)
    shares: Floats
    chains: Floats  # (clusters, cells); NaN in a row that nobody visits
    labels: tuple[Ints, Ints]  # from the fit, and afresh


def check_resamples(n_resamples: int) -> None:
    if not isinstance(n_resamples, int | np.integer) or not 2 <= n_resamples <= MAX_RESAMPLES:
        raise InputError(
            f"--bootstrap is {n_resamples}. Give from 2 to {MAX_RESAMPLES:,} resamples; 200 is usual."
        )


def bootstrap(
    fit: Fit, n_resamples: int = 200, *, seed: int | None = None, runner: Runner | None = None
) -> Bootstrap:
    """Resample patients and refit. `seed` is the fit's unless given."""
    check_resamples(n_resamples)
    runner, seed, size = runner or Runner(), fit.seed if seed is None else seed, fit.n_clusters
    draws = 24 * n_resamples * size * fit.counts.n_cells
    check_memory(
        draws + runner.n_workers * fit_memory(fit.cohort, size), "The bootstrap", runner.memory
    )
    counts, place = fit.counts.merged()
    membership = score(counts, *counts.split(standard_point(fit, counts))).posterior.T
    shared = _Shared(
        Problem(counts, size, fit.ridge), membership, shrunk(fit.expected_counts, FIRM)
    )
    labels, kept, tables, good = membership.argmax(axis=0), np.zeros(counts.n_patients), [], []
    for found in runner.map(
        _resample, shared, [(seed, i, 1) for i in range(n_resamples)], "Resample"
    ):
        tables.append(
            [cross_table(labels, each, (size, size), counts.weight) for each in found.labels]
        )
        kept += found.labels[1] == labels
        good += [] if found.failed else [replace(found, labels=(labels, labels))]
    fresh, own = np.array(tables)[:, 1], _own_scale(fit, good)
    both = fresh.diagonal(axis1=1, axis2=2)
    rand = np.mean([[adjusted_rand_index(table) for table in pair] for pair in tables], axis=0)
    return Bootstrap(
        int(n_resamples),
        int(seed),
        own,
        np.array([each.shares for each in good]).reshape(-1, size),
        *_chain_limits(fit, counts, [each.chains for each in good]),
        jaccard=(both / np.maximum(fresh.sum(axis=1) + fresh.sum(axis=2) - both, 1)).mean(axis=0),
        keeps_cluster=kept[place] / n_resamples,
        rand_fresh=float(rand[1]),
        rand_from_fit=float(rand[0]),
        n_separated=int(runaway_draws(fit, own, 0).any(axis=(1, 2)).sum()),
    )


def _resample(shared: _Shared, seed: tuple[int, ...]) -> _Resample:
    counts, total = shared.problem.counts, shared.problem.counts.weight.sum()
    weight = (
        np.random.default_rng(seed)
        .multinomial(int(total), counts.weight / total)
        .astype(np.float64)
    )
    problem = replace(shared.problem, counts=counts.reweighted(weight))
    near = refit(problem, shared.membership[:, weight > 0])
    point, expected, labels = _matched(shared, problem.counts, near.point)
    fresh_labels = _matched(
        shared, problem.counts, quick_search(problem, (*seed, 1), _EFFORT).point
    )[2]
    chains, coefficients = counts.split(point)
    members = problem.counts.weight @ score(problem.counts, chains, coefficients).posterior
    visited: Flags = counts.row_totals(counts.pack(expected)) >= ALMOST_NOBODY
    values, vectors = np.linalg.eigh(problem.counts.design @ problem.counts.design.T)
    return _Resample(
        failed=not (near.converged and members.min() >= ALMOST_NOBODY),
        coefficients=coefficients - coefficients[0],
        undetermined=vectors.T[values < 1e-12 * values[-1]],
        shares=members / total,
        chains=np.where(visited, chains, np.nan),
        labels=(labels, fresh_labels),
    )


def _matched(
    shared: _Shared, resampled: TransitionCounts, point: Floats
) -> tuple[Floats, Floats, Ints]:
    """The point and its expected counts in the fit's order, and the cluster it gives each original patient."""
    counts, expected = shared.problem.counts, expected_table(resampled, point)
    order = match_chains(
        *(table.reshape(len(point), -1) for table in (shared.chains, shrunk(expected, FIRM)))
    ).order
    point, expected = point[order], expected[order]
    posterior = score(
        counts, counts.pack(shrunk(expected, LIGHT)), point[:, counts.n_cells :]
    ).posterior
    return point, expected, posterior.argmax(axis=1).astype(np.int8)


def _own_scale(fit: Fit, resamples: list[_Resample]) -> Floats:
    scaling = scaling_of(fit.cohort)
    own = np.empty((len(resamples), *fit.parameters.coefficients.shape))
    for row, each in zip(own, resamples, strict=True):
        row[:] = each.coefficients @ scaling.to_own
        row[
            1:, (np.abs(each.undetermined @ scaling.to_own) * scaling.spread > 1e-5).any(axis=0)
        ] = np.nan
    return own


def _chain_limits(fit: Fit, counts: TransitionCounts, draws: list[Floats]) -> tuple[Floats, Floats]:
    """Resampling cannot show a switch that was never seen, so no interval is narrower than that case allows."""
    visits, chains = fit.expected_counts.sum(axis=2, keepdims=True), fit.parameters.chains
    cells = pd.DataFrame(np.reshape(draws, (len(draws), fit.n_clusters * counts.n_cells)))
    low, high = (
        counts.unpack(cells.quantile(q).to_numpy().reshape(fit.n_clusters, -1))
        for q in (0.025, 0.975)
    )
    always = 0.025 ** (
        1 / visits.clip(ALMOST_NOBODY)
    )  # the exact binomial limit when all of a row go one way
    low, high = (
        np.minimum(np.minimum(low, chains), always),
        np.maximum(np.maximum(high, chains), 1 - always),
    )
    known = (visits >= ALMOST_NOBODY) & bool(draws)
    return np.where(known, low, np.nan), np.where(known, high, np.nan)
