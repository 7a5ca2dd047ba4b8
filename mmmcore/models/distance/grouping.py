"""From a method's medoids or tree to a group for every history."""

from dataclasses import dataclass

import numpy as np

from mmmcore.arrays import Flags, Floats, Ints
from mmmcore.choices import WARD
from mmmcore.execution.memory import check_memory
from mmmcore.execution.runner import Runner
from mmmcore.models.distance.medoids import Seed, find_medoids
from mmmcore.models.distance.space import Space
from mmmcore.models.distance.ward import (
    ABSENT,
    central_histories,
    ward_labels,
    ward_memory,
)

METHODS = ("auto", WARD)
_SAME_DISTANCE = 1e-6  # relative; sums of fractional costs are rounded to single precision


@dataclass(frozen=True, eq=False, kw_only=True)
class Groups:
    """Groups in their order of precedence: a history that is as near to two joins the earlier."""

    medoids: Ints  # (groups,): rows of `Space.whole`
    labels: Ints  # (whole and shorter histories,), from 0
    distances: Floats  # (whole and shorter histories, groups): to each medoid
    searches: tuple[float, ...] = ()


def form_groups(
    space: Space, weight: Floats, n_clusters: int, method: str, seeds: list[Seed], runner: Runner
) -> Groups:
    """Group the whole histories, each counted `weight` times, and place the rest."""
    if method == WARD:
        return _by_ward(space, weight, n_clusters, runner)
    found = find_medoids(space, weight, n_clusters, seeds, runner)
    return around_medoids(space, weight, found.rows, runner, searches=found.searches)


def around_medoids(
    space: Space, weight: Floats, medoids: Ints, runner: Runner, searches: tuple[float, ...] = ()
) -> Groups:
    """Each history joins its nearest medoid. A tie goes to the group that is larger without it."""
    distances = space.all_to(medoids, runner.on_this_machine())
    nearest = nearest_medoids(distances)
    formers = nearest[: len(weight)]
    untied_sizes = (weight * (formers.sum(axis=1) == 1)) @ formers
    order = np.argsort(-untied_sizes, kind="stable")
    return Groups(
        medoids=medoids[order],
        labels=nearest[:, order].argmax(axis=1),
        distances=distances[:, order],
        searches=searches,
    )


def nearest_medoids(distances: Floats) -> Flags:
    """`(histories, groups)`: whether no other medoid is nearer."""
    return np.asarray(distances <= distances.min(axis=1, keepdims=True) * (1 + _SAME_DISTANCE))


def _by_ward(space: Space, weight: Floats, n_clusters: int, runner: Runner) -> Groups:
    """Those in the tree keep its groups. Anybody else joins the nearest group's medoid."""
    n_patients = int(weight.sum())
    check_memory(ward_memory(n_patients), "Ward's tree", runner.memory)
    assert space.matrix is not None  # `check_ward` has passed
    in_tree = ward_labels(space.matrix, weight, n_clusters)
    present = np.flatnonzero(in_tree != ABSENT)
    sizes = np.bincount(in_tree[present], weight[present])
    order = np.argsort(-sizes, kind="stable")
    medoids = central_histories(space.matrix, weight, in_tree, n_clusters)[order]
    distances = space.all_to(medoids, runner.on_this_machine())
    labels = nearest_medoids(distances).argmax(axis=1)
    labels[present] = np.argsort(order)[in_tree[present]]
    return Groups(medoids=medoids, labels=labels, distances=distances)
