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
    joint_scores,
    softmax,
    weighted_log_sum,
)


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
    scratch: Floats  # (7, patients)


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
    top, total = scratch[0], scratch[1]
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
    """The gain from each candidate for the row that starts at `cell`. Candidates lie end to end."""
    row, scratch = cache.row_of[cell], cache.scratch
    users = cache.users[cache.user_start[row] : cache.user_start[row + 1]]
    width, n = counts.row_start[row + 1] - cell, len(users)
    own, others, weight, base = scratch[2][:n], scratch[3][:n], scratch[4][:n], scratch[5][:n]
    # Subtracting the row's share of a score would fail at zero probabilities, so score without it.
    for j in range(len(counts.cell_row)):
        cache.without[0, j] = 1.0 if cell <= j < cell + width else cache.chains[cluster, j]
    joint_scores(counts, cache.without, cache.predictor[cluster : cluster + 1], scratch[6:7])
    for i in range(n):
        own[i], others[i] = cache.joint[cluster, users[i]], cache.other_joint[cluster, users[i]]
        weight[i], base[i] = counts.weight[users[i]], scratch[6, users[i]]
    before = _total(own, others, weight, scratch)
    for k in range(len(candidates) // width):
        for i in range(n):
            own[i] = base[i]
        for j in range(width):
            chance = candidates[k * width + j]
            log_chance = np.log(chance) if chance > 0 else LOG_ZERO
            for entry in range(
                np.uint64(counts.cell_start[cell + j]), np.uint64(counts.cell_start[cell + j + 1])
            ):
                own[cache.slot[entry]] += counts.times[entry] * log_chance
        gains[k] = _total(own, others, weight, scratch) - before


@kernel
def coefficient_gain(
    counts: TransitionCounts, cache: Cache, ridge: float, cluster: int, term: int, value: float
) -> float:
    scratch, old, column = cache.scratch, cache.coefficients[cluster, term], counts.design[term]
    joint, predictor = scratch[2], scratch[3]
    gain = 0.0
    for sign, at in ((1.0, value), (-1.0, old)):
        for i in range(len(counts.weight)):
            joint[i] = cache.joint[cluster, i] + (at - old) * column[counts.profile[i]]
        for i in range(len(column)):
            predictor[i] = cache.predictor[cluster, i] + (at - old) * column[i]
        cache.coefficients[cluster, term] = at
        gain += sign * _total(joint, cache.other_joint[cluster], counts.weight, scratch)
        gain -= sign * _total(
            predictor, cache.other_predictor[cluster], counts.profile_weight, scratch
        )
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
    n_cells, k = len(counts.cell_row), 0
    while k < len(gains):
        last = k + 1
        if at[k] < cache.chains.size:
            while last < len(gains) and at[last] == at[k]:
                last += 1
            row_gains(
                counts,
                cache,
                at[k] // n_cells,
                at[k] % n_cells,
                values[start[k] : start[last]],
                gains[k:last],
            )
        else:
            cluster, term = divmod(at[k] - cache.chains.size, len(counts.design))
            gains[k] = coefficient_gain(counts, cache, ridge, cluster + 1, term, values[start[k]])
        k = last
