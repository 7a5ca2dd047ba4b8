"""How far two groupings of the same patients agree."""

import numpy as np

from mmmcore.arrays import Floats, Ints


def cross_table(
    first: Ints, second: Ints, shape: tuple[int, int], weight: Floats | None = None
) -> Floats:
    """Patients by their two labels, which count from 0."""
    return (
        np.bincount(first * shape[1] + second, weight, shape[0] * shape[1])
        .reshape(shape)
        .astype(np.float64)
    )


def adjusted_rand_index(table: Floats) -> float:
    """Hubert and Arabie (1985), from a `cross_table`: 1 for the same grouping, about 0 for chance."""
    both, first, second, everybody = (
        float(np.sum(n * (n - 1) / 2))
        for n in (table, table.sum(axis=1), table.sum(axis=0), table.sum())
    )
    chance, most = first * second / max(everybody, 1), (first + second) / 2
    return (both - chance) / (most - chance) if most > chance else 1.0
