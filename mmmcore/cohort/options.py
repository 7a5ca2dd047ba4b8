"""The choices that turn tables into a cohort."""

import datetime as dt
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from numbers import Integral, Real
from typing import NoReturn

from mmmcore.cohort.periods import Period
from mmmcore.errors import InputError
from mmmcore.tables.date_origins import ORIGINS

MAX_STATES = 200
CHOICES = {
    "layout": ("ordered", "wide", "joined", "dated", "episodes"),
    "date_order": ("dmy", "mdy", "ymd"),
    "decimal": ("point", "comma"),
    "time_unit": ("minutes", "hours", "days", "weeks", "months", "years"),
    "stop_day": ("included", "excluded"),
    "gaps": ("skip", "state"),
    "missing": ("drop", "keep"),
}
DATED_ROLES = ("start", "stop", "days_supply")
TIME_ROLES = ("step", *DATED_ROLES)
ROLES = ("id", "treatment", *TIME_ROLES)  # the options that each name one column
# The options that say how to read a file, rather than what to make of it.
READING = (
    "layout",
    *ROLES,
    "step_columns",
    "split",
    "sheet",
    "patients_sheet",
    "encoding",
    "decimal",
    "date_order",
    "status",
    "treatment_fallback",
    "time_unit",
    "date_origin",
    "stop_day",
    "follow_up_end",
    "death",
)
_CENTURY_DAYS = 36_500
_CENTURY_MONTHS = 1_200
RANGES = {
    "max_states": (2, MAX_STATES),
    "gap_days": (0, _CENTURY_DAYS),
    "combination_days": (0, _CENTURY_DAYS),
    "washout": (0, _CENTURY_DAYS),
    "min_follow_up": (0, _CENTURY_MONTHS),
    "horizon": (1, _CENTURY_MONTHS),
    "landmark": (1, _CENTURY_MONTHS),
}


@dataclass(frozen=True, kw_only=True)
class CohortOptions:
    """The options of `load_cohort`, checked. `help(mmmcore.load_cohort)` explains each.

    They stand on their own: `drugs` is the name of a built-in map or the mapping itself, and
    `window` is None for "none". A value that is not allowed raises `InputError`.

    Example:
        cohort.options.window  # 3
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
    window: int | str | None = 3
    gaps: str = "skip"
    status: str | None = None
    treatment_fallback: str | None = None
    time_unit: str | None = None
    date_origin: str | None = None
    stop_day: str | None = None
    follow_up_end: str | None = None
    death: str | None = None
    calendar: bool = False
    lasts: float | None = None
    index: str | None = None
    step_length: int | str | None = None
    keep: Sequence[str] = ()
    washout: int | None = None
    min_follow_up: int | None = None
    horizon: int | None = None
    landmark: int | None = None

    def __post_init__(self) -> None:
        self._tidy_columns()
        if str(self.window).lower() == "none":
            self._set("window", None)
        self._tidy_periods()
        self._set("keep", (self.keep,) if isinstance(self.keep, str) else tuple(self.keep))
        self._check_choices()
        self._check_ranges()
        self._check_calendar()
        self._check_landmark()
        self._tidy_start_from()
        self._tidy_date_origin()

    @property
    def period(self) -> Period | None:
        """The length of a window. None for "none"."""
        return Period.read(self.window)

    @property
    def history_months(self) -> int | None:
        """The months of each history that are kept. None for all."""
        return self.landmark or self.horizon

    def _tidy_columns(self) -> None:
        for name in ("covariates", "categorical"):
            columns = getattr(self, name)
            if isinstance(columns, str):
                columns = columns.split(",")
            self._set(name, tuple(columns))
        if not isinstance(self.reference, Mapping):
            self._refuse("reference", "a mapping, such as {'sex': 'Male'}")
        self._set("reference", {name: str(level) for name, level in self.reference.items()})

    def _tidy_periods(self) -> None:
        for name in ("window", "step_length"):
            if getattr(self, name) is None:
                continue
            period = Period.read(getattr(self, name))
            if period is None or period.months > _CENTURY_MONTHS or period.days > _CENTURY_DAYS:
                self._refuse(
                    name,
                    f"a whole number from 1 to {_CENTURY_MONTHS} for months, "
                    "or days or weeks such as 14d or 2w",
                )
            self._set(name, period.option)

    def _check_choices(self) -> None:
        for name, allowed in CHOICES.items():
            value = getattr(self, name)
            if value is not None and value not in allowed:
                self._refuse(name, " or ".join(allowed))

    def _check_ranges(self) -> None:
        for name, (least, most) in RANGES.items():
            value = getattr(self, name)
            if value is None and getattr(CohortOptions, name) is None:
                continue
            if not (isinstance(value, Integral) and least <= int(value) <= most):
                self._refuse(name, f"a whole number from {least} to {most}")

    def _check_calendar(self) -> None:
        is_days = isinstance(self.lasts, Real) and 0 <= float(self.lasts) <= _CENTURY_DAYS
        if self.lasts is not None and not is_days:
            self._refuse("lasts", f"a number of days from 0 to {_CENTURY_DAYS}")
        if self.calendar and self.window is None:
            raise InputError(
                "--calendar makes every step one window long, so --window cannot be none. "
                "Give a length, such as 3 for months or 14d, or leave out --calendar.",
                option="window",
            )
        for name in ("index", "lasts"):
            if getattr(self, name) is not None and not self.calendar:
                raise InputError(
                    f"{flag(name)} applies only to calendar steps. "
                    f"Add --calendar, or leave out {flag(name)}.",
                    option=name,
                )

    def _check_landmark(self) -> None:
        if self.landmark is None:
            return
        if self.horizon is not None and self.horizon <= self.landmark:
            raise InputError(
                f"--horizon {self.horizon} ends follow-up by --landmark {self.landmark}, so no "
                "time is left for outcomes. The landmark already cuts the histories: leave out "
                "--horizon, or give a later one at which outcomes end.",
                option="horizon",
            )
        if self.min_follow_up is not None and self.min_follow_up > self.landmark:
            raise InputError(
                f"--min-follow-up {self.min_follow_up} would choose patients by what happened "
                f"after --landmark {self.landmark}, which biases outcomes. Leave it out: the "
                "landmark already keeps only those who are followed that long.",
                option="min_follow_up",
            )

    def _tidy_start_from(self) -> None:
        if self.start_from is None:
            return
        without_time = str(self.start_from)[: len("2006-01-01")]
        try:
            self._set("start_from", dt.date.fromisoformat(without_time).isoformat())
        except ValueError:
            self._refuse("start_from", "a date like 2006-01-01")

    def _tidy_date_origin(self) -> None:
        if self.date_origin is None:
            return
        if self.time_unit is not None:
            raise InputError(
                "--date-origin says that numbers are dates, and --time-unit that they count from "
                "each patient's own zero. Give only one of them.",
                option="date_origin",
            )
        origin = str(self.date_origin)[: len("1960-01-01")]
        if origin not in ORIGINS:
            try:
                origin = dt.date.fromisoformat(origin).isoformat()
            except ValueError:
                self._refuse("date_origin", "1900, 1960, 1970 or a date like 2000-01-01")
        self._set("date_origin", origin)

    def _set(self, name: str, value: object) -> None:
        object.__setattr__(self, name, value)  # the class is frozen

    def _refuse(self, name: str, wanted: str) -> NoReturn:
        raise InputError(f"{flag(name)} is {getattr(self, name)!r}. Give {wanted}.", option=name)


def flag(option: str) -> str:
    """An option as the command line spells it: `date_order` gives `--date-order`."""
    return "--" + option.replace("_", "-")
