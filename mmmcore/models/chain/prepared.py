"""A cohort as the optimisers take it: counts with standardised covariates, shared by its fits."""

import math

import numpy as np

from mmmcore.arrays import Ints
from mmmcore.cohort.cohort import Cohort
from mmmcore.execution.overlap import remembered
from mmmcore.execution.runner import Runner
from mmmcore.models.chain.counts import TransitionCounts, count_sequences
from mmmcore.models.design import Histories, scaling_of

SHARD = 16_384  # patients; about what a core's own cache holds


@remembered
def standard_counts(cohort: Cohort) -> TransitionCounts:
    """Everybody's counts, in one piece."""
    return counts_of(cohort, np.arange(cohort.n_patients))


def standard_shards(cohort: Cohort, runner: Runner | None = None) -> list[TransitionCounts]:
    """`standard_counts` in runs of patients, all over the same cells."""
    if cohort.n_patients <= SHARD:
        return [standard_counts(cohort)]
    kept = _kept_shards(cohort)
    if not kept:
        n_shards = math.ceil(cohort.n_patients / SHARD)
        runs = np.array_split(np.arange(cohort.n_patients), n_shards)
        local = (runner or Runner()).on_this_machine()
        shards = list(local.map(counts_of, cohort, runs, ""))
        cells = np.unique(np.concatenate([shard.cells for shard in shards]))
        kept[:] = [shard.over(cells) for shard in shards]
    return kept


@remembered
def _kept_shards(cohort: Cohort) -> list[TransitionCounts]:
    """Empty until they are first counted."""
    return []


def counts_of(cohort: Cohort, patients: Ints) -> TransitionCounts:
    """The counts of the patients at these positions, over the cells that they use."""
    histories = Histories.of(cohort, patients)
    design = scaling_of(cohort).standardise(histories.design)
    return count_sequences(histories.steps, histories.offsets, len(cohort.states), design)
