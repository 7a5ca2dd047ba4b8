"""Spells to steps, through windows of calendar months counted from each patient's first treatment."""

from dataclasses import dataclass

import numpy as np

from mmmcore.arrays import Ints
from mmmcore.cohort.treatments.spells import Spells
from mmmcore.errors import InputError

GAP = -2  # the state of a step with no treatment in it
MAX_STEPS = 200_000_000

_FIRST_MONTH = -100 * 12
_MONTH_STARTS = (
    np.arange(_FIRST_MONTH, 240 * 12)
    .astype("datetime64[M]")
    .astype("datetime64[D]")
    .astype(np.int32)
)
_MONTH_LENGTHS = np.diff(_MONTH_STARTS)
_MONTH_OF_DAY = np.repeat(np.arange(len(_MONTH_LENGTHS), dtype=np.int32), _MONTH_LENGTHS)


@dataclass(frozen=True, eq=False)
class Steps:
    """In order of patient and time. Repeats within a window have not yet collapsed."""

    patient: Ints
    state: Ints
    window: Ints | None = None
    day: Ints | None = None


def windowed_steps(spells: Spells, months: int, with_gaps: bool) -> Steps:
    """One step for each window that a spell touches."""
    opens = np.diff(spells.patient, prepend=-1) != 0
    origin = spells.start[opens][opens.cumsum() - 1]
    first, last = (_whole_months(origin, day) // months for day in (spells.start, spells.stop - 1))
    since = np.where(opens, first, np.minimum(np.roll(last, 1) + 1, first)) if with_gaps else first
    sizes = last - since + 1
    if sizes.sum() > MAX_STEPS:
        raise InputError(
            f"These dates give more than {MAX_STEPS:,} steps. Use a longer --window.",
            option="window",
        )
    spell = np.repeat(np.arange(len(sizes), dtype=np.int32), sizes)
    window = (
        np.arange(len(spell), dtype=np.int32)
        - (sizes.cumsum() - sizes - since).astype(np.int32)[spell]
    )
    state, day = spells.state[spell], spells.start[spell]
    later = np.flatnonzero(window != first[spell])
    day[later] = _add_months(origin[spell[later]], window[later] * months)
    state[later[window[later] < first[spell[later]]]] = GAP
    return Steps(spells.patient[spell], state, window, day)


def change_steps(spells: Spells, longest_gap: int | None) -> Steps:
    """One step a spell, all in one window; and one for each gap longer than `longest_gap` days."""
    gap = spells.start[1:] - spells.stop[:-1]
    at = (
        np.flatnonzero(
            (np.diff(spells.patient) == 0)
            & (gap > (np.inf if longest_gap is None else longest_gap))
        )
        + 1
    )
    patient = np.insert(spells.patient, at, spells.patient[at])
    day = np.insert(spells.start, at, spells.stop[at - 1])
    return Steps(
        patient, np.insert(spells.state, at, GAP), np.zeros(len(patient), dtype=np.int32), day
    )


def _month(day: Ints) -> Ints:
    return _MONTH_OF_DAY[day - _MONTH_STARTS[0]]


def _add_months(day: Ints, months: Ints) -> Ints:
    """A month after 31 January is the last day of February."""
    month = _month(day)
    return _MONTH_STARTS[month + months] + np.minimum(
        day - _MONTH_STARTS[month], _MONTH_LENGTHS[month + months] - 1
    )


def _whole_months(origin: Ints, day: Ints) -> Ints:
    months = _month(day) - _month(origin)
    return months - (day < _add_months(origin, months))
