"""A cohort as the optimisers take it: counts with standardised covariates, shared by its fits."""

import math
from collections.abc import Callable
from typing import Any, TypeVar, cast
from weakref import WeakKeyDictionary

import numpy as np

from mmmcore.arrays import Ints
from mmmcore.cohort.cohort import Cohort
from mmmcore.execution.runner import Runner
from mmmcore.models.chain.counts import TransitionCounts, count_sequences
from mmmcore.models.scaling import Scaling

SHARD = 16_384  # patients; about what a core's own cache holds

_Value = TypeVar("_Value")
_kept: WeakKeyDictionary[Cohort, dict[str, Any]] = WeakKeyDictionary()


def scaling_of(cohort: Cohort) -> Scaling:
    """How the cohort's covariates are standardised."""
    return _once(cohort, "scaling", lambda: Scaling.of(cohort.design))


def standard_counts(cohort: Cohort) -> TransitionCounts:
    """Everybody's counts, in one piece."""
    return _once(cohort, "counts", lambda: _count(cohort, np.arange(cohort.n_patients)))


def standard_shards(cohort: Cohort, runner: Runner | None = None) -> list[TransitionCounts]:
    """`standard_counts` in runs of patients, all over the same cells."""

    def count() -> list[TransitionCounts]:
        scaling_of(cohort)  # before the threads all ask for it
        n_shards = math.ceil(cohort.n_patients / SHARD)
        runs = np.array_split(np.arange(cohort.n_patients), n_shards)
        local = (runner or Runner()).on_this_machine()
        shards = list(local.map(_count, cohort, runs, ""))
        cells = np.unique(np.concatenate([shard.cells for shard in shards]))
        return [shard.over(cells) for shard in shards]

    if cohort.n_patients <= SHARD:
        return [standard_counts(cohort)]
    return _once(cohort, "shards", count)


def sample_patients(cohort: Cohort, most: int, seed: int) -> Ints:
    """Everybody, or a random `most` of them, in order."""
    return np.sort(np.random.default_rng(seed).permutation(cohort.n_patients)[:most])


def sample_counts(cohort: Cohort, most: int, seed: int) -> TransitionCounts:
    """The counts of `sample_patients`, over the cells that they use."""
    return _count(cohort, sample_patients(cohort, most, seed))


def _count(cohort: Cohort, patients: Ints) -> TransitionCounts:
    lengths = cohort.lengths[patients]
    offsets = np.append(0, lengths.cumsum())
    consecutive = patients[-1] - patients[0] == len(patients) - 1
    if consecutive:  # a view spares a copy of the steps
        first = cohort.offsets[patients[0]]
        steps = cohort.steps[first : first + offsets[-1]]
    else:
        shift = np.repeat(cohort.offsets[patients] - offsets[:-1], lengths)
        steps = cohort.steps[shift + np.arange(offsets[-1])]
    design = scaling_of(cohort).standardise(cohort.design[patients])
    return count_sequences(steps, offsets, len(cohort.states), design)


def _once(cohort: Cohort, name: str, make: Callable[[], _Value]) -> _Value:
    kept = _kept.setdefault(cohort, {})
    if name not in kept:
        kept[name] = make()
    return cast(_Value, kept[name])
