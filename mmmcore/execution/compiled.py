"""The one way that inner loops are compiled. They live in files named `*kernels.py`.

Some speed comes from parts of numba that it does not promise to keep. Each has a plain fallback.
"""

import hashlib
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import event

from mmmcore.execution.locks import locked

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
_KERNELS: set[object] = set()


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
        compiled = numba.njit(cache=True, **_OPTIONS)(function)
    except RuntimeError:  # neither the install nor the user's cache can be written
        compiled = numba.njit(**_OPTIONS)(function)
    _take_turns_on_disk(compiled)
    _KERNELS.add(compiled)
    return cast(_Function, compiled)


def _take_turns_on_disk(compiled: Any) -> None:
    """Let one process at a time read or write a kernel's files.

    numba numbers these files without a lock. Two processes that saved a kernel for different
    types at the same moment would take one number, and leave one type with the other's code.
    """
    folder = cache_folder(compiled)
    if folder is None:
        return
    with suppress(AttributeError):  # an internal that has changed
        files = compiled._cache._cache_file
        files.load = locked(folder)(files.load)
        files.save = locked(folder)(files.save)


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


def sources_stamp() -> str:
    """Changes whenever numba would discard some of the kernels that it keeps on disk."""
    files = [(str(path), path.stat().st_mtime) for path in sorted(_PACKAGE.rglob("*kernels.py"))]
    facts = repr([numba.__version__, sys.version, files])
    return hashlib.sha256(facts.encode()).hexdigest()


def cache_folder(compiled: Any) -> Path | None:
    """Where a kernel is kept on disk. None if nowhere can be written."""
    folder = getattr(getattr(compiled, "stats", None), "cache_path", None)
    return Path(folder) if folder else None


@contextmanager
def on_compiling(tell: Callable[[str], object]) -> Iterator[None]:
    """Call `tell` with a home, such as "models/chain", when it first has a kernel to compile.

    A kernel that is read from disk is not told of.
    """
    homes: set[str] = set()

    def started(function: Any) -> None:
        if function not in _KERNELS:
            return
        home = home_of(function.py_func.__module__)
        if home not in homes:
            homes.add(home)
            tell(home)

    with event.install_listener("numba:compile", _Listener(started)):
        yield


class _Listener(event.Listener):
    def __init__(self, started: Callable[[Any], None]) -> None:
        self._started = started

    def on_start(self, happening: Any) -> None:
        self._started(happening.data["dispatcher"])

    def on_end(self, happening: Any) -> None:
        """numba requires this method."""
