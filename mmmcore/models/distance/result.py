"""A fitted typology."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from mmmcore.arrays import Flags, Floats, Ints
from mmmcore.cohort.cohort import Cohort
from mmmcore.models.design import Histories, scaling_of
from mmmcore.models.distance.costs import costs_for
from mmmcore.models.distance.horizon import MISSING, cut_to_horizon
from mmmcore.models.distance.logit import Logit, fit_logit
from mmmcore.models.distance.placing import MedoidModel
from mmmcore.models.settings import FitKey
from mmmcore.models.typology import TypologyFit
from mmmcore.wording import in_words

_SAME_COST = 1e-9  # relative
_MANY_TIED = 0.1  # of the patients


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class DistanceFit(TypologyFit):
    """Groups of similar histories, with the largest first. See `TypologyFit` for the rest.

    Attributes:
        labels: `(patients,)`: each one's cluster, from 0.
        to_medoid: `(patients,)`: the distance to its medoid, over the steps that both have.
        tied: `(patients,)`: whether another medoid was as near, so that `precedence` decided.
        precedence: The clusters from 0, in the order in which they win ties.
        searches: The cost that each start or sample reached. Empty for Ward's tree.
        sampled: Whether there were too many histories for a matrix. The medoids were then found
            on samples, and the silhouettes are estimates.
    """

    cohort: Cohort
    made_by: FitKey
    n_steps: int
    labels: Ints
    formed: Flags
    medoids: Ints
    precedence: Ints
    to_medoid: Floats
    tied: Flags
    silhouettes: Floats
    searches: tuple[float, ...]
    sampled: bool

    @property
    def key(self) -> FitKey:
        return self.made_by

    @property
    def n_clusters(self) -> int:
        return len(self.medoids)

    @cached_property
    def posterior(self) -> Floats:
        return np.eye(self.n_clusters)[self.labels]

    @property
    def silhouette(self) -> float:
        return float(self.silhouettes[self.formed].mean())

    @property
    def cost(self) -> float:
        return float(self.to_medoid[self.formed].sum())

    @property
    def n_agreeing(self) -> int:
        """How many of the starts reached the least cost."""
        return sum(cost <= min(self.searches) * (1 + _SAME_COST) for cost in self.searches)

    @cached_property
    def model(self) -> MedoidModel:
        """What places new patients."""
        states = self.cohort.states
        return MedoidModel(
            states=states,
            costs=costs_for(self.cohort, self.settings.costs),
            medoids=cut_to_horizon(Histories.of(self.cohort, self.medoids), self.n_steps, states),
            precedence=self.precedence,
        )

    @cached_property
    def logit(self) -> Logit:
        """Of everybody's cluster on the standardised covariates."""
        design = scaling_of(self.cohort).standardise(self.cohort.design)
        return fit_logit(design, self.labels, np.ones(len(design)), self.settings.ridge)

    @property
    def coefficients(self) -> Floats:
        return np.asarray(self.logit.coefficients @ scaling_of(self.cohort).to_own)

    @property
    def summary(self) -> str:
        """The silhouette, the cost and who formed the groups, in a line."""
        figures = f"Sum of distances to medoids {self.cost:,.0f}."
        if self.n_clusters > 1:
            estimated = " (estimated from samples)" if self.sampled else ""
            figures = f"Silhouette {self.silhouette:.2f}{estimated}. {figures}"
        stretch = "step" if self.n_steps == 1 else f"{self.n_steps} steps"
        formed = f"Formed on the first {stretch} of {self.formed.sum():,} patients"
        if self.formed.all():
            return f"{figures} {formed}."
        return f"{figures} {formed}; {(~self.formed).sum():,} with fewer were placed afterwards."

    @property
    def warnings(self) -> tuple[str, ...]:
        """What a reader should know before trusting this fit."""
        if self.n_clusters == 1:
            return ()
        found = []
        if self.n_steps == 1:
            found.append(
                "Only the first step is compared, so these clusters are first treatments. "
                "A larger --common-steps compares more, among those who have them."
            )
        if self.tied.mean() > _MANY_TIED:
            found.append(
                f"{self.tied.mean():.0%} of patients are as near to another cluster's medoid as "
                "to their own, and were given to the larger cluster."
            )
        mostly_missing = np.flatnonzero((self.model.medoids == MISSING).mean(axis=1) >= 0.5) + 1
        if len(mostly_missing):
            found.append(
                f"Missing steps make up half or more of the medoid of cluster "
                f"{in_words(mostly_missing, 'and')}, so gaps in the records shape these clusters."
            )
        if len(self.searches) > 1 and self.n_agreeing == 1 and not self.sampled:
            found.append(
                f"Only one of {len(self.searches)} starts reached these medoids, so better ones "
                "may exist. Try more --searches or fewer clusters."
            )
        return tuple(found)

    def silhouette_table(self) -> pd.DataFrame:
        """The table of silhouettes.csv, with a row for each patient.

        Returns:
            `patient_id`; `cluster`; `silhouette`, empty for one who was `placed_afterwards`;
            `distance_to_medoid`; and `tied`, true where another medoid was as near.

        Example:
            >>> fit.silhouette_table().groupby("cluster")["silhouette"].mean()
        """
        return pd.DataFrame(
            {
                "patient_id": self.cohort.ids,
                "cluster": self.clusters,
                "silhouette": self.silhouettes,
                "distance_to_medoid": self.to_medoid,
                "placed_afterwards": ~self.formed,
                "tied": self.tied,
            }
        )

    def medoid_table(self) -> pd.DataFrame:
        """The table of medoids.csv. Each medoid is a real patient's history: do not publish it.

        Returns:
            A row for each `cluster` and `step`, from 1, with the `treatment`, which is missing
            for a missing step.

        Example:
            >>> fit.medoid_table().pivot(index="cluster", columns="step", values="treatment")
        """
        cluster, step = np.indices(self.model.medoids.shape) + 1
        codes = self.model.medoids.ravel()
        treatment = pd.Categorical.from_codes(codes, pd.Index(self.cohort.states))
        return pd.DataFrame(
            {
                "cluster": cluster.ravel(),
                "step": step.ravel(),
                "treatment": pd.Series(treatment).astype("str"),
            }
        )

    def __repr__(self) -> str:
        return (
            f"DistanceFit({self.n_clusters} clusters of {self.sizes.tolist()}, "
            f"silhouette={self.silhouette:.2f})"
        )
