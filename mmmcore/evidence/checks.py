"""Checks of fit: the cohort beside cohorts simulated from the fitted model."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import xlogy

from mmmcore.arrays import Flags, Floats, Ints
from mmmcore.cohort.cohort import Cohort
from mmmcore.cohort.treatments.steps import DIED
from mmmcore.evidence.resampling import TAIL
from mmmcore.execution.runner import Runner
from mmmcore.models.design import sample_patients
from mmmcore.models.fitted import Fitted
from mmmcore.models.partition import Partition
from mmmcore.models.registry import likelihood_family

MAX_PATIENTS = 2_000  # a random sample of so many is checked
MAX_STEPS = 60  # of each of them
SHARE_STEPS = 20
LONGEST_STAY = 12
_BATCHES = 10
_PER_BATCH = 20  # simulated cohorts

# What a patient does next, given their last two steps.
_STAYS = 0
_GOES_BACK = 1
_MOVES_ON = 2


@dataclass(frozen=True, eq=False)
class Checks:
    """How far a cohort resembles those simulated from its fit.

    Attributes:
        shares: by `step` and `treatment`, the `observed` and `simulated` share `of` so many
            patients, and the `low` and `high` limits of 95% of simulated cohorts.
        stays: the same by `treatment` and `steps` in a row, the last being "or more".
        p_shares, p_stays, p_memory: the share of simulated cohorts that stray as far from the
            model as this one, in those two tables and in the effect of the step before last.
            A small value means that the model misses something.
        length_share: the share of the variance in ranked history length between clusters.
        n_patients: how many were checked.
    """

    shares: pd.DataFrame
    stays: pd.DataFrame
    p_shares: float
    p_stays: float
    p_memory: float
    length_share: float
    n_patients: int


def check_fit(fit: Fitted, *, runner: Runner | None = None) -> Checks:
    """Simulate 200 cohorts from a fit, and see whether the real one stands out among them.

    Simulated patients have the real ones' covariates, lengths and missing steps.

    Args:
        fit: from `mmmcore.fit`, of a model with a likelihood.
        runner: for progress, cancelling and workers.

    Example:
        >>> checks = mmmcore.check_fit(fit)
        >>> checks.p_stays, checks.stays.head()
    """
    family = likelihood_family(fit.family)
    cohort = fit.cohort
    runner = runner or Runner()
    rng = np.random.default_rng(fit.settings.seed)
    chosen = sample_patients(cohort, MAX_PATIENTS, fit.settings.seed)
    died = cohort.states.index(DIED) if DIED in cohort.states else None
    lengths = np.minimum(_lengths_if_alive(cohort, chosen, died, rng), MAX_STEPS)
    position = np.arange(lengths.sum()) - np.repeat(lengths.cumsum() - lengths, lengths)
    recorded = position < np.repeat(cohort.lengths[chosen], lengths)
    places = np.repeat(cohort.offsets[chosen], lengths) + position
    observed = np.full(len(position), -1)
    observed[recorded] = cohort.steps[places[recorded]]
    missing = recorded & (observed < 0)

    n_states = len(cohort.states)
    design = np.tile(cohort.design[chosen], (_PER_BATCH, 1))
    tallies = [_tallies(observed, position, n_states)]
    for batch in range(_BATCHES):
        runner.report(batch / _BATCHES, "Checking the fit")
        drawn = family.simulate(fit, design, np.tile(lengths, _PER_BATCH), rng)
        for steps in drawn.reshape(_PER_BATCH, -1):
            with_gaps = np.where(missing, -1, steps.astype(np.int64))
            if died is not None:
                with_gaps[_after(steps == died, position)] = -1
            tallies.append(_tallies(with_gaps, position, n_states))
    shares, stays, memory = (np.array(kind) for kind in zip(*tallies, strict=True))

    states = pd.Index(cohort.states, name="treatment")
    return Checks(
        shares=_beside(shares, pd.RangeIndex(1, SHARE_STEPS + 1, name="step"), states),
        stays=_beside(stays, states, pd.RangeIndex(1, LONGEST_STAY + 1, name="steps")),
        p_shares=_surprise(shares),
        p_stays=_surprise(stays),
        p_memory=_surprise(memory),
        length_share=length_share(fit),
        n_patients=len(chosen),
    )


def length_share(partition: Partition) -> float:
    """The share of the variance in ranked history length that lies between clusters."""
    lengths = partition.cohort.lengths
    n_tied = np.bincount(lengths)
    ranks = (n_tied.cumsum() - (n_tied - 1) / 2)[lengths]  # ties share the mean of their ranks
    if ranks.var() == 0:
        return 0.0
    clusters = partition.clusters
    means = np.bincount(clusters, ranks) / np.bincount(clusters).clip(1)
    return float(means[clusters].var() / ranks.var())


def _lengths_if_alive(
    cohort: Cohort, chosen: Ints, died: int | None, rng: np.random.Generator
) -> Ints:
    """Simulated patients die in their own time, so a real death must not cut them short as well.

    One who died takes the length of a random survivor who was followed at least as long.
    """
    lengths = cohort.lengths[chosen]
    if died is None:
        return lengths
    dead = cohort.steps[cohort.offsets[chosen + 1] - 1] == died
    of_survivors = np.sort(lengths[~dead])
    first_as_long = np.searchsorted(of_survivors, lengths)
    replaced = dead & (first_as_long < len(of_survivors))
    lengths[replaced] = of_survivors[rng.integers(first_as_long[replaced], len(of_survivors))]
    return lengths


def _after(happens: Flags, position: Ints) -> Flags:
    """The steps that come later in a history than one at which something `happens`."""
    earlier = happens.cumsum() - happens
    return np.asarray(earlier > earlier[np.arange(len(position)) - position])


def _tallies(steps: Ints, position: Ints, n_states: int) -> tuple[Ints, Ints, Ints]:
    """Treatments by step; stays by length; and what comes next, by the last two steps."""
    last = np.roll(steps, 1)
    before = np.roll(steps, 2)

    early = (position < SHARE_STEPS) & (steps >= 0)
    shares = _table(position[early], steps[early], (SHARE_STEPS, n_states))

    opens = np.flatnonzero((position == 0) | (steps != last))
    length = np.minimum(np.diff(opens, append=len(steps)), LONGEST_STAY)
    state = steps[opens]
    stays = _table(state[state >= 0], length[state >= 0] - 1, (n_states, LONGEST_STAY))

    known = (position >= 2) & (steps >= 0) & (last >= 0) & (before >= 0)
    outcome = np.select([steps == last, steps == before], [_STAYS, _GOES_BACK], _MOVES_ON)
    pair = before * n_states + last
    memory = _table(pair[known], outcome[known], (n_states**2, _MOVES_ON + 1))
    return shares, stays, memory


def _table(row: Ints, column: Ints, shape: tuple[int, int]) -> Ints:
    cells = np.bincount(row * shape[1] + column, minlength=shape[0] * shape[1])
    return cells.reshape(shape).astype(np.int32)


def _surprise(tables: Ints) -> float:
    """A Monte Carlo p-value for the deviance of the first table, row by row.

    Half of the simulated tables set the expectation, and half the spread about it.
    """
    half = len(tables) // 2 + 1
    expected = tables[half:].sum(axis=0) + 0.5
    expected /= expected.sum(axis=1, keepdims=True)
    deviance = np.array([_deviance(table, expected) for table in tables[:half]])
    return float(np.mean(deviance >= deviance[0] - 1e-9))


def _deviance(table: Ints, expected_shares: Floats) -> float:
    expected = expected_shares * table.sum(axis=1, keepdims=True).clip(1)
    return float(xlogy(table, table / expected).sum())


def _beside(tables: Ints, rows: pd.Index, columns: pd.Index) -> pd.DataFrame:
    """The first table's row shares, beside those of the simulated ones."""
    totals = tables.sum(axis=2, keepdims=True)
    shares = (tables / totals.clip(1)).reshape(len(tables), -1)
    low, high = np.quantile(shares[1:], [TAIL, 1 - TAIL], axis=0)
    pooled = tables[1:].sum(axis=0) / totals[1:].sum(axis=0).clip(1)
    values = {
        "of": totals[0].repeat(len(columns)),
        "observed": shares[0],
        "simulated": pooled.ravel(),
        "low": low,
        "high": high,
    }
    frame = pd.DataFrame(values, pd.MultiIndex.from_product([rows, columns]))
    return frame[frame["of"] > 0].reset_index()
