"""The parameters of a mixture of Markov chains with covariates."""

from dataclasses import dataclass, replace

import numpy as np

from mmmcore.arrays import Floats, Ints
from mmmcore.cohort.cohort import Cohort
from mmmcore.errors import InputError, listed
from mmmcore.models.chain.counts import count_sequences
from mmmcore.models.chain.likelihood import Score, score

_SUM_TOLERANCE = 1e-4  # probabilities copied from a table have been rounded


@dataclass(frozen=True, eq=False)
class Parameters:
    """A mixture of Markov chains with covariates: the paper's s, M and Γ.

    states: the treatments' names.
    terms: the names of the covariates' columns, "intercept" first.
    initial: `(clusters, states)`, the chance of each first treatment.
    transition: `(clusters, states, states)`, the chance of each next treatment, from by to.
    coefficients: `(clusters, terms)`, the multinomial logit of membership, on the covariates'
        own scale.

    Raises `InputError` for a wrong shape, or a row that is not probabilities summing to one.

    Example:
        model = Parameters(
            states=("A", "B"),
            terms=("intercept",),
            initial=[[0.5, 0.5]],
            transition=[[[0.9, 0.1], [0.2, 0.8]]],
            coefficients=[[0.0]],
        )
        model.log_likelihood(cohort)
    """

    states: tuple[str, ...]
    terms: tuple[str, ...]
    initial: Floats
    transition: Floats
    coefficients: Floats

    def __post_init__(self) -> None:
        for name in ("states", "terms"):
            object.__setattr__(self, name, tuple(getattr(self, name)))
        n_states = len(self.states)
        shapes = {
            "initial": (self.n_clusters, n_states),
            "transition": (self.n_clusters, n_states, n_states),
            "coefficients": (self.n_clusters, len(self.terms)),
        }
        for name, shape in shapes.items():
            values = np.array(getattr(self, name), dtype=np.float64)
            if values.shape != shape or not np.isfinite(values).all():
                raise InputError(
                    f"'{name}' must be finite numbers of shape {shape}. Check the model."
                )
            if name != "coefficients" and not _are_probabilities(values):
                raise InputError(
                    f"Each row of '{name}' must be probabilities that sum to one. Check the model."
                )
            object.__setattr__(self, name, values)

    @property
    def n_clusters(self) -> int:
        """The number of chains in the mixture."""
        return len(self.initial)

    @property
    def n_parameters(self) -> int:
        """The free parameters, as BIC counts them: probabilities of zero are included."""
        n_states = len(self.states)
        n_rows = self.n_clusters * (n_states + 1)
        n_coefficients = len(self.terms) * (self.n_clusters - 1)
        return n_rows * (n_states - 1) + n_coefficients

    @property
    def chains(self) -> Floats:
        """`(clusters, states + 1, states)`: the transitions, with the start probabilities below."""
        return np.concatenate([self.transition, self.initial[:, None]], axis=1)

    def same_as(self, other: "Parameters") -> bool:
        """Whether `other` has exactly these names and numbers, in the same order."""
        return all(
            np.array_equal(value, getattr(other, name)) for name, value in vars(self).items()
        )

    def reordered(self, order: Ints) -> "Parameters":
        """The same model with its clusters in another order, and the first as the reference.

        order: the present clusters, counted from 0, in the order wanted.

        Example:
            third_first = model.reordered(np.array([2, 0, 1]))
        """
        return replace(
            self,
            initial=self.initial[order],
            transition=self.transition[order],
            coefficients=self.coefficients[order] - self.coefficients[order[0]],
        )

    def log_likelihood(self, cohort: Cohort) -> float:
        """The log-likelihood of `cohort` under this model, with no penalty and no shrinkage.

        It is -inf if some patient's sequence is impossible in every cluster. The cohort must
        suit the model, as for `aligned`.

        Example:
            fit.parameters.log_likelihood(other_cohort)
        """
        return self._score(cohort).log_likelihood

    def posterior(self, cohort: Cohort) -> Floats:
        """`(patients, clusters)`: each patient's chance of each cluster, given their sequence.

        Rows follow `cohort`, which must suit the model, as for `aligned`. A row is NaN if the
        patient's sequence is impossible in every cluster.

        Example:
            likeliest = model.posterior(cohort).argmax(axis=1) + 1
        """
        return self._score(cohort).posterior

    def aligned(self, cohort: Cohort) -> "Parameters":
        """The same model with the cohort's states first, and its terms in the cohort's order.

        Raises `InputError` if `cohort` has a state that the model lacks, or other terms.
        """
        unknown = [state for state in cohort.states if state not in self.states]
        if unknown:
            raise InputError(
                f"The model does not know {listed(unknown)}. Use a cohort with its treatments."
            )
        if set(cohort.terms) != set(self.terms):
            raise InputError(
                f"The model's terms are {listed(self.terms)}, "
                f"and the cohort's are {listed(cohort.terms)}. "
                "Load the cohort with the same covariates and references."
            )
        unused = [state for state in self.states if state not in cohort.states]
        states = (*cohort.states, *unused)
        state_order = [self.states.index(state) for state in states]
        term_order = [self.terms.index(term) for term in cohort.terms]
        return Parameters(
            states=states,
            terms=cohort.terms,
            initial=self.initial[:, state_order],
            transition=self.transition[:, state_order][:, :, state_order],
            coefficients=self.coefficients[:, term_order],
        )

    def _score(self, cohort: Cohort) -> Score:
        model = self.aligned(cohort)
        counts = count_sequences(cohort.steps, cohort.offsets, len(model.states), cohort.design)
        return score(counts, counts.pack(model.chains), model.coefficients)


def _are_probabilities(rows: Floats) -> bool:
    worst_sum = np.abs(rows.sum(axis=-1) - 1).max()
    return bool((rows >= 0).all() and worst_sum <= _SUM_TOLERANCE)
