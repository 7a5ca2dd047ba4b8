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
from mmmcore.models.drawing import draw_one_each

MAX_SIZE = 5_000_000
PAPER_COEFFICIENTS = ((0, 0, 0, 0), (-0.75, 0.64, -0.19, -0.13), (-0.07, 1.12, -0.25, -0.4))

_PAPER_STATES = tuple("ABCDEFGHIJ")
_PAPER_TERMS = ("intercept", "x1", "x2", "x3")
_COVARIATE_DECIMALS = 6  # so that a written file holds exactly what was drawn
_START_ROW = -1  # of `Parameters.chains`
# One seed gives a design and its patients unrelated random numbers.
_DESIGN_STREAM = 0
_PATIENT_STREAM = 1


@dataclass(frozen=True, eq=False)
class Simulation:
    """A synthetic cohort, from `simulate`.

    sequences: one row a step, with `patient_id`, `step` (from 1) and `treatment`.
    patients: one row a patient, with `patient_id`, a column for each covariate, and
        `true_cluster` (from 1).
    truth: the parameters that they were drawn from.
    """

    sequences: pd.DataFrame
    patients: pd.DataFrame
    truth: Parameters

    def cohort(self, **options: Any) -> Cohort:
        """The tables as a `Cohort`, with the patients in the same order.

        options: those of `load_cohort`. The covariates are the true ones unless given.

        Example:
            without_covariates = simulation.cohort(covariates=[])
        """
        options.setdefault("covariates", self.truth.terms[1:])
        return load_cohort(self.sequences, self.patients, **options)


def paper_design(seed: int) -> Parameters:
    """The model of the paper's section 4: three clusters, ten states and three covariates.

    seed: chooses the chains, whose rows are uniform on the simplex. The coefficients are the
        paper's, whatever the seed.

    Returns `Parameters` with the states A to J and the covariates x1, x2 and x3.

    Example:
        simulation = simulate(paper_design(seed=0), 1000)
    """
    n_states = len(_PAPER_STATES)
    n_clusters = len(PAPER_COEFFICIENTS)
    rng = _generator(seed, _DESIGN_STREAM)
    chains = rng.dirichlet(np.ones(n_states), (n_clusters, n_states + 1))
    return Parameters(
        states=_PAPER_STATES,
        terms=_PAPER_TERMS,
        initial=chains[:, _START_ROW],
        transition=chains[:, :_START_ROW],
        coefficients=np.array(PAPER_COEFFICIENTS),
    )


def simulate(
    parameters: Parameters,
    size: int,
    *,
    seed: int = 0,
    steps: tuple[int, int] = (6, 12),
    covariates: ArrayLike | None = None,
) -> Simulation:
    """Draw a cohort from a model: each patient's covariates, then cluster, then sequence.

    parameters: the truth, such as `paper_design(0)` or a fit's `parameters`.
    size: the number of patients, up to 5,000,000.
    seed: the same seed gives the same cohort.
    steps: the fewest and the most steps of a sequence. Lengths are uniform, both ends included.
    covariates: `(size, terms - 1)`, without the intercept. By default each is standard normal.

    Returns a `Simulation`, with the tables `sequences` and `patients`.

    Example:
        simulation = simulate(paper_design(0), 1000, seed=1)
        result = fit(simulation.cohort(), 3)
        match_clusters(simulation.truth, result.parameters).distance
    """
    if not 1 <= size <= MAX_SIZE:
        raise InputError(f"--size is {size:,}. Give a number of patients from 1 to {MAX_SIZE:,}.")
    if not 1 <= steps[0] <= steps[1]:
        raise InputError(f"steps is {steps}. Give the fewest and the most steps, from 1 upward.")
    rng = _generator(seed, _PATIENT_STREAM)
    values = _covariate_values(covariates, (size, len(parameters.terms) - 1), rng)
    lengths = rng.integers(steps[0], steps[1] + 1, size)
    design = np.column_stack([np.ones(size), values])
    clusters, drawn = draw_sequences(parameters, design, lengths, rng)

    numbers = pd.Index(np.arange(1, size + 1)).astype("str")
    ids = "S" + numbers.str.zfill(len(str(size)))
    first_row = np.repeat(lengths.cumsum() - lengths, lengths)
    sequences = {
        "patient_id": ids.repeat(lengths),
        "step": np.arange(len(drawn)) - first_row + 1,
        "treatment": pd.Index(parameters.states)[drawn],
    }
    columns = dict(zip(parameters.terms[1:], values.T, strict=True))
    patients = {"patient_id": ids, **columns, "true_cluster": clusters + 1}
    return Simulation(
        sequences=pd.DataFrame(sequences), patients=pd.DataFrame(patients), truth=parameters
    )


def _covariate_values(
    given: ArrayLike | None, shape: tuple[int, int], rng: np.random.Generator
) -> Floats:
    if given is None:
        return rng.standard_normal(shape).round(_COVARIATE_DECIMALS)
    values = np.asarray(given, dtype=np.float64)
    if values.shape != shape or not np.isfinite(values).all():
        raise InputError(
            f"covariates has shape {values.shape}. Give finite numbers of shape {shape}."
        )
    return values


def draw_sequences(
    parameters: Parameters, design: Floats, lengths: Ints, rng: np.random.Generator
) -> tuple[Ints, Ints]:
    """Each patient's cluster, counted from 0, and all their steps end to end."""
    prior = softmax(design @ parameters.coefficients.T, axis=1)
    clusters = draw_one_each(prior.cumsum(axis=1), rng)
    _, n_rows, n_states = parameters.chains.shape
    cumulative = parameters.chains.cumsum(axis=2).reshape(-1, n_states)
    offsets = lengths.cumsum() - lengths
    steps = np.empty(lengths.sum(), dtype=np.int16)
    active = np.arange(len(lengths))
    state = np.full(len(lengths), _START_ROW % n_rows)
    for position in range(lengths.max()):
        going = lengths[active] > position
        active = active[going]
        rows = clusters[active] * n_rows + state[going]
        state = draw_one_each(cumulative.take(rows, axis=0), rng)
        steps[offsets[active] + position] = state
    return clusters, steps


def _generator(seed: int, stream: int) -> np.random.Generator:
    if seed < 0:
        raise InputError(f"--seed is {seed}. Give a whole number, 0 or more.")
    return np.random.default_rng([seed, stream])
