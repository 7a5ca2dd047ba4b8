"""The two exceptions that Pathmix raises on purpose, and how messages show a user's text."""

from collections.abc import Iterable

_LONGEST_QUOTE = 60  # characters
_ELLIPSIS = "..."


class InputError(ValueError):
    """A fault in a file or a setting. The message names the place, the cause and the next step.

    It is a `ValueError`, and `str(error)` can be shown to a user as it is.

    message: the text to show.
    option: the argument of `load_cohort` that would settle the fault, or None if there is none.

    Example:
        try:
            cohort = load_cohort("treatments.csv")
        except InputError as error:
            print(error, error.option)
    """

    def __init__(self, message: str, *, option: str | None = None) -> None:
        super().__init__(message)
        self.option = option


class Cancelled(Exception):
    """The caller asked for the work to stop, by setting the `cancel` event of its `Runner`."""


def quoted(text: object) -> str:
    """A value as a message shows it: on one line, short, and with no control characters."""
    beginning = str(text)[: _LONGEST_QUOTE + 1]
    shown = "".join(character if character.isprintable() else " " for character in beginning)
    if len(shown) > _LONGEST_QUOTE:
        shown = shown[: _LONGEST_QUOTE - len(_ELLIPSIS)] + _ELLIPSIS
    return f"'{shown}'"


def counted(number: int, noun: str) -> str:
    """Such as "1 patient" or "1,200 patients"."""
    ending = "" if number == 1 else "s"
    return f"{number:,} {noun}{ending}"


def listed(texts: Iterable[object], most: int = 12) -> str:
    """The first `most` of `texts`, each `quoted`, and how many more there are."""
    items = list(texts)
    more = f" and {len(items) - most:,} more" if len(items) > most else ""
    return ", ".join(map(quoted, items[:most])) + more
