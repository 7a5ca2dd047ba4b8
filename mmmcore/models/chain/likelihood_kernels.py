"""The likelihood. Arrays are `(clusters, patients)`, so that inner loops run over patients."""

import numpy as np

from mmmcore.arrays import Floats
from mmmcore.execution.arithmetic_kernels import dot, exp_nonpositive
from mmmcore.execution.compiled import kernel, pasted
from mmmcore.models.chain.counts import TransitionCounts

LOG_ZERO = -1e200  # stands for log(0), so that sums and differences never give NaN
IMPOSSIBLE = -1e100  # a score below this has met a zero probability

_LARGEST_PRODUCT = 1e250  # safely short of overflow


@pasted
def entries_of(counts: TransitionCounts, cell: int) -> tuple[np.uint64, np.uint64]:
    """Where a cell's entries begin and end. Unsigned, so indexing skips the test for negatives."""
    return np.uint64(counts.cell_start[cell]), np.uint64(counts.cell_start[cell + 1])


@kernel
def softmax(scores: Floats, top: Floats, total: Floats) -> None:
    """Turn each column into probabilities. Its log-sum-exp is `top + log(total)`."""
    n_clusters, n = scores.shape
    for i in range(n):
        top[i] = scores[0, i]
        total[i] = 0.0
    for cluster in range(1, n_clusters):
        for i in range(n):
            top[i] = max(top[i], scores[cluster, i])
    for cluster in range(n_clusters):
        row = scores[cluster]
        for i in range(n):
            row[i] = exp_nonpositive(row[i] - top[i])
            total[i] += row[i]
    for cluster in range(n_clusters):
        row = scores[cluster]
        for i in range(n):
            row[i] /= total[i]


@kernel
def weighted_log_sum(top: Floats, total: Floats, weight: Floats) -> float:
    """The sum of `weight * (top + log(total))`, for totals from 1 to the number of clusters."""
    result = dot(weight, top)
    product = 1.0
    for i in range(len(weight)):
        # One logarithm serves many patients.
        if weight[i] == 1.0:
            product *= total[i]
        elif weight[i] == 2.0:
            product *= total[i] * total[i]
        else:
            result += weight[i] * np.log(total[i])
        if product > _LARGEST_PRODUCT:
            result += np.log(product)
            product = 1.0
    return result + np.log(product)


@kernel
def linear_predictor(design: Floats, coefficients: Floats, out: Floats) -> None:
    for cluster in range(len(coefficients)):
        row = out[cluster]
        for i in range(len(row)):
            row[i] = 0.0
        for term in range(len(design)):
            value = coefficients[cluster, term]
            column = design[term]
            if value != 0.0:
                for i in range(len(row)):
                    row[i] += value * column[i]


@kernel
def joint_scores(counts: TransitionCounts, chains: Floats, predictor: Floats, out: Floats) -> None:
    """The linear predictor plus the log-probability of each patient's sequence."""
    for cluster in range(len(chains)):
        row = out[cluster]
        source = predictor[cluster]
        for i in range(len(row)):
            row[i] = source[counts.profile[i]]
        for cell in range(chains.shape[1]):
            log_chance = np.log(chains[cluster, cell]) if chains[cluster, cell] > 0 else LOG_ZERO
            first, last = entries_of(counts, cell)
            for entry in range(first, last):
                row[counts.patient[entry]] += counts.times[entry] * log_chance


@kernel
def evaluate(
    counts: TransitionCounts,
    chains: Floats,
    coefficients: Floats,
    prior: Floats,
    posterior: Floats,
    sums: Floats,
) -> float:
    """The log-likelihood. Fills `prior` `(clusters, profiles)` and `posterior`.

    `sums` `(4, patients)` receives the parts of the log-sum-exps: patients', then profiles'.
    """
    linear_predictor(counts.design, coefficients, prior)
    joint_scores(counts, chains, prior, posterior)
    softmax(posterior, sums[0], sums[1])
    softmax(prior, sums[2], sums[3])
    joint = weighted_log_sum(sums[0], sums[1], counts.weight)
    return joint - weighted_log_sum(sums[2], sums[3], counts.profile_weight)


@kernel
def tally(counts: TransitionCounts, members: Floats, cells: Floats, profiles: Floats) -> None:
    """Weighted counts: `members` `(clusters, patients)` summed by cell and by profile."""
    for cluster in range(len(members)):
        row = members[cluster]
        by_profile = profiles[cluster]
        for cell in range(cells.shape[1]):
            # Two sums take turns, so that neither waits for the other.
            even = 0.0
            odd = 0.0
            first, last = entries_of(counts, cell)
            for entry in range(first, last):
                added = even + counts.times[entry] * row[counts.patient[entry]]
                even = odd
                odd = added
            cells[cluster, cell] = even + odd
        if len(by_profile) == 1:
            total = 0.0
            for i in range(len(row)):
                total += row[i]
            by_profile[0] = total
        else:
            for i in range(len(by_profile)):
                by_profile[i] = 0.0
            for i in range(len(row)):
                by_profile[counts.profile[i]] += row[i]
