"""Messages and progress, on standard error."""

import sys
import time

_CLEAR_LINE = "\r\033[K"  # wipes a progress line


def say(text: object) -> None:
    clear = _CLEAR_LINE if sys.stderr.isatty() else ""
    print(f"{clear}{text}", file=sys.stderr, flush=True)


class Progress:
    """One line that rewrites itself on a terminal; elsewhere, a line every two seconds at most."""

    def __init__(self) -> None:
        self._last = -float("inf")

    def __call__(self, fraction: float, text: str) -> None:
        if sys.stderr.isatty():
            print(f"{_CLEAR_LINE}{fraction:4.0%} {text}", end="", file=sys.stderr, flush=True)
        elif time.monotonic() > self._last + 2:
            self._last = time.monotonic()
            say(f"{fraction:4.0%} {text}")
