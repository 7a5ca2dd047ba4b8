"""The paper's four test functions: MSiCOR beside SLSQP, trust-constr and a genetic algorithm."""

import time
import warnings

import numba
import numpy as np
from pymoo.algorithms.soo.nonconvex.ga import GA
from pymoo.core.problem import Problem
from pymoo.core.repair import Repair
from pymoo.optimize import minimize as evolve
from scipy.optimize import Bounds, LinearConstraint, minimize

from benchmarks import common
from mmmcore.optimize import SeparableObjective, msicor

PAPER = {  # its best of 100 starts, for each of SHAPES
    "rastrigin": (13.9, 23.0, 1.03e-2, 2.04e-2, 2.58e-2, 5.07e-2),
    "ackley": (3.48e-2, 6.51e-2, 4.01e-2, 4.01e-2, 0.1, 0.1),
    "sphere": (7.42e-5, 5.13e-4, 5.24e-5, 1.02e-4, 1.30e-4, 2.59e-4),
    "griewank": (0.494, 1.08, 0.104, 0.127, 9.25e-2, 0.243),
}
SHAPES = ((5, 5), (5, 10), (20, 10), (20, 20), (50, 10), (50, 20))  # blocks, and dimensions in each
FEW_BLOCKS = 5
POPULATION = 50  # of the genetic algorithm
PEER_SECONDS = 0.5  # a start, with few blocks
PEER_SECONDS_LARGE = 5


def rastrigin(block):
    d = len(block) - 1
    total = 0.0
    for y in block[:d]:
        x = 5.12 * (2 * d * y - 1)
        total += 10 + x * x - 10 * np.cos(2 * np.pi * x)
    return total


def ackley(block):
    d = len(block) - 1
    squares = 0.0
    waves = 0.0
    for y in block[:d]:
        x = 5 * (2 * d * y - 1)
        squares += x * x
        waves += np.cos(2 * np.pi * x)
    funnel = 20 * np.exp(-0.2 * np.sqrt(squares / d))
    return 20 + np.e - funnel - np.exp(waves / d)


def sphere(block):
    d = len(block) - 1
    total = 0.0
    for y in block[:d]:
        total += (5.12 * (2 * d * y - 1)) ** 2
    return total


def griewank(block):
    d = len(block) - 1
    squares = 0.0
    waves = 1.0
    for i in range(d):
        x = 500 * (2 * d * block[i] - 1)
        squares += x * x
        waves *= np.cos(x / np.sqrt(i + 1))
    return 1 + squares / 4000 - waves


def feasible(flat, n):
    """The points, with each of their `n` blocks scaled to sum to 1."""
    blocks = flat.reshape(*flat.shape[:-1], n, -1).clip(1e-300)
    return (blocks / blocks.sum(axis=-1, keepdims=True)).reshape(flat.shape)


def local(method):
    def solve(objective, start, _seed, limit):
        n, width = start.shape
        deadline = time.perf_counter() + limit

        def in_time(intermediate_result):
            if time.perf_counter() > deadline:
                raise StopIteration

        sums = LinearConstraint(np.kron(np.eye(n), np.ones(width)), 1, 1)
        rules = {
            "bounds": Bounds(0, 1),
            "constraints": sums,
            "callback": in_time,
            "options": {"maxiter": 5000},
        }
        with warnings.catch_warnings(action="ignore"):
            found = minimize(objective.value, start.ravel(), method=method, **rules)
            return objective.value(feasible(found.x, n))

    return solve


def genetic(objective, start, seed, limit):
    class OnSimplexes(Repair):
        def _do(self, _problem, points, **_):
            return feasible(points, len(start))

    class Task(Problem):
        def _evaluate(self, points, out, **_):
            out["F"] = [objective.value(point) for point in np.ascontiguousarray(points)]

    n, width = start.shape
    population = np.random.default_rng(seed).dirichlet(np.ones(width), (POPULATION, n))
    population[0] = start
    points = population.reshape(POPULATION, -1)
    algorithm = GA(POPULATION, points, repair=OnSimplexes(), eliminate_duplicates=False)
    task = Task(start.size, xl=0.0, xu=1.0)
    return evolve(task, algorithm, ("time", limit), seed=seed).F.item()


SOLVERS = {
    "MSiCOR": lambda objective, start, *_: msicor(objective, start).fun,
    "SLSQP": local("SLSQP"),
    "trust-constr": local("trust-constr"),
    "GA": genetic,
}


def stop_at_once(_):
    raise StopIteration


def summary(name, objective, starts, limit):
    """One solver's row of the table."""
    runs = [
        common.timed(SOLVERS[name], objective, start, seed, limit)
        for seed, start in enumerate(starts)
    ]
    values, seconds = np.transpose(runs)
    return {"solver": name, "best": values.min(), "sd": values.std(), "seconds": seconds.mean()}


def gain_from_compiling(term, objective, start):
    """How many times as fast an iteration is as with a plain Python objective."""

    def plain_objective(blocks):
        return sum(term(block) for block in blocks)

    plain, plain_seconds = common.timed(msicor, plain_objective, start)
    compiled, compiled_seconds = common.timed(msicor, objective, start)
    return (plain_seconds / plain.nit) / (compiled_seconds / compiled.nit)


def compare(term, shape, n_starts, limit):
    n, d = shape
    paper = PAPER[term.__name__][SHAPES.index(shape)]
    objective = SeparableObjective(numba.njit(term), [d + 1] * n)
    starts = np.random.default_rng([n, d]).dirichlet(np.ones(d + 1), (n_starts, n))
    msicor(objective, starts[0], callback=stop_at_once)  # compiles
    rows = {name: summary(name, objective, starts, limit) for name in SOLVERS}
    title = f"{term.__name__}, n = {n}, d = {d}, {n_starts} starts; the paper's MSiCOR has {paper}"
    common.show(title, list(rows.values()))
    if n != FEW_BLOCKS:
        return
    best = rows["MSiCOR"]["best"]
    common.target(f"{best / paper:.2f} times the paper's value (at most 2)", best <= 2 * paper)
    ratio = gain_from_compiling(term, objective, starts[0])
    text = f"{ratio:.0f} times as fast as with the plain Python objective (at least 20)"
    common.target(text, ratio >= 20)


def main():
    parser = common.parser(__doc__)
    parser.add_argument("--starts", type=int, default=100, help="for five blocks")
    parser.add_argument("--large-starts", type=int, default=2, help="for 20 and 50 blocks")
    args = parser.parse_args()
    for shape in SHAPES:
        is_small = shape[0] == FEW_BLOCKS
        n_starts = args.starts if is_small else args.large_starts
        limit = PEER_SECONDS if is_small else PEER_SECONDS_LARGE
        if not n_starts:
            continue
        for term in (rastrigin, ackley, sphere, griewank):
            compare(term, shape, n_starts, limit)


if __name__ == "__main__":
    main()
