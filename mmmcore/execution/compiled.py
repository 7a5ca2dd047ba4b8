"""The one way that inner loops are compiled. They live in files named `*kernels.py`.

Some speed comes from parts of numba that it does not promise to keep. Each has a plain fallback.
"""

import hashlib
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba

_Function = TypeVar("_Function", bound=Callable[..., Any])

_PACKAGE = Path(__file__).parent.parent

# The tests try the internals of this release. A trial at import would slow every command.
_TESTED_NUMBA = "0.68."
# No fastmath: with it, code just compiled and code read from the cache round differently, and so
# may two Dask workers.
_PUBLIC_OPTIONS = {"nogil": True, "error_model": "numpy"}
# Reference counting slows short loops markedly, and the C wrapper only takes time to compile.
_INTERNAL_OPTIONS = {"_nrt": False, "no_cfunc_wrapper": True}


def internals_work(trial: Callable[[], bool]) -> bool:
    """Whether to use some of numba's internals. On an untested release, `trial` must pass."""
    if numba.__version__.startswith(_TESTED_NUMBA):
        return True
    try:
        return trial()
    except Exception:  # a changed internal can fail in any way
        return False


def _options_compile() -> bool:
    double = numba.njit(**_PUBLIC_OPTIONS, **_INTERNAL_OPTIONS)(lambda x: x + x)
    return bool(double(1.0) == 2.0)


def _choose_options() -> dict[str, Any]:
    if internals_work(_options_compile):
        return {**_PUBLIC_OPTIONS, **_INTERNAL_OPTIONS}
    return _PUBLIC_OPTIONS


_OPTIONS = _choose_options()


def home_of(module: str) -> str:
    """The family or package of a module. Kernels call only those of their home and `execution`."""
    parts = module.split(".")[1:]
    depth = 2 if parts[:1] == ["models"] else 1
    return "/".join(parts[:depth])


@cache
def _stamp(home: str) -> str:
    paths = [
        *(_PACKAGE / "execution").rglob("*kernels.py"),
        *(_PACKAGE / home).rglob("*kernels.py"),
    ]
    sources = b"".join(path.read_bytes() for path in sorted(paths))
    return hashlib.sha256(sources).hexdigest()[:8]


def kernel(function: _Function) -> _Function:
    """Compile on first use, cache on disk, and release the GIL while running.

    A kernel cannot allocate, because numba's reference counting is off.
    """
    # numba checks only a function's own file, so a caller would keep a stale copy of a kernel
    # from another file. The cache is named after the function, so the name carries those files.
    function.__qualname__ += f"_{_stamp(home_of(function.__module__))}"
    try:
        return cast(_Function, numba.njit(cache=True, **_OPTIONS)(function))
    except RuntimeError:  # neither the install nor the user's cache can be written
        return cast(_Function, numba.njit(**_OPTIONS)(function))


def inlined(function: _Function) -> _Function:
    """A small kernel for use inside a loop, which could not vectorise around a call."""
    return cast(_Function, numba.njit(forceinline=True, **_OPTIONS)(function))


def pasted(function: _Function) -> _Function:
    """Source that is pasted into each kernel that calls it.

    So it may return views, and may take a kernel as an argument without spoiling the cache.
    """
    return cast(_Function, numba.njit(inline="always", **_OPTIONS)(function))


def as_python(function: _Function) -> _Function:
    """The source of a compiled function, run by the interpreter."""
    return cast(_Function, getattr(function, "py_func", function))


def is_compiled() -> bool:
    """Whether EM's kernels are on disk, in any of the places where numba keeps them."""
    homes = [numba.config.CACHE_DIR, _PACKAGE, _user_cache()]
    pattern = f"*climb_{_stamp('models/chain')}*.nbi"
    return any(next(Path(home).rglob(pattern), None) for home in homes if home)


def _user_cache() -> Path:
    """Where numba keeps kernels when the install cannot be written."""
    try:
        from numba.misc.appdirs import AppDirs

        return Path(AppDirs(appname="numba", appauthor=False).user_cache_dir)
    except (ImportError, AttributeError, TypeError):
        return Path.home() / ".cache" / "numba"
