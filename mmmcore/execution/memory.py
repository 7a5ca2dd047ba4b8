"""Refuse work that would not fit in memory, before it starts."""

from contextlib import suppress
from pathlib import Path
from typing import Protocol

import psutil

from mmmcore.arrays import Ints
from mmmcore.errors import InputError

_CONTAINER_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")
GIGABYTE = 1e9

# In bytes. benchmarks/scale.py sets a fit's estimate beside the real figure.
_PER_STEP = 60
_PER_PATIENT = 100
_PER_PATIENT_AND_TERM = 40
_PER_PATIENT_AND_CLUSTER = 64
_PER_BYTE_OF_FILE = 7


class TooLittleMemory(InputError):
    """Work was refused for the memory that it would need."""


class _Sized(Protocol):
    @property
    def steps(self) -> Ints: ...
    @property
    def lengths(self) -> Ints: ...
    @property
    def terms(self) -> tuple[str, ...]: ...


def fit_memory(cohort: _Sized, n_clusters: int) -> int:
    """Bytes that a fit needs beyond the cohort."""
    for_terms = _PER_PATIENT_AND_TERM * len(cohort.terms)
    for_clusters = _PER_PATIENT_AND_CLUSTER * n_clusters
    per_patient = _PER_PATIENT + for_terms + for_clusters
    return _PER_STEP * len(cohort.steps) + per_patient * len(cohort.lengths)


def loading_memory(file_bytes: int) -> int:
    """Bytes that turning files of this size into a cohort needs, if they are not compressed."""
    return _PER_BYTE_OF_FILE * file_bytes


def free_memory() -> int:
    """Bytes that this process can still take, within its container's limit if it has one."""
    free = int(psutil.virtual_memory().available)
    for path in _CONTAINER_LIMITS:
        with suppress(OSError, ValueError):
            limit = int(Path(path).read_text())
            free = min(free, limit - psutil.Process().memory_info().rss)
    return free


def check_memory(needed: float, work: str, allowed_gb: float | None) -> None:
    """Raise `InputError`, naming `work`, if `needed` bytes are more than is free or allowed."""
    limit: float = free_memory()
    source = "free"
    if allowed_gb is not None and allowed_gb * GIGABYTE <= limit:
        limit = allowed_gb * GIGABYTE
        source = "allowed"
    if needed > limit:
        raise TooLittleMemory(
            f"{work} needs about {needed / GIGABYTE:.2g} GB of memory, "
            f"and {limit / GIGABYTE:.2g} GB is {source}. "
            "Use fewer patients, clusters, covariates or workers, or make more memory available."
        )
