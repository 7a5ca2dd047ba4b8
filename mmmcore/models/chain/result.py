"""A fitted model, whichever method found it."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mmmcore.arrays import Floats
from mmmcore.cohort.cohort import Cohort
from mmmcore.models.chain.counts import TransitionCounts
from mmmcore.models.chain.fitting.search import AGREEMENT
from mmmcore.models.chain.likelihood import expected_counts, score
from mmmcore.models.chain.parameters import Parameters
from mmmcore.models.chain.prepared import scaling_of, standard_counts, standard_shards
from mmmcore.models.partition import Partition


@dataclass(frozen=True, eq=False, repr=False)
class Fit(Partition):
    """A cohort's fitted parameters, largest cluster first. All else is derived from those.

    searches: the objective that each independent search or start reached.
    trace: the best objective so far, through the search that won.
    The objective is the log-likelihood, less the ridge penalty if there is one.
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

    @property
    def n_clusters(self) -> int:
        return self.parameters.n_clusters

    @property
    def n_parameters(self) -> int:
        return self.parameters.n_parameters

    @property
    def log_likelihood(self) -> float:
        return self._score[0]

    @property
    def bic(self) -> float:
        return float(self.n_parameters * np.log(self.cohort.n_patients) - 2 * self.log_likelihood)

    @property
    def aic(self) -> float:
        return 2 * self.n_parameters - 2 * self.log_likelihood

    @property
    def posterior(self) -> Floats:
        """`(patients, clusters)`."""
        return self._score[1]

    @property
    def transition_chances(self) -> Floats:
        """`(clusters, states + 1, states)`: the fitted chains."""
        return self.parameters.chains

    @property
    def n_agreeing(self) -> int:
        """How many of the searches reached the best one's optimum."""
        return sum(value >= max(self.searches) - AGREEMENT for value in self.searches)

    @cached_property
    def expected_counts(self) -> Floats:
        """`(clusters, states + 1, states)`: transitions, with first treatments below, by membership."""
        shards = standard_shards(self.cohort)
        parts = np.split(
            self.posterior, np.cumsum([shard.n_patients for shard in shards[:-1]], dtype=np.int64)
        )
        return shards[0].unpack(np.sum(list(map(expected_counts, shards, parts)), axis=0))

    @property
    def warnings(self) -> tuple[str, ...]:
        found = []
        if self.cohort.lengths.max() == 1:
            found.append(
                "Every patient has a single step, so there are no transitions to fit. Check the layout."
            )
        if not self.converged:
            found.append(
                "The fit reached its iteration limit before it converged, so its numbers may still move."
            )
        if len(self.searches) > 1 and self.n_agreeing == 1:
            found.append(
                f"Only one of {len(self.searches)} searches reached this optimum, so a better one may exist. "
                "Try another seed, more effort or fewer clusters."
            )
        if len(empty := np.flatnonzero(self.sizes == 0)):
            found.append(
                f"No patient is likeliest to be in cluster {', '.join(map(str, empty + 1))}: "
                f"the data do not fill {self.n_clusters} clusters. Fit fewer."
            )
        return tuple(found)

    def __repr__(self) -> str:
        return f"Fit({self.n_clusters} clusters of {self.sizes.tolist()}, log_likelihood={self.log_likelihood:.2f})"

    @property
    def counts(self) -> TransitionCounts:
        """For Pathmix's own use: its form may change."""
        return standard_counts(self.cohort)

    @cached_property
    def _score(self) -> tuple[float, Floats]:
        shards = standard_shards(self.cohort)
        chains, coefficients = shards[0].split(standard_point(self, shards[0]))
        parts = [score(shard, chains, coefficients) for shard in shards]
        return sum(part.log_likelihood for part in parts), np.concatenate(
            [part.posterior for part in parts]
        )


def standard_point(fit: Fit, counts: TransitionCounts) -> Floats:
    """The fit as the optimisers hold it: `(clusters, cells + terms)`, standardised."""
    coefficients = scaling_of(fit.cohort).standard_coefficients(fit.parameters.coefficients)
    return np.hstack([counts.pack(fit.parameters.chains), coefficients])
