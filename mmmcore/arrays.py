"""Names for the array types in signatures, and a few steps on long arrays that copy little."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.integer[Any]]
Flags = NDArray[np.bool_]

_FIRST_JUDGED = 1_000  # values, which usually settle whether there are many different ones


def changes(values: np.ndarray) -> Flags:
    """Whether each value differs from the one before it. The first does."""
    differs = np.ones(len(values), dtype=bool)
    np.not_equal(values[1:], values[:-1], out=differs[1:])
    return differs


def selection(kept: Flags) -> Flags | slice:
    """An index that keeps the flagged rows. Where that is all of them, it copies nothing."""
    return slice(None) if kept.all() else kept


def tally_codes(codes: Ints, n_codes: int) -> Ints:
    """How often each code from 0 occurs. Those of -1 are not counted."""
    tally = np.zeros(n_codes + 1, dtype=np.int64)
    np.add.at(tally, codes, 1)  # `np.bincount` would copy the codes
    return tally[:-1]


def has_more_values_than(numbers: Floats, n_values: int) -> bool:
    """Whether there are over `n_values` different numbers. NaN is not one."""
    parts = (numbers[:_FIRST_JUDGED], numbers)
    return any(len(np.unique(part[~np.isnan(part)])) > n_values for part in parts)
