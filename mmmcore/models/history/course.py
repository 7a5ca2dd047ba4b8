"""One patient under the history model: their membership so far, and what comes next."""

import numpy as np
from scipy.special import softmax

from mmmcore.arrays import Floats, Ints
from mmmcore.models.design import Histories
from mmmcore.models.family import Course
from mmmcore.models.history.parameters import HistoryParameters


def follow_history(parameters: HistoryParameters, steps: Ints, design: Floats) -> Course:
    """The forecast is a ratio of likelihoods, so it uses all that the history says of pace."""
    beginnings = [steps[:length] for length in range(1, len(steps) + 1)]
    posterior = parameters.score(Histories.of_one(beginnings, design)).posterior
    running = np.vstack([softmax(parameters.coefficients @ design), posterior])
    continued = [np.append(steps, state) for state in range(len(parameters.states))]
    forecast = softmax(parameters.score(Histories.of_one(continued, design)).by_patient)
    return Course(running, forecast)
