"""Steps as time: the unit in which to speak of them, and how many to show."""

import math
from dataclasses import dataclass

import numpy as np

from mmmcore.cohort.cohort import Cohort
from mmmcore.cohort.periods import DAYS_A_MONTH, Period
from mmmcore.summaries.states import treatment_codes

UNIT_DAYS = {"days": 1.0, "weeks": 7.0, "months": DAYS_A_MONTH, "years": 12 * DAYS_A_MONTH}
MOST_STEPS_SHOWN = 240  # a column of a plot is then about one pixel wide
_LONGEST_IN_DAYS = 28
_LONGEST_IN_WEEKS = 26 * UNIT_DAYS["weeks"]
_LONGEST_IN_MONTHS = 24 * UNIT_DAYS["months"]
_SHARE_SHOWN_WHOLE = 0.9  # of the histories: the few longest would leave a plot mostly empty


@dataclass(frozen=True)
class Clock:
    """How to read a number of steps as time.

    Attributes:
        period: the length of a step.
        unit: "days", "weeks", "months" or "years".
        origin: what time counts from, such as "first treatment".
    """

    period: Period
    unit: str
    origin: str

    @property
    def per_step(self) -> float:
        """The length of a step, in `unit`."""
        return self.period.mean_days / UNIT_DAYS[self.unit]

    @property
    def title(self) -> str:
        """For an axis, such as "Years since first treatment"."""
        return f"{self.unit.capitalize()} since {self.origin}"


def clock_for(cohort: Cohort, n_steps: int) -> Clock | None:
    """The clock that suits so many steps. None where steps are no length of time."""
    period = cohort.period
    if period is None:
        return None
    days = n_steps * period.mean_days
    if period.days and days <= _LONGEST_IN_DAYS:
        unit = "days"
    elif period.days and days <= _LONGEST_IN_WEEKS:
        unit = "weeks"
    elif days <= _LONGEST_IN_MONTHS:
        unit = "months"
    else:
        unit = "years"
    return Clock(period=period, unit=unit, origin=origin_of(cohort))


def origin_of(cohort: Cohort) -> str:
    """What each patient's first step counts from."""
    if cohort.options.index:
        return "the index"
    first_steps = cohort.steps[cohort.offsets[:-1]]
    if cohort.step_dates is not None or treatment_codes(cohort)[first_steps].all():
        return "first treatment"
    return "the start"


def usual_steps(cohort: Cohort, otherwise: int) -> int:
    """The steps that hold nine in ten histories whole, or `otherwise` if steps are no time."""
    period = cohort.period
    if period is None:
        return otherwise
    n_steps = math.ceil(np.quantile(cohort.lengths, _SHARE_SHOWN_WHOLE))
    if n_steps * period.mean_days > _LONGEST_IN_MONTHS:
        steps_a_year = UNIT_DAYS["years"] / period.mean_days
        n_steps = round(math.ceil(n_steps / steps_a_year) * steps_a_year)
    return min(n_steps, longest_steps(cohort))


def longest_steps(cohort: Cohort) -> int:
    """The most steps that are worth drawing."""
    return min(int(cohort.lengths.max()), MOST_STEPS_SHOWN)


def steps_in_words(period: Period, n_steps: int) -> str:
    """So many periods exactly, such as "6 weeks", "9 months" or "2 years 3 months"."""
    if period.days:
        return str(Period(days=period.days * n_steps))
    years, months = divmod(period.months * n_steps, 12)
    parts = []
    if years:
        parts.append("1 year" if years == 1 else f"{years} years")
    if months:
        parts.append(str(Period(months=months)))
    return " ".join(parts)


def days_in_words(days: float) -> str:
    """A length of time, rounded, such as "5 weeks", "7 months" or "2.5 years"."""
    if days < 2 * UNIT_DAYS["weeks"]:
        return "1 day" if round(days) == 1 else f"{days:.0f} days"
    if days < 2 * UNIT_DAYS["months"]:
        return f"{days / UNIT_DAYS['weeks']:.0f} weeks"
    if days < _LONGEST_IN_MONTHS:
        return f"{days / UNIT_DAYS['months']:.0f} months"
    return f"{days / UNIT_DAYS['years']:.1f} years"
