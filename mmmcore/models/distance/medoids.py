"""Find medoids: by swaps on the whole matrix, or on samples where there is none (CLARA)."""

from dataclasses import dataclass

import numpy as np

from mmmcore.arrays import Flags, Floats, Ints
from mmmcore.execution.runner import Runner
from mmmcore.models.distance.matrix import pairwise
from mmmcore.models.distance.space import Distances, Space
from mmmcore.models.distance.swap_kernels import swap_until_settled
from mmmcore.models.typology import TooFewHistories

SAMPLE = 2_000  # distinct histories in each sample
_STARTS_A_SAMPLE = 2
# A swap is made after each block of candidates. Wide blocks suit the vector lanes and the cache.
_BLOCKS = 16
_NARROWEST_BLOCK = 32
_WIDEST_BLOCK = 512
_WORTH_THREADS = 1_000  # histories

Seed = tuple[int, ...]


@dataclass(frozen=True, eq=False)
class Medoids:
    """What a search found."""

    rows: Ints  # (groups,): rows of `Space.whole`, in order
    cost: float
    searches: tuple[float, ...] = ()  # the cost that each start, or each sample, reached


def find_medoids(
    space: Space, weight: Floats, n_clusters: int, seeds: list[Seed], runner: Runner
) -> Medoids:
    """The best of one search for each seed. `weight` counts the patients with each history."""
    matrix = space.matrix
    if matrix is None:
        return _from_samples(space, weight, n_clusters, seeds, runner)

    def search(_: None, seed: Seed) -> Medoids:
        return _from_random_start(matrix, weight, n_clusters, np.random.default_rng(seed))

    if runner.workers == 1 or len(weight) < _WORTH_THREADS:
        found = [search(None, seed) for seed in seeds]
    else:
        found = list(runner.map(search, None, seeds, "Start"))
    best = _best(found)
    return Medoids(rows=best.rows, cost=best.cost, searches=tuple(each.cost for each in found))


def improve_medoids(
    space: Space, weight: Floats, start: Ints, rivals: Ints, runner: Runner
) -> Medoids:
    """Swap from the medoids `start`, for any history or, with no matrix, for one of `rivals`."""
    if space.matrix is not None:
        return swapped(space.matrix, weight, weight > 0, start)
    candidates = np.union1d(start, rivals)
    return _best_among(space.whole_to(candidates, runner), candidates, weight, start)


def swapped(
    distances: Distances, weight: Floats, eligible: Flags, start: Ints, first_block: int = 0
) -> Medoids:
    """The swap search from `start`, on `distances` `(histories, candidates)`."""
    n_histories, n_candidates = distances.shape
    width = min(max(n_candidates // _BLOCKS, _NARROWEST_BLOCK), _WIDEST_BLOCK)
    medoids = start.astype(np.int64)
    cost = swap_until_settled(
        np.ascontiguousarray(distances),
        weight,
        eligible,
        medoids,
        first_block,
        np.empty(n_histories, dtype=np.int64),
        np.empty(n_histories),
        np.empty(n_histories),
        np.empty(width),
        np.empty((len(medoids), width)),
    )
    return Medoids(rows=np.sort(medoids), cost=cost)


def sample_histories(weight: Floats, most: int, rng: np.random.Generator) -> tuple[Ints, Floats]:
    """The rows of `most` different histories, and the patients that each stands for.

    This is priority sampling (Duffield, Lund and Thorup 2007): a common history is sure to be
    drawn, and keeps its own weight.
    """
    present = np.flatnonzero(weight)
    if len(present) <= most:
        return present, weight[present]
    priority = weight[present] / (1 - rng.random(len(present)))
    ranked = np.argpartition(-priority, most)
    rows = present[np.sort(ranked[:most])]
    return rows, np.maximum(weight[rows], priority[ranked[most]])


def _best(found: list[Medoids]) -> Medoids:
    return min(found, key=lambda each: (each.cost, each.rows.tolist()))


def _from_random_start(
    matrix: Distances, weight: Floats, n_clusters: int, rng: np.random.Generator
) -> Medoids:
    """Each first medoid is a patient drawn in proportion to their distance from those before."""
    start = np.empty(n_clusters, dtype=np.int64)
    to_nearest = np.full(len(weight), np.inf)
    chance = weight
    for group, share in enumerate(rng.random(n_clusters)):
        running = chance.cumsum()
        if running[-1] == 0:
            raise TooFewHistories(n_clusters, group)
        start[group] = running.searchsorted(share * running[-1], side="right")
        to_nearest = np.minimum(to_nearest, matrix[start[group]])
        chance = weight * to_nearest
    return swapped(matrix, weight, weight > 0, start, int(rng.integers(len(weight))))


def _from_samples(
    space: Space, weight: Floats, n_clusters: int, seeds: list[Seed], runner: Runner
) -> Medoids:
    """The sample whose medoids suit everybody best, then improved by the other samples' medoids."""

    def search(_: None, seed: Seed) -> Ints:
        rng = np.random.default_rng(seed)
        rows, stands_for = sample_histories(weight, SAMPLE, rng)
        matrix = pairwise(space.whole[rows], space.costs, Runner(workers=1))
        found = [
            _from_random_start(matrix, stands_for, n_clusters, rng) for _ in range(_STARTS_A_SAMPLE)
        ]
        return rows[_best(found).rows]

    by_sample = list(runner.map(search, None, seeds, "Sample"))
    candidates = np.unique(by_sample)
    distances = space.whole_to(candidates, runner.on_this_machine())
    costs = [
        float((weight * distances[:, candidates.searchsorted(rows)].min(axis=1)).sum())
        for rows in by_sample
    ]
    best = _best_among(distances, candidates, weight, by_sample[int(np.argmin(costs))])
    return Medoids(rows=best.rows, cost=best.cost, searches=tuple(costs))


def _best_among(distances: Distances, candidates: Ints, weight: Floats, start: Ints) -> Medoids:
    """`distances` is `(histories, candidates)`, and the sorted `candidates` include `start`."""
    found = swapped(distances, weight, weight[candidates] > 0, candidates.searchsorted(start))
    return Medoids(rows=candidates[found.rows], cost=found.cost)
