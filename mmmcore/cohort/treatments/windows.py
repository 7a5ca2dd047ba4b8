"""Spells to steps, through windows of months from each patient's first treatment."""

from dataclasses import dataclass

import numpy as np

from mmmcore.arrays import Floats, Ints
from mmmcore.cohort.treatments.spells import Spells
from mmmcore.errors import InputError
from mmmcore.tables.date_clock import MONTH_DAYS

GAP = -2  # the state of a step with no treatment in it
MAX_STEPS = 200_000_000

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
    """Months that count from each spell's `origin`, its patient's first day."""

    origin: Ints

    def before(self, day: Ints) -> Ints:
        return _whole_months(self.origin, day)

    def first_day(self, spell: Ints, months: Ints) -> Ints:
        return _add_months(self.origin[spell], months)


@dataclass(frozen=True, eq=False)
class _EvenMonths:
    """The same, where there is no calendar and every month is a twelfth of a year."""

    origin: Floats

    def before(self, day: Ints) -> Ints:
        return np.floor((day - self.origin) / MONTH_DAYS).astype(np.int32)

    def first_day(self, spell: Ints, months: Ints) -> Ints:
        return np.ceil(self.origin[spell] + months * MONTH_DAYS).astype(np.int32)


def _months_from(origin: Ints, time_unit: str | None) -> _CalendarMonths | _EvenMonths:
    if time_unit is None:
        return _CalendarMonths(origin)
    if time_unit not in ("months", "years"):
        return _EvenMonths(origin.astype(np.float64))
    # Undo the rounding to days, or month 4 would fall short of three months after month 1.
    whole_months = np.floor(origin / MONTH_DAYS) * MONTH_DAYS
    return _EvenMonths(np.where(np.ceil(whole_months) == origin, whole_months, origin))


def windowed_steps(
    spells: Spells, months: int, with_gaps: bool, time_unit: str | None = None
) -> TimedSteps:
    """One step for each window that a spell touches and, `with_gaps`, for each empty window.

    Months are the calendar's, unless times were counted in a `time_unit`.
    """
    is_patients_first = np.diff(spells.patient, prepend=-1) != 0
    origin = spells.start[is_patients_first][is_patients_first.cumsum() - 1]
    elapsed = _months_from(origin, time_unit)
    first_window = elapsed.before(spells.start) // months
    last_window = elapsed.before(spells.stop - 1) // months

    # Each spell makes the steps of its own windows, and those of any empty windows before it.
    from_window = first_window
    if with_gaps:
        after_previous = np.minimum(np.roll(last_window, 1) + 1, first_window)
        from_window = np.where(is_patients_first, first_window, after_previous)
    n_steps = last_window - from_window + 1
    if n_steps.sum() > MAX_STEPS:
        raise InputError(
            f"These dates give more than {MAX_STEPS:,} steps. Use a longer --window.",
            option="window",
        )

    spell = np.repeat(np.arange(len(n_steps), dtype=np.int32), n_steps)
    steps_before = n_steps.cumsum() - n_steps
    step_to_window = (from_window - steps_before).astype(np.int32)
    window = np.arange(len(spell), dtype=np.int32) + step_to_window[spell]

    # A step runs from its spell's start in the spell's first window, else from the window's start.
    day = spells.start[spell]
    others = np.flatnonzero(window != first_window[spell])
    day[others] = elapsed.first_day(spell[others], window[others] * months)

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
    month = month + months
    return _MONTH_STARTS[month] + np.minimum(days_into_month, _MONTH_LENGTHS[month] - 1)


def _whole_months(origin: Ints, day: Ints) -> Ints:
    months = _month(day) - _month(origin)
    falls_short = day < _add_months(origin, months)
    return months - falls_short
