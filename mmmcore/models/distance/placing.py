"""What places a new patient: the medoids' steps, the costs, and who wins a tie."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from mmmcore.arrays import Ints
from mmmcore.execution.runner import Runner
from mmmcore.models.design import Histories
from mmmcore.models.distance.costs import LARGEST_COST, NAMED_COSTS, OWN, Costs
from mmmcore.models.distance.grouping import nearest_medoids
from mmmcore.models.distance.horizon import ENDED, MISSING, Distinct, cut_to_horizon
from mmmcore.models.distance.space import to_same_stretch
from mmmcore.models.family import Placed
from mmmcore.models.stored import require, texts
from mmmcore.wording import in_words


@dataclass(frozen=True, eq=False, kw_only=True)
class MedoidModel:
    """Each medoid is the history of at least one real patient, though with no id."""

    states: tuple[str, ...]
    costs: Costs
    medoids: Ints  # (clusters, horizon)
    precedence: Ints  # (clusters,): the clusters from 0, in the order in which they win ties

    def place(self, histories: Histories) -> Placed:
        """Each patient joins the nearest medoid, over the steps that both have."""
        n_clusters, n_steps = self.medoids.shape
        distinct = Distinct.among(cut_to_horizon(histories, n_steps, self.states))
        nearest = nearest_medoids(
            to_same_stretch(distinct.steps, self.medoids, self.costs, Runner())
        )
        labels = self.precedence[nearest[:, self.precedence].argmax(axis=1)]
        notes = np.full(len(labels), "", dtype=object)
        lengths = (distinct.steps != ENDED).sum(axis=1)
        for length in np.unique(lengths[lengths < n_steps]):
            notes[lengths == length] = (
                f"Placed on {length} of the {n_steps} steps that the clusters were formed on. "
            )
        tied = np.flatnonzero(nearest.sum(axis=1) > 1)
        ties, which = np.unique(nearest[tied], axis=0, return_inverse=True)
        sentences = [
            f"Equally near to clusters {in_words(np.flatnonzero(tie) + 1, 'and')}, "
            "so the cluster given is only a convention."
            for tie in ties
        ]
        notes[tied] += np.array(sentences, dtype=object)[which]
        return Placed(
            chances=np.eye(n_clusters)[labels[distinct.of_patient]],
            notes=notes[distinct.of_patient],
        )

    def record(self) -> dict[str, Any]:
        """For model.json. Steps and costs count through `states`; a missing step is -1, or last."""
        return {
            "common_steps": self.medoids.shape[1],
            "medoids": self.medoids,
            "tie_order": self.precedence + 1,
            "costs": self.costs.kind,
            "substitution": self.costs.substitution,
            "indel": self.costs.indel,
        }

    @classmethod
    def read(cls, record: Mapping[str, Any]) -> "MedoidModel":
        """The reverse of `record`, which is untrusted."""
        states = texts(record["states"])
        medoids = np.asarray(record["medoids"])
        require(medoids.dtype.kind == "i")
        require(medoids.shape == (record["n_clusters"], record["common_steps"]))
        require(medoids.min() >= MISSING and medoids.max() < len(states))
        return cls(
            states=states,
            costs=_read_costs(record, len(states) + 1),
            medoids=medoids.astype(np.int16),
            precedence=read_order(np.asarray(record["tie_order"]) - 1, len(medoids)),
        )


def read_order(order: Ints, n_clusters: int) -> Ints:
    """An untrusted ordering of the clusters, which count from 0."""
    require(order.dtype.kind == "i" and np.array_equal(np.sort(order), np.arange(n_clusters)))
    return order


def _read_costs(record: Mapping[str, Any], n_codes: int) -> Costs:
    (kind,) = texts([record["costs"]])
    substitution = np.asarray(record["substitution"], dtype=np.float64)
    indel = float(record["indel"])
    require(substitution.shape == (n_codes, n_codes) and (substitution <= LARGEST_COST).all())
    require((substitution >= 0).all() and np.array_equal(substitution, substitution.T))
    require(not substitution.diagonal().any() and 0 < indel <= LARGEST_COST)
    require(kind in (*NAMED_COSTS, OWN))
    return Costs(kind=kind, substitution=substitution, indel=indel)
