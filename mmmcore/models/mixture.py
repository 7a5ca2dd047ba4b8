"""What mixtures share: a likelihood, and a search for its maximum."""

from abc import abstractmethod
from collections.abc import Callable, Mapping
from typing import Any, Protocol, TypeVar

import numpy as np

from mmmcore.arrays import Floats, Ints
from mmmcore.models.fitted import Fitted
from mmmcore.models.stored import require

AGREEMENT = 0.1  # log-likelihoods this close count as the same optimum
SEARCH_SAMPLE = 10_000  # patients; a larger cohort is searched on a sample, then finished on all


class MixtureParameters(Protocol):
    """What the parameters of any mixture have."""

    @property
    def n_clusters(self) -> int: ...

    @property
    def coefficients(self) -> Floats: ...


class MixtureFit(Fitted):
    """A fit with a likelihood. Its objective is the log-likelihood, less any penalty.

    Attributes:
        parameters: the family's own. The likelihood and the membership derive from them.
        converged: False if the fit stopped at its iteration limit.
        searches: the objective that each independent search or start reached.
        search_sample: the size of the random sample that they ran on; None for everybody.
        trace: the best objective so far, through the search that won.
    """

    parameters: MixtureParameters
    ridge: float
    converged: bool
    searches: tuple[float, ...]
    search_sample: int | None
    trace: tuple[float, ...]

    @property
    @abstractmethod
    def _score(self) -> tuple[float, Floats]:
        """`log_likelihood` and `posterior`, which one pass over the cohort gives."""

    @property
    @abstractmethod
    def n_parameters(self) -> int | None:
        """The number of free parameters. None where priors leave no fixed number."""

    @property
    def n_clusters(self) -> int:
        """The number of clusters, empty ones included."""
        return self.parameters.n_clusters

    @property
    def log_likelihood(self) -> float:
        """Of the whole cohort, at exactly `parameters`."""
        log_likelihood, _ = self._score
        return log_likelihood

    @property
    def posterior(self) -> Floats:
        """`(patients, clusters)`: the chance that each patient belongs to each cluster."""
        _, posterior = self._score
        return posterior

    @property
    def coefficients(self) -> Floats:
        """`(clusters, terms)`: log odds against the first cluster."""
        return self.parameters.coefficients

    @property
    def bic(self) -> float:
        """The Bayesian information criterion, counting patients. Lower is better."""
        return self._criterion(np.log(self.cohort.n_patients))

    @property
    def aic(self) -> float:
        """Akaike's information criterion. Lower is better."""
        return self._criterion(2)

    @property
    def n_agreeing(self) -> int:
        """How many of the searches reached the best one's optimum."""
        return sum(value >= max(self.searches) - AGREEMENT for value in self.searches)

    @property
    def search_summary(self) -> str:
        """What the searches showed, claiming no more than they did."""
        tally = f"{self.n_agreeing} of {len(self.searches)} independent searches"
        if self.search_sample is not None:
            return (
                f"{tally} agreed on a random sample of {self.search_sample:,} patients, "
                "and the best was then refined on everybody."
            )
        if self.trace[-1] > max(self.searches) + AGREEMENT:
            return f"{tally} agreed, and the finishing moves then improved on their fit."
        return f"{tally} reached this fit."

    @property
    def search_doubt(self) -> str | None:
        """Why a better fit may exist, if there is a sign of that."""
        if not self.converged:
            return (
                "The fit reached its iteration limit before it converged, "
                "so its numbers may still move."
            )
        return self._lone_optimum

    @property
    def summary(self) -> str:
        """The log-likelihood, BIC and searches in a line."""
        bic = "" if self.n_parameters is None else f", BIC {self.bic:.0f}"
        figures = f"Log-likelihood {self.log_likelihood:.2f}{bic}."
        return figures if self.n_clusters == 1 else f"{figures} {self.search_summary}"

    @property
    def warnings(self) -> tuple[str, ...]:
        """What a reader should know before trusting this fit."""
        found = []
        if self.cohort.lengths.max() == 1:
            found.append(
                "Every patient has a single step, so there are no transitions to fit. "
                "Check the layout."
            )
        doubts = dict.fromkeys([self.search_doubt, self._lone_optimum])
        found += [doubt for doubt in doubts if doubt is not None]
        return (*found, *super().warnings)

    def keep_score(self, log_likelihood: float, posterior: Floats) -> None:
        """For Pathmix's own use: take these from a saved file, and spare a pass over the cohort."""
        vars(self)["_score"] = (log_likelihood, posterior)

    def _criterion(self, cost_a_parameter: float) -> float:
        if self.n_parameters is None:
            return np.nan
        return float(self.n_parameters * cost_a_parameter - 2 * self.log_likelihood)

    @property
    def _lone_optimum(self) -> str | None:
        if len(self.searches) == 1 or self.n_agreeing > 1:
            return None
        reached = "this optimum"
        if self.search_sample is not None:
            reached = f"the best optimum on a random sample of {self.search_sample:,} patients"
        return (
            f"Only one of {len(self.searches)} searches reached {reached}, so a better one may "
            "exist. Try another seed, more effort or fewer clusters."
        )


_Mixture = TypeVar("_Mixture", bound=MixtureFit)


def largest_first(fit: _Mixture, reordered: Callable[[_Mixture, Ints], _Mixture]) -> _Mixture:
    """Between clusters that tie for a patient the first wins, so reordering can change sizes."""
    for _ in range(fit.n_clusters):
        weighted_sizes = fit.posterior.sum(axis=0).round(6)
        order = np.lexsort((-weighted_sizes, -fit.sizes))
        if (np.diff(order) == 1).all():
            break
        fit = reordered(fit, order)
    return fit


def write_search(fit: MixtureFit) -> dict[str, Any]:
    """What a saved file keeps of the search."""
    return {
        "converged": fit.converged,
        "searches": fit.searches,
        "search_sample": fit.search_sample,
        "trace": fit.trace,
    }


def read_search(record: Mapping[str, Any]) -> dict[str, Any]:
    """The reverse of `write_search`, as keywords for a fit."""
    require(record["searches"] and record["trace"])
    sample = record["search_sample"]
    return {
        "converged": bool(record["converged"]),
        "searches": tuple(map(float, record["searches"])),
        "search_sample": None if sample is None else int(sample),
        "trace": tuple(map(float, record["trace"])),
    }
