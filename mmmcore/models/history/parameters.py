"""The parameters of the history model, and the chances that follow from them."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.special import softmax

from mmmcore.arrays import Floats, Ints
from mmmcore.models.design import Histories
from mmmcore.models.family import Record
from mmmcore.models.history.counts import HistoryCounts
from mmmcore.models.history.effects import EFFECTS, effect_shapes, structure_of
from mmmcore.models.history.likelihood_kernels import Sums, evaluate, new_sums
from mmmcore.models.history.rows import N_BANDS, N_LINES, Rows
from mmmcore.models.stored import require, texts

_LARGEST_EFFECT = 100  # log odds; no fit comes near it, and their sums must not overflow


@dataclass(frozen=True, eq=False)
class HistoryParameters:
    """All in log odds. docs/methods.md describes each effect.

    Attributes:
        effects: by name. A cluster's own effects have the clusters first.
        coefficients: `(clusters, terms)`, on the covariates' own scale, against the first cluster.
        pace_sd: the SD of each patient's own shift of the leaving logit.
    """

    states: tuple[str, ...]
    terms: tuple[str, ...]
    effects: dict[str, Floats]
    coefficients: Floats
    pace_sd: float

    @classmethod
    def read(cls, record: Record) -> "HistoryParameters":
        """From an untrusted `record`. Compiled code trusts these shapes."""
        states = texts(record["states"])
        terms = texts(record["terms"])
        coefficients = np.array(record["coefficients"], dtype=np.float64)
        require(coefficients.shape[1:] == (len(terms),) and np.isfinite(coefficients).all())
        effects = {}
        for name, shape in effect_shapes(len(states), len(coefficients)).items():
            effects[name] = np.array(record["effects"][name], dtype=np.float64)
            require(effects[name].shape == shape)
            require((np.abs(effects[name]) < _LARGEST_EFFECT).all())
        require(0 <= record["pace_sd"] < _LARGEST_EFFECT)
        return cls(
            states=states,
            terms=terms,
            effects=effects,
            coefficients=coefficients,
            pace_sd=float(record["pace_sd"]),
        )

    def record(self) -> Record:
        return {
            "states": self.states,
            "terms": self.terms,
            "effects": self.effects,
            "coefficients": self.coefficients,
            "pace_sd": self.pace_sd,
        }

    @property
    def n_clusters(self) -> int:
        return len(self.coefficients)

    @property
    def rows(self) -> Rows:
        return Rows.of(len(self.states))

    @cached_property
    def logits(self) -> Floats:
        """`(logits, clusters)`, in the order of `Rows`."""
        structure = structure_of(len(self.states), self.n_clusters, len(self.terms))
        point = structure.point(self.effects, self.coefficients, self.pace_sd)
        flat = structure.to_logits @ point[: structure.n_effects]
        return np.asarray(flat).reshape(-1, self.n_clusters)

    @property
    def leaving_logits(self) -> Floats:
        """`(states, bands, lines, clusters)`, at the middle pace."""
        return self.logits[: self.rows.first].reshape(-1, N_BANDS, N_LINES, self.n_clusters)

    @property
    def first_chances(self) -> Floats:
        """`(clusters, states)`."""
        return np.asarray(softmax(self.logits[self.rows.first : self.rows.move].T, axis=1))

    def destinations(self, cluster: Ints, current: Ints, before: Ints) -> Floats:
        """`(patients, states)`: where each would go on leaving. `before` is -1 on a first line."""
        rows = self.rows
        n_states = rows.n_states
        moves = self.logits[rows.move : rows.back].reshape(N_LINES, n_states, n_states, -1)
        later = before >= 0
        logits = moves[later.astype(np.int64), current, :, cluster]
        logits[later, before[later]] += self.logits[rows.back + before[later], cluster[later]]
        if n_states > 1:
            logits[np.arange(len(current)), current] = -np.inf
        return np.asarray(softmax(logits, axis=1))

    def reordered(self, order: Ints) -> "HistoryParameters":
        """The same model with its clusters in this order, and the first as the reference."""
        effects = {
            name: values[order] if "cluster" in EFFECTS[name].by else values
            for name, values in self.effects.items()
        }
        coefficients = self.coefficients[order] - self.coefficients[order[0]]
        return replace(self, effects=effects, coefficients=coefficients)

    def score(self, histories: Histories) -> Sums:
        """With each patient's log-likelihood in `by_patient`, and their `posterior`."""
        counts = HistoryCounts.of(histories, len(self.states))
        sums = new_sums(counts, self.n_clusters, with_pace=True)
        sums.table[: counts.rows.n_logits] = self.logits
        sums.coefficients[:] = self.coefficients
        evaluate(counts, self.pace_sd, sums)
        return sums
