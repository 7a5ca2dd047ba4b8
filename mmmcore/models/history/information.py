"""The covariance of the history model's coefficients, from the curvature of its log posterior."""

from dataclasses import replace

import numpy as np
from scipy import linalg

from mmmcore.arrays import Floats, Ints
from mmmcore.execution.overlap import remembered
from mmmcore.execution.runner import Runner
from mmmcore.models.design import sample_patients
from mmmcore.models.family import NoStandardErrors
from mmmcore.models.history.climbing import Problem, likelihood_and_gradient
from mmmcore.models.history.likelihood_kernels import new_sums
from mmmcore.models.history.prepared import counts_of, to_point
from mmmcore.models.history.result import HistoryFit

MAX_FREE = 6_000  # parameters
MAX_PATIENTS = 20_000  # a larger cohort's information is estimated from a random sample

_NUDGE = 1e-6  # prior SDs, for finite differences
_UNTOUCHED = 1e-9
_BATCH = 64  # parameters, or patients, in one task


def standard_errors(fit: HistoryFit, contrasts: Floats) -> Floats:
    """For each row of `contrasts`, over the standardised coefficients of clusters 2 onward."""
    covariance = _coefficient_covariance(fit)
    return np.asarray(np.sqrt(np.einsum("ij,jk,ik->i", contrasts, covariance, contrasts)))


@remembered
def _coefficient_covariance(fit: HistoryFit) -> Floats:
    cohort = fit.cohort
    patients = sample_patients(cohort, MAX_PATIENTS, fit.settings.seed)
    counts = counts_of(cohort, patients)
    problem = Problem.of(counts, fit.n_clusters, fit.ridge)
    structure = problem.structure
    point = to_point(cohort, structure, fit.parameters)
    free = _free_parameters(problem, point)
    if len(free) > MAX_FREE:
        raise NoStandardErrors(f"the model has more than {MAX_FREE:,} free parameters")

    if counts.n_patients < cohort.n_patients:
        # A sample's own curvature need not be a peak's, but its scores' outer product always is.
        problems = [replace(problem, counts=counts_of(cohort, each)) for each in _batches(patients)]
        scores = np.vstack([each[:, free] for each in Runner().map(_scores, point, problems, "")])
        information = scores.T @ scores * (cohort.n_patients / counts.n_patients)
    else:
        slopes = np.vstack(list(Runner().map(_curvatures, (problem, point), _batches(free), "")))
        information = -(slopes[:, free] + slopes[:, free].T) / 2
    information += np.eye(len(free))  # the prior's

    against_first = np.eye(fit.n_clusters)[1:] - np.eye(fit.n_clusters)[0]
    to_coefficients = np.kron(against_first, np.diag(structure.coefficient_sd))
    contrasts = np.zeros((len(to_coefficients), len(free)))
    contrasts[:, -1 - to_coefficients.shape[1] : -1] = to_coefficients
    try:
        return np.asarray(contrasts @ linalg.cho_solve(linalg.cho_factor(information), contrasts.T))
    except linalg.LinAlgError:
        raise NoStandardErrors("the fit is at no clear peak. Fit fewer clusters") from None


def _free_parameters(problem: Problem, point: Floats) -> Ints:
    """An effect that no patient bears on sits at zero, and says nothing about the others."""
    n_effects = problem.structure.n_effects
    touched = np.flatnonzero(np.abs(point[:n_effects]) > _UNTOUCHED)
    return np.append(touched, np.arange(n_effects, len(point)))


def _batches(positions: Ints) -> list[Ints]:
    return np.array_split(positions, -(-len(positions) // _BATCH))


def _nudged(point: Floats, parameter: int) -> Floats:
    moved = point.copy()
    moved[parameter] += _NUDGE
    return moved


def _curvatures(shared: tuple[Problem, Floats], parameters: Ints) -> Floats:
    """`(parameters, all parameters)`: how the gradient changes with each."""
    problem, point = shared
    sums = new_sums(problem.counts, problem.structure.n_clusters, with_pace=True)
    _, gradient = likelihood_and_gradient(problem, point, sums)
    moved = [likelihood_and_gradient(problem, _nudged(point, i), sums)[1] for i in parameters]
    return np.asarray((np.array(moved) - gradient) / _NUDGE)


def _scores(point: Floats, problem: Problem) -> Floats:
    """`(patients, parameters)`: the gradient of each patient's log-likelihood."""
    sums = new_sums(problem.counts, problem.structure.n_clusters, with_pace=True)
    alone = [problem.reweighted(weight) for weight in np.eye(problem.counts.n_patients)]
    return np.array([likelihood_and_gradient(each, point, sums)[1] for each in alone])
