"""How a family refits a resample of its patients, for the bootstrap."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol, runtime_checkable

import numpy as np
from scipy import sparse

from mmmcore.arrays import Flags, Floats, Ints
from mmmcore.cohort.cohort import Cohort
from mmmcore.models.fitted import Fitted
from mmmcore.models.label_matching import matched_order
from mmmcore.models.partition import ALMOST_NOBODY, transition_cells, weighted_transitions
from mmmcore.models.scaling import Scaling

_NO_VARIATION = 1e-12  # an eigenvalue of the design, as a share of the largest
_NO_PART = 1e-5  # a term's loading on such a direction


@dataclass(frozen=True, eq=False, kw_only=True)
class Resample:
    """One resample's estimates, with its clusters matched to the fit's."""

    failed: bool  # it did not converge, or lost a cluster
    shares: Floats  # (clusters,)
    coefficients: Floats  # (clusters, terms), own scale; NaN where a term's effect cannot be told
    transitions: Floats  # (clusters, cells); NaN in a row that nobody visits
    labels_from_fit: Ints  # each unit's cluster from 0, by a refit that starts at the fit
    labels_afresh: Ints  # and by one that does not


class Resampler(Protocol):
    """Refits resamples of units. A unit is a patient, or several who are identical."""

    @property
    def weight(self) -> Floats:
        """`(units,)`: the patients in each."""

    @property
    def labels(self) -> Ints:
        """`(units,)`: each one's cluster in the fit, from 0."""

    @property
    def cells(self) -> Ints:
        """The places of `Resample.transitions` in a flattened `(states + 1, states)` table."""

    @property
    def may_travel(self) -> bool:
        """Whether it holds no id, and so may be sent to a Dask worker."""

    def refit(self, weight: Floats, seed: tuple[int, ...]) -> Resample:
        """Fit the units, each counted `weight` times."""


@runtime_checkable
class MixtureResampler(Resampler, Protocol):
    """A `Resampler` that can also show how far the chances of membership might have differed."""

    def refitted_posterior(self, weight: Floats) -> Floats:
        """`(units, clusters)`: everybody's membership, by a refit that starts at the fit."""


@dataclass(frozen=True, eq=False)
class Resampling:
    """A `Resampler`, with what stays on this machine."""

    resampler: Resampler
    unit_of: Ints  # (patients,)
    judged: Flags | bool = True  # (units,): those who count towards stability; by default, all


@dataclass(frozen=True, eq=False)
class Moves:
    """Each patient's first treatment and transitions, to be summed for any resample."""

    cells: Ints  # as `Resampler.cells`
    counts: sparse.csr_array  # (cells, patients)
    n_states: int

    @classmethod
    def of(cls, cohort: Cohort) -> "Moves":
        cell, owner = transition_cells(cohort)
        cells, which = np.unique(cell, return_inverse=True)
        shape = (len(cells), cohort.n_patients)
        counts = sparse.csr_array((np.ones(len(cell)), (which, owner)), shape=shape)
        return cls(cells=cells, counts=counts, n_states=len(cohort.states))

    def chances(self, members: Floats) -> Floats:
        """`Resample.transitions`, where each patient counts `members` `(patients, clusters)`."""
        counts = np.asarray(self.counts @ members).T
        row = self.cells // self.n_states
        visits = np.array([np.bincount(row, each)[row] for each in counts])
        return np.asarray(counts / np.where(visits >= ALMOST_NOBODY, visits, np.nan))


@dataclass(frozen=True, eq=False)
class PlainResampler:
    """Fits each resample from nothing, and places everybody with that fit. Suits any family."""

    fit: Fitted
    fit_and_place: Callable[[Ints], Floats]  # the resample's positions to everybody's chances
    may_travel: bool = False

    @property
    def weight(self) -> Floats:
        return np.ones(self.fit.cohort.n_patients)

    @property
    def labels(self) -> Ints:
        return self.fit.clusters - 1

    @property
    def cells(self) -> Ints:
        return np.flatnonzero(self.fit.expected_counts.sum(axis=0))

    def refit(self, weight: Floats, seed: tuple[int, ...]) -> Resample:
        n_clusters = self.fit.n_clusters
        chances = self.fit_and_place(np.repeat(np.arange(len(weight)), weight.astype(np.int64)))
        chances = chances[:, matched_order(self.labels, chances.argmax(axis=1), n_clusters)]
        members = chances * weight[:, None]
        counts = weighted_transitions(self.fit.cohort, members)
        visits = counts.sum(axis=2, keepdims=True)
        transitions = counts / np.where(visits >= ALMOST_NOBODY, visits, np.nan)
        labels = chances.argmax(axis=1)
        return Resample(
            failed=bool(members.sum(axis=0).min() < ALMOST_NOBODY),
            shares=members.sum(axis=0) / weight.sum(),
            coefficients=np.empty((n_clusters, 0)),
            transitions=transitions.reshape(n_clusters, -1)[:, self.cells],
            labels_from_fit=labels,
            labels_afresh=labels,
        )


def own_scale(coefficients: Floats, design: Floats, scaling: Scaling) -> Floats:
    """A resample's standardised `coefficients` against cluster 1, on the covariates' own scale.

    `design` `(rows, terms)` has the resample's standardised covariates. A term that does not
    vary in it, or only with others, is NaN.
    """
    values, vectors = np.linalg.eigh(design.T @ design)
    undetermined = vectors.T[values < _NO_VARIATION * values[-1]]
    involved = np.abs(undetermined @ scaling.to_own) * scaling.spread > _NO_PART
    own = (coefficients - coefficients[0]) @ scaling.to_own
    own[1:, involved.any(axis=0)] = np.nan
    return own
