"""The parameters of a mixture of Markov chains with covariates."""

from dataclasses import dataclass, replace

import numpy as np

from mmmcore.arrays import Floats, Ints
from mmmcore.cohort.cohort import Cohort
from mmmcore.errors import InputError, listed
from mmmcore.models.chain.counts import count_sequences
from mmmcore.models.chain.likelihood import Score, score


@dataclass(frozen=True, eq=False)
class Parameters:
    """The paper's s, M and Γ, with coefficients on the covariates' own scale.

    initial: `(clusters, states)`.
    transition: `(clusters, states, states)`, from by to.
    coefficients: `(clusters, terms)`, the intercept first.
    """

    states: tuple[str, ...]
    terms: tuple[str, ...]
    initial: Floats
    transition: Floats
    coefficients: Floats

    def __post_init__(self) -> None:
        for name in ("states", "terms"):
            object.__setattr__(self, name, tuple(getattr(self, name)))
        clusters, states = len(self.initial), len(self.states)
        shapes = {
            "initial": (states,),
            "transition": (states, states),
            "coefficients": (len(self.terms),),
        }
        for name, shape in shapes.items():
            values = np.array(getattr(self, name), dtype=np.float64)
            if values.shape != (clusters, *shape) or not np.isfinite(values).all():
                raise InputError(
                    f"'{name}' must be finite numbers of shape {(clusters, *shape)}. Check the model."
                )
            if name != "coefficients" and (
                (values < 0).any() or np.abs(values.sum(axis=-1) - 1).max() > 1e-4
            ):
                raise InputError(
                    f"Each row of '{name}' must be probabilities that sum to one. Check the model."
                )
            object.__setattr__(self, name, values)

    @property
    def n_clusters(self) -> int:
        return len(self.initial)

    @property
    def n_parameters(self) -> int:
        clusters, states = self.initial.shape
        return int(clusters * (states + 1) * (states - 1) + len(self.terms) * (clusters - 1))

    @property
    def chains(self) -> Floats:
        """`(clusters, states + 1, states)`: the transitions, with the start probabilities below."""
        return np.concatenate([self.transition, self.initial[:, None]], axis=1)

    def same_as(self, other: "Parameters") -> bool:
        return all(
            np.array_equal(value, getattr(other, name)) for name, value in vars(self).items()
        )

    def reordered(self, order: Ints) -> "Parameters":
        """The same model with its clusters in this order, and the first as the reference."""
        coefficients = self.coefficients[order] - self.coefficients[order[0]]
        return replace(
            self,
            initial=self.initial[order],
            transition=self.transition[order],
            coefficients=coefficients,
        )

    def log_likelihood(self, cohort: Cohort) -> float:
        """-inf if some patient's sequence is impossible in every cluster."""
        return self._score(cohort).log_likelihood

    def posterior(self, cohort: Cohort) -> Floats:
        """`(patients, clusters)`; NaN for a patient whose sequence is impossible in every cluster."""
        return self._score(cohort).posterior

    def aligned(self, cohort: Cohort) -> "Parameters":
        """The same model with the cohort's states first, and its terms in the cohort's order."""
        if unknown := [state for state in cohort.states if state not in self.states]:
            raise InputError(
                f"The model does not know {listed(unknown)}. Use a cohort with its treatments."
            )
        if set(cohort.terms) != set(self.terms):
            raise InputError(
                f"The model's terms are {listed(self.terms)}, and the cohort's are {listed(cohort.terms)}. "
                "Load the cohort with the same covariates and references."
            )
        names = (*cohort.states, *(state for state in self.states if state not in cohort.states))
        order = [self.states.index(state) for state in names]
        coefficients = self.coefficients[:, [self.terms.index(term) for term in cohort.terms]]
        return Parameters(
            names,
            cohort.terms,
            self.initial[:, order],
            self.transition[:, order][:, :, order],
            coefficients,
        )

    def _score(self, cohort: Cohort) -> Score:
        model = self.aligned(cohort)
        counts = count_sequences(cohort.steps, cohort.offsets, len(model.states), cohort.design)
        return score(counts, counts.pack(model.chains), model.coefficients)
