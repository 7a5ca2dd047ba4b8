"""A fitted model, whichever method found it."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from mmmcore.arrays import Floats, Ints
from mmmcore.cohort.cohort import Cohort
from mmmcore.fitting.prepared import scaling_of, standard_counts, standard_shards
from mmmcore.fitting.search import AGREEMENT
from mmmcore.model.counts import Counts
from mmmcore.model.likelihood import expected_counts, score
from mmmcore.model.parameters import Parameters


@dataclass(frozen=True, eq=False, repr=False)
class Fit:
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

    @cached_property
    def clusters(self) -> Ints:
        """Each patient's likeliest cluster, counted from 1."""
        return np.asarray(self.posterior.argmax(axis=1) + 1)

    @property
    def sizes(self) -> Ints:
        """`(clusters,)`: the patients whose likeliest cluster each is."""
        return np.bincount(self.clusters - 1, minlength=self.n_clusters)

    @cached_property
    def certainty(self) -> Floats:
        """`(clusters,)`: its members' mean chance of belonging to each; NaN for an empty one."""
        totals = np.bincount(self.clusters - 1, self.posterior.max(axis=1), self.n_clusters)
        return np.asarray(totals / np.where(self.sizes > 0, self.sizes, np.nan))

    @property
    def n_agreeing(self) -> int:
        """How many of the searches reached the best one's optimum."""
        return sum(value >= max(self.searches) - AGREEMENT for value in self.searches)

    @cached_property
    def expected_counts(self) -> Floats:
        """`(clusters, states + 1, states)`: transitions, with first treatments below, by membership."""
        shards = standard_shards(self.cohort)
        parts = np.split(self.posterior, np.cumsum([shard.n_patients for shard in shards[:-1]], dtype=np.int64))
        return shards[0].unpack(np.sum(list(map(expected_counts, shards, parts)), axis=0))

    @property
    def warnings(self) -> tuple[str, ...]:
        found = []
        if self.cohort.lengths.max() == 1:
            found.append("Every patient has a single step, so there are no transitions to fit. Check the layout.")
        if not self.converged:
            found.append("The fit reached its iteration limit before it converged, so its numbers may still move.")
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

    def membership(self) -> pd.DataFrame:
        """The table of membership.csv."""
        chances = {f"p_{k + 1}": self.posterior[:, k] for k in range(self.n_clusters)}
        return pd.DataFrame({"patient_id": self.cohort.ids, "cluster": self.clusters, **chances})

    def __repr__(self) -> str:
        return f"Fit({self.n_clusters} clusters of {self.sizes.tolist()}, log_likelihood={self.log_likelihood:.2f})"

    @property
    def counts(self) -> Counts:
        """For Pathmix's own use: its form may change."""
        return standard_counts(self.cohort)

    @cached_property
    def _score(self) -> tuple[float, Floats]:
        shards = standard_shards(self.cohort)
        chains, coefficients = np.hsplit(standard_point(self, shards[0]), [shards[0].n_cells])
        parts = [score(shard, chains, coefficients) for shard in shards]
        return sum(part.log_likelihood for part in parts), np.concatenate([part.posterior for part in parts])


def standard_point(fit: Fit, counts: Counts) -> Floats:
    """The fit as the optimisers hold it: `(clusters, cells + terms)`, standardised."""
    coefficients = scaling_of(fit.cohort).standard_coefficients(fit.parameters.coefficients)
    return np.hstack([counts.pack(fit.parameters.chains), coefficients])
