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
from mmmcore.models.design import Histories, scaling_of

SHARD = 16_384  # patients; about what a core's own cache holds

_Value = TypeVar("_Value")
_kept: WeakKeyDictionary[Cohort, dict[str, Any]] = WeakKeyDictionary()


def standard_counts(cohort: Cohort) -> TransitionCounts:
    """Everybody's counts, in one piece."""
    return _once(cohort, "counts", lambda: counts_of(cohort, np.arange(cohort.n_patients)))


def standard_shards(cohort: Cohort, runner: Runner | None = None) -> list[TransitionCounts]:
    """`standard_counts` in runs of patients, all over the same cells."""

    def count() -> list[TransitionCounts]:
        n_shards = math.ceil(cohort.n_patients / SHARD)
        runs = np.array_split(np.arange(cohort.n_patients), n_shards)
        local = (runner or Runner()).on_this_machine()
        shards = list(local.map(counts_of, cohort, runs, ""))
        cells = np.unique(np.concatenate([shard.cells for shard in shards]))
        return [shard.over(cells) for shard in shards]

    if cohort.n_patients <= SHARD:
        return [standard_counts(cohort)]
    return _once(cohort, "shards", count)


def counts_of(cohort: Cohort, patients: Ints) -> TransitionCounts:
    """The counts of the patients at these positions, over the cells that they use."""
    histories = Histories.of(cohort, patients)
    design = scaling_of(cohort).standardise(histories.design)
    return count_sequences(histories.steps, histories.offsets, len(cohort.states), design)


def _once(cohort: Cohort, name: str, make: Callable[[], _Value]) -> _Value:
    kept = _kept.setdefault(cohort, {})
    if name not in kept:
        kept[name] = make()
    return cast(_Value, kept[name])
