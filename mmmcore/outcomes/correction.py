"""Weights that undo the blurring of clusters by uncertain membership, and their own uncertainty.

After Bolck, Croon and Hagenaars (2004). docs/methods.md gives the reasoning.
"""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.special import log_softmax, softmax

from mmmcore.arrays import Floats
from mmmcore.execution.overlap import remembered
from mmmcore.execution.runner import Runner
from mmmcore.models.design import resampled_cohort, sample_patients
from mmmcore.models.mixture import SEARCH_SAMPLE, MixtureFit
from mmmcore.models.registry import family_named
from mmmcore.models.resamples import MixtureResampler

REFITS = 40  # of the mixture, to resampled patients
TOO_UNCLEAR = 0.2  # as `clarity`; with two equal clusters, about 70% are then assigned rightly
UNCLEAR = 0.4  # and here about 78%
_STREAM = 15  # keeps these resamples apart from the bootstrap's


class CannotCorrect(Exception):
    """Membership allows no correction. The text says why."""


@dataclass(frozen=True, eq=False)
class Correction:
    """What a mixture's corrected ratios need, whatever the outcome.

    Attributes:
        weights: `(patients, clusters)`. Each row sums to 1. Over the patients who are truly in a
            cluster, the weights for that cluster average 1, and those for any other average 0.
        posterior: `(patients, clusters)`: the fit's chances of membership.
        clarity: 1 if every history shows its cluster, and 0 if two clusters look the same.
        mixing_errors: `(refits, clusters, clusters)`. Draws of how much more than is assumed the
            patients truly in one cluster (rows) add to the total weight of each (columns).
    """

    weights: Floats
    posterior: Floats
    clarity: float
    mixing_errors: Floats


@remembered
def _kept(fit: MixtureFit) -> list[Correction | str]:
    """The fit's correction, or the reason why it has none. Empty until it is worked out."""
    return []


def correction_for(fit: MixtureFit, runner: Runner) -> Correction:
    """Raises `CannotCorrect`. A fit's correction is worked out once."""
    kept = _kept(fit)
    if not kept:
        try:
            kept.append(_correction(fit, runner))
        except CannotCorrect as reason:
            kept.append(str(reason))
    found = kept[0]
    if isinstance(found, str):
        raise CannotCorrect(found)
    return found


def confusion(truth: Floats, assigned: Floats) -> Floats:
    """`(clusters, clusters)`: the share of each true cluster that is assigned to each cluster.

    Both arguments are `(patients, clusters)`, and share each patient among the clusters.
    """
    return np.asarray((truth.T @ assigned) / truth.sum(axis=0)[:, None])


def _correction(fit: MixtureFit, runner: Runner) -> Correction:
    if fit.sizes.min() == 0:
        raise CannotCorrect("a cluster has no patient")
    tilt = _covariate_tilt(fit)
    assigned = _without(tilt, fit.posterior)
    claimed = confusion(fit.posterior, assigned)
    _checked_clarity(claimed)

    errors, share_sampled = _confusion_errors(fit, tilt, runner)
    # A fit is surer of its own patients than it should be, as each refit is of its resample.
    mean_error = errors.mean(axis=0)
    honest = claimed + share_sampled * mean_error
    clarity = _checked_clarity(honest)
    inverse = np.linalg.inv(honest)
    spread = np.sqrt(share_sampled) * (errors - mean_error)
    return Correction(
        weights=assigned @ inverse,
        posterior=fit.posterior,
        clarity=clarity,
        mixing_errors=fit.posterior.sum(axis=0)[:, None] * spread @ inverse,
    )


def _checked_clarity(table: Floats) -> float:
    """The least eigenvalue of a `confusion`. The weights magnify differences by its inverse."""
    if not np.isfinite(table).all():
        raise CannotCorrect("a cluster vanishes when the patients are resampled")
    clarity = float(np.linalg.eigvals(table).real.min())
    if clarity < TOO_UNCLEAR:
        raise CannotCorrect(
            "the histories up to the landmark say too little about who is in which cluster"
        )
    return clarity


def _covariate_tilt(fit: MixtureFit) -> Floats:
    """`(patients, clusters)`: what covariates add to the log chance of each cluster."""
    if fit.coefficients is None:
        return np.zeros_like(fit.posterior)
    log_prior = log_softmax(fit.cohort.design @ fit.coefficients.T, axis=1)
    return np.asarray(log_prior - np.log(fit.posterior.mean(axis=0)))


def _without(tilt: Floats, posterior: Floats) -> Floats:
    """Membership by history alone, whose errors then do not depend on the covariates."""
    with np.errstate(divide="ignore"):
        return np.asarray(softmax(np.log(posterior) - tilt, axis=1))


@dataclass(frozen=True, eq=False)
class _Units:
    """What every refit needs. Arrays are `(units, clusters)`."""

    resampler: MixtureResampler
    posterior: Floats
    tilt: Floats


def _confusion_errors(fit: MixtureFit, tilt: Floats, runner: Runner) -> tuple[Floats, float]:
    """`_confusion_error` for each refit, and the share of the cohort that they resample."""
    cohort = fit.cohort
    sample = sample_patients(cohort, SEARCH_SAMPLE, fit.settings.seed)
    on_sample: Any = fit
    if len(sample) < cohort.n_patients:
        on_sample = replace(on_sample, cohort=resampled_cohort(cohort, sample))
    resampling = family_named(fit.family).resampling(on_sample)
    resampler = resampling.resampler
    if not isinstance(resampler, MixtureResampler):
        raise CannotCorrect("this family cannot say how uncertain its chances of membership are")

    _, first_of_unit = np.unique(resampling.unit_of, return_index=True)
    patients = sample[first_of_unit]
    posterior = fit.posterior[patients]
    if len(sample) < cohort.n_patients:  # resamples scatter about the sample's own fit
        posterior = resampler.refitted_posterior(resampler.weight)
    units = _Units(resampler=resampler, posterior=posterior, tilt=tilt[patients])
    seeds = [(fit.settings.seed, i, _STREAM) for i in range(REFITS)]
    errors = list(runner.on_this_machine().map(_confusion_error, units, seeds, "Refit"))
    return np.array(errors), len(sample) / cohort.n_patients


def _confusion_error(units: _Units, seed: tuple[int, ...]) -> Floats:
    """A refit's `confusion` if the fit is the truth, less the one that the refit claims."""
    n_patients = units.resampler.weight.sum()
    chances = units.resampler.weight / n_patients
    drawn = np.random.default_rng(seed).multinomial(int(n_patients), chances).astype(np.float64)
    refitted = units.resampler.refitted_posterior(drawn)
    assigned = _without(units.tilt, refitted)
    with np.errstate(invalid="ignore"):  # a resample may lose a cluster
        actual = confusion(drawn[:, None] * units.posterior, assigned)
        claimed = confusion(drawn[:, None] * refitted, assigned)
    return actual - claimed
