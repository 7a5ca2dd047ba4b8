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


def staying_chances(parameters: HistoryParameters, histories: Histories, ahead: Ints) -> Floats:
    """`(patients, len(ahead))`: the likelihood of each history prolonged, over its own."""
    so_far = parameters.score(histories).by_patient
    chances = np.empty((len(so_far), len(ahead)))
    for column, n_steps in enumerate(ahead):
        prolonged = parameters.score(histories.prolonged(n_steps)).by_patient
        chances[:, column] = np.exp(prolonged - so_far)
    return chances


def destination_chances(parameters: HistoryParameters, patient: Histories, within: int) -> Floats:
    """`(states,)`: where one patient goes first, if they leave `within` so many steps."""
    others = np.flatnonzero(np.arange(len(parameters.states)) != patient.steps[-1])
    ways = []
    for n_steps in range(within):
        stayed = patient.prolonged(n_steps).steps
        left = Histories.of_one([np.append(stayed, state) for state in others], patient.design[0])
        ways.append(parameters.score(left).by_patient)
    chances = np.zeros(len(parameters.states))
    chances[others] = softmax(np.array(ways)).sum(axis=0)
    return chances
