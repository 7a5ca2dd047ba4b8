"""Kaplan-Meier and Aalen-Johansen curves, from plain arrays of independent subjects."""

from dataclasses import dataclass

import numpy as np

from mmmcore.arrays import Flags, Floats, Ints
from mmmcore.outcomes.intervals import Z_95

CENSORED = 0  # in place of a cause
_ROUNDING = 1e-12  # by which a long sum or product may miss its value on paper


@dataclass(frozen=True, eq=False)
class Curve:
    """A step function. Each array has a value for time 0 and for each distinct later time.

    Attributes:
        time: In rising order. An estimate holds from its time until the next.
        at_risk: The subjects whose own time is this one or later.
        events: How many of them had the event at this time.
        estimate: The chance, once this time's events are counted.
        ci_low, ci_high: Its pointwise 95% interval, on the log-log scale. NaN at 0 and at 1.
    """

    time: Floats
    at_risk: Ints
    events: Ints
    estimate: Floats
    ci_low: Floats
    ci_high: Floats


def kaplan_meier(time: Floats, ended: Flags) -> Curve:
    """The chance of outlasting each time, with Greenwood's variance.

    Args:
        time: `(subjects,)`, none negative. One censored at a time is at risk of its events.
        ended: `(subjects,)`: true for an event, and false for a censored time.
    """
    times, row, at_risk = _risk_sets(time)
    events = np.bincount(row[ended], minlength=len(times))
    survival = np.cumprod(1 - events / at_risk, dtype=np.float64)
    variance = survival**2 * np.cumsum(_greenwood_terms(at_risk, events))
    return _curve(times, at_risk, events, survival, variance)


def aalen_johansen(time: Floats, cause: Ints, of: int) -> Curve:
    """The chance of having ended by each time from the cause `of`, while the others compete.

    The variance is the delta method's (Marubini and Valsecchi, 1995).

    Args:
        time: `(subjects,)`, as for `kaplan_meier`.
        cause: `(subjects,)`: a positive number for each cause, or `CENSORED`.
        of: the cause whose cumulative incidence is wanted.
    """
    times, row, at_risk = _risk_sets(time)
    all_events = np.bincount(row[cause != CENSORED], minlength=len(times))
    events = np.bincount(row[cause == of], minlength=len(times))
    survival = np.cumprod(1 - all_events / at_risk)
    survival_before = np.append(1.0, survival[:-1])
    hazard = events / at_risk
    rise = survival_before * hazard
    incidence = np.cumsum(rise)

    # Each sum over earlier times holds (incidence now - incidence then). Multiplied out, it
    # becomes running totals, so the work grows with the times and not with their square.
    greenwood = _greenwood_terms(at_risk, all_events)
    from_survival = (
        incidence**2 * np.cumsum(greenwood)
        - 2 * incidence * np.cumsum(incidence * greenwood)
        + np.cumsum(incidence**2 * greenwood)
    )
    from_hazard = np.cumsum(survival_before**2 * hazard * (1 - hazard) / at_risk)
    shared = rise / at_risk
    covariance = incidence * np.cumsum(shared) - np.cumsum(incidence * shared)
    variance = from_survival + from_hazard - 2 * covariance
    return _curve(times, at_risk, events, incidence, variance)


def median_time(time: Floats, survival: Floats) -> float:
    """The first time at which a falling curve is at or below a half. NaN if there is none."""
    reached = time[survival <= 0.5 + _ROUNDING]
    return float(reached[0]) if len(reached) else np.nan


def _risk_sets(time: Floats) -> tuple[Floats, Ints, Ints]:
    """The distinct times from 0, each subject's place among them, and the number at risk."""
    times, places = np.unique(np.append(time, 0.0), return_inverse=True)
    row = places[:-1]
    leaving = np.bincount(row, minlength=len(times))
    return times, row, np.cumsum(leaving[::-1])[::-1]


def _greenwood_terms(at_risk: Ints, events: Ints) -> Floats:
    """Zero where nobody is left, since the curve ends there."""
    left = at_risk - events
    return np.divide(events / at_risk, left, out=np.zeros(len(left)), where=left > 0)


def _curve(time: Floats, at_risk: Ints, events: Ints, estimate: Floats, variance: Floats) -> Curve:
    has_interval = (estimate > 0) & (estimate < 1 - _ROUNDING)
    inside = np.where(has_interval, estimate, np.nan)
    log_log_error = np.sqrt(variance.clip(min=0)) / (inside * -np.log(inside))
    return Curve(
        time=time,
        at_risk=at_risk,
        events=events,
        estimate=estimate,
        ci_low=inside ** np.exp(Z_95 * log_log_error),
        ci_high=inside ** np.exp(-Z_95 * log_log_error),
    )
