"""The bootstrap: refit resampled patients, for intervals and for stability."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from mmmcore.arrays import Floats, Ints
from mmmcore.errors import InputError
from mmmcore.evidence.separation import runaway_draws
from mmmcore.execution.memory import check_memory, fit_memory
from mmmcore.execution.runner import Runner
from mmmcore.models.agreement import adjusted_rand_index, cross_table
from mmmcore.models.fitted import Fitted
from mmmcore.models.label_matching import overlaps
from mmmcore.models.partition import ALMOST_NOBODY
from mmmcore.models.registry import family_named
from mmmcore.models.resamples import Resample, Resampler

USUAL_RESAMPLES = 200
MAX_RESAMPLES = 10_000
ENOUGH_FOR_INTERVALS = 100
_LOOK_EVERY = 20  # resamples, for `stop_below`
_JACCARD_SD = 0.25  # between resamples; a generous figure
_SURE = 3  # standard errors
TAIL = 0.025  # on each side of a 95% interval
_BYTES_A_DRAW = 24  # a transition's chance, and the copies that its quantiles take


@dataclass(frozen=True, eq=False)
class Bootstrap:
    """Intervals come from refits that start at the fit, and stability from fresh starts.

    A refit from the fit has failed if it did not converge or lost a cluster.
    The first four arrays leave those out.

    Attributes:
        coefficients: `(resamples, clusters, terms)`; NaN where a resample cannot tell an effect.
        shares: `(resamples, clusters)`.
        chain_low, chain_high: `(clusters, states + 1, states)`: 95% limits of the chances of each
            transition, with those of the first treatment below.
        jaccard: `(clusters,)`: each one's mean overlap with its match. 0.75 or more is stable.
        keeps_cluster: `(patients,)`: the share of resamples in which each keeps their cluster.
        rand_fresh, rand_from_fit: the mean adjusted Rand index with the fit.
        n_separated: the resamples in which some coefficient ran away.
    """

    n_resamples: int
    seed: int
    coefficients: Floats
    shares: Floats
    chain_low: Floats
    chain_high: Floats
    jaccard: Floats
    keeps_cluster: Floats
    rand_fresh: float
    rand_from_fit: float
    n_separated: int

    @property
    def n_failed(self) -> int:
        """The resamples that are left out of the intervals."""
        return self.n_resamples - len(self.shares)

    @property
    def summary(self) -> str:
        """How many resamples failed or separated, in words."""
        text = (
            f"Of {self.n_resamples:,} resamples, {self.n_failed:,} failed to give these clusters "
            f"and are left out of the intervals. In {self.n_separated:,}, some odds ratio had no "
            "finite value, as when a cluster has nobody of one category."
        )
        if len(self.shares) < ENOUGH_FOR_INTERVALS:
            text += f" Limits from fewer than {ENOUGH_FOR_INTERVALS} resamples are rough."
        return text

    @property
    def agreement(self) -> str:
        """How far the resamples' clusters agree with the fit's, in words."""
        return (
            f"Their clusters agree with the fit's by {self.rand_fresh:.2f}, where 1 is identical "
            "and 0 is chance (adjusted Rand index). Started from the fit, which flatters, they "
            f"agree by {self.rand_from_fit:.2f}."
        )

    @property
    def kind(self) -> str:
        """What the `interval` column of a table says of these intervals."""
        return f"95% bootstrap percentile, {len(self.shares)} of {self.n_resamples} resamples"


def check_resamples(n_resamples: int) -> None:
    if not isinstance(n_resamples, int | np.integer) or not 2 <= n_resamples <= MAX_RESAMPLES:
        raise InputError(
            f"--bootstrap is {n_resamples}. "
            f"Give from 2 to {MAX_RESAMPLES:,} resamples; 200 is usual."
        )


def falls_short(jaccard: Floats, n_resamples: int, bar: float) -> bool:
    """Whether a cluster's mean Jaccard index is so far under `bar` that more resamples are idle."""
    margin = _SURE * _JACCARD_SD / np.sqrt(n_resamples)
    return bool(n_resamples >= _LOOK_EVERY and jaccard.min() < bar - margin)


def bootstrap(
    fit: Fitted,
    n_resamples: int = USUAL_RESAMPLES,
    *,
    seed: int | None = None,
    stop_below: float = 0.0,
    runner: Runner | None = None,
) -> Bootstrap:
    """Resample patients with replacement, refit, and match the clusters to the fit's.

    Args:
        fit: from `mmmcore.fit`.
        n_resamples: from 2 to 10,000. A verdict needs 20, and intervals 100 or more.
        seed: the fit's unless given.
        stop_below: every 20 resamples, stop if a cluster's Jaccard index is clearly under this.
        runner: for progress, cancelling and workers.

    Example:
        >>> resampled = mmmcore.bootstrap(fit, 200)
        >>> resampled.jaccard
        >>> mmmcore.coefficients(fit, bootstrap=resampled)
    """
    check_resamples(n_resamples)
    runner = runner or Runner()
    seed = fit.settings.seed if seed is None else seed
    _check_memory(fit, n_resamples, runner)
    resampling = family_named(fit.family).resampling(fit)
    resampler = resampling.resampler
    if not resampler.may_travel:
        runner = replace(runner, executor=None)

    labels = resampler.labels
    shape = (fit.n_clusters, fit.n_clusters)
    judged = resampler.weight * resampling.judged
    times_kept = np.zeros(len(labels))
    tables_afresh = []
    tables_from_fit = []
    good = []
    seeds = [(seed, i, 1) for i in range(n_resamples)]
    for found in runner.map(_refit_resample, resampler, seeds, "Resample"):
        tables_afresh.append(cross_table(labels, found.labels_afresh, shape, judged))
        tables_from_fit.append(cross_table(labels, found.labels_from_fit, shape, judged))
        times_kept += found.labels_afresh == labels
        if not found.failed:
            # Each resample's own labels would fill the memory.
            good.append(replace(found, labels_afresh=labels, labels_from_fit=labels))
        n_done = len(tables_afresh)
        looks = stop_below > 0 and n_done % _LOOK_EVERY == 0
        if looks and falls_short(_mean_jaccard(tables_afresh), n_done, stop_below):
            break

    n_terms = 0 if fit.coefficients is None else len(fit.cohort.terms)
    draws = np.reshape([each.coefficients for each in good], (len(good), fit.n_clusters, n_terms))
    separated = runaway_draws(fit, draws, 0).any(axis=(1, 2)) if n_terms else np.zeros(0)
    low, high = _transition_limits(fit, resampler.cells, [each.transitions for each in good])
    return Bootstrap(
        n_resamples=n_done,
        seed=int(seed),
        coefficients=draws,
        shares=np.reshape([each.shares for each in good], (len(good), fit.n_clusters)),
        chain_low=low,
        chain_high=high,
        jaccard=_mean_jaccard(tables_afresh),
        keeps_cluster=times_kept[resampling.unit_of] / n_done,
        rand_fresh=float(np.mean([adjusted_rand_index(table) for table in tables_afresh])),
        rand_from_fit=float(np.mean([adjusted_rand_index(table) for table in tables_from_fit])),
        n_separated=int(separated.sum()),
    )


def _mean_jaccard(tables: list[Floats]) -> Floats:
    return np.asarray(np.mean([overlaps(table).diagonal() for table in tables], axis=0))


def _check_memory(fit: Fitted, n_resamples: int, runner: Runner) -> None:
    n_cells = np.count_nonzero(fit.expected_counts.sum(axis=0))
    draws = _BYTES_A_DRAW * n_resamples * fit.n_clusters * int(n_cells)
    refits = runner.n_workers * fit_memory(fit.cohort, fit.n_clusters)
    check_memory(draws + refits, "The bootstrap", runner.memory)


def _refit_resample(resampler: Resampler, seed: tuple[int, ...]) -> Resample:
    n_patients = resampler.weight.sum()
    drawn = np.random.default_rng(seed).multinomial(int(n_patients), resampler.weight / n_patients)
    return resampler.refit(drawn.astype(np.float64), seed)


def _transition_limits(fit: Fitted, cells: Ints, draws: list[Floats]) -> tuple[Floats, Floats]:
    """Resampling cannot show an unseen switch, so no interval is narrower than that case allows."""
    estimate = fit.transition_chances
    by_resample = pd.DataFrame(np.reshape(draws, (len(draws), fit.n_clusters * len(cells))))

    def quantile(share: float) -> Floats:
        table = np.zeros((fit.n_clusters, estimate[0].size))
        table[:, cells] = by_resample.quantile(share).to_numpy().reshape(fit.n_clusters, -1)
        return table.reshape(estimate.shape)

    visits = fit.expected_counts.sum(axis=2, keepdims=True)
    # The exact binomial limit when all of a row go one way.
    one_way = TAIL ** (1 / visits.clip(ALMOST_NOBODY))
    low = np.minimum(np.minimum(quantile(TAIL), estimate), one_way)
    high = np.maximum(np.maximum(quantile(1 - TAIL), estimate), 1 - one_way)
    known = (visits >= ALMOST_NOBODY) & bool(draws)
    return np.where(known, low, np.nan), np.where(known, high, np.nan)
