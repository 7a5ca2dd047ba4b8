"""Run a `Runner`'s tasks on Dask. Workers get counts and covariates, once, and never an id."""

import logging
import threading
import time
from collections.abc import Callable
from concurrent.futures import Executor, Future, InvalidStateError
from contextlib import suppress
from typing import Any

from mmmcore.errors import InputError, quoted

_CONNECT_SECONDS = 4
_WITHOUT_WORKERS_SECONDS = 30
_WATCH_SECONDS = 1
# Their faults reach the caller as one message.
_QUIETED = ("distributed", "distributed.client", "tornado.application")


class DaskExecutor(Executor):
    """Sends a `Runner`'s tasks to a Dask cluster, whose workers have this version of Pathmix.

    address: the scheduler's. TLS is set in Dask's own configuration.

    `n_workers` is the number of threads that the cluster had on connecting. Raises `InputError`
    if Dask is not installed, no scheduler answers, or it has no workers.

    Example:
        with DaskExecutor("tcp://127.0.0.1:8786") as executor:
            result = fit(cohort, 3, runner=Runner(executor=executor))
    """

    def __init__(self, address: str) -> None:
        try:
            import distributed
        except ImportError:
            raise InputError(
                "--scheduler needs Dask. Install Pathmix with its extra: pathmix[cluster]."
            ) from None
        self._address = quoted(address)
        self._lock = threading.Lock()
        self._closed = threading.Event()
        self._shared: object = None
        self._remote_shared: Any = None
        self._pending: set[Future[Any]] = set()
        for name in _QUIETED:
            logging.getLogger(name).setLevel(logging.CRITICAL)
        try:
            self._client = distributed.Client(
                address, timeout=_CONNECT_SECONDS, set_as_default=False
            )
        except Exception:
            raise InputError(
                f"No Dask scheduler answers at {self._address}. "
                "Check the address, its TLS settings, and that it runs."
            ) from None
        try:
            self._client.wait_for_workers(1, timeout=_CONNECT_SECONDS)
        except TimeoutError:
            self._client.close()
            raise InputError(
                f"The scheduler at {self._address} has no workers. Start one with 'dask worker'."
            ) from None
        self.n_workers = sum(self._client.nthreads().values())
        threading.Thread(target=self._watch, daemon=True).start()

    def submit(self, function: Callable[..., Any], /, *args: Any, **kwargs: Any) -> Future[Any]:
        """Start `function(*args, **kwargs)`. The first argument is sent only when it changes."""
        shared, *rest = args
        with self._lock:
            try:
                if self._shared is not shared:
                    # As a task and not scattered, so that the scheduler can hand it out again
                    # after losing a worker.
                    self._remote_shared = self._client.submit(_same, _Whole(shared), pure=False)
                    self._shared = shared
                remote = self._client.submit(
                    function, self._remote_shared, *rest, pure=False, **kwargs
                )
            except Exception:
                raise self._lost() from None
        local: Future[Any] = Future()

        def finished(_: object) -> None:
            with suppress(InvalidStateError):
                try:
                    local.set_result(remote.result())
                except InputError as fault:
                    local.set_exception(fault)
                except BaseException as fault:
                    local.set_exception(self._lost(type(fault).__name__))

        def released(_: object) -> None:
            self._pending.discard(local)
            remote.release()

        self._pending.add(local)
        local.add_done_callback(released)
        remote.add_done_callback(finished)
        return local

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = False) -> None:
        """Disconnect at once, whatever the arguments. The cluster itself keeps running."""
        self._closed.set()
        with suppress(Exception):
            self._client.close(timeout=_CONNECT_SECONDS)

    def _lost(self, cause: str = "no answer") -> InputError:
        return InputError(
            f"The work on the scheduler at {self._address} failed ({cause}). "
            "Check that it and its workers are running, with this version of Pathmix, "
            "or leave out --scheduler."
        )

    def _watch(self) -> None:
        """Dask would wait for ever for a scheduler, or a last worker, that has gone."""
        healthy = time.monotonic()
        while not self._closed.wait(_WATCH_SECONDS):
            with suppress(Exception):
                if self._client.sync(
                    self._client.scheduler.ncores, callback_timeout=_CONNECT_SECONDS
                ):
                    healthy = time.monotonic()
            if time.monotonic() - healthy > _WITHOUT_WORKERS_SECONDS:
                for future in list(self._pending):
                    with suppress(InvalidStateError):
                        future.set_exception(self._lost("no worker is left"))


class _Whole:
    """Keeps Dask from taking a dataclass or a tuple apart."""

    def __init__(self, value: object) -> None:
        self.value = value


def _same(whole: _Whole) -> object:
    return whole.value
