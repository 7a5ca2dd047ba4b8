"""The two exceptions that Pathmix raises on purpose."""


class InputError(ValueError):
    """A fault in a file or a setting. The message names the place, the cause and the next step.

    `option` is the cohort option that would settle the fault, when there is one.
    """

    def __init__(self, message: str, *, option: str | None = None) -> None:
        super().__init__(message)
        self.option = option


class Cancelled(Exception):
    """The caller asked for the work to stop."""
