"""A fitted history model."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from mmmcore.arrays import Floats, Ints
from mmmcore.cohort.cohort import Cohort
from mmmcore.execution.runner import Runner
from mmmcore.models.design import Histories
from mmmcore.models.fitted import Fitted
from mmmcore.models.history.parameters import HistoryParameters
from mmmcore.models.history.prepared import shard_positions
from mmmcore.models.mixture import MixtureFit
from mmmcore.models.settings import FitKey


@dataclass(frozen=True, eq=False, repr=False)
class HistoryFit(MixtureFit):
    """The mixture with memory, fitted to a cohort, with the largest cluster first.

    Its `searches` and `trace` are of the log-likelihood plus the log prior. The priors leave it no
    fixed number of parameters, so `n_parameters` is None, and `aic` and `bic` are NaN.
    """

    cohort: Cohort
    made_by: FitKey
    parameters: HistoryParameters
    ridge: float
    converged: bool
    searches: tuple[float, ...]
    trace: tuple[float, ...]
    search_sample: int | None

    @property
    def key(self) -> FitKey:
        return self.made_by

    @property
    def n_parameters(self) -> None:
        return None

    def same_as(self, other: Fitted) -> bool:
        if not isinstance(other, HistoryFit) or self.key != other.key:
            return False
        return np.array_equal(self.parameters.logits, other.parameters.logits)

    def __repr__(self) -> str:
        return (
            f"HistoryFit({self.n_clusters} clusters of {self.sizes.tolist()}, "
            f"log_likelihood={self.log_likelihood:.2f})"
        )

    @cached_property
    def _score(self) -> tuple[float, Floats]:
        def score(parameters: HistoryParameters, patients: Ints) -> tuple[float, Floats]:
            sums = parameters.score(Histories.of(self.cohort, patients))
            return float(sums.by_patient.sum()), sums.posterior

        parts = list(Runner().map(score, self.parameters, shard_positions(self.cohort), ""))
        total = sum(value for value, _ in parts)
        return total, np.concatenate([posterior for _, posterior in parts])


def reordered(fit: HistoryFit, order: Ints) -> HistoryFit:
    """The same fit with its clusters in this order."""
    return replace(fit, parameters=fit.parameters.reordered(order))
