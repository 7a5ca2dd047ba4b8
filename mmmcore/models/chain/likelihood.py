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
    n_profiles = counts.n_profiles
    prior = np.empty((len(chains), n_profiles))
    posterior = np.empty((len(chains), counts.n_patients))
    sums = np.empty((4, counts.n_patients))
    chains = np.array(chains, dtype=np.float64, order="C")
    coefficients = np.array(coefficients, dtype=np.float64, order="C")
    total = likelihood_kernels.evaluate(counts, chains, coefficients, prior, posterior, sums)
    patient_top, patient_total = sums[:2]
    profile_top, profile_total = sums[2:, :n_profiles]
    normaliser = profile_top + np.log(profile_total)
    by_patient = patient_top + np.log(patient_total) - normaliser[counts.profile]
    impossible = by_patient < likelihood_kernels.IMPOSSIBLE
    by_patient[impossible] = -np.inf
    posterior[:, impossible] = np.nan
    return Score(
        log_likelihood=-np.inf if impossible.any() else total,
        by_patient=by_patient,
        prior=prior.T[counts.profile],
        posterior=posterior.T,
    )


def expected_counts(counts: TransitionCounts, posterior: Floats) -> Floats:
    """`(clusters, cells)`: each cell's count, shared out by `posterior` `(patients, clusters)`."""
    cells = np.empty((posterior.shape[1], counts.n_cells))
    profiles = np.empty((posterior.shape[1], counts.n_profiles))
    members = np.ascontiguousarray(posterior.T * counts.weight)
    likelihood_kernels.tally(counts, members, cells, profiles)
    return cells
