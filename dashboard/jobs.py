"""Long work in a thread of its own, so that pages stay alive and can cancel it."""

import logging
import threading
import traceback
from collections.abc import Callable

from mmmcore import Cancelled, InputError, Runner


def describe_fault(fault: Exception) -> str:
    """Log where an unexpected fault arose, and say so. Its own text may quote patient data."""
    frames = traceback.extract_tb(fault.__traceback__)
    places = " < ".join(f"{frame.name}:{frame.lineno}" for frame in reversed(frames))
    logging.getLogger("pathmix").error("%s in %s", type(fault).__name__, places)
    return f"Pathmix met a fault of its own ({type(fault).__name__}). Your work is kept, and the terminal says where."


class Job:
    def __init__(self, title: str, work: Callable[[Runner], None]) -> None:
        self.title = title
        self.progress = (0.0, "Starting")
        self.error: str | None = None
        self.cancelled = False
        self._cancel = threading.Event()
        self._thread = threading.Thread(target=self._run, args=(work,), daemon=True)
        self._thread.start()

    @property
    def running(self) -> bool:
        return self._thread.is_alive()

    def cancel(self) -> None:
        self._cancel.set()

    def wait(self, seconds: float | None = None) -> None:
        self._thread.join(seconds)

    def _report(self, fraction: float, text: str) -> None:
        self.progress = (min(max(fraction, 0.0), 1.0), text)

    def _run(self, work: Callable[[Runner], None]) -> None:
        try:
            work(Runner(progress=self._report, cancel=self._cancel))
        except Cancelled:
            self.cancelled = True
        except InputError as fault:
            self.error = str(fault)
        except Exception as fault:
            self.error = describe_fault(fault)
