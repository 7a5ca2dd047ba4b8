"""Checks of fit: the cohort beside cohorts simulated from the fitted model."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import xlogy

from mmmcore.arrays import Floats, Ints
from mmmcore.execution.runner import Runner
from mmmcore.models.chain.prepared import sample_patients
from mmmcore.models.chain.result import Fit
from mmmcore.models.chain.simulation import draw_sequences

MAX_PATIENTS, MAX_STEPS = 2_000, 60  # a random sample of patients, and the first steps of each
SHARE_STEPS, LONGEST_STAY = 20, 12
_BATCHES, _PER_BATCH = (
    10,
    20,
)  # half of the simulated cohorts set the expectation, and half the spread about it


@dataclass(frozen=True, eq=False)
class Checks:
    """`shares` is by step and treatment, and `stays` by treatment and steps in a row, the last being "or more".

    Both have `observed`, `simulated`, and the `low` and `high` limits of 95% of simulated cohorts.
    Each `p_` is the share of simulated cohorts that stray as far from the model as this one.
    `length_share` is the share of the variance in ranked history length that lies between clusters.
    """

    shares: pd.DataFrame
    stays: pd.DataFrame
    p_shares: float
    p_stays: float
    p_memory: float
    length_share: float
    n_patients: int


def check_fit(fit: Fit, *, runner: Runner | None = None) -> Checks:
    """Simulated patients have the real ones' covariates, lengths and missing steps."""
    cohort, runner, rng = fit.cohort, runner or Runner(), np.random.default_rng(fit.seed)
    chosen, n_states = sample_patients(cohort, MAX_PATIENTS, fit.seed), len(cohort.states)
    lengths = np.minimum(cohort.lengths[chosen], MAX_STEPS)
    position = np.arange(lengths.sum()) - np.repeat(lengths.cumsum() - lengths, lengths)
    steps = cohort.steps[np.repeat(cohort.offsets[chosen], lengths) + position].astype(np.int64)
    tallies = [_tallies(steps, position, n_states)]
    for batch in range(_BATCHES):
        runner.report(batch / _BATCHES, "Checking the fit")
        design = np.tile(cohort.design[chosen], (_PER_BATCH, 1))
        drawn = draw_sequences(fit.parameters, design, np.tile(lengths, _PER_BATCH), rng)[
            1
        ].reshape(_PER_BATCH, -1)
        tallies += [
            _tallies(np.where(steps < 0, -1, each.astype(np.int64)), position, n_states)
            for each in drawn
        ]
    shares, stays, memory = (np.array(kind) for kind in zip(*tallies, strict=True))
    states = pd.Index(cohort.states, name="treatment")
    return Checks(
        _beside(shares, pd.RangeIndex(1, SHARE_STEPS + 1, name="step"), states),
        _beside(stays, states, pd.RangeIndex(1, LONGEST_STAY + 1, name="steps")),
        p_shares=_surprise(shares),
        p_stays=_surprise(stays),
        p_memory=_surprise(memory),
        length_share=_between_clusters(
            np.array(pd.Series(cohort.lengths).rank(), np.float64), fit.clusters
        ),
        n_patients=len(chosen),
    )


def _tallies(steps: Ints, position: Ints, n_states: int) -> tuple[Ints, Ints, Ints]:
    """Treatments by step; stays by length; and stay, return or other switch, by the last two steps."""
    early = (position < SHARE_STEPS) & (steps >= 0)
    opens = np.flatnonzero((position == 0) | (steps != np.roll(steps, 1)))
    run, state = np.minimum(np.diff(opens, append=len(steps)), LONGEST_STAY) - 1, steps[opens]
    last, before = np.roll(steps, 1), np.roll(steps, 2)
    whole = (position >= 2) & (steps >= 0) & (last >= 0) & (before >= 0)
    outcome = np.where(steps == last, 0, np.where(steps == before, 1, 2))

    def table(row: Ints, column: Ints, shape: tuple[int, int]) -> Ints:
        return (
            np.bincount(row * shape[1] + column, minlength=shape[0] * shape[1])
            .reshape(shape)
            .astype(np.int32)
        )

    return (
        table(position[early], steps[early], (SHARE_STEPS, n_states)),
        table(state[state >= 0], run[state >= 0], (n_states, LONGEST_STAY)),
        table((before * n_states + last)[whole], outcome[whole], (n_states**2, 3)),
    )


def _surprise(tables: Ints) -> float:
    """A Monte Carlo p-value for the deviance of the first table, row by row."""
    half = len(tables) // 2 + 1
    expected = tables[half:].sum(axis=0) + 0.5
    expected /= expected.sum(axis=1, keepdims=True)
    deviance = np.array(
        [
            xlogy(t, t / (expected * t.sum(axis=1, keepdims=True).clip(1))).sum()
            for t in tables[:half]
        ]
    )
    return float(np.mean(deviance >= deviance[0] - 1e-9))


def _beside(tables: Ints, rows: pd.Index, columns: pd.Index) -> pd.DataFrame:
    totals = tables.sum(axis=2, keepdims=True)
    shares = (tables / totals.clip(1)).reshape(len(tables), -1)
    low, high = np.quantile(shares[1:], [0.025, 0.975], axis=0)
    pooled = tables[1:].sum(axis=0) / totals[1:].sum(axis=0).clip(1)
    values = {"observed": shares[0], "simulated": pooled.ravel(), "low": low, "high": high}
    frame = pd.DataFrame(
        {"of": totals[0].repeat(len(columns)), **values},
        pd.MultiIndex.from_product([rows, columns]),
    )
    return frame[frame["of"] > 0].reset_index()


def _between_clusters(values: Floats, clusters: Ints) -> float:
    means = np.bincount(clusters, values) / np.bincount(clusters).clip(1)
    return float(means[clusters].var() / values.var()) if values.var() > 0 else 0.0
