"""Settings of the whole process, which only the installed command makes. None changes a result."""

import ctypes
import gc
import os
import platform
from collections.abc import Iterator
from contextlib import contextmanager

_BLAS_IDLING = "12"  # OpenBLAS's idle threads spin for 2 to this power of cycles, and then sleep

# The parameters of glibc's `mallopt`, from malloc.h.
_M_TRIM_THRESHOLD = -1
_M_MMAP_MAX = -4
_M_ARENA_MAX = -8
_MOST_KEPT = 2**29  # bytes of free memory, at the top of the heap


def suit_to_one_job() -> None:
    """For a command that does its work and ends. It must come before NumPy is imported."""
    os.environ.setdefault("OPENBLAS_THREAD_TIMEOUT", _BLAS_IDLING)
    if platform.libc_ver()[0] == "glibc":
        _reuse_freed_memory()


def _reuse_freed_memory() -> None:
    """glibc hands each large array back to the system, which must wipe it for the next one."""
    mallopt = ctypes.CDLL(None).mallopt
    mallopt(_M_MMAP_MAX, 0)
    mallopt(_M_TRIM_THRESHOLD, _MOST_KEPT)
    mallopt(_M_ARENA_MAX, 1)  # so that one thread can use what another has freed
    os.environ.setdefault("ARROW_DEFAULT_MEMORY_POOL", "system")  # and so can Arrow and NumPy


@contextmanager
def importing() -> Iterator[None]:
    """Imports make many objects that stay, so looking among them for garbage only takes time."""
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        gc.enable()
