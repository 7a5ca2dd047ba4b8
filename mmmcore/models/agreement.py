"""How far two groupings of the same patients agree."""

import numpy as np

from mmmcore.arrays import Floats, Ints


def cross_table(
    first: Ints, second: Ints, shape: tuple[int, int], weight: Floats | None = None
) -> Floats:
    """Patients by their two labels, which count from 0."""
    n_rows, n_columns = shape
    cells = np.bincount(first * n_columns + second, weight, minlength=n_rows * n_columns)
    return cells.reshape(shape).astype(np.float64)


def adjusted_rand_index(table: Floats) -> float:
    """Hubert and Arabie (1985), from a `cross_table`: 1 for the same grouping, 0 for chance."""
    together_in_both = _pairs(table)
    together_in_first = _pairs(table.sum(axis=1))
    together_in_second = _pairs(table.sum(axis=0))
    all_pairs = _pairs(table.sum())
    by_chance = together_in_first * together_in_second / max(all_pairs, 1)
    most = (together_in_first + together_in_second) / 2
    if most <= by_chance:  # both put everybody together, or everybody apart
        return 1.0
    return (together_in_both - by_chance) / (most - by_chance)


def _pairs(sizes: Floats | float) -> float:
    """The pairs of patients within groups of these sizes."""
    return float(np.sum(sizes * (sizes - 1) / 2))
