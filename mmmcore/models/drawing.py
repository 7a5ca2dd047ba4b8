"""Random choices for many patients at once."""

import numpy as np

from mmmcore.arrays import Floats, Ints


def draw_one_each(cumulative: Floats, rng: np.random.Generator) -> Ints:
    """One column for each row of cumulative probabilities, whose total may be a little off 1."""
    thresholds = rng.random((len(cumulative), 1)) * cumulative[:, -1:]
    return np.asarray((cumulative <= thresholds).sum(axis=1))
