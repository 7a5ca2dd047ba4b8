"""Share one command's own steps among the cores: reading, describing and writing.

These steps spend their time in NumPy, Arrow and compiled loops, which free Python's lock.
"""

import threading
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from functools import wraps
from typing import Any, TypeVar, cast
from weakref import WeakKeyDictionary

from mmmcore.execution.runner import Runner, available_cores, is_in_task, run_until

_Owner = TypeVar("_Owner")
_Result = TypeVar("_Result")


def side_by_side(steps: Sequence[Callable[[], _Result]]) -> list[_Result]:
    """Each step's result, in order. Inside a task they take turns, as the cores are in use."""
    if len(steps) < 2 or not _has_spare_core():
        return [step() for step in steps]
    return list(Runner().map(lambda _, step: step(), None, steps, ""))


@contextmanager
def working_ahead(steps: Iterable[Callable[[], object]]) -> Iterator[None]:
    """While the block runs, a spare core takes these steps, whose results must be `remembered`.

    Nothing may depend on it: a step may never be taken, and its faults are left for the block to
    meet when it takes that step itself.
    """
    if not _has_spare_core():
        yield
        return
    stop = threading.Event()
    with ThreadPoolExecutor(1) as spare:
        for step in steps:
            spare.submit(run_until, stop, step)
        try:
            yield
        finally:
            stop.set()


def remembered(make: Callable[[_Owner], _Result]) -> Callable[[_Owner], _Result]:
    """`make` runs once for each object, even if several threads ask at once.

    As with `cached_property`, the object holds the result, where a count of its memory finds it.
    """
    locks: WeakKeyDictionary[Any, threading.Lock] = WeakKeyDictionary()
    name = f"{make.__module__}.{make.__qualname__}"

    @wraps(make)
    def recall(owner: _Owner) -> _Result:
        with locks.setdefault(owner, threading.Lock()):
            held = vars(owner)
            if name not in held:
                held[name] = make(owner)
            return cast(_Result, held[name])

    return recall


def _has_spare_core() -> bool:
    return available_cores() > 1 and not is_in_task()
