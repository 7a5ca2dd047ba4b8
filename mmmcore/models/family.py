"""What Pathmix asks of a family of models. docs/architecture.md shows how to add one."""

from abc import abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, Protocol, TypeVar, cast, runtime_checkable

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from mmmcore.arrays import Flags, Floats, Ints
from mmmcore.cohort.cohort import Cohort
from mmmcore.execution.runner import Runner
from mmmcore.models.design import Histories, resampled_cohort
from mmmcore.models.fitted import Fitted, Grouping
from mmmcore.models.resamples import PlainResampler, Resampling
from mmmcore.models.settings import FitKey, FitSettings, clusters_in_words
from mmmcore.models.stored import require

_Fit = TypeVar("_Fit", bound=Fitted)

Record = Mapping[str, Any]  # numbers, text, lists and arrays, by name


class NoStandardErrors(Exception):
    """A family cannot give standard errors for this fit. The text says why."""


@dataclass(frozen=True, eq=False)
class Placed:
    """Patients placed by a model that has not seen them."""

    chances: Floats  # (patients, clusters)
    unseen: Flags | None = None  # (patients,): part of the history never occurred in the cohort
    notes: NDArray[np.object_] | None = None  # (patients,): a sentence or two, or empty text


@dataclass(frozen=True, eq=False)
class Course:
    """One patient, step by step."""

    running: Floats  # (steps + 1, clusters): membership before any step, then after each
    forecast: Floats | None = None  # (states,): the chance of each treatment at the next step


class FoldScorer(Protocol):
    """Holds no id, so that it may be sent to a Dask worker."""

    def score(self, left_out: Flags, seed: tuple[int, ...]) -> Floats:
        """`(patients,)`: each one's log-likelihood under a fit that never saw the `left_out`."""


class Family(Protocol[_Fit]):
    """A kind of model. Subclass it, and write `fit` and `place`.

    The other methods suit a family whose fits are plain `Grouping`s.
    """

    name: str  # its tag in saved files, and the value of `model=`
    title: str  # as a sentence would begin: "A mixture of first-order Markov chains"
    centres_resamples: bool = False  # whether resampled coefficients are moved onto the estimate

    @abstractmethod
    def fit(self, cohort: Cohort, key: FitKey, runner: Runner) -> _Fit:
        """Fit `key.n_clusters` clusters. One key gives one result, on any number of workers."""

    @abstractmethod
    def place(self, model: Any, histories: Histories) -> Placed:
        """Place new patients with what `read_model` returned."""

    def check(self, settings: FitSettings) -> None:
        """Raise `InputError` for settings that this family cannot honour."""
        return

    def no_worse_than(self, smaller: _Fit, larger: _Fit, runner: Runner) -> _Fit:
        """`larger`, mended if its search fell short of a fit with fewer clusters."""
        return larger

    def resampling(self, fit: _Fit) -> Resampling:
        """What the bootstrap needs to refit resamples of the fit's patients."""
        everybody = Histories.of(fit.cohort)

        def fit_and_place(patients: Ints) -> Floats:
            refit = self.fit(resampled_cohort(fit.cohort, patients), fit.key, Runner(workers=1))
            return self.place(self.model_of(refit), everybody).chances

        return Resampling(PlainResampler(fit, fit_and_place), np.arange(fit.cohort.n_patients))

    def standard_errors(self, fit: _Fit, contrasts: Floats) -> Floats:
        """For each row of `contrasts`, over the standardised coefficients of clusters 2 onward."""
        raise NoStandardErrors("this family gives none without a bootstrap")

    def follow(self, fit: _Fit, steps: Ints, design: Floats, *, is_new: bool) -> Course:
        """One patient's membership after each of their `steps`."""
        beginnings = [steps[:length] for length in range(1, len(steps) + 1)]
        chances = self.place(self.model_of(fit), Histories.of_one(beginnings, design)).chances
        return Course(np.vstack([fit.posterior.mean(axis=0), chances]))

    def tables(self, fit: _Fit) -> dict[str, Callable[[], pd.DataFrame]]:
        """By file name, what makes each table that this family adds to the results."""
        return {}

    def methods(self, fit: _Fit) -> list[str]:
        """Sentences for the methods paragraph, on how the fit was found."""
        return []

    def describe(self, fit: _Fit) -> str:
        """The model, as the subject of "was fitted to"."""
        return f"{self.title} with {clusters_in_words(fit.n_clusters)}"

    def write_fit(self, fit: _Fit) -> Record:
        """All that analysis.pathmix must keep of a fit, beyond its key."""
        return {"labels": fit.clusters - 1}

    def read_fit(self, record: Record, cohort: Cohort, key: FitKey) -> _Fit:
        """The reverse of `write_fit`. The record is untrusted: `require` what the code needs."""
        labels = record["labels"]
        require(labels.dtype.kind == "i" and labels.shape == (cohort.n_patients,))
        require(labels.min() >= 0 and labels.max() < key.n_clusters)
        return cast(_Fit, Grouping(cohort, key, labels))

    def write_model(self, fit: _Fit) -> Record:
        """What model.json adds to `states`, `terms` and `n_clusters`. It holds no patient's id."""
        return {}

    def read_model(self, record: Record) -> Any:
        """What `place` needs, from an untrusted model.json."""
        return record

    def model_of(self, fit: _Fit) -> Any:
        """What `place` needs, from a fit."""
        return self.read_model(model_record(self, fit))


@runtime_checkable
class LikelihoodFamily(Family[_Fit], Protocol[_Fit]):
    """A family whose fits are `MixtureFit`s. It can be cross-validated and checked."""

    held_out_method: str  # how left-out patients are scored, to end a sentence of the methods
    errors_allowed: float = 1.0  # the smallest count within so many of the best is suggested
    rival: str | None = None  # a family whose one cluster may explain what these clusters do

    @abstractmethod
    def fold_scorer(self, cohort: Cohort, patients: Ints, key: FitKey) -> FoldScorer:
        """For cross-validation among the patients at these positions."""

    @abstractmethod
    def simulate(self, fit: _Fit, design: Floats, lengths: Ints, rng: np.random.Generator) -> Ints:
        """Histories of these lengths, end to end, for patients with the covariates `design`."""

    @abstractmethod
    def staying(self, fit: _Fit, histories: Histories, ahead: Ints, membership: Floats) -> Floats:
        """`(patients, len(ahead))`: the chance that each one's last step repeats so many times.

        `membership` is `(patients, clusters)`, given the `histories`.
        """

    @abstractmethod
    def destinations(
        self, fit: _Fit, patient: Histories, within: int, membership: Floats
    ) -> Floats:
        """`(states,)`: where one patient goes first, if they leave `within` so many steps."""


def model_record(family: Family[_Fit], fit: _Fit) -> dict[str, Any]:
    """A fit as model.json has it, less the cohort's rules."""
    return {
        "family": family.name,
        "n_clusters": fit.n_clusters,
        "states": fit.cohort.states,
        "terms": fit.cohort.terms,
        **family.write_model(fit),
    }
