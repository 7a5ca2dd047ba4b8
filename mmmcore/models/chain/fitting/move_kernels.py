"""Score MSiCOR's moves on the likelihood, touching only the patients whom a move concerns."""

from typing import NamedTuple

import numpy as np

from mmmcore.arrays import Floats, Ints
from mmmcore.execution.arithmetic_kernels import exp_nonpositive
from mmmcore.execution.compiled import kernel
from mmmcore.models.chain.counts import TransitionCounts
from mmmcore.models.chain.fitting.em_kernels import penalty
from mmmcore.models.chain.likelihood_kernels import (
    LOG_ZERO,
    entries_of,
    joint_scores,
    softmax,
    weighted_log_sum,
)

SCRATCH_ROWS = 7


class Cache(NamedTuple):
    """The current point, and scratch space."""

    chains: Floats  # (clusters, cells)
    coefficients: Floats  # (clusters, terms)
    predictor: Floats  # (clusters, profiles)
    joint: Floats  # (clusters, patients)
    other_joint: Floats  # (clusters, patients): the log-sum-exp of all clusters but that one
    other_predictor: Floats  # (clusters, profiles): likewise
    row_of: Ints  # (cells,): its position among the used rows
    users: Ints  # the patients who use each row, row after row
    user_start: Ints  # (used rows + 1,)
    slot: Ints  # (entries,): the entry's patient, as a position among its row's users
    without: Floats  # (1, cells)
    scratch: Floats  # (SCRATCH_ROWS, patients); `_total` uses the first two


@kernel
def leave_one_out(scores: Floats, spare: Floats, sums: Floats, out: Floats) -> None:
    """Row k of `out` becomes the log-sum-exp of the other rows of `scores`."""
    for left_out in range(len(scores)):
        for cluster in range(len(scores)):
            for i in range(scores.shape[1]):
                spare[cluster, i] = LOG_ZERO if cluster == left_out else scores[cluster, i]
        softmax(spare, sums[0], sums[1])
        for i in range(scores.shape[1]):
            out[left_out, i] = sums[0, i] + np.log(sums[1, i])


@kernel
def _total(own: Floats, others: Floats, weight: Floats, scratch: Floats) -> float:
    """The weighted sum of log(exp(own) + exp(others))."""
    top = scratch[0]
    total = scratch[1]
    for i in range(len(weight)):
        top[i] = max(own[i], others[i])
    for i in range(len(weight)):
        total[i] = 1.0 + exp_nonpositive(-abs(own[i] - others[i]))
    return weighted_log_sum(top, total, weight)


@kernel
def row_gains(
    counts: TransitionCounts,
    cache: Cache,
    cluster: int,
    cell: int,
    candidates: Floats,
    gains: Floats,
) -> None:
    """The gain from each of `candidates`, laid end to end, for the row that starts at `cell`."""
    row = cache.row_of[cell]
    width = counts.row_start[row + 1] - cell
    users = cache.users[cache.user_start[row] : cache.user_start[row + 1]]
    n_users = len(users)
    scratch = cache.scratch
    own = scratch[2][:n_users]
    others = scratch[3][:n_users]
    weight = scratch[4][:n_users]
    base = scratch[5][:n_users]
    without_row = scratch[6:7]
    # Subtracting the row's share of a score would fail at zero probabilities, so score without it.
    for j in range(len(counts.cell_row)):
        cache.without[0, j] = 1.0 if cell <= j < cell + width else cache.chains[cluster, j]
    joint_scores(counts, cache.without, cache.predictor[cluster : cluster + 1], without_row)
    for i in range(n_users):
        own[i] = cache.joint[cluster, users[i]]
        others[i] = cache.other_joint[cluster, users[i]]
        weight[i] = counts.weight[users[i]]
        base[i] = without_row[0, users[i]]
    before = _total(own, others, weight, scratch)
    for k in range(len(candidates) // width):
        for i in range(n_users):
            own[i] = base[i]
        for j in range(width):
            chance = candidates[k * width + j]
            log_chance = np.log(chance) if chance > 0 else LOG_ZERO
            first, last = entries_of(counts, cell + j)
            for entry in range(first, last):
                own[cache.slot[entry]] += counts.times[entry] * log_chance
        gains[k] = _total(own, others, weight, scratch) - before


@kernel
def coefficient_gain(
    counts: TransitionCounts, cache: Cache, ridge: float, cluster: int, term: int, value: float
) -> float:
    """The gain from setting one coefficient to `value`: the objective there, less that here."""
    scratch = cache.scratch
    old = cache.coefficients[cluster, term]
    column = counts.design[term]
    joint = scratch[2]
    predictor = scratch[3]
    other_predictor = cache.other_predictor[cluster]
    gain = 0.0
    for sign, at in ((1.0, value), (-1.0, old)):
        for i in range(len(counts.weight)):
            joint[i] = cache.joint[cluster, i] + (at - old) * column[counts.profile[i]]
        for i in range(len(column)):
            predictor[i] = cache.predictor[cluster, i] + (at - old) * column[i]
        cache.coefficients[cluster, term] = at
        gain += sign * _total(joint, cache.other_joint[cluster], counts.weight, scratch)
        gain -= sign * _total(predictor, other_predictor, counts.profile_weight, scratch)
        gain -= sign * penalty(cache.coefficients, ridge)
    return gain


@kernel
def move_gains(
    counts: TransitionCounts,
    cache: Cache,
    ridge: float,
    at: Ints,
    start: Ints,
    values: Floats,
    gains: Floats,
) -> None:
    """`at` counts through all clusters' cells, then the coefficients of clusters 2 onward."""
    n_cells = len(counts.cell_row)
    k = 0
    while k < len(gains):
        last = k + 1
        if at[k] < cache.chains.size:
            while last < len(gains) and at[last] == at[k]:
                last += 1
            cluster, cell = divmod(at[k], n_cells)
            candidates = values[start[k] : start[last]]
            row_gains(counts, cache, cluster, cell, candidates, gains[k:last])
        else:
            cluster, term = divmod(at[k] - cache.chains.size, len(counts.design))
            gains[k] = coefficient_gain(counts, cache, ridge, cluster + 1, term, values[start[k]])
        k = last
