"""The covariance of the coefficients, from the observed information of all free parameters."""

from dataclasses import dataclass

import numpy as np
from scipy import linalg, sparse

from mmmcore.arrays import Floats, Ints
from mmmcore.model.counts import Counts
from mmmcore.model.likelihood import expected_counts, score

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


def coefficient_covariance(counts: Counts, point: Floats, ridge: float) -> Covariance | None:
    """None if there are more than `MAX_FREE` free parameters."""
    chains, coefficients = np.hsplit(point, [counts.n_cells])
    scored = score(counts, chains, coefficients)
    expected = expected_counts(counts, scored.posterior)
    bases = [_free_directions(counts, *pair) for pair in zip(chains, expected, strict=True)]
    n_coefficients = coefficients[1:].size
    if sum(basis.shape[1] for basis in bases) + n_coefficients > MAX_FREE:
        return None
    complete = linalg.block_diag(
        *(
            (basis.T @ sparse.diags_array(cells) @ basis).toarray()
            for basis, cells in zip(bases, expected, strict=True)
        ),
        _logit_information(counts, scored.prior, ridge),
    )
    observed = complete - _missing_information(counts, scored.posterior, bases)
    scale = 1 / np.sqrt(np.maximum(complete.diagonal(), 1e-12))
    values, vectors = linalg.eigh(observed * scale * scale[:, None])
    loadings = (vectors * scale[:, None])[-n_coefficients:]
    firm = values > _FLAT
    return Covariance((loadings[:, firm] / values[firm]) @ loadings[:, firm].T, loadings[:, ~firm])


def _free_directions(counts: Counts, chain: Floats, expected: Floats) -> sparse.csc_array:
    """`(cells, free)`: each free cell grows by a share of itself, at its row's largest's expense."""
    largest: Ints = np.lexsort((chain, counts.cell_row))[counts.row_start[1:] - 1].repeat(np.diff(counts.row_start))
    free = np.flatnonzero((chain >= HELD_BELOW) & (expected >= HELD_BELOW) & (largest != np.arange(len(chain))))
    values = np.concatenate([np.ones(len(free)), -chain[free] / chain[largest[free]]])
    places = (np.concatenate([free, largest[free]]), np.tile(np.arange(len(free)), 2))
    return sparse.csc_array((values, places), shape=(len(chain), len(free)))


def _logit_information(counts: Counts, prior: Floats, ridge: float) -> Floats:
    design, n_clusters = counts.patient_design(), prior.shape[1]
    others = range(1, n_clusters)
    blocks = [
        [(design.T * (counts.weight * prior[:, a] * ((a == b) - prior[:, b]))) @ design for b in others] for a in others
    ]
    slopes = np.diag(np.arange(counts.n_terms) > 0)
    return np.block(blocks) + ridge * np.kron(np.eye(n_clusters - 1) - 1 / n_clusters, slopes)


def _missing_information(counts: Counts, posterior: Floats, bases: list[sparse.csc_array]) -> Floats:
    """Louis (1982): the posterior covariance of the scores that known clusters would give."""
    matrix, design = counts.matrix(), sparse.csc_array(counts.patient_design())
    parts = [(k, matrix @ basis) for k, basis in enumerate(bases)] + [(k, design) for k in range(1, len(bases))]
    blocks: dict[tuple[int, int], Floats] = {}
    for i, (a, left) in enumerate(parts):
        for j, (b, right) in enumerate(parts[: i + 1]):
            spread = counts.weight * posterior[:, a] * ((a == b) - posterior[:, b])
            blocks[i, j] = (left.T @ (sparse.diags_array(spread) @ right)).toarray()
            blocks[j, i] = blocks[i, j].T
    return np.block([[blocks[i, j] for j in range(len(parts))] for i in range(len(parts))])
