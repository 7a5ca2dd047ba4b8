"""The landmark: who is still followed there, and what was known of them by then.

The records themselves are cut, and not the steps. Otherwise a later record could bridge a gap,
lengthen an overlap into a combination, or share a window with an earlier one.
"""

from dataclasses import dataclass, replace

import numpy as np

from mmmcore.arrays import Flags, Floats, Ints
from mmmcore.cohort.options import CohortOptions
from mmmcore.cohort.patients.criteria_fields import Fields
from mmmcore.cohort.patients.dates import PatientDates
from mmmcore.cohort.patients.gaps import Gaps
from mmmcore.cohort.patients.spans import observed_spans
from mmmcore.cohort.periods import Period
from mmmcore.cohort.treatments.steps import DIED
from mmmcore.cohort.treatments.treatment_records import TreatmentRecords, Treatments
from mmmcore.cohort.treatments.windows import last_day_within
from mmmcore.errors import InputError
from mmmcore.tables.table import text_key

_ROUNDING = 1e-9  # so that 12 months hold four whole steps of 3


@dataclass(frozen=True, eq=False)
class Followed:
    """Each patient's whole follow-up, landmark or none. Days, by patient code; NaN if unknown."""

    zero: Floats
    seen_from: Floats  # later than `zero` if observation begins only after the index
    events_from: Floats  # the stated start of follow-up
    end: Floats  # the last day, within any horizon
    end_is_stated: Flags  # or else the records stand in
    death: Floats | None  # None if deaths are not recorded; it may lie after `end`
    gaps: Gaps
    time_unit: str | None  # as `last_day_within` takes it

    def last_day_before(self, months: int | None) -> Floats:
        """The last day of each history, for a landmark so many months from time zero."""
        return last_day_within(self.zero, months, self.time_unit)

    def died_by(self, last_day: Floats) -> Flags:
        """Whether each patient died within follow-up, on or before their `last_day`."""
        if self.death is None:
            return np.zeros(len(self.zero), dtype=bool)
        return self.death <= np.minimum(last_day, self.end)

    def outlasts(self, last_day: Floats) -> Flags:
        """Whether each patient has a history by `last_day`, and is observed on the day after."""
        stays = (self.seen_from <= last_day) & (last_day < self.end)
        stays &= ~(self.events_from > last_day + 1)
        known = np.flatnonzero(stays)
        landmark = last_day[known] + 1
        is_away = self.gaps.hold(known, landmark, landmark + 1)
        was_never_seen = self.gaps.hold(known, self.seen_from[known], landmark)
        stays[known] = ~is_away & ~was_never_seen
        return stays


def whole_follow_up(fields: Fields) -> Followed:
    """From fields that may already be cut at a landmark."""
    fields = fields.whole or fields
    if fields.layout.start is None:
        return _follow_up_of_steps(fields)
    dates = fields.columns.dates
    spans = observed_spans(fields.treatments.records, fields.layout, fields.options, dates)
    return Followed(
        zero=spans.zero,
        seen_from=spans.seen_from,
        events_from=dates.follow_up_start,
        end=spans.end,
        end_is_stated=~np.isnan(dates.follow_up_end),
        death=dates.death,
        gaps=dates.gaps,
        time_unit=dates.clock.unit,
    )


def states_no_times(dates: PatientDates) -> bool:
    """Whether the patients have no start or end of follow-up, and no day of death."""
    return dates.stated_in.keys().isdisjoint({"follow_up_start", "follow_up_end", "death"})


def _follow_up_of_steps(fields: Fields) -> Followed:
    """Steps without times begin at the start of follow-up. They stand in for its end."""
    dates = fields.columns.dates
    records = fields.treatments.records
    zero = dates.follow_up_start
    time_unit = dates.clock.unit
    if states_no_times(dates):
        time_unit = time_unit or "days"
    if time_unit is not None and "follow_up_start" not in dates.stated_in:
        zero = np.zeros(fields.n_patients)

    length = Period.read(fields.options.step_length)
    step_days = np.nan if length is None else length.mean_days
    n_steps = np.bincount(records.patient, minlength=fields.n_patients)
    end = zero + np.ceil(n_steps * step_days) - 1
    if length is not None and length.months:
        end = _end_of_months(zero, n_steps * length.months, time_unit)
    end = np.where(np.isnan(dates.follow_up_end), end, dates.follow_up_end)

    death = dates.death
    is_died = np.array([*(text_key(name) == text_key(DIED) for name in records.names), False])
    if death is None and is_died.any():
        numbered = replace(records, start=_step_numbers(records).astype(np.float64))
        first_died = numbered.where(is_died[records.treatment]).first_start(fields.n_patients)
        death = zero + np.ceil(first_died * step_days)
        end = np.fmin(end, death)
    return Followed(
        zero=zero,
        seen_from=zero,
        events_from=zero,
        end=np.minimum(end, last_day_within(zero, fields.options.horizon, time_unit)),
        end_is_stated=~np.isnan(dates.follow_up_end),
        death=death,
        gaps=dates.gaps,
        time_unit=time_unit,
    )


def _end_of_months(zero: Floats, months: Ints, time_unit: str | None) -> Floats:
    """As `last_day_within`, where each patient has their own number of months."""
    end = np.full(len(zero), np.nan)
    for count in np.unique(months[months > 0]).tolist():
        end[months == count] = last_day_within(zero[months == count], count, time_unit)
    return end


def _step_numbers(records: TreatmentRecords) -> Ints:
    """For each record without a time, how many of its patient's come before it."""
    order = np.lexsort((records.start, records.patient))
    patient = records.patient[order]
    number = np.empty(len(order), dtype=np.int64)
    number[order] = np.arange(len(order)) - np.searchsorted(patient, patient)
    return number


def require_time_zero(fields: Fields) -> None:
    """Raise an error if there is no day from which a landmark could count."""
    if fields.layout.start is not None:
        return
    file = fields.treatments.ids.file
    if fields.options.step_length is None:
        raise InputError(
            f"{file} has no dates or times, so a landmark needs to know how long a step is. "
            "Give --step-length, or leave out --landmark and any outcome.",
            option="step_length",
        )
    if np.isnan(whole_follow_up(fields).zero).all():
        raise InputError(
            f"{file} has no dates, so a landmark cannot be placed among the patients' dates. "
            "Add a column follow_up_start, the day of each patient's first step.",
            option="landmark",
        )


def before_landmark(fields: Fields, months: int | None) -> Fields:
    """What was known before a landmark of so many months. Nobody is left out for it here."""
    whole = fields.whole or fields
    whole = replace(whole, options=replace(whole.options, landmark=None))
    if months is None:
        return whole
    options = replace(whole.options, landmark=months)
    followed = whole_follow_up(whole)
    last_day = followed.last_day_before(months)
    if whole.layout.start is None:
        records = _whole_steps_before(whole.treatments.records, options)
    else:
        records = _days_through(whole.treatments.records, last_day)
    dates = _dates_through(whole.columns.dates, followed, last_day)
    return Fields(
        picks=whole.picks,
        treatments=_with_records(whole.treatments, records),
        columns=replace(whole.columns, dates=dates),
        layout=whole.layout,
        options=options,
        whole=whole,
    )


def steps_before(months: int, length: Period) -> int:
    """The whole steps that lie before a landmark."""
    return int(Period(months=months).mean_days / length.mean_days + _ROUNDING)


def _whole_steps_before(records: TreatmentRecords, options: CohortOptions) -> TreatmentRecords:
    """A step that straddles the landmark may tell of what came after it."""
    length = Period.read(options.step_length)
    assert length is not None and options.landmark is not None
    n_steps = steps_before(options.landmark, length)
    if not n_steps:
        raise InputError(
            f"--landmark {options.landmark} comes before the end of the first step, which is "
            f"{length} long. Give a later landmark, in months.",
            option="landmark",
        )
    return records.where(_step_numbers(records) < n_steps)


def _days_through(records: TreatmentRecords, last_day: Floats) -> TreatmentRecords:
    """That a treatment is still ongoing at the export was not known at the landmark."""
    records = records.where(records.start <= last_day[records.patient])
    landmark = last_day[records.patient] + 1
    stop = np.where(records.ongoing, landmark, np.minimum(records.stop, landmark))
    return replace(records, stop=stop, ongoing=np.zeros(len(stop), dtype=bool))


def _dates_through(dates: PatientDates, followed: Followed, last_day: Floats) -> PatientDates:
    stays_shorter = ~(followed.end >= last_day)
    if not dates.clock.relative and followed.time_unit is not None:
        return dates  # steps alone, with no time stated that could be cut
    death = dates.death
    if death is not None:
        death = np.where(death <= last_day, death, np.nan)
    return replace(
        dates,
        follow_up_end=np.where(stays_shorter, dates.follow_up_end, last_day),
        death=death,
        gaps=dates.gaps.before(last_day),
    )


def _with_records(treatments: Treatments, records: TreatmentRecords) -> Treatments:
    """With an index, a patient may be first treated after the landmark, and so not yet."""
    first_day = records.first_start(len(treatments.first_day))
    return replace(
        treatments,
        records=records,
        first_day=first_day,
        treated_later=np.flatnonzero(np.isnan(first_day) & ~np.isnan(treatments.first_day)),
    )
