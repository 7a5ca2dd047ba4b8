"""A cohort as the history model's climbs take it."""

import math
from dataclasses import replace

import numpy as np

from mmmcore.arrays import Floats, Ints
from mmmcore.cohort.cohort import Cohort
from mmmcore.models.design import Histories, scaling_of
from mmmcore.models.history.counts import HistoryCounts
from mmmcore.models.history.effects import Structure
from mmmcore.models.history.parameters import HistoryParameters

SHARD = 32_768  # patients in one thread's share of a pass


def counts_of(cohort: Cohort, patients: Ints | None = None) -> HistoryCounts:
    """Of everybody, or of the patients at these positions, with standardised covariates."""
    histories = Histories.of(cohort, patients)
    design = scaling_of(cohort).standardise(histories.design)
    return HistoryCounts.of(replace(histories, design=design), len(cohort.states))


def shard_positions(cohort: Cohort) -> list[Ints]:
    """They do not depend on the number of workers, so nor do sums over them."""
    return np.array_split(np.arange(cohort.n_patients), math.ceil(cohort.n_patients / SHARD))


def to_parameters(cohort: Cohort, structure: Structure, point: Floats) -> HistoryParameters:
    coefficients = structure.coefficients(point) @ scaling_of(cohort).to_own
    return HistoryParameters(
        states=cohort.states,
        terms=cohort.terms,
        effects=structure.effects(point),
        coefficients=coefficients - coefficients[0],
        pace_sd=structure.spread(point),
    )


def to_point(cohort: Cohort, structure: Structure, parameters: HistoryParameters) -> Floats:
    coefficients = scaling_of(cohort).standard_coefficients(parameters.coefficients)
    return structure.point(parameters.effects, coefficients, parameters.pace_sd)
