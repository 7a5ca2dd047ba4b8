"""Simulated cohorts with memory. They are drawn without any of Pathmix's models."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import softmax

import mmmcore

TREATMENTS = np.array(list("ABCDEFG"))
FEWEST_STEPS = 8
MOST_STEPS = 28
FIRST_ODDS = 0.43  # of leaving in the first step
DECLINE = -0.7  # the power of the steps so far
GOES_BACK = 0.3  # of later switches
FAVOURED = 6.0


@dataclass(frozen=True)
class Design:
    paces: tuple[float, ...] = (1.0,)  # one for each cluster
    n_patients: int = 900
    pace_sd: float = 0.0  # of each patient's log pace
    log_normal_stays: bool = False  # their hazard rises and then falls
    slopes: tuple[float, float] = (0.0, 0.0)  # of `x` and `group`, for the last cluster


DESIGNS = {
    "one population": Design(),
    "one population, varying pace": Design(pace_sd=0.8),
    "two clusters": Design(paces=(0.55, 1.6)),
    "three clusters": Design(paces=(0.35, 1.0, 2.0), n_patients=1500),
    "one population, log-normal stays": Design(log_normal_stays=True),
}


def draw_cohort(design: Design, seed: int, **options):
    """The cohort, and each patient's true cluster, counted from 0."""
    rng = np.random.default_rng([seed, 13])
    steps, patients, cluster = draw_patients(design, rng)
    lengths = rng.integers(FEWEST_STEPS, MOST_STEPS + 1, design.n_patients)
    return mmmcore.load_cohort(step_table(steps, lengths), patients, **options), cluster


def step_table(steps, lengths):
    """Each patient's first steps, a row for each."""
    patient, step = np.nonzero(np.arange(MOST_STEPS) < lengths[:, None])
    taken = TREATMENTS[steps[patient, step]]
    return pd.DataFrame({"patient_id": patient, "step": step + 1, "treatment": taken})


def draw_patients(design: Design, rng):
    """`(patients, MOST_STEPS)` treatments, the table of patients, and their true clusters."""
    n = design.n_patients
    n_clusters = len(design.paces)
    n_states = len(TREATMENTS)
    factor = rng.uniform(0.7, 1.3, n_states)
    shared = rng.dirichlet(np.ones(n_states), n_states) * (1 - np.eye(n_states))
    owner = rng.integers(n_clusters, size=shared.shape)
    weights = np.array([np.where(owner == k, FAVOURED, 1) * shared for k in range(n_clusters)])

    x = rng.standard_normal(n).round(4)
    group = rng.integers(2, size=n)
    logits = np.zeros((n, n_clusters))
    logits[:, -1] = design.slopes[0] * x + design.slopes[1] * group
    cluster = _choose(softmax(logits, axis=1), rng)
    pace = np.array(design.paces)[cluster] * np.exp(rng.normal(0, design.pace_sd, n))

    current = rng.integers(n_states, size=n)
    before = np.full(n, -1)
    so_far = np.ones(n)
    planned = _log_normal_stays(factor[current], rng)
    steps = [current]
    for _ in range(MOST_STEPS - 1):
        odds = FIRST_ODDS * so_far**DECLINE * factor[current] * pace
        leaves = rng.random(n) < odds / (1 + odds)
        if design.log_normal_stays:
            leaves = so_far >= planned
        goes_back = (before >= 0) & (rng.random(n) < GOES_BACK)
        destination = np.where(goes_back, before, _choose(weights[cluster, current], rng))
        before = np.where(leaves, current, before)
        current = np.where(leaves, destination, current)
        so_far = np.where(leaves, 1, so_far + 1)
        planned = np.where(leaves, _log_normal_stays(factor[current], rng), planned)
        steps.append(current)

    patients = pd.DataFrame({"patient_id": np.arange(n), "x": x, "group": group})
    return np.transpose(steps), patients, cluster


def _log_normal_stays(factor, rng):
    """With a median of four steps."""
    return np.ceil(rng.lognormal(np.log(4 / factor), 0.8))


def _choose(weights, rng):
    cumulative = weights.cumsum(axis=1)
    return (cumulative <= rng.random((len(weights), 1)) * cumulative[:, -1:]).sum(axis=1)
