"""The three optimisers, in the manner of `scipy.optimize`."""

import math
from collections.abc import Callable, Sequence
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import OptimizeResult

from mmmcore.arrays import Floats
from mmmcore.errors import InputError
from mmmcore.optimize.objectives import IncrementalObjective, PlainObjective, SeparableObjective
from mmmcore.optimize.search import PatternSearch
from mmmcore.optimize.settings import Settings

Objective = Callable[..., float] | IncrementalObjective
Callback = Callable[[OptimizeResult], object]


def msicor(
    fun: Objective,
    x0: Sequence[ArrayLike],
    *,
    settings: Settings | None = None,
    callback: Callback | None = None,
) -> OptimizeResult:
    """Minimise `fun(blocks)` over simplexes of any sizes, from the list of simplexes `x0`.

    The result has `x`, `fun`, `success`, `message`, `nit`, `nfev`, `n_runs` and `trace`, the value
    at the start and after each iteration. `callback` gets such a result after each iteration, and
    may raise StopIteration. An infinite value marks a bad point; NaN is an error.
    """
    return _minimise(fun, x0, [], lambda blocks, _: (blocks,), settings, callback)


def rmps(
    fun: Objective,
    x0: ArrayLike,
    *,
    settings: Settings | None = None,
    callback: Callback | None = None,
) -> OptimizeResult:
    """Minimise `fun(x)` over unconstrained parameters. Otherwise as `msicor`."""
    return _minimise(fun, [], x0, lambda _, free: (free,), settings, callback)


def joint_search(
    fun: Objective,
    simplexes: Sequence[ArrayLike],
    free: ArrayLike,
    *,
    settings: Settings | None = None,
    callback: Callback | None = None,
) -> OptimizeResult:
    """Minimise `fun(blocks, free)`, taking the better of MSiCOR's and RMPS's moves. `x` is the pair."""
    return _minimise(fun, simplexes, free, lambda blocks, rest: (blocks, rest), settings, callback)


def _minimise(
    fun: Objective,
    simplexes: Sequence[ArrayLike],
    free: ArrayLike,
    arrange: Callable[[list[Floats], Floats], tuple[Any, ...]],
    settings: Settings | None,
    callback: Callback | None,
) -> OptimizeResult:
    blocks = [_simplex(i, block) for i, block in enumerate(simplexes)]
    start = np.concatenate([*blocks, _vector("The free parameters", free)])
    if not len(start):
        raise InputError("The start is empty. Give at least one simplex or free parameter.")
    sizes = [len(block) for block in blocks]
    bounds = np.cumsum([0, *sizes]).tolist()
    spans = [slice(*pair) for pair in pairwise(bounds)]
    if isinstance(fun, SeparableObjective) and fun.bounds.tolist() != [
        *bounds,
        *range(bounds[-1] + 1, len(start) + 1),
    ]:
        raise InputError(
            "The objective's block sizes differ from the start's. Give both the same sizes."
        )

    def arguments(point: Floats) -> tuple[Any, ...]:
        return arrange([point[span] for span in spans], point[bounds[-1] :])

    def result(**more: Any) -> OptimizeResult:
        x = arguments(search.point.copy())
        counts = {"nit": search.iterations, "nfev": search.evaluations, "n_runs": search.runs}
        found: Any = OptimizeResult()
        found.update(x=x if len(x) > 1 else x[0], fun=search.value, **counts, **more)
        return found

    objective = (
        fun
        if isinstance(fun, IncrementalObjective)
        else PlainObjective(lambda point: fun(*arguments(point)))
    )
    search = PatternSearch(objective, start, sizes, settings or Settings())
    try:
        success = search.solve((lambda: callback(result(step=search.step))) if callback else None)
        message = (
            "The last run gained nothing."
            if success
            else "The limit on runs or iterations was reached."
        )
    except StopIteration:
        success, message = False, "The callback stopped the search."
    if math.isinf(search.value):
        success, message = False, "No point with a finite value was found."
    return result(success=success, message=message, trace=np.array(search.trace))


def _vector(name: str, values: ArrayLike) -> Floats:
    try:
        vector = np.array(values, dtype=np.float64)
    except (TypeError, ValueError):
        vector = np.array(np.nan)
    if vector.ndim != 1 or not np.isfinite(vector).all():
        raise InputError(
            f"{name} of the start must be a list of finite numbers. Simplexes go in a list of such lists."
        )
    return vector


def _simplex(index: int, values: ArrayLike) -> Floats:
    block = _vector(f"Block {index}", values)
    if abs(block.sum() - 1) > 1e-6 or block.min() < 0:
        cause = (
            f"it sums to {block.sum():.7g}"
            if abs(block.sum() - 1) > 1e-6
            else f"it holds {block.min():.7g}"
        )
        raise InputError(
            f"Block {index} of the start is off the simplex: {cause}. Give values >= 0 that sum to 1."
        )
    return block / block.sum()
