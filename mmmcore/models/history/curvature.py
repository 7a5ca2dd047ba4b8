"""Roughly how the log posterior curves, so that a climb takes tens of steps and not thousands."""

from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from mmmcore.arrays import Floats
from mmmcore.models.history.climbing_kernels import Geometry, SparseRows
from mmmcore.models.history.counts import HistoryCounts
from mmmcore.models.history.effects import PACE_SD, Structure
from mmmcore.models.history.rows import N_LINES

_UNSEEN = 0.5  # the count that a softmax shares out among choices that nobody made
_BACK_VARIANCE = 0.5  # of going back, for each time that somebody did
_PACE_INFORMATION = 0.3  # about the spread, for each leaving
_ALMOST_FLAT = 1e-6


def geometry_of(structure: Structure, counts: HistoryCounts) -> Geometry:
    """From the information that known, equal clusters would give.

    It changes the path of a climb and never its objective, so folds and resamples can share it.
    """
    n_clusters = structure.n_clusters
    weights = _logit_weights(counts, counts.totals()).repeat(n_clusters) / n_clusters
    return _geometry(structure, counts, weights, scale=1.0)


def geometry_near(
    structure: Structure, counts: HistoryCounts, posterior: Floats, scale: float
) -> Geometry:
    """Closer, once the clusters are roughly known, for `scale` times as many patients."""
    members = [counts.reweighted(scale * chances) for chances in posterior.T]
    weights = np.column_stack([_logit_weights(each, each.totals()) for each in members])
    return _geometry(structure, counts, weights.ravel(), scale)


def _geometry(
    structure: Structure, counts: HistoryCounts, weights: Floats, scale: float
) -> Geometry:
    """`weights` is `(logits * clusters,)`."""
    totals = counts.totals()
    n_clusters = structure.n_clusters
    # Each softmax gets a free level of its own, which makes its information a Poisson model's.
    levels = sparse.kron(_softmax_members(counts), sparse.eye_array(n_clusters))
    n_others = structure.size - structure.n_effects
    nothing = sparse.csr_array((structure.to_logits.shape[0], n_others))
    design = sparse.hstack([structure.to_logits, nothing, levels], format="csr")
    information = design.T @ sparse.diags_array(weights) @ design

    squares = scale * (counts.weight[:, None] * counts.design**2).sum(axis=0)
    own: list[Floats] = [
        np.ones(structure.n_effects),
        np.tile(1 + squares * structure.coefficient_sd**2 / n_clusters, n_clusters),
        np.array([1 + scale * _PACE_INFORMATION * totals[: counts.rows.first].sum() * PACE_SD**2]),
        np.full(levels.shape[1], _ALMOST_FLAT),
    ]
    curvature: Any = sparse.csc_array(information + sparse.diags_array(np.concatenate(own)))
    factors = splu(
        curvature,
        permc_spec="MMD_AT_PLUS_A",
        diag_pivot_thresh=0,
        options={"SymmetricMode": True},
    )
    return Geometry(
        to_logits=sparse_rows(structure.to_logits),
        coefficient_sd=structure.coefficient_sd,
        lower=sparse_rows(sparse.csr_array(sparse.tril(factors.L, k=-1, format="csr"))),
        pivots=np.array(factors.U.diagonal()),
        place=factors.perm_c[: structure.size].astype(np.uint32),
    )


def sparse_rows(matrix: sparse.csr_array) -> SparseRows:
    """Unsigned, so that compiled indexing skips the test for negatives."""
    return SparseRows(
        start=matrix.indptr.astype(np.uint32),
        column=matrix.indices.astype(np.uint32),
        value=matrix.data.astype(np.float64),
    )


def _logit_weights(counts: HistoryCounts, totals: Floats) -> Floats:
    """`(logits,)`: about the variance of each one's count."""
    rows = counts.rows
    n_states = rows.n_states
    weights = totals[: rows.n_logits].copy()

    at_risk = counts.steps_at_risk()
    overall = (totals[: rows.first].sum() + 1) / (at_risk.sum() + 2)
    chance = (totals[: rows.first] + 1) / (at_risk + 1 / overall)
    weights[: rows.first] = at_risk * chance * (1 - chance)

    weights[rows.first : rows.move] += _UNSEEN
    moves = weights[rows.move : rows.back].reshape(N_LINES, n_states, n_states)
    moves += (moves.sum(axis=2, keepdims=True) > 0) * _UNSEEN / n_states
    moves *= 1 - np.eye(n_states)
    weights[rows.back :] *= _BACK_VARIANCE
    return weights


def _softmax_members(counts: HistoryCounts) -> sparse.csr_array:
    """`(logits, softmaxes)`: the first treatments, and the moves from each treatment and line."""
    rows = counts.rows
    logits = np.arange(rows.first, rows.back)
    softmax = (logits - rows.first) // rows.n_states
    shape = (rows.n_logits, 1 + N_LINES * rows.n_states)
    return sparse.csr_array((np.ones(len(logits)), (logits, softmax)), shape=shape)
