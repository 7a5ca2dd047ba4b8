"""The covariance of the coefficients, from the observed information of all free parameters."""

from dataclasses import dataclass
from itertools import combinations

import numpy as np
from scipy import linalg, sparse

from mmmcore.arrays import Floats, Ints
from mmmcore.models.chain.counts import TransitionCounts
from mmmcore.models.chain.fitting.em import penalty_matrix
from mmmcore.models.chain.likelihood import Score, expected_counts, score

HELD_BELOW = 1e-6
MAX_FREE = 6_000  # parameters; the matrix and its eigenvectors take about a gigabyte there
_FLAT = 1e-7  # observed information as a share of what known clusters would give


@dataclass(frozen=True, eq=False)
class Covariance:
    """Of the standardised coefficients of clusters 2 onward, cluster by cluster.

    `flat` `(coefficients, directions)` spans what the data do not determine.
    """

    matrix: Floats
    flat: Floats

    def standard_errors(self, contrasts: Floats) -> Floats:
        """For each row of `contrasts`; NaN where the likelihood is flat along it, or not at a peak."""
        variance = np.einsum("ij,jk,ik->i", contrasts, self.matrix, contrasts).clip(0)
        # Were the flat directions only nearly flat, they would add this much.
        unbounded = ((contrasts @ self.flat) ** 2).sum(axis=1) / _FLAT
        return np.where(unbounded > 100 * variance, np.nan, np.sqrt(variance))


def coefficient_covariance(
    shards: list[TransitionCounts], point: Floats, ridge: float
) -> Covariance | None:
    """None if there are more than `MAX_FREE` free parameters."""
    counts, n_clusters = shards[0], len(point)
    chains, coefficients = counts.split(point)
    scores = [score(shard, chains, coefficients) for shard in shards]
    expected = np.sum(
        [
            expected_counts(shard, each.posterior)
            for shard, each in zip(shards, scores, strict=True)
        ],
        0,
    )
    bases = [_free_directions(counts, *pair) for pair in zip(chains, expected, strict=True)]
    n_coefficients = coefficients[1:].size
    if sum(basis.shape[1] for basis in bases) + n_coefficients > MAX_FREE:
        return None
    complete = linalg.block_diag(
        *(
            (basis.T @ sparse.diags_array(cells) @ basis).toarray()
            for basis, cells in zip(bases, expected, strict=True)
        ),
        np.sum(list(map(_logit_information, shards, scores)), axis=0)
        + ridge * penalty_matrix(n_clusters, counts.n_terms),
    )
    observed = complete - _missing_information(shards, scores, bases)
    scale = 1 / np.sqrt(np.maximum(complete.diagonal(), 1e-12))
    values, vectors = linalg.eigh(observed * scale * scale[:, None])
    loadings = (vectors * scale[:, None])[-n_coefficients:]
    firm = values > _FLAT
    return Covariance((loadings[:, firm] / values[firm]) @ loadings[:, firm].T, loadings[:, ~firm])


def _free_directions(counts: TransitionCounts, chain: Floats, expected: Floats) -> sparse.csc_array:
    """`(cells, free)`: each free cell grows by a share of itself, at its row's largest's expense."""
    largest: Ints = np.lexsort((chain, counts.cell_row))[counts.row_start[1:] - 1].repeat(
        np.diff(counts.row_start)
    )
    free = np.flatnonzero(
        (chain >= HELD_BELOW) & (expected >= HELD_BELOW) & (largest != np.arange(len(chain)))
    )
    values = np.concatenate([np.ones(len(free)), -chain[free] / chain[largest[free]]])
    places = (np.concatenate([free, largest[free]]), np.tile(np.arange(len(free)), 2))
    return sparse.csc_array((values, places), shape=(len(chain), len(free)))


def _logit_information(counts: TransitionCounts, scored: Score) -> Floats:
    design, prior = counts.patient_design(), scored.prior
    others = range(1, prior.shape[1])
    return np.block(
        [
            [
                (design.T * (counts.weight * prior[:, a] * ((a == b) - prior[:, b]))) @ design
                for b in others
            ]
            for a in others
        ]
    )


def _missing_information(
    shards: list[TransitionCounts], scores: list[Score], bases: list[sparse.csc_array]
) -> Floats:
    """Louis (1982): the posterior covariance of the scores that known clusters would give.

    A patient's score in a cluster is linear in their counts and covariates, so the covariance is a sum over pairs of
    clusters of the two chances' product, times the outer product of the two scores' difference.
    """
    n_clusters, n_terms = len(bases), shards[0].n_terms
    rows = [
        sparse.hstack([shard.matrix().tocsr(), sparse.csr_array(shard.patient_design())], "csr")
        for shard in shards
    ]
    chains = sparse.block_diag(bases, "csr")
    terms = sparse.eye_array(n_clusters * n_terms, format="csr")[:, n_terms:]
    to_free = [
        sparse.block_diag(
            [
                chains[k * basis.shape[0] : (k + 1) * basis.shape[0]],
                terms[k * n_terms : (k + 1) * n_terms],
            ],
            "csr",
        )
        for k, basis in enumerate(bases)
    ]
    total = np.zeros((to_free[0].shape[1],) * 2)
    for a, b in combinations(range(n_clusters), 2):
        products = sparse.csr_array((rows[0].shape[1],) * 2)
        for shard, own, scored in zip(shards, rows, scores, strict=True):
            doubt = shard.weight * scored.posterior[:, a] * scored.posterior[:, b]
            products += own.T @ (sparse.diags_array(doubt) @ own)
        difference = to_free[a] - to_free[b]
        part = sparse.coo_array(difference.T @ products @ difference)
        np.add.at(total, part.coords, part.data)
    return total
