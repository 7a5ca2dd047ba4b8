"""Run independent tasks on all cores, in a fixed order, with progress and a way to cancel."""

import os
import threading
from collections import deque
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, replace
from functools import partial
from typing import Protocol, TypeVar

from mmmcore.errors import Cancelled, InputError

_Shared = TypeVar("_Shared")
_Task = TypeVar("_Task")
_Result = TypeVar("_Result")

_POLL_SECONDS = 0.05
_QUEUED_PER_WORKER = 4  # enough to keep workers busy while results are taken in order


class _Stop(Protocol):
    def is_set(self) -> bool: ...


_stop: ContextVar[_Stop | None] = ContextVar("stop", default=None)
_most_cores: int | None = None


def checkpoint() -> None:
    """Called inside a task: raise `Cancelled` once nobody wants its result."""
    stop = _stop.get()
    if stop is not None and stop.is_set():
        raise Cancelled


def is_in_task() -> bool:
    """Whether the caller is at work inside a task."""
    return _stop.get() is not None


def machine_cores() -> int:
    """The cores that the system lets this process use."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def available_cores() -> int:
    """Those of the `machine_cores` that Pathmix may use."""
    n_cores = machine_cores()
    return min(n_cores, _most_cores or n_cores)


@contextmanager
def keeping_to_cores(most: int | None) -> Iterator[None]:
    """Limit `available_cores` in the whole process, for the steps that are given no `Runner`."""
    global _most_cores
    before = _most_cores
    _most_cores = most
    try:
        yield
    finally:
        _most_cores = before


@dataclass(frozen=True)
class Runner:
    """Where long work runs, and who hears of it. No field changes a result.

    workers: tasks under way at once; all cores by default.
    progress: called in the caller's thread with the fraction done and a short description.
    cancel: set it, and the work raises `Cancelled`.
    executor: any `concurrent.futures.Executor`, in place of Pathmix's own threads.
    memory: gigabytes past which work is refused beforehand; what is free by default.

    Example:
        runner = Runner(workers=2, progress=lambda done, text: print(f"{done:.0%} {text}"))
        result = fit(cohort, 3, runner=runner)
    """

    workers: int | None = None
    progress: Callable[[float, str], None] | None = None
    cancel: threading.Event | None = None
    executor: Executor | None = None
    memory: float | None = None

    def __post_init__(self) -> None:
        if self.workers is not None and self.workers < 1:
            raise InputError(f"--workers is {self.workers}. Give 1 or more, or leave it out.")
        if self.memory is not None and not self.memory > 0:
            raise InputError(
                f"--max-memory is {self.memory}. "
                "Give a number of gigabytes above 0, or leave it out."
            )

    @property
    def n_workers(self) -> int:
        """`workers` if given, else the executor's own count, else this machine's cores."""
        return self.workers or getattr(self.executor, "n_workers", 0) or available_cores()

    def report(self, fraction: float, text: str) -> None:
        """Pass `fraction` (0 to 1) and `text` to `progress`. Raises `Cancelled` if asked to."""
        self._check()
        if self.progress is not None:
            self.progress(fraction, text)

    def part(self, start: float, end: float, prefix: str = "") -> "Runner":
        """A runner whose whole progress fills `start` to `end` of this one's.

        `prefix` goes before each of its descriptions.
        """

        def progress(done: float, text: str) -> None:
            self.report(start + done * (end - start), prefix + text)

        return replace(self, progress=progress)

    def on_this_machine(self) -> "Runner":
        """For tasks too brief, or too bulky, to send away. It reports no progress."""
        return replace(self, executor=None, progress=None)

    def map(
        self,
        function: Callable[[_Shared, _Task], _Result],
        shared: _Shared,
        tasks: Sequence[_Task],
        label: str,
    ) -> Generator[_Result, None, None]:
        """Yield `function(shared, task)` in the tasks' order. Closing it abandons the rest.

        shared: what all tasks need; a `DaskExecutor` sends it once.
        label: a task's name in the progress, as in "Search 2 of 8".

        Example:
            list(Runner().map(pow, 2, [1, 2, 3], "Power"))  # [2, 4, 8]
        """
        workers = self.n_workers
        stop = threading.Event()
        pending: deque[Future[_Result]] = deque()
        threads = ThreadPoolExecutor(workers)
        interrupted = False

        def submit(task: _Task) -> Future[_Result]:
            if self.executor is not None:
                return self.executor.submit(function, shared, task)
            return threads.submit(run_until, stop, partial(function, shared, task))

        try:
            for done in range(len(tasks)):
                self.report(done / len(tasks), f"{label} {done + 1} of {len(tasks)}")
                due = tasks[done + len(pending) : done + _QUEUED_PER_WORKER * workers]
                pending.extend(map(submit, due))
                yield self._wait(pending[0])
                pending.popleft()
        except KeyboardInterrupt:
            interrupted = True  # a task that is compiling would not notice for many seconds
            raise
        finally:
            stop.set()
            for future in pending:
                future.cancel()
            threads.shutdown(wait=not interrupted)

    def call(
        self, function: Callable[[_Shared, _Task], _Result], shared: _Shared, task: _Task
    ) -> _Result:
        """`function(shared, task)`, run where `map` would run it, and as open to cancelling."""
        (result,) = replace(self, progress=None).map(function, shared, [task], "")
        return result

    def _wait(self, future: Future[_Result]) -> _Result:
        while True:
            self._check()
            try:
                return future.result(timeout=_POLL_SECONDS)
            except TimeoutError:
                if future.done():
                    return future.result()

    def _check(self) -> None:
        checkpoint()  # this runner may itself be at work inside a task
        if self.cancel is not None and self.cancel.is_set():
            raise Cancelled


def run_until(stop: _Stop, task: Callable[[], _Result]) -> _Result:
    """`task()`, whose next `checkpoint` raises `Cancelled` once `stop` is set."""
    before = _stop.set(stop)
    try:
        checkpoint()
        return task()
    finally:
        _stop.reset(before)
