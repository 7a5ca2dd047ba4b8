"""Run a `Runner`'s tasks on Dask. Workers get counts and covariates, once, and never an id."""

import logging
import threading
import time
from collections.abc import Callable
from concurrent.futures import Executor, Future, InvalidStateError
from contextlib import suppress
from functools import partial
from typing import Any

from mmmcore.errors import Cancelled, InputError, quoted
from mmmcore.execution.runner import run_until

_CONNECT_SECONDS = 4
_WITHOUT_WORKERS_SECONDS = 30
_WATCH_SECONDS = 1
_FETCH_SECONDS = 120
# Their faults reach the caller as one message.
_QUIETED = ("distributed", "distributed.client", "tornado.application")


class DaskExecutor(Executor):
    """Sends a `Runner`'s tasks to a Dask cluster, whose workers have this version of Pathmix.

    address: the scheduler's. TLS is set in Dask's own configuration.

    `n_workers` is the number of threads that the cluster had on connecting. Raises `InputError`
    if Dask is not installed, no scheduler answers, or it has no workers. Work that is under way
    when the scheduler goes fails with `InputError`, and the next work connects again.

    Example:
        with DaskExecutor("tcp://127.0.0.1:8786") as executor:
            result = fit(cohort, 3, runner=Runner(executor=executor))
    """

    def __init__(self, address: str) -> None:
        self._address = address
        self._lock = threading.Lock()
        self._closed = threading.Event()
        self._shared: object = None
        self._remote_shared: Any = None
        self._pending: set[Future[Any]] = set()
        self._connect()
        threading.Thread(target=self._watch, daemon=True).start()

    def submit(self, function: Callable[..., Any], /, *args: Any, **kwargs: Any) -> Future[Any]:
        """Start `function(*args, **kwargs)`. The first argument is sent only when it changes."""
        shared, *rest = args
        with self._lock:
            if not self._is_connected() and not self._closed.is_set():
                self._disconnect()
                self._connect()
            try:
                remote = self._client.submit(
                    _run_while_wanted, function, self._sent(shared), *rest, pure=False, **kwargs
                )
                return self._follow(remote)
            except Exception:
                raise self._lost() from None

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = False) -> None:
        """Disconnect at once, whatever the arguments. The cluster itself keeps running."""
        self._closed.set()
        self._disconnect()

    def _connect(self) -> None:
        client = _client_of(self._address)
        try:
            client.wait_for_workers(1, timeout=_CONNECT_SECONDS)
            self.n_workers = sum(client.nthreads().values())
        except Exception:
            client.close()
            raise InputError(
                f"The scheduler at {quoted(self._address)} has no workers. "
                "Start one with 'dask worker'."
            ) from None
        self._client = client
        self._last_healthy = time.monotonic()

    def _is_connected(self) -> bool:
        """Dask's client tries for a few seconds to regain a scheduler, and then stays closed."""
        stream = self._client.scheduler_comm
        return self._client.status == "running" and stream is not None and not stream.closed()

    def _disconnect(self) -> None:
        self._fail_pending("the connection was lost")
        self._remote_shared = None
        with suppress(Exception):
            self._client.close(timeout=_CONNECT_SECONDS)

    def _sent(self, shared: object) -> Any:
        """The cluster's copy of `shared`. Even a brief outage cancels it."""
        is_there = self._remote_shared is not None and not self._remote_shared.cancelled()
        if self._shared is not shared or not is_there:
            # As a task and not scattered, so that the scheduler can hand it out again
            # after losing a worker.
            self._remote_shared = self._client.submit(_same, _Whole(shared), pure=False)
            self._shared = shared
        return self._remote_shared

    def _follow(self, remote: Any) -> Future[Any]:
        """A standard future that ends as Dask's does, and whose cancelling releases the task."""
        local: Future[Any] = Future()

        def finished(_: object) -> None:
            if local.done():
                return
            with suppress(InvalidStateError):
                try:
                    # One thread runs the callbacks of every client, so it must not wait for ever.
                    local.set_result(remote.result(timeout=_FETCH_SECONDS))
                except InputError as fault:
                    local.set_exception(fault)
                except BaseException as fault:
                    local.set_exception(self._lost(type(fault).__name__))

        def released(_: object) -> None:
            self._pending.discard(local)
            with suppress(Exception):  # its client may have closed
                remote.release()

        self._pending.add(local)
        local.add_done_callback(released)
        remote.add_done_callback(finished)
        return local

    def _lost(self, cause: str = "no answer") -> InputError:
        return InputError(
            f"The work on the scheduler at {quoted(self._address)} failed ({cause}). "
            "Check that it and its workers are running, with this version of Pathmix, "
            "or leave out --scheduler."
        )

    def _fail_pending(self, cause: str) -> None:
        for future in list(self._pending):
            with suppress(InvalidStateError):
                future.set_exception(self._lost(cause))

    def _watch(self) -> None:
        """Dask would wait for ever for a scheduler, or a last worker, that has gone."""
        while not self._closed.wait(_WATCH_SECONDS):
            client = self._client
            with suppress(Exception):
                if client.sync(client.scheduler.ncores, callback_timeout=_CONNECT_SECONDS):
                    self._last_healthy = time.monotonic()
            with self._lock:
                if not self._is_connected():
                    self._fail_pending("the connection was lost")
                elif time.monotonic() - self._last_healthy > _WITHOUT_WORKERS_SECONDS:
                    self._fail_pending("no worker is left")


def _client_of(address: str) -> Any:
    try:
        import distributed
    except ImportError:
        raise InputError(
            "--scheduler needs Dask. Install Pathmix with its extra: pathmix[cluster]."
        ) from None
    for name in _QUIETED:
        logging.getLogger(name).setLevel(logging.CRITICAL)
    try:
        return distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except Exception:
        raise InputError(
            f"No Dask scheduler answers at {quoted(address)}. "
            "Check the address, its TLS settings, and that it runs."
        ) from None


class _Unwanted:
    """Set once the running task is released. Dask then only marks it, and lets it run on."""

    def __init__(self, worker: Any) -> None:
        self._task = worker.state.tasks.get(worker.get_current_task())
        self._seen = False

    def is_set(self) -> bool:
        if self._task is not None and self._task.state == "cancelled":
            self._seen = True
        return self._seen


def _run_while_wanted(function: Callable[..., Any], /, *args: Any, **kwargs: Any) -> Any:
    """On a worker: `function(*args, **kwargs)`, up to its first `checkpoint` after a release."""
    import distributed

    unwanted = _Unwanted(distributed.get_worker())
    try:
        return run_until(unwanted, partial(function, *args, **kwargs))
    except Cancelled:
        if not unwanted.is_set():
            raise
        # Not an error: Dask would log its arguments, and the scheduler may want the task again.
        raise distributed.Reschedule from None


class _Whole:
    """Keeps Dask from taking a dataclass or a tuple apart."""

    def __init__(self, value: object) -> None:
        self.value = value


def _same(whole: _Whole) -> object:
    return whole.value
