"""Share one command's own steps among the cores: reading, describing and writing.

These steps spend their time in NumPy, Arrow and compiled loops, which free Python's lock.
"""

import threading
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import Executor, ThreadPoolExecutor
from contextlib import contextmanager
from functools import wraps
from typing import Any, TypeVar, cast
from weakref import WeakKeyDictionary

from mmmcore.execution.runner import Runner, available_cores, is_in_task, machine_cores, run_until

_Owner = TypeVar("_Owner")
_Result = TypeVar("_Result")


def side_by_side(steps: Sequence[Callable[[], _Result]]) -> list[_Result]:
    """Each step's result, in order. Inside a task they take turns, as the cores are in use."""
    if len(steps) < 2 or not _has_spare_core():
        return [step() for step in steps]
    return list(Runner().map(lambda _, step: step(), None, steps, ""))


class SpareCore:
    """Takes steps one after another, beside the caller's own work. Make it with `spare_core`."""

    def __init__(self, thread: Executor | None, stop: threading.Event) -> None:
        self._thread = thread
        self._stop = stop

    def begin(self, step: Callable[[], _Result]) -> Callable[[], _Result]:
        """What to call for the step's result. With no core to spare, that call takes the step."""
        if self._thread is None:
            return step
        return self._thread.submit(run_until, self._stop, step).result


@contextmanager
def spare_core(runner: Runner | None = None) -> Iterator[SpareCore]:
    """Steps that have not ended with the block are dropped.

    There is none beside a `runner` that is to leave some cores free, as this would take one.
    """
    stop = threading.Event()
    if not _has_spare_core() or (runner is not None and runner.n_workers < machine_cores()):
        yield SpareCore(None, stop)
        return
    thread = ThreadPoolExecutor(1)
    interrupted = False
    try:
        yield SpareCore(thread, stop)
    except KeyboardInterrupt:
        interrupted = True  # a step that is compiling would not notice for many seconds
        raise
    finally:
        stop.set()
        thread.shutdown(wait=not interrupted)


@contextmanager
def working_ahead(
    steps: Iterable[Callable[[], object]], runner: Runner | None = None
) -> Iterator[None]:
    """While the block runs, a spare core takes these steps, which keep their own results.

    Nothing may depend on it: a step may never be taken, and its faults are left for the block to
    meet when it takes that step itself.
    """
    with spare_core(runner) as spare:
        for step in steps:
            spare.begin(step)
        yield


def remembered(make: Callable[[_Owner], _Result]) -> Callable[[_Owner], _Result]:
    """`make` runs once for each object, even if several threads ask at once.

    As with `cached_property`, the object holds the result, where a count of its memory finds it.
    """
    locks: WeakKeyDictionary[Any, threading.Lock] = WeakKeyDictionary()
    name = _held_as(make)

    @wraps(make)
    def recall(owner: _Owner) -> _Result:
        with locks.setdefault(owner, threading.Lock()):
            held = vars(owner)
            if name not in held:
                held[name] = make(owner)
            return cast(_Result, held[name])

    return recall


def remember(recall: Callable[[_Owner], _Result], owner: _Owner, result: _Result) -> None:
    """Give a `remembered` function its result for `owner`, so that it need not be made."""
    vars(owner)[_held_as(recall)] = result


def _held_as(function: Callable[..., object]) -> str:
    return f"{function.__module__}.{function.__qualname__}"


def _has_spare_core() -> bool:
    return available_cores() > 1 and not is_in_task()
