"""A fitted mixture of chains, whichever method found it."""

from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from mmmcore.arrays import Floats, Ints
from mmmcore.choices import CHAIN
from mmmcore.cohort.cohort import Cohort
from mmmcore.execution.overlap import side_by_side
from mmmcore.models.chain.counts import TransitionCounts
from mmmcore.models.chain.likelihood import expected_counts, score
from mmmcore.models.chain.parameters import Parameters
from mmmcore.models.chain.prepared import standard_counts, standard_shards
from mmmcore.models.design import scaling_of
from mmmcore.models.fitted import Fitted
from mmmcore.models.mixture import MixtureFit
from mmmcore.models.settings import FitKey, FitSettings

FAMILY = CHAIN


@dataclass(frozen=True, eq=False, repr=False)
class Fit(MixtureFit):
    """The paper's mixture of Markov chains, fitted to a cohort, with the largest cluster first.

    Attributes:
        cohort: the patients that it was fitted to.
        parameters: start probabilities, transitions and coefficients. All else derives from them.
        method, seed, ridge, effort, max_searches: what `mmmcore.fit` was given.
        converged: False if the fit stopped at its iteration limit.
        searches: the log-likelihood, less any ridge penalty, that each search or start reached.
        trace: the best such value so far, through the search that won.
        search_sample: the size of the random sample that the searches ran on; None for everybody.

    Example:
        >>> fit = mmmcore.fit(cohort, 3)
        >>> fit.log_likelihood, fit.bic, fit.sizes, fit.warnings
        >>> fit.membership().head()
    """

    cohort: Cohort
    parameters: Parameters
    method: str
    seed: int
    ridge: float
    converged: bool
    searches: tuple[float, ...]
    trace: tuple[float, ...]
    effort: float = 1.0
    max_searches: int | None = None
    search_sample: int | None = None

    @cached_property
    def key(self) -> FitKey:
        """Its family, number of clusters and settings."""
        settings = FitSettings(
            method=self.method,
            seed=self.seed,
            ridge=self.ridge,
            searches=self.max_searches,
            effort=self.effort,
        )
        return FitKey(FAMILY, self.n_clusters, settings)

    @property
    def n_parameters(self) -> int:
        """The number of free parameters."""
        return self.parameters.n_parameters

    @property
    def transition_chances(self) -> Floats:
        """`(clusters, states + 1, states)`: the fitted chains, with start probabilities below."""
        return self.parameters.chains

    @cached_property
    def expected_counts(self) -> Floats:
        """`(clusters, states + 1, states)`: transitions by membership, first treatments below."""
        shards = standard_shards(self.cohort)
        ends = np.cumsum([shard.n_patients for shard in shards])
        posteriors = np.split(self.posterior, ends[:-1])
        by_shard = list(map(expected_counts, shards, posteriors))
        return shards[0].unpack(np.sum(by_shard, axis=0))

    @property
    def counts(self) -> TransitionCounts:
        """For Pathmix's own use: its form may change."""
        return standard_counts(self.cohort)

    def same_as(self, other: Fitted) -> bool:
        """Whether evidence gathered for `other` holds for this fit too."""
        if not isinstance(other, Fit) or self.key != other.key:
            return False
        return self.parameters.same_as(other.parameters)

    def __repr__(self) -> str:
        return (
            f"Fit({self.n_clusters} clusters of {self.sizes.tolist()}, "
            f"log_likelihood={self.log_likelihood:.2f})"
        )

    @cached_property
    def _score(self) -> tuple[float, Floats]:
        shards = standard_shards(self.cohort)
        chains, coefficients = shards[0].split(standard_point(self, shards[0]))
        parts = side_by_side([partial(score, shard, chains, coefficients) for shard in shards])
        total = sum(part.log_likelihood for part in parts)
        return total, np.concatenate([part.posterior for part in parts])


def standard_point(fit: Fit, counts: TransitionCounts) -> Floats:
    """The fit as the optimisers hold it: `(clusters, cells + terms)`, standardised."""
    coefficients = scaling_of(fit.cohort).standard_coefficients(fit.parameters.coefficients)
    return counts.join(counts.pack(fit.parameters.chains), coefficients)


def reordered(fit: Fit, order: Ints) -> Fit:
    """The same fit with its clusters in this order."""
    return replace(fit, parameters=fit.parameters.reordered(order))
