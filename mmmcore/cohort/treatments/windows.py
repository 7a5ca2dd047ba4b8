"""Spells to steps, through windows from each patient's first treatment."""

from dataclasses import dataclass

import numpy as np

from mmmcore.arrays import Floats, Ints, changes
from mmmcore.cohort.periods import Period
from mmmcore.cohort.treatments.kernels import GAP
from mmmcore.cohort.treatments.spells import Spells
from mmmcore.errors import InputError
from mmmcore.execution.memory import free_memory
from mmmcore.tables.date_clock import MONTH_DAYS

MAX_STEPS = 200_000_000
_BYTES_A_STEP = 60  # at the peak of loading
_GIGABYTE = 1e9

# Looking a month up is many times faster than numpy's calendar. The span holds every real date.
_MONTHS = np.arange("1870-01", "2310-01", dtype="datetime64[M]")
_MONTH_STARTS = _MONTHS.astype("datetime64[D]").astype(np.int32)
_MONTH_LENGTHS = np.diff(_MONTH_STARTS)
_MONTH_OF_DAY = np.repeat(np.arange(len(_MONTH_LENGTHS), dtype=np.int32), _MONTH_LENGTHS)


@dataclass(frozen=True, eq=False)
class TimedSteps:
    """In order of patient and time. Repeats within a window have not yet collapsed."""

    patient: Ints
    state: Ints  # position in the spells' names, or GAP
    window: Ints  # counted from 0 for each patient
    day: Ints  # the step's first


@dataclass(frozen=True, eq=False)
class _CalendarMonths:
    """Periods of so many `months`, counted from each day of `origin`."""

    origin: Ints
    months: int

    def before(self, day: Ints) -> Ints:
        """The whole periods from each origin to its `day`."""
        return _whole_months(self.origin, day) // self.months

    def first_day(self, which: Ints, number: Ints) -> Ints:
        """The first day of the period of this `number`, from the origin at `which`."""
        return _add_months(self.origin[which], number * self.months)


@dataclass(frozen=True, eq=False)
class _EvenPeriods:
    """The same, for periods that are all so many `days` long."""

    origin: Floats
    days: float

    def before(self, day: Ints) -> Ints:
        return np.floor((day - self.origin) / self.days).astype(np.int32)

    def first_day(self, which: Ints, number: Ints) -> Ints:
        return np.ceil(self.origin[which] + number * float(self.days)).astype(np.int32)


def periods_from(
    origin: Ints, period: Period, time_unit: str | None
) -> _CalendarMonths | _EvenPeriods:
    """Months are the calendar's, unless times were counted in a `time_unit`."""
    if period.months and time_unit is None:
        return _CalendarMonths(origin, period.months)
    if period.days or time_unit not in ("months", "years"):
        return _EvenPeriods(origin.astype(np.float64), period.mean_days)
    # Undo the rounding to days, or month 4 would fall short of three months after month 1.
    whole_months = np.floor(origin / MONTH_DAYS) * MONTH_DAYS
    exact = np.where(np.ceil(whole_months) == origin, whole_months, origin)
    return _EvenPeriods(exact, period.mean_days)


def last_day_within(zero: Floats, months: int | None, time_unit: str | None) -> Floats:
    """The last day of so many months from each `zero`: NaN without one, and infinite for None."""
    if months is None:
        return np.full(len(zero), np.inf)
    known = np.flatnonzero(~np.isnan(zero))
    periods = periods_from(np.nan_to_num(zero).astype(np.int32), Period(months=months), time_unit)
    last_day = np.full(len(zero), np.nan)
    last_day[known] = periods.first_day(known, np.ones(len(known), dtype=np.int32)) - 1
    return last_day


def require_room(n_steps: int) -> None:
    """Raise an error if there is no room for so many steps, before any of them is made."""
    if n_steps > MAX_STEPS:
        raise InputError(
            f"These dates give more than {MAX_STEPS:,} steps. Use a longer --window.",
            option="window",
        )
    needed = n_steps * _BYTES_A_STEP
    free = free_memory()
    if needed > free:
        raise InputError(
            f"These dates give {n_steps:,} steps, which need about {needed / _GIGABYTE:.2g} GB of "
            f"memory, and {free / _GIGABYTE:.2g} GB is free. Use a longer --window.",
            option="window",
        )


def windowed_steps(
    spells: Spells, window_length: Period, with_gaps: bool, time_unit: str | None = None
) -> TimedSteps:
    """One step for each window that a spell touches and, `with_gaps`, for each empty window."""
    is_patients_first = changes(spells.patient)
    origin = spells.start[is_patients_first][is_patients_first.cumsum() - 1]
    windows = periods_from(origin, window_length, time_unit)
    first_window = windows.before(spells.start)
    last_window = windows.before(spells.stop - 1)

    # Each spell makes the steps of its own windows, and those of any empty windows before it.
    from_window = first_window
    if with_gaps:
        after_previous = np.minimum(np.roll(last_window, 1) + 1, first_window)
        from_window = np.where(is_patients_first, first_window, after_previous)
    n_steps = last_window - from_window + 1
    require_room(int(n_steps.sum()))

    spell = np.repeat(np.arange(len(n_steps), dtype=np.int32), n_steps)
    steps_before = n_steps.cumsum() - n_steps
    step_to_window = (from_window - steps_before).astype(np.int32)
    window = np.arange(len(spell), dtype=np.int32) + step_to_window[spell]

    # A step runs from its spell's start in the spell's first window, else from the window's start.
    day = spells.start[spell]
    others = np.flatnonzero(window != first_window[spell])
    day[others] = windows.first_day(spell[others], window[others])

    state = spells.state[spell]
    is_empty = window[others] < first_window[spell[others]]
    state[others[is_empty]] = GAP
    return TimedSteps(patient=spells.patient[spell], state=state, window=window, day=day)


def change_steps(spells: Spells, longest_gap: int | None) -> TimedSteps:
    """One step a spell, all in one window; and one for each gap longer than `longest_gap` days."""
    after_gap = np.zeros(0, dtype=np.int64)
    if longest_gap is not None:
        same_patient = np.diff(spells.patient) == 0
        gap_days = spells.start[1:] - spells.stop[:-1]
        after_gap = np.flatnonzero(same_patient & (gap_days > longest_gap)) + 1
    patient = np.insert(spells.patient, after_gap, spells.patient[after_gap])
    return TimedSteps(
        patient=patient,
        state=np.insert(spells.state, after_gap, GAP),
        window=np.zeros(len(patient), dtype=np.int32),
        day=np.insert(spells.start, after_gap, spells.stop[after_gap - 1]),
    )


def _month(day: Ints) -> Ints:
    return _MONTH_OF_DAY[day - _MONTH_STARTS[0]]


def _add_months(day: Ints, months: Ints) -> Ints:
    """A month after 31 January is the last day of February."""
    month = _month(day)
    days_into_month = day - _MONTH_STARTS[month]
    month = np.minimum(month + months, len(_MONTH_LENGTHS) - 1)  # a horizon may pass the table
    return _MONTH_STARTS[month] + np.minimum(days_into_month, _MONTH_LENGTHS[month] - 1)


def _whole_months(origin: Ints, day: Ints) -> Ints:
    months = _month(day) - _month(origin)
    falls_short = day < _add_months(origin, months)
    return months - falls_short
