"""Draw histories from the history model."""

import numpy as np
from scipy.special import expit, softmax

from mmmcore.arrays import Floats, Ints
from mmmcore.models.drawing import draw_one_each
from mmmcore.models.history.parameters import HistoryParameters
from mmmcore.models.history.rows import BAND_OF


def draw_histories(
    parameters: HistoryParameters, design: Floats, lengths: Ints, rng: np.random.Generator
) -> tuple[Ints, Ints]:
    """Each patient's cluster, counted from 0, and all their steps end to end."""
    prior = softmax(design @ parameters.coefficients.T, axis=1)
    clusters = draw_one_each(prior.cumsum(axis=1), rng)
    pace = rng.normal(0, parameters.pace_sd, len(lengths))
    current = draw_one_each(parameters.first_chances.cumsum(axis=1)[clusters], rng)
    before = np.full(len(lengths), -1)
    so_far = np.ones(len(lengths), dtype=np.int64)

    offsets = lengths.cumsum() - lengths
    steps = np.empty(lengths.sum(), dtype=np.int16)
    steps[offsets] = current
    for position in range(1, lengths.max()):
        active = np.flatnonzero(lengths > position)
        band = BAND_OF[np.minimum(so_far[active], len(BAND_OF) - 1)]
        line = (before[active] >= 0).astype(np.int64)
        logit = parameters.leaving_logits[current[active], band, line, clusters[active]]
        leavers = active[rng.random(len(active)) < expit(logit + pace[active])]
        chances = parameters.destinations(clusters[leavers], current[leavers], before[leavers])
        before[leavers] = current[leavers]
        current[leavers] = draw_one_each(chances.cumsum(axis=1), rng)
        so_far[leavers] = 0
        so_far[active] += 1
        steps[offsets[active] + position] = current[active]
    return clusters, steps
