"""The covariance of the coefficients, from the observed information of all free parameters."""

from dataclasses import dataclass
from itertools import combinations

import numpy as np
from scipy import linalg, sparse

from mmmcore.arrays import Floats, Ints
from mmmcore.models.chain.counting_kernels import add_products
from mmmcore.models.chain.counts import TransitionCounts
from mmmcore.models.chain.fitting.em import penalty_matrix
from mmmcore.models.chain.likelihood import Score, expected_counts, score

HELD_BELOW = 1e-6
MAX_FREE = 6_000  # parameters; the matrix and its eigenvectors take about a gigabyte there
_FLAT = 1e-7  # observed information as a share of what known clusters would give
_FLAT_DOMINATES = 100  # times the variance from the firm directions
_LEAST_INFORMATION = 1e-12  # spares a division by zero in scaling the matrix


@dataclass(frozen=True, eq=False)
class Covariance:
    """Of the standardised coefficients of clusters 2 onward, cluster by cluster.

    `flat` `(coefficients, directions)` spans what the data do not determine.
    """

    matrix: Floats
    flat: Floats

    def standard_errors(self, contrasts: Floats) -> Floats:
        """One a row of `contrasts`; NaN if the likelihood is flat along it, or not at a peak."""
        variance = np.einsum("ij,jk,ik->i", contrasts, self.matrix, contrasts).clip(0)
        # Were the flat directions only nearly flat, they would add this much.
        unbounded = ((contrasts @ self.flat) ** 2).sum(axis=1) / _FLAT
        return np.where(unbounded > _FLAT_DOMINATES * variance, np.nan, np.sqrt(variance))


@dataclass(frozen=True, eq=False)
class _Features:
    """Counts and covariates patient by patient, as `add_products` takes them."""

    starts: Ints
    cells: Ints
    times: Floats
    design: Floats

    @classmethod
    def of(cls, counts: TransitionCounts) -> "_Features":
        by_patient = counts.matrix().tocsr()
        return cls(
            starts=by_patient.indptr.astype(np.uint32),  # unsigned, which indexes sooner
            cells=by_patient.indices.astype(np.uint32),
            times=by_patient.data,
            design=np.ascontiguousarray(counts.patient_design()),
        )


def coefficient_covariance(
    shards: list[TransitionCounts], point: Floats, ridge: float
) -> Covariance | None:
    """None if there are more than `MAX_FREE` free parameters."""
    counts = shards[0]
    chains, coefficients = counts.split(point)
    scores = [score(shard, chains, coefficients) for shard in shards]
    posteriors = [each.posterior for each in scores]
    expected = np.sum(list(map(expected_counts, shards, posteriors)), axis=0)
    bases = [_free_directions(counts, *pair) for pair in zip(chains, expected, strict=True)]
    n_coefficients = coefficients[1:].size
    if sum(basis.shape[1] for basis in bases) + n_coefficients > MAX_FREE:
        return None

    # The information that there would be if everybody's cluster were known.
    of_chains = [
        (basis.T @ sparse.diags_array(cells) @ basis).toarray()
        for basis, cells in zip(bases, expected, strict=True)
    ]
    of_coefficients = np.sum(list(map(_logit_information, shards, scores)), axis=0)
    of_ridge = ridge * penalty_matrix(len(point), counts.n_terms)
    complete = linalg.block_diag(*of_chains, of_coefficients + of_ridge)
    observed = complete - _missing_information(shards, scores, bases)

    scale = 1 / np.sqrt(np.maximum(complete.diagonal(), _LEAST_INFORMATION))
    values, vectors = linalg.eigh(observed * scale * scale[:, None])
    loadings = (vectors * scale[:, None])[-n_coefficients:]
    firm = values > _FLAT
    inverse = (loadings[:, firm] / values[firm]) @ loadings[:, firm].T
    return Covariance(matrix=inverse, flat=loadings[:, ~firm])


def _free_directions(counts: TransitionCounts, chain: Floats, expected: Floats) -> sparse.csc_array:
    """`(cells, free)`: each free cell grows by a share of itself, taken from its row's largest."""
    rising_within_rows = np.lexsort((chain, counts.cell_row))
    largest_of_row = rising_within_rows[counts.row_start[1:] - 1]
    largest: Ints = largest_of_row.repeat(np.diff(counts.row_start))
    held = (chain < HELD_BELOW) | (expected < HELD_BELOW)
    free = np.flatnonzero(~held & (largest != np.arange(len(chain))))
    values = np.concatenate([np.ones(len(free)), -chain[free] / chain[largest[free]]])
    cells = np.concatenate([free, largest[free]])
    directions = np.tile(np.arange(len(free)), 2)
    return sparse.csc_array((values, (cells, directions)), shape=(len(chain), len(free)))


def _logit_information(counts: TransitionCounts, scored: Score) -> Floats:
    """Of the multinomial logit, in the coefficients of clusters 2 onward."""
    design = counts.patient_design()
    prior = scored.prior

    def block(one: int, other: int) -> Floats:
        same = 1.0 if one == other else 0.0
        covariance = counts.weight * prior[:, one] * (same - prior[:, other])
        return np.asarray((design.T * covariance) @ design)

    clusters = range(1, prior.shape[1])
    return np.block([[block(one, other) for other in clusters] for one in clusters])


def _missing_information(
    shards: list[TransitionCounts], scores: list[Score], bases: list[sparse.csc_array]
) -> Floats:
    """Louis (1982): the posterior covariance of the scores that known clusters would give.

    A patient's score in a cluster is linear in their counts and covariates. So the covariance is
    a sum over pairs of clusters: the product of the two chances, times the outer product of the
    two scores' difference.
    """
    to_scores = _score_maps(bases, shards[0].n_terms)
    n_features, n_free = to_scores[0].shape
    features = [_Features.of(shard) for shard in shards]
    total = np.zeros((n_free, n_free))
    for one, other in combinations(range(len(bases)), 2):
        upper = np.zeros((n_features, n_features))
        for shard, own, scored in zip(shards, features, scores, strict=True):
            doubt = shard.weight * scored.posterior[:, one] * scored.posterior[:, other]
            add_products(own.starts, own.cells, own.times, own.design, doubt, upper)
        triangle = sparse.csr_array(upper)
        products = triangle + sparse.triu(triangle, 1).T
        difference = to_scores[one] - to_scores[other]
        part = sparse.coo_array(difference.T @ products @ difference)
        np.add.at(total, part.coords, part.data)
    return total


def _score_maps(bases: list[sparse.csc_array], n_terms: int) -> list[sparse.csr_array]:
    """For each cluster, `(cells + terms, free parameters)`: from features to the score there."""
    n_cells = bases[0].shape[0]
    chains = sparse.block_diag(bases, "csr")
    terms = sparse.eye_array(len(bases) * n_terms, format="csr")[:, n_terms:]
    maps = []
    for cluster in range(len(bases)):
        own_chain = chains[cluster * n_cells : (cluster + 1) * n_cells]
        own_terms = terms[cluster * n_terms : (cluster + 1) * n_terms]
        maps.append(sparse.block_diag([own_chain, own_terms], "csr"))
    return maps
