"""What mixtures share: a likelihood, and a search for its maximum."""

from abc import abstractmethod

import numpy as np

from mmmcore.models.fitted import Fitted

AGREEMENT = 0.1  # log-likelihoods this close count as the same optimum


class MixtureFit(Fitted):
    """A fit with a likelihood. Its objective is the log-likelihood, less any penalty.

    Attributes:
        converged: False if the fit stopped at its iteration limit.
        searches: the objective that each independent search or start reached.
        search_sample: the size of the random sample that they ran on; None for everybody.
        trace: the best objective so far, through the search that won.
    """

    ridge: float
    converged: bool
    searches: tuple[float, ...]
    search_sample: int | None
    trace: tuple[float, ...]

    @property
    @abstractmethod
    def log_likelihood(self) -> float:
        """Of the whole cohort, at exactly the parameters that are saved."""

    @property
    @abstractmethod
    def n_parameters(self) -> int:
        """The number of free parameters."""

    @property
    def bic(self) -> float:
        """The Bayesian information criterion, counting patients. Lower is better."""
        return float(self.n_parameters * np.log(self.cohort.n_patients) - 2 * self.log_likelihood)

    @property
    def aic(self) -> float:
        """Akaike's information criterion. Lower is better."""
        return 2 * self.n_parameters - 2 * self.log_likelihood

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
        figures = f"Log-likelihood {self.log_likelihood:.2f}, BIC {self.bic:.0f}."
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
