"""Estimate the memory that open work holds, by finding the arrays, tables and files in it."""

import sys
from collections.abc import Iterable, Sequence

import numpy as np
import pandas as pd
import pyarrow as pa

_OWN_PACKAGES = ("mmmcore.", "dashboard.")
_SAMPLE = 200  # a longer run of texts or numbers is measured by about this many of them
_BYTES_A_REFERENCE = 8


def bytes_in(*holders: object) -> int:
    """What several of the `holders` share counts once. Figures and small objects do not count.

    Example:
        >>> steps = np.zeros(1000, dtype=np.int8)
        >>> bytes_in([steps, steps[:10]], b"four")
        1004
    """
    seen: dict[int, object] = {}  # kept alive, so that no other object takes a seen id
    waiting = list(holders)
    total = 0
    while waiting:
        item = waiting.pop()
        if id(item) in seen:
            continue
        seen[id(item)] = item
        size = _size(item)
        if size is None:
            waiting.extend(_parts(item))
        else:
            total += size
    return total


def _size(item: object) -> int | None:
    """None for an object that only refers to others."""
    if isinstance(item, bytes):
        return len(item)
    if isinstance(item, np.ndarray):
        if isinstance(item.base, np.ndarray):
            return None
        return _sampled(item.ravel()) if item.dtype == object else item.nbytes
    if isinstance(item, pd.DataFrame):
        return int(item.memory_usage(deep=True).sum())
    if isinstance(item, pd.Series | pd.Index):
        return int(item.memory_usage(deep=True))
    if isinstance(item, pa.Table | pa.ChunkedArray | pa.Array):
        return int(item.get_total_buffer_size())
    is_long = isinstance(item, list | tuple) and len(item) > _SAMPLE
    if is_long and isinstance(item, Sequence) and isinstance(item[0], str | int | float):
        return _sampled(item)
    return None


def _sampled(values: Sequence[object] | np.ndarray) -> int:
    if len(values) == 0:
        return 0
    stride = max(len(values) // _SAMPLE, 1)
    mean_size = np.mean([sys.getsizeof(value) for value in values[::stride]])
    return int(len(values) * (_BYTES_A_REFERENCE + mean_size))


def _parts(item: object) -> Iterable[object]:
    """Copies, since other visitors' threads may be changing the originals."""
    if isinstance(item, np.ndarray):
        return [item.base]
    if isinstance(item, dict):
        return list(item.values())
    if isinstance(item, list | tuple):
        return list(item)
    if type(item).__module__.startswith(_OWN_PACKAGES):
        return list(getattr(item, "__dict__", {}).values())
    return []
