"""The likelihood and the posterior, as the rest of Pathmix calls them."""

from dataclasses import dataclass

import numpy as np

from mmmcore.arrays import Floats
from mmmcore.models.chain import likelihood_kernels
from mmmcore.models.chain.counts import TransitionCounts


@dataclass(frozen=True)
class Score:
    """A sequence that no cluster can produce has log-likelihood -inf and a posterior of NaN."""

    log_likelihood: float
    by_patient: Floats  # (patients,)
    prior: Floats  # (patients, clusters)
    posterior: Floats  # (patients, clusters)


def score(counts: TransitionCounts, chains: Floats, coefficients: Floats) -> Score:
    """Score `chains` `(clusters, cells)` and `coefficients` `(clusters, terms)` on the counts."""
    n_profiles = len(counts.profile_weight)
    prior = np.empty((len(chains), n_profiles))
    posterior = np.empty((len(chains), counts.n_patients))
    sums = np.empty((4, counts.n_patients))
    chains, coefficients = (
        np.array(part, dtype=np.float64, order="C") for part in (chains, coefficients)
    )
    total = likelihood_kernels.evaluate(counts, chains, coefficients, prior, posterior, sums)
    normaliser = sums[2, :n_profiles] + np.log(sums[3, :n_profiles])
    by_patient = sums[0] + np.log(sums[1]) - normaliser[counts.profile]
    impossible = by_patient < likelihood_kernels.IMPOSSIBLE
    by_patient[impossible] = -np.inf
    posterior[:, impossible] = np.nan
    return Score(
        -np.inf if impossible.any() else total, by_patient, prior.T[counts.profile], posterior.T
    )


def expected_counts(counts: TransitionCounts, posterior: Floats) -> Floats:
    """`(clusters, cells)`: each cell's count, shared out by `posterior` `(patients, clusters)`."""
    cells = np.empty((posterior.shape[1], counts.n_cells))
    profiles = np.empty((posterior.shape[1], len(counts.profile_weight)))
    likelihood_kernels.tally(
        counts, np.ascontiguousarray(posterior.T * counts.weight), cells, profiles
    )
    return cells
