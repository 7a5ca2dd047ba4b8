"""Spells to calendar steps: one state for each period, treated or not."""

from dataclasses import dataclass

import numpy as np

from mmmcore.arrays import Flags, Floats, Ints
from mmmcore.cohort.periods import Period
from mmmcore.cohort.treatments import kernels
from mmmcore.cohort.treatments.spells import Spells
from mmmcore.cohort.treatments.windows import TimedSteps, periods_from, require_room

DEATH = -3  # the state of the step that follows a death


@dataclass(frozen=True, eq=False)
class Spans:
    """The time that calendar steps cover. Days, by patient code; NaN where there is none."""

    zero: Floats  # the first day of the first period
    seen_from: Floats  # later than `zero` if observation begins only after the index
    end: Floats  # the last day observed, within any horizon
    died: Flags  # on that last day


def calendar_steps(
    spells: Spells, spans: Spans, patients: Ints, period: Period, time_unit: str | None
) -> tuple[TimedSteps, Flags]:
    """The steps of these `patients`, and for each spell whether it is the state of any period.

    A spell of the state -1 is unobserved time, and a period with no other day is a missing step.
    The spells must be of these patients alone.
    """
    end = spans.end[patients].astype(np.int32)
    died = spans.died[patients]
    periods = periods_from(spans.zero[patients].astype(np.int32), period, time_unit)
    n_periods = periods.before(end) + 1
    n_steps = n_periods + died
    require_room(int(n_steps.sum()))

    offsets = np.append(0, n_steps.cumsum())
    owner = np.repeat(np.arange(len(patients), dtype=np.int32), n_steps)
    number = np.arange(len(owner), dtype=np.int32)
    number -= offsets.astype(np.int32)[owner]
    day = periods.first_day(owner, number)

    state = np.empty(len(day), dtype=np.int32)
    shown = np.zeros(len(spells.state), dtype=bool)
    kernels.fill_periods(
        np.searchsorted(spells.patient, np.append(patients, len(spans.end))),
        spells.state,
        spells.start,
        spells.stop,
        offsets,
        n_periods.astype(np.int32),
        spans.seen_from[patients].astype(np.int32),
        end,
        day,
        np.zeros(len(spells.names), dtype=np.int32),
        state,
        shown,
    )
    after_last_period = offsets[1:][died] - 1
    state[after_last_period] = DEATH
    day[after_last_period] = end[died]
    patient = patients.astype(np.int32)[owner]
    return TimedSteps(patient=patient, state=state, window=number, day=day), shown
