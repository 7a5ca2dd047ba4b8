"""A partition that no model made, so that expected values can be worked out by hand."""

import numpy as np

from mmmcore.models.partition import Partition


class Given(Partition):
    """From each patient's cluster, counted from 1, or from rows of membership."""

    def __init__(self, cohort, membership):
        self.cohort = cohort
        self.given = np.array(membership)

    @property
    def posterior(self):
        if self.given.ndim == 2:
            return self.given
        return np.eye(self.given.max())[self.given - 1]
