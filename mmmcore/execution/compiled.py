"""The one way that inner loops are compiled. They live in files named `*kernels.py`."""

import hashlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.misc.appdirs import AppDirs

_Function = TypeVar("_Function", bound=Callable[..., Any])

_PACKAGE = Path(__file__).parent.parent
_SOURCES = b"".join(path.read_bytes() for path in sorted(_PACKAGE.rglob("*kernels.py")))
_STAMP = hashlib.sha256(_SOURCES).hexdigest()[:8]

# No fastmath: with it, code just compiled and code read from the cache round differently, and so may two Dask workers.
_OPTIONS = {"nogil": True, "error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}


def kernel(function: _Function) -> _Function:
    """Compile on first use, cache on disk, and release the GIL while running.

    A kernel cannot allocate: numba's reference counting is off, as it slows short loops markedly.
    """
    # numba checks only a function's own file, so a caller would keep a stale copy of a kernel
    # from another file. The cache is named after the function, so the name carries all sources.
    function.__qualname__ += f"_{_STAMP}"
    try:
        return cast(_Function, numba.njit(cache=True, **_OPTIONS)(function))
    except RuntimeError:  # neither the install nor the user's cache can be written
        return cast(_Function, numba.njit(**_OPTIONS)(function))


def inlined(function: _Function) -> _Function:
    """A small kernel for use inside a loop, which could not vectorise around a call."""
    return cast(_Function, numba.njit(forceinline=True, **_OPTIONS)(function))


def is_compiled() -> bool:
    """Whether EM's kernels are on disk, in any of the places where numba keeps them."""
    homes = (numba.config.CACHE_DIR, _PACKAGE, AppDirs("numba", False).user_cache_dir)
    return any(next(Path(home).rglob(f"*climb_{_STAMP}*.nbi"), None) for home in homes if home)
