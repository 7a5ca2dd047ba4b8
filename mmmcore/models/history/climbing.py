"""Climbs on one problem: from random starts, and from a point."""

from dataclasses import dataclass, replace

import numpy as np

from mmmcore.arrays import Floats
from mmmcore.execution.runner import Runner, checkpoint
from mmmcore.models.history import climbing_kernels
from mmmcore.models.history.climbing_kernels import MEMORY, N_STATE, VALUE, Ascent, Geometry
from mmmcore.models.history.counts import HistoryCounts
from mmmcore.models.history.curvature import geometry_of
from mmmcore.models.history.effects import EFFECTS, PACE_SD, Structure, structure_of
from mmmcore.models.history.likelihood_kernels import Sums, new_sums

# What a further step may still promise, in log posterior.
ROUGH = 1e-2  # while optima are only compared
FINE = 1e-4  # for folds and resamples
EXACT = 1e-8

MAX_PASSES = 3_000
_PATIENTS_A_CALL = 400_000  # scored between checks for cancellation
_FIRST_SPREAD = 0.4  # at zero, the spread of pace has no slope
_SLIGHT_TILT = 0.1  # prior SDs


@dataclass(frozen=True, eq=False)
class Problem:
    """It holds no id, so it may be sent to a Dask worker."""

    counts: HistoryCounts  # with standardised covariates
    structure: Structure
    geometry: Geometry

    @classmethod
    def of(cls, counts: HistoryCounts, n_clusters: int, ridge: float) -> "Problem":
        structure = structure_of(counts.rows.n_states, n_clusters, counts.n_terms, ridge)
        return cls(counts, structure, geometry_of(structure, counts))

    def reweighted(self, weight: Floats) -> "Problem":
        return replace(self, counts=self.counts.reweighted(weight))


@dataclass(frozen=True, eq=False)
class Optimum:
    point: Floats
    value: float  # the log-likelihood plus the log prior
    converged: bool
    trace: Floats


def climb(problem: Problem, start: Floats, tolerance: float, *, with_pace: bool = True) -> Optimum:
    """Without pace, `start` must have no spread."""
    sums = new_sums(problem.counts, problem.structure.n_clusters, with_pace=with_pace)
    ascent = _new_ascent(problem.geometry, start)
    per_call = int(np.clip(_PATIENTS_A_CALL // problem.counts.n_patients, 1, MAX_PASSES))
    traces: list[Floats] = []
    converged = False
    while not converged and len(traces) * per_call < MAX_PASSES:
        checkpoint()
        trace = np.empty(per_call)
        passes, converged = climbing_kernels.ascend(
            problem.counts, problem.geometry, sums, ascent, tolerance, trace
        )
        traces.append(trace[:passes])
    return Optimum(ascent.point, float(ascent.state[VALUE]), converged, np.concatenate(traces))


def climb_shards(
    shards: list[HistoryCounts], problem: Problem, start: Floats, tolerance: float, runner: Runner
) -> Optimum:
    """`climb`, with each pass shared among the cores. Shards are added in their own order."""
    n_clusters = problem.structure.n_clusters
    parts = [(shard, new_sums(shard, n_clusters, with_pace=True)) for shard in shards]
    ascent = _new_ascent(problem.geometry, start)

    def one_shard(point: Floats, part: tuple[HistoryCounts, Sums]) -> tuple[float, Floats]:
        return likelihood_and_gradient(replace(problem, counts=part[0]), point, part[1])

    trace: list[float] = []
    converged = False
    while not converged and len(trace) < MAX_PASSES:
        runner.report(1 - 0.95 ** len(trace), "Finishing on everybody")
        found = list(runner.on_this_machine().map(one_shard, ascent.trial, parts, ""))
        ascent.trial_gradient[:] = np.sum([gradient for _, gradient in found], axis=0)
        value = sum(value for value, _ in found)
        converged = climbing_kernels.advance(problem.geometry, ascent, value, tolerance)
        trace.append(ascent.state[VALUE])
    return Optimum(ascent.point, float(trace[-1]), converged, np.array(trace))


def likelihood_and_gradient(problem: Problem, point: Floats, sums: Sums) -> tuple[float, Floats]:
    """With no prior. Fills `sums`."""
    gradient = np.empty_like(point)
    value = climbing_kernels.log_likelihood(problem.counts, problem.geometry, point, sums, gradient)
    return value, gradient


def scored(problem: Problem, point: Floats) -> Sums:
    """With `by_patient` and `posterior` filled, for the patients of positive weight."""
    sums = new_sums(problem.counts, problem.structure.n_clusters, with_pace=True)
    likelihood_and_gradient(problem, point, sums)
    return sums


def from_random_start(problem: Problem, rng: np.random.Generator) -> Optimum:
    """A rough optimum with no spread of pace, from clusters tilted as their prior would."""
    return climb(problem, _random_point(problem, rng, tilt=1.0), ROUGH, with_pace=False)


def from_one_population(problem: Problem, rng: np.random.Generator, tolerance: float) -> Optimum:
    """From clusters that are almost alike, with the spread of pace free throughout.

    This finds clusters that differ in something other than pace.
    """
    return with_pace_freed(problem, _random_point(problem, rng, _SLIGHT_TILT), tolerance)


def _random_point(problem: Problem, rng: np.random.Generator, tilt: float) -> Floats:
    structure = problem.structure
    effects = {name: np.zeros(shape) for name, shape in structure.shapes.items()}
    leavings = problem.counts.totals()[: structure.rows.first].sum()
    stays = problem.counts.steps_at_risk().sum() - leavings
    effects["leave"] += np.log((leavings + 1) / (stays + 1))
    for name, effect in EFFECTS.items():
        if "cluster" in effect.by and structure.n_clusters > 1:
            effects[name] = rng.normal(0, tilt * effect.prior_sd, effects[name].shape)
    coefficients = np.zeros((structure.n_clusters, structure.n_terms))
    return structure.point(effects, coefficients, 0.0)


def with_pace_freed(problem: Problem, point: Floats, tolerance: float) -> Optimum:
    """Climb on from a point that has little or no spread of pace."""
    start = point.copy()
    start[-1] = max(abs(start[-1]), _FIRST_SPREAD / PACE_SD)
    return climb(problem, start, tolerance)


def quick_search(problem: Problem, seed: tuple[int, ...], n_starts: int) -> Optimum:
    """For folds and resamples: the best of `n_starts` without pace, against one start with it."""
    rng = np.random.default_rng(seed)
    if problem.structure.n_clusters == 1:  # it has a single optimum
        return with_pace_freed(problem, from_random_start(problem, rng).point, FINE)
    starts = [from_random_start(problem, rng) for _ in range(n_starts)]
    by_pace = max(starts, key=lambda optimum: optimum.value)
    rivals = [
        with_pace_freed(problem, by_pace.point, FINE),
        from_one_population(problem, rng, FINE),
    ]
    return max(rivals, key=lambda optimum: optimum.value)


def _new_ascent(geometry: Geometry, start: Floats) -> Ascent:
    size = len(start)
    return Ascent(
        point=np.zeros(size),
        gradient=np.zeros(size),
        trial=np.array(start, dtype=np.float64),
        trial_gradient=np.zeros(size),
        direction=np.zeros(size),
        moves=np.zeros((MEMORY, size)),
        changes=np.zeros((MEMORY, size)),
        shares=np.zeros(MEMORY),
        curvatures=np.zeros(MEMORY),
        solving=np.zeros(len(geometry.pivots)),
        state=np.zeros(N_STATE),
    )
