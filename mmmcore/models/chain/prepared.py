"""A cohort as the optimisers take it: counts with standardised covariates. All its fits share them."""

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
    return _once(cohort, "scaling", lambda: Scaling.of(cohort.design))


def standard_counts(cohort: Cohort) -> TransitionCounts:
    return _once(cohort, "counts", lambda: _count(cohort, np.arange(cohort.n_patients)))


def standard_shards(cohort: Cohort, runner: Runner | None = None) -> list[TransitionCounts]:
    """`standard_counts` in runs of patients, all over the same cells."""

    def count() -> list[TransitionCounts]:
        scaling_of(cohort)  # before the threads all ask for it
        runs = np.array_split(np.arange(cohort.n_patients), -(-cohort.n_patients // SHARD))
        shards = list((runner or Runner()).on_this_machine().map(_count, cohort, runs, ""))
        cells = np.unique(np.concatenate([shard.cells for shard in shards]))
        return [shard.over(cells) for shard in shards]

    return (
        [standard_counts(cohort)] if cohort.n_patients <= SHARD else _once(cohort, "shards", count)
    )


def sample_patients(cohort: Cohort, most: int, seed: int) -> Ints:
    """Everybody, or a random `most` of them, in order."""
    return np.sort(np.random.default_rng(seed).permutation(cohort.n_patients)[:most])


def sample_counts(cohort: Cohort, most: int, seed: int) -> TransitionCounts:
    """Over the cells that the sample uses."""
    return _count(cohort, sample_patients(cohort, most, seed))


def _count(cohort: Cohort, patients: Ints) -> TransitionCounts:
    lengths = cohort.lengths[patients]
    offsets = np.append(0, lengths.cumsum())
    if patients[-1] - patients[0] == len(patients) - 1:
        steps = cohort.steps[cohort.offsets[patients[0]] :][: offsets[-1]]
    else:
        steps = cohort.steps[
            np.repeat(cohort.offsets[patients] - offsets[:-1], lengths) + np.arange(offsets[-1])
        ]
    return count_sequences(
        steps, offsets, len(cohort.states), scaling_of(cohort).standardise(cohort.design[patients])
    )


def _once(cohort: Cohort, name: str, make: Callable[[], _Value]) -> _Value:
    kept = _kept.setdefault(cohort, {})
    if name not in kept:
        kept[name] = make()
    return cast(_Value, kept[name])
