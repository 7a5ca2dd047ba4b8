"""Refuse work that would not fit in memory, before it starts."""

from contextlib import suppress
from pathlib import Path
from typing import Protocol

import psutil

from mmmcore.arrays import Ints
from mmmcore.errors import InputError

_CONTAINER_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


class _Sized(Protocol):
    @property
    def steps(self) -> Ints: ...
    @property
    def lengths(self) -> Ints: ...
    @property
    def terms(self) -> tuple[str, ...]: ...


def fit_memory(cohort: _Sized, n_clusters: int) -> int:
    """Bytes that a fit needs beyond the cohort. benchmarks/scale.py sets this beside the real figure."""
    return 60 * len(cohort.steps) + len(cohort.lengths) * (
        100 + 40 * len(cohort.terms) + 64 * n_clusters
    )


def loading_memory(file_bytes: int) -> int:
    """Bytes that turning files of this size into a cohort needs, if they are not compressed."""
    return 7 * file_bytes


def free_memory() -> int:
    free = int(psutil.virtual_memory().available)
    for path in _CONTAINER_LIMITS:
        with suppress(OSError, ValueError):
            free = min(free, int(Path(path).read_text()) - psutil.Process().memory_info().rss)
    return free


def check_memory(needed: float, work: str, allowed_gb: float | None) -> None:
    free = free_memory()
    limit, source = (
        (free, "free")
        if allowed_gb is None or free < allowed_gb * 1e9
        else (allowed_gb * 1e9, "allowed")
    )
    if needed > limit:
        raise InputError(
            f"{work} needs about {needed / 1e9:.2g} GB of memory, and {limit / 1e9:.2g} GB is {source}. "
            "Use fewer patients, clusters, covariates or workers, or make more memory available."
        )
