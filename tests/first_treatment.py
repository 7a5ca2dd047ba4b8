"""The smallest family there can be. It shows that nothing else in Pathmix needs to know of one."""

import numpy as np

from mmmcore.models.family import Family, Placed
from mmmcore.models.fitted import Grouping


class FirstTreatment(Family):
    """A cluster for each of the most used treatments, and a last one for all the others."""

    name = "first"
    title = "A grouping by first treatment"

    def fit(self, cohort, key, runner):
        return Grouping(cohort, key, first_of(cohort, key.n_clusters))

    def place(self, model, histories):
        return Placed(np.eye(model["n_clusters"])[first_of(histories, model["n_clusters"])])


def first_of(histories, n_clusters):
    return np.minimum(histories.steps[histories.offsets[:-1]], n_clusters - 1)
