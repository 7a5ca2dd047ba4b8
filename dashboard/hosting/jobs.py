"""Long work, queued and run in its own threads, so that pages stay alive and can cancel it."""

import logging
import threading
import traceback
from collections.abc import Callable
from dataclasses import replace

from dashboard.hosting.budget import Budget
from mmmcore import Cancelled, InputError, Runner
from mmmcore.execution.memory import TooLittleMemory

_MOST_EACH = 2
_CANCEL_CHECK_SECONDS = 0.2


def describe_fault(fault: Exception) -> str:
    """Log where an unexpected fault arose, and say so. Its own text may quote patient data."""
    frames = traceback.extract_tb(fault.__traceback__)
    places = " < ".join(f"{frame.name}:{frame.lineno}" for frame in reversed(frames))
    logging.getLogger("pathmix").error("%s in %s", type(fault).__name__, places)
    return (
        f"Pathmix met a fault of its own ({type(fault).__name__}). "
        "Your work is kept, and the terminal says where."
    )


class Job:
    """`progress` is the fraction done, and a few words on the present stage."""

    def __init__(self, owner: str, title: str) -> None:
        self.owner = owner
        self.title = title
        self.progress = (0.0, "Starting")
        self.error: str | None = None
        self.cancelled = False
        self.stop = threading.Event()
        self.done = threading.Event()

    @property
    def running(self) -> bool:
        """Or waiting to."""
        return not self.done.is_set()

    def cancel(self) -> None:
        self.stop.set()

    def report(self, fraction: float, text: str) -> None:
        self.progress = (min(max(fraction, 0.0), 1.0), text)


class Queue:
    """First come, first served: so many jobs run, so many wait, and one person has at most two."""

    def __init__(
        self, runner: Runner, most_running: float, most_waiting: float, budget: Budget | None = None
    ) -> None:
        self._budget = budget or Budget(runner.memory, open_work=list)
        self._runner = runner
        self._most_running = most_running
        self._most_waiting = most_waiting
        self._jobs: list[Job] = []
        self._changed = threading.Condition()

    def submit(self, owner: str, title: str, work: Callable[[Runner], None]) -> Job:
        with self._changed:
            own = [job for job in self._jobs if job.owner == owner and not job.stop.is_set()]
            if len(own) >= _MOST_EACH:
                raise InputError(
                    f"You have {_MOST_EACH} jobs in other tabs. Wait for one, or cancel it."
                )
            if len(self._jobs) >= self._most_running + self._most_waiting:
                raise InputError(
                    f"The server's queue is full, with {len(self._jobs)} jobs. "
                    "Try again in a few minutes."
                )
            job = Job(owner, title)
            self._jobs.append(job)
        threading.Thread(target=self._run, args=(job, work), daemon=True).start()
        return job

    def cancel_all(self) -> None:
        with self._changed:
            for job in self._jobs:
                job.cancel()

    def _run(self, job: Job, work: Callable[[Runner], None]) -> None:
        runner = replace(self._runner, progress=job.report, cancel=job.stop)
        try:
            with self._changed:
                while (ahead := self._jobs.index(job)) >= self._most_running:
                    runner.report(0.0, f"Waiting in the queue, behind {ahead}")
                    self._changed.wait(_CANCEL_CHECK_SECONDS)
            work(replace(runner, memory=self._budget.left_gb()))
        except Cancelled:
            job.cancelled = True
        except TooLittleMemory as fault:
            job.error = str(fault)
            if self._budget.limit_gb is not None:
                job.error = str(self._budget.refusal(job.error))
        except InputError as fault:
            job.error = str(fault)
        except Exception as fault:
            job.error = describe_fault(fault)
        finally:
            with self._changed:
                self._jobs.remove(job)
                self._changed.notify_all()
            job.done.set()
