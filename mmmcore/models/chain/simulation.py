"""Draw cohorts from any parameters."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import softmax

from mmmcore.arrays import Floats, Ints
from mmmcore.cohort.cohort import Cohort
from mmmcore.cohort.loading import load_cohort
from mmmcore.errors import InputError
from mmmcore.models.chain.parameters import Parameters

MAX_SIZE = 5_000_000
PAPER_COEFFICIENTS = ((0, 0, 0, 0), (-0.75, 0.64, -0.19, -0.13), (-0.07, 1.12, -0.25, -0.4))


@dataclass(frozen=True, eq=False)
class Simulation:
    """`patients` has `patient_id`, a column for each term, and `true_cluster`, counted from 1."""

    sequences: pd.DataFrame
    patients: pd.DataFrame
    truth: Parameters

    def cohort(self, **options: Any) -> Cohort:
        """With the true covariates, unless `options` say otherwise. Patients keep their order."""
        defaults = {"covariates": self.truth.terms[1:]}
        return load_cohort(self.sequences, self.patients, **{**defaults, **options})


def paper_design(seed: int) -> Parameters:
    """Section 4 of the paper: three clusters, ten states, uniform Dirichlet rows, its coefficients."""
    rows = _generator(seed, 0).dirichlet(np.ones(10), (3, 11))
    states, terms = tuple("ABCDEFGHIJ"), ("intercept", "x1", "x2", "x3")
    return Parameters(states, terms, rows[:, -1], rows[:, :-1], np.array(PAPER_COEFFICIENTS))


def simulate(
    parameters: Parameters,
    size: int,
    *,
    seed: int = 0,
    steps: tuple[int, int] = (6, 12),
    covariates: ArrayLike | None = None,
) -> Simulation:
    """`size` patients, with lengths uniform over `steps`, both ends included.

    `covariates` is `(size, terms - 1)`; by default each term is standard normal.
    """
    if not 1 <= size <= MAX_SIZE:
        raise InputError(f"--size is {size:,}. Give a number of patients from 1 to {MAX_SIZE:,}.")
    if not 1 <= steps[0] <= steps[1]:
        raise InputError(f"steps is {steps}. Give the fewest and the most steps, from 1 upward.")
    rng, shape = _generator(seed, 1), (size, len(parameters.terms) - 1)
    values = (
        rng.standard_normal(shape).round(6)
        if covariates is None
        else np.asarray(covariates, dtype=np.float64)
    )
    if values.shape != shape or not np.isfinite(values).all():
        raise InputError(
            f"covariates has shape {values.shape}. Give finite numbers of shape {shape}."
        )
    lengths = rng.integers(steps[0], steps[1] + 1, size)
    clusters, drawn = draw_sequences(
        parameters, np.column_stack([np.ones(size), values]), lengths, rng
    )
    ids = "S" + pd.Index(np.arange(1, size + 1)).astype("str").str.zfill(len(str(size)))
    sequences = {
        "patient_id": ids.repeat(lengths),
        "step": np.arange(len(drawn)) - np.repeat(lengths.cumsum() - lengths, lengths) + 1,
        "treatment": pd.Index(parameters.states)[drawn],
    }
    patients = {
        "patient_id": ids,
        **dict(zip(parameters.terms[1:], values.T, strict=True)),
        "true_cluster": clusters + 1,
    }
    return Simulation(pd.DataFrame(sequences), pd.DataFrame(patients), parameters)


def draw_sequences(
    parameters: Parameters, design: Floats, lengths: Ints, rng: np.random.Generator
) -> tuple[Ints, Ints]:
    """Each patient's cluster, counted from 0, and all their steps end to end."""
    clusters = _draw(softmax(design @ parameters.coefficients.T, axis=1).cumsum(axis=1), rng)
    cumulative, offsets = parameters.chains.cumsum(axis=2), lengths.cumsum() - lengths
    steps = np.empty(lengths.sum(), dtype=np.int16)
    active, state = (
        np.arange(len(lengths)),
        np.full(len(lengths), -1),
    )  # row -1 holds the start probabilities
    for position in range(lengths.max()):
        going = lengths[active] > position
        active = active[going]
        state = _draw(cumulative[clusters[active], state[going]], rng)
        steps[offsets[active] + position] = state
    return clusters, steps


def _draw(cumulative: Floats, rng: np.random.Generator) -> Any:
    return (cumulative <= rng.random((len(cumulative), 1)) * cumulative[:, -1:]).sum(axis=1)


def _generator(seed: int, stream: int) -> np.random.Generator:
    if seed < 0:
        raise InputError(f"--seed is {seed}. Give a whole number, 0 or more.")
    return np.random.default_rng([seed, stream])
