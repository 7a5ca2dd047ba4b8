"""Criteria on how long a patient was observed: before their first treatment, and after."""

from dataclasses import replace

import numpy as np

from mmmcore.arrays import Flags, Floats, Ints
from mmmcore.cohort.ledger import Note
from mmmcore.cohort.patients.criteria_fields import Fields
from mmmcore.cohort.patients.spans import observed_spans
from mmmcore.cohort.periods import DAYS_A_MONTH, Period
from mmmcore.cohort.treatments.steps import DIED
from mmmcore.cohort.treatments.windows import last_day_within
from mmmcore.errors import InputError
from mmmcore.tables.table import text_key

_EARLY_DAYS = 90  # most repeat prescriptions come round within so many
_TOO_MANY_EARLY = 0.25  # of the patients
_TIMES_AN_EVEN_SPREAD = 3
_ENOUGH_TO_JUDGE = 20  # patients


def meets_washout(fields: Fields, days: int, *, strict: bool) -> Flags:
    """Whether each patient was observed, with no gap, for `days` before their first treatment.

    For the never treated, time zero stands in. If `strict`, nobody having a start is an error.
    """
    dates = fields.columns.dates
    if fields.layout.start is None:
        raise InputError(
            f"{fields.treatments.ids.file} has no times, so --washout cannot apply. Leave it out.",
            option="washout",
        )
    if strict and np.isnan(dates.follow_up_start).all():
        raise InputError(
            "--washout needs the day from which each patient was observed. Add a column "
            "follow_up_start to the patients' table, or leave out --washout.",
            option="washout",
        )
    first_day = fields.treatments.first_day
    if dates.index is not None:
        first_day = np.where(np.isnan(first_day), dates.index, first_day)
    wanted_from = first_day - days
    return (dates.follow_up_start <= wanted_from) & ~_has_gap(fields, wanted_from, first_day)


def meets_min_follow_up(fields: Fields, months: int) -> Flags:
    """Whether each patient was observed, with no gap, for `months` from time zero or to death."""
    dates = fields.columns.dates
    if fields.layout.start is not None:
        uncut = replace(fields.options, horizon=None)
        spans = observed_spans(fields.treatments.records, fields.layout, uncut, dates)
        zero = spans.zero
        end = np.where(spans.seen_from == zero, spans.end, np.nan)
    elif fields.options.step_length is not None:
        return _has_enough_steps(fields, months)
    elif not np.isnan(dates.follow_up_end).all():
        zero = dates.follow_up_start
        if dates.clock.relative and "follow_up_start" not in dates.stated_in:
            zero = np.zeros(fields.n_patients)
        end = dates.follow_up_end
    else:
        raise InputError(
            f"{fields.treatments.ids.file} has no times, so --min-follow-up cannot apply. "
            "Say how long a step is with --step-length, or leave it out.",
            option="min_follow_up",
        )
    if not months:
        return end >= zero
    wanted_stop = last_day_within(zero, months, dates.clock.unit) + 1
    if dates.death is not None:
        wanted_stop = np.where(dates.death < wanted_stop, dates.death + 1, wanted_stop)
    return (end + 1 >= wanted_stop) & ~_has_gap(fields, zero, wanted_stop)


def notes_on_new_users(fields: Fields, patients: Ints) -> list[Note]:
    """A warning if many of these patients are first treated just as their observation starts."""
    first_day = fields.treatments.first_day
    treated = patients[~np.isnan(first_day[patients])]
    if fields.layout.start is None or fields.options.washout or len(treated) < _ENOUGH_TO_JUDGE:
        return []
    start = fields.columns.dates.follow_up_start[treated]
    too_many = _TOO_MANY_EARLY
    # Follow-up that is defined to start at the first treatment says nothing of the time before.
    if (start < first_day[treated]).any():
        since = "the start of their follow-up"
        advice = "If so, leave them out with --washout."
    elif fields.treatments.clock.relative or fields.options.start_from:
        return []
    else:
        start = np.full(len(treated), np.nanmin(first_day))
        span = np.nanmax(first_day) - np.nanmin(first_day) + 1
        too_many = max(too_many, _TIMES_AN_EVEN_SPREAD * _EARLY_DAYS / span)
        since = "the file's first record"
        advice = "If so, leave them out with --start-from."
    share = np.mean(first_day[treated] - start < _EARLY_DAYS)
    if share <= too_many:
        return []
    text = (
        f"{share:.0%} of patients are first treated within {_EARLY_DAYS} days of {since}. Many may "
        f"have been on treatment before it, and so not be new users. {advice}"
    )
    return [Note(text)]


def _has_gap(fields: Fields, start: Floats, stop: Floats) -> Flags:
    """Whether each patient was unobserved on any day from their `start` up to their `stop`."""
    gaps = fields.columns.dates.gaps
    shared_start = np.maximum(gaps.start, start[gaps.patient])
    shared_stop = np.minimum(gaps.stop, stop[gaps.patient])
    overlaps = shared_start < shared_stop
    return np.bincount(gaps.patient[overlaps], minlength=fields.n_patients) > 0


def _has_enough_steps(fields: Fields, months: int) -> Flags:
    """Where a file has no times, but each step has a stated length."""
    period = Period.read(fields.options.step_length)
    assert period is not None
    records = fields.treatments.records
    n_steps = np.bincount(records.patient, minlength=fields.n_patients)
    meets = n_steps * period.mean_days >= months * DAYS_A_MONTH

    death_codes = [i for i, name in enumerate(records.names) if text_key(name) == text_key(DIED)]
    meets[records.patient[np.isin(records.treatment, death_codes)]] = True
    death = fields.columns.dates.death
    return meets if death is None else meets | ~np.isnan(death)
