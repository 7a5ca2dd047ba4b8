"""A partition that a family has fitted."""

from abc import abstractmethod
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mmmcore.arrays import Floats, Ints
from mmmcore.cohort.cohort import Cohort
from mmmcore.models.partition import Partition
from mmmcore.models.settings import FitKey, FitSettings, clusters_in_words
from mmmcore.wording import in_words


class Fitted(Partition):
    """A partition that knows how it was made."""

    @property
    @abstractmethod
    def key(self) -> FitKey:
        """Its family, number of clusters and settings."""

    @property
    def family(self) -> str:
        """The name of its family of models, such as "chain"."""
        return self.key.family

    @property
    def settings(self) -> FitSettings:
        """The keywords that `mmmcore.fit` was given."""
        return self.key.settings

    @property
    def coefficients(self) -> Floats | None:
        """`(clusters, terms)`: log odds against the first cluster. None if the family has none."""
        return None

    @property
    def summary(self) -> str:
        """The fit in a line."""
        return f"{self.key}."

    @property
    def warnings(self) -> tuple[str, ...]:
        """What a reader should know before trusting this fit."""
        empty = np.flatnonzero(self.sizes == 0) + 1
        if not len(empty):
            return ()
        return (
            f"No patient is likeliest to be in cluster {in_words(empty, 'or')}: "
            f"the data do not fill {clusters_in_words(self.n_clusters)}. Fit fewer.",
        )

    def same_as(self, other: "Fitted") -> bool:
        """Whether evidence gathered for `other` holds for this fit too."""
        return self.key == other.key and np.array_equal(self.posterior, other.posterior)


@dataclass(frozen=True, eq=False, repr=False)
class Grouping(Fitted):
    """A fit that puts each patient wholly in one cluster. `labels` count from 0."""

    cohort: Cohort
    made_by: FitKey
    labels: Ints

    @property
    def key(self) -> FitKey:
        return self.made_by

    @cached_property
    def posterior(self) -> Floats:
        return np.eye(self.made_by.n_clusters)[self.labels]

    def __repr__(self) -> str:
        return f"Grouping({self.key}, sizes={self.sizes.tolist()})"
