"""The two exceptions that Pathmix raises on purpose, and how their messages show a user's text."""

from collections.abc import Iterable


class InputError(ValueError):
    """A fault in a file or a setting. The message names the place, the cause and the next step.

    `option` is the cohort option that would settle the fault, when there is one.
    """

    def __init__(self, message: str, *, option: str | None = None) -> None:
        super().__init__(message)
        self.option = option


class Cancelled(Exception):
    """The caller asked for the work to stop."""


def quoted(text: object) -> str:
    """A value as a message shows it: on one line, short, and with no control characters."""
    shown = "".join(c if c.isprintable() else " " for c in str(text)[:61])
    return f"'{shown[:57]}...'" if len(shown) > 60 else f"'{shown}'"


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'s' * int(number != 1)}"


def listed(texts: Iterable[object], most: int = 12) -> str:
    items = list(texts)
    more = f" and {len(items) - most:,} more" if len(items) > most else ""
    return ", ".join(map(quoted, items[:most])) + more
