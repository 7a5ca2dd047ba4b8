"""The three optimisers, in the manner of `scipy.optimize`."""

import math
from collections.abc import Callable, Sequence
from itertools import pairwise
from typing import Any

import numpy as np
import scipy  # which imports `optimize` only when it is used
from numpy.typing import ArrayLike

from mmmcore.arrays import Floats
from mmmcore.errors import InputError
from mmmcore.optimize.objectives import IncrementalObjective, PlainObjective, SeparableObjective
from mmmcore.optimize.search import PatternSearch
from mmmcore.optimize.settings import Settings

Objective = Callable[..., float] | IncrementalObjective
Callback = Callable[["scipy.optimize.OptimizeResult"], object]

_SUM_TOLERANCE = 1e-6  # how far from 1 a starting simplex may sum


def msicor(
    fun: Objective,
    x0: Sequence[ArrayLike],
    *,
    settings: Settings | None = None,
    callback: Callback | None = None,
) -> "scipy.optimize.OptimizeResult":
    """Minimise a function of several simplexes, such as the rows of a transition matrix.

    Args:
        fun: takes the list of simplexes and returns a number, or is an `IncrementalObjective`.
            An infinite value marks a point that is not allowed. NaN is an error.
        x0: the starting simplexes, of any sizes. Each has values of 0 or more that sum to 1.
        settings: the steps and tolerances; the paper's by default.
        callback: called after each iteration with the `x`, `fun`, `nit`, `nfev`, `n_runs` and
            `step` so far. It may raise StopIteration to end the search.

    Returns:
        A scipy `OptimizeResult` with:
        x: the best simplexes found.
        fun: the value there.
        success, message: whether the last run gained nothing, and why the search ended.
        nit, nfev, n_runs: the iterations, the points scored, and the runs.
        trace: the value at the start and after each iteration.

    Example:
        found = msicor(lambda blocks: (blocks[0][0] - 0.3) ** 2, [[0.5, 0.5]])
        found.x[0]  # about [0.3, 0.7]
    """
    return _minimise(fun, x0, [], lambda blocks, _: (blocks,), settings, callback)


def rmps(
    fun: Objective,
    x0: ArrayLike,
    *,
    settings: Settings | None = None,
    callback: Callback | None = None,
) -> "scipy.optimize.OptimizeResult":
    """Minimise a function of unconstrained parameters, by stepping each up and down.

    Args:
        fun: takes the array of parameters and returns a number, or is an `IncrementalObjective`.
        x0: the starting parameters.
        settings, callback: as for `msicor`.

    Returns:
        What `msicor` does, with `x` an array.

    Example:
        rmps(lambda x: (x[0] - 2) ** 2 + x[1] ** 2, [0.0, 1.0]).x  # about [2, 0]
    """
    return _minimise(fun, [], x0, lambda _, free: (free,), settings, callback)


def joint_search(
    fun: Objective,
    simplexes: Sequence[ArrayLike],
    free: ArrayLike,
    *,
    settings: Settings | None = None,
    callback: Callback | None = None,
) -> "scipy.optimize.OptimizeResult":
    """Minimise over simplexes and free parameters, by the better of MSiCOR's and RMPS's moves.

    Args:
        fun: takes the list of simplexes and the array of free parameters, and returns a number.
            It may instead be an `IncrementalObjective`.
        simplexes, free: the start.
        settings, callback: as for `msicor`.

    Returns:
        What `msicor` does, with `x` the pair of the simplexes and the free parameters.

    Example:
        def fun(blocks, free):
            return (blocks[0][0] - 0.3) ** 2 + (free[0] - 2) ** 2

        blocks, free = joint_search(fun, [[0.5, 0.5]], [0.0]).x
    """
    return _minimise(fun, simplexes, free, lambda blocks, rest: (blocks, rest), settings, callback)


def _minimise(
    fun: Objective,
    simplexes: Sequence[ArrayLike],
    free: ArrayLike,
    arrange: Callable[[list[Floats], Floats], tuple[Any, ...]],
    settings: Settings | None,
    callback: Callback | None,
) -> "scipy.optimize.OptimizeResult":
    """`arrange` turns the simplexes and the free parameters into the arguments of `fun`."""
    blocks = [_simplex(i, block) for i, block in enumerate(simplexes)]
    start = np.concatenate([*blocks, _vector("The free parameters", free)])
    if not len(start):
        raise InputError("The start is empty. Give at least one simplex or free parameter.")
    sizes = [len(block) for block in blocks]
    bounds = np.cumsum([0, *sizes]).tolist()
    spans = [slice(*pair) for pair in pairwise(bounds)]
    if isinstance(fun, SeparableObjective):
        _check_sizes(fun, sizes, n_free=len(start) - bounds[-1])

    def arguments(point: Floats) -> tuple[Any, ...]:
        return arrange([point[span] for span in spans], point[bounds[-1] :])

    def result(**more: Any) -> "scipy.optimize.OptimizeResult":
        x = arguments(search.point.copy())
        found: Any = scipy.optimize.OptimizeResult()
        found.update(x=x if len(x) > 1 else x[0], fun=search.value)
        found.update(nit=search.iterations, nfev=search.evaluations, n_runs=search.runs, **more)
        return found

    def after_iteration() -> None:
        if callback is not None:
            callback(result(step=search.step))

    if isinstance(fun, IncrementalObjective):
        objective = fun
    else:
        objective = PlainObjective(lambda point: fun(*arguments(point)))
    search = PatternSearch(objective, start, sizes, settings or Settings())
    success, message = _solve(search, after_iteration)
    return result(success=success, message=message, trace=np.array(search.trace))


def _solve(search: PatternSearch, after_iteration: Callable[[], None]) -> tuple[bool, str]:
    """Run the search. Returns whether it succeeded, and why it ended."""
    try:
        success = search.solve(after_iteration)
        if success:
            message = "The last run gained nothing."
        else:
            message = "The limit on runs or iterations was reached."
    except StopIteration:
        success = False
        message = "The callback stopped the search."
    if math.isinf(search.value):
        return False, "No point with a finite value was found."
    return success, message


def _check_sizes(objective: SeparableObjective, simplex_sizes: list[int], n_free: int) -> None:
    if np.diff(objective.bounds).tolist() != simplex_sizes + [1] * n_free:
        raise InputError(
            "The objective's block sizes differ from the start's. Give both the same sizes."
        )


def _vector(name: str, values: ArrayLike) -> Floats:
    try:
        vector = np.array(values, dtype=np.float64)
    except (TypeError, ValueError):
        vector = np.array(np.nan)
    if vector.ndim != 1 or not np.isfinite(vector).all():
        raise InputError(
            f"{name} of the start must be a list of finite numbers. "
            "Simplexes go in a list of such lists."
        )
    return vector


def _simplex(index: int, values: ArrayLike) -> Floats:
    block = _vector(f"Block {index}", values)
    if abs(block.sum() - 1) > _SUM_TOLERANCE:
        cause = f"it sums to {block.sum():.7g}"
    elif block.min() < 0:
        cause = f"it holds {block.min():.7g}"
    else:
        return block / block.sum()
    raise InputError(
        f"Block {index} of the start is off the simplex: {cause}. Give values >= 0 that sum to 1."
    )
