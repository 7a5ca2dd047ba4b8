"""The choices that turn tables into a cohort."""

import datetime as dt
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from numbers import Integral

from mmmcore.errors import InputError

MAX_STATES = 200
CHOICES = {
    "layout": ("ordered", "wide", "joined", "dated", "episodes"),
    "date_order": ("dmy", "mdy", "ymd"),
    "decimal": ("point", "comma"),
    "gaps": ("skip", "state"),
    "missing": ("drop", "keep"),
}
ROLES = ("id", "treatment", "step", "start", "stop", "days_supply")
READING = (  # the options that say how to read a file, rather than what to make of it
    *("layout", *ROLES, "step_columns", "split"),
    *("sheet", "patients_sheet", "encoding", "decimal", "date_order"),
)
RANGES = {
    "max_states": (2, MAX_STATES),
    "gap_days": (0, 36500),
    "combination_days": (0, 36500),
    "window": (1, 1200),
}


@dataclass(frozen=True, kw_only=True)
class CohortOptions:
    """Each field is the command-line option of the same name; docs/data.md describes them.

    `drugs` is "ms", "ms-paper", a file, or a mapping from names to classes. `window` is None for "none".
    """

    covariates: Sequence[str] = ()
    reference: Mapping[str, str] = field(default_factory=dict)
    categorical: Sequence[str] = ()
    missing: str = "drop"
    layout: str | None = None
    id: str | None = None
    treatment: str | None = None
    step: str | None = None
    start: str | None = None
    stop: str | None = None
    days_supply: str | None = None
    step_columns: str | None = None
    split: str | None = None
    sheet: str | None = None
    patients_sheet: str | None = None
    events_sheet: str | None = None
    encoding: str | None = None
    decimal: str | None = None
    date_order: str | None = None
    drugs: str | Mapping[str, str] | None = None
    max_states: int = 30
    start_from: str | None = None
    gap_days: int = 30
    combination_days: int = 30
    window: int | None = 3
    gaps: str = "skip"

    def __post_init__(self) -> None:
        for name in ("covariates", "categorical"):
            given = getattr(self, name)
            object.__setattr__(
                self, name, tuple(given.split(",") if isinstance(given, str) else given)
            )
        self._require(
            "reference", isinstance(self.reference, Mapping), "a mapping, such as {'sex': 'Male'}"
        )
        object.__setattr__(
            self, "reference", {name: str(level) for name, level in self.reference.items()}
        )
        if str(self.window).lower() == "none":
            object.__setattr__(self, "window", None)
        for name, allowed in CHOICES.items():
            self._require(name, getattr(self, name) in (*allowed, None), " or ".join(allowed))
        for name, (least, most) in RANGES.items():
            value = getattr(self, name)
            valid = (isinstance(value, Integral) and least <= int(value) <= most) or (
                name == "window" and value is None
            )
            self._require(name, valid, f"a whole number from {least} to {most}")
        if self.start_from is not None:
            try:
                object.__setattr__(
                    self, "start_from", dt.date.fromisoformat(str(self.start_from)[:10]).isoformat()
                )
            except ValueError:
                self._require("start_from", False, "a date like 2006-01-01")

    def _require(self, name: str, holds: bool, wanted: str) -> None:
        if not holds:
            raise InputError(
                f"{flag(name)} is {getattr(self, name)!r}. Give {wanted}.", option=name
            )


def flag(option: str) -> str:
    return "--" + option.replace("_", "-")
