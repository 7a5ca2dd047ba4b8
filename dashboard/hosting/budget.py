"""The server's memory limit, shared between everybody's open cohorts and the next piece of work."""

import math
import time
from collections.abc import Callable

from dashboard.hosting.footprint import bytes_in
from mmmcore import InputError
from mmmcore.execution.memory import GIGABYTE, check_memory

_TIGHT_SHARE = 0.5
_TIGHT_SECONDS = 600  # after a refusal
_FRESH_SECONDS = 10  # every page asks, and measuring takes a while
_NEXT_STEP = (
    "Close work that you no longer need, wait for others' to expire, "
    "or ask the administrator to raise the limit."
)


class Budget:
    """`open_work` gives all that is open now. Without `limit_gb`, nothing is measured."""

    def __init__(self, limit_gb: float | None, open_work: Callable[[], object]) -> None:
        self.limit_gb = limit_gb
        self._open_work = open_work
        self._last_refusal = -math.inf
        self._last_measured = -math.inf
        self._last_held_gb = 0.0

    def held_gb(self) -> float:
        """Measure what is open now."""
        held = bytes_in(self._open_work()) / GIGABYTE
        self._last_held_gb = held
        self._last_measured = time.monotonic()
        return held

    def is_tight(self) -> bool:
        """Whether open cohorts take much of the limit, or have lately left too little of it."""
        if self.limit_gb is None:
            return False
        has_refused = time.monotonic() - self._last_refusal < _TIGHT_SECONDS
        return has_refused or self._lately_held_gb() >= _TIGHT_SHARE * self.limit_gb

    def refusal(self, need: str) -> InputError:
        """The fault to show for a `need` that was not met. Pages then offer to free memory."""
        self._last_refusal = time.monotonic()
        return InputError(f"{need} {self.in_words()} {_NEXT_STEP}")

    def in_words(self) -> str:
        held = self._lately_held_gb()
        return f"Open cohorts hold {held:.2g} GB of this server's {self.limit_gb:g} GB."

    def left_gb(self) -> float | None:
        """What a job may take. Raises `InputError` if that is nothing."""
        if self.limit_gb is None:
            return None
        left = self.limit_gb - self.held_gb()
        if left <= 0:
            raise self.refusal("No memory is left for this job.")
        return left

    def check(self, needed: float, work: str) -> None:
        """Raise `InputError`, naming `work`, if `needed` bytes do not fit beside what is open."""
        self._check_limit(needed, work)
        check_memory(needed, work, None)

    def admit(self, *loaded: object) -> None:
        """Raise `InputError` if keeping these would pass the limit. What is open costs no more."""
        if self.limit_gb is None:
            return
        open_work = self._open_work()
        added = bytes_in(open_work, loaded) - bytes_in(open_work)
        if added > 0:
            self._check_limit(added, "This cohort")

    def _lately_held_gb(self) -> float:
        is_fresh = time.monotonic() - self._last_measured < _FRESH_SECONDS
        return self._last_held_gb if is_fresh else self.held_gb()

    def _check_limit(self, needed: float, work: str) -> None:
        if self.limit_gb is None:
            return
        needed_gb = needed / GIGABYTE
        need = f"{work} needs about {needed_gb:.2g} GB of memory"
        if needed_gb > self.limit_gb:
            raise InputError(
                f"{need}, and {self.limit_gb:g} GB is allowed. "
                "Use fewer patients, or ask the administrator to raise the limit."
            )
        if needed_gb + self.held_gb() > self.limit_gb:
            raise self.refusal(f"{need}.")
