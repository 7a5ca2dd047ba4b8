"""A cohort divided into clusters: all that summaries, figures and most pages need."""

from abc import ABC, abstractmethod
from functools import cached_property

import numpy as np
import pandas as pd

from mmmcore.arrays import Floats, Ints
from mmmcore.cohort.cohort import Cohort

ALMOST_NOBODY = 0.5  # patients, weighted by membership; a row or a level with fewer has no data


class Partition(ABC):
    """A cohort with each patient's cluster and membership weights. Every fit is one.

    Attributes:
        cohort: the patients and their histories.
        posterior: `(patients, clusters)`, each row summing to one.
        clusters: each patient's likeliest cluster, counted from 1.
        sizes: the patients in each cluster.
    """

    cohort: Cohort

    @property
    @abstractmethod
    def posterior(self) -> Floats:
        """`(patients, clusters)`: the chance that each patient belongs to each cluster."""

    @property
    def n_clusters(self) -> int:
        """The number of clusters, empty ones included."""
        return int(self.posterior.shape[1])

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

    @cached_property
    def expected_counts(self) -> Floats:
        """`(clusters, states + 1, states)`: transitions by membership, first treatments below."""
        return weighted_transitions(self.cohort, self.posterior)

    @property
    def transition_chances(self) -> Floats:
        """`expected_counts` as shares of each row; zero in a row that nobody visits."""
        totals = self.expected_counts.sum(axis=2, keepdims=True)
        return np.asarray(self.expected_counts / np.where(totals > 0, totals, 1.0))

    def membership(self) -> pd.DataFrame:
        """The table of membership.csv: `patient_id`, `cluster`, and the chances `p_1` onward."""
        chances = {f"p_{k + 1}": self.posterior[:, k] for k in range(self.n_clusters)}
        return pd.DataFrame({"patient_id": self.cohort.ids, "cluster": self.clusters, **chances})


def weighted_transitions(cohort: Cohort, weights: Floats) -> Floats:
    """`(clusters, states + 1, states)`, where each patient counts `weights` `(patients, clusters)`.

    The last row counts first treatments. Nothing is counted into or out of a missing step.
    """
    n_states = len(cohort.states)
    cell, owner = transition_cells(cohort)
    tables = [np.bincount(cell, weight[owner], (n_states + 1) * n_states) for weight in weights.T]
    return np.reshape(tables, (len(tables), n_states + 1, n_states))


def transition_cells(cohort: Cohort) -> tuple[Ints, Ints]:
    """Each counted step's place in a flattened `(states + 1, states)` table, and its patient."""
    n_states = len(cohort.states)
    origin = np.roll(cohort.steps, 1).astype(np.int64)
    origin[cohort.offsets[:-1]] = n_states
    seen = (origin >= 0) & (cohort.steps >= 0)
    return origin[seen] * n_states + cohort.steps[seen], cohort.owner[seen]
