"""Rousseeuw's silhouettes, as they would be with a row for every patient."""

import numpy as np

from mmmcore.arrays import Floats, Ints
from mmmcore.execution.runner import Runner
from mmmcore.models.distance.matrix import between
from mmmcore.models.distance.medoids import Seed, sample_histories
from mmmcore.models.distance.space import Space
from mmmcore.models.distance.swap_kernels import sum_by_group

COMPARED_A_GROUP = 200  # histories that stand for a group where there is no matrix
_HISTORIES_A_TASK = 10_000


def silhouettes(space: Space, weight: Floats, labels: Ints, seed: Seed, runner: Runner) -> Floats:
    """`(whole histories,)`: NaN with one group, and 0 for a patient who is alone in theirs."""
    sizes = np.bincount(labels, weight)
    if len(sizes) == 1:
        return np.full(len(weight), np.nan)
    if space.matrix is None:
        sums = _sampled_sums(space, weight, labels, seed, runner)
    else:
        sums = np.zeros((len(sizes), len(weight)))
        sum_by_group(space.matrix, weight, labels, sums)
    own = (labels, np.arange(len(labels)))
    companions = sizes[labels] - 1
    within = sums[own] / np.maximum(companions, 1)
    means = sums / sizes[:, None]
    means[own] = np.inf
    to_next = means.min(axis=0)
    larger = np.maximum(within, to_next)
    is_defined = (companions > 0) & (larger > 0)
    return np.divide(to_next - within, larger, out=np.zeros(len(labels)), where=is_defined)


def _sampled_sums(space: Space, weight: Floats, labels: Ints, seed: Seed, runner: Runner) -> Floats:
    """`(groups, histories)`: the sum of distances to each group, from a sample of its members."""
    rng = np.random.default_rng(seed)
    sizes = np.bincount(labels, weight)
    samples = [
        sample_histories(weight * (labels == group), COMPARED_A_GROUP, rng)
        for group in range(len(sizes))
    ]
    rows = np.concatenate([drawn for drawn, _ in samples])
    stands_for = np.concatenate([patients for _, patients in samples])
    groups = labels[rows]
    stands_for *= (sizes / np.bincount(groups, stands_for))[groups]

    def sums_from(compared: Ints, start: int) -> Floats:
        histories = space.whole[start : start + _HISTORIES_A_TASK]
        distances = between(compared, histories, space.costs, Runner(workers=1))
        sums = np.zeros((len(sizes), len(histories)))
        sum_by_group(np.ascontiguousarray(distances), stands_for, groups, sums)
        return sums

    starts = range(0, len(weight), _HISTORIES_A_TASK)
    return np.hstack(list(runner.map(sums_from, space.whole[rows], starts, "Silhouettes, part")))
