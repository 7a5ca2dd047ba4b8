"""Every patient's steps, within the time for which they were observed and any horizon."""

from dataclasses import replace

import numpy as np

from mmmcore.arrays import Flags, Floats, Ints
from mmmcore.cohort.options import CohortOptions
from mmmcore.cohort.patients.dates import PatientDates
from mmmcore.cohort.patients.spans import observed_spans
from mmmcore.cohort.patients.unobserved import (
    observed_spells,
    with_missing_spells,
    without_spare_missing_steps,
)
from mmmcore.cohort.periods import Period
from mmmcore.cohort.recognition.layouts import Layout
from mmmcore.cohort.treatments.calendar_steps import calendar_steps
from mmmcore.cohort.treatments.step_notes import (
    sentences_on_brief,
    sentences_on_calendar,
    sentences_on_windows,
)
from mmmcore.cohort.treatments.steps import (
    Recorded,
    Steps,
    named_steps,
    ordered_steps,
    steps_of_spells,
    without_own_died,
)
from mmmcore.cohort.treatments.treatment_records import TreatmentRecords
from mmmcore.cohort.treatments.windows import last_day_within


def observed_steps(
    records: TreatmentRecords,
    layout: Layout,
    options: CohortOptions,
    dates: PatientDates,
    patients: Ints | None = None,
) -> Steps:
    """The steps that the options ask for. Treatments end at death, and a gap makes missing steps.

    `patients` are the codes of the cohort, in order. Only an index needs them, since the never
    treated have no record.
    """
    if layout.start is None:
        return _within_horizon(ordered_steps(records), options)
    if options.calendar:
        return _calendar_steps(records, layout, options, dates, patients)
    return _window_steps(records, layout, options, dates)


def _within_horizon(steps: Steps, options: CohortOptions) -> Steps:
    """Steps without times: those that begin before the horizon."""
    length = Period.read(options.step_length)
    if options.horizon is None or length is None:
        return steps
    number = np.arange(len(steps.patient)) - np.searchsorted(steps.patient, steps.patient)
    stays = number * length.mean_days < Period(months=options.horizon).mean_days
    return steps.where(stays)


def _window_steps(
    records: TreatmentRecords, layout: Layout, options: CohortOptions, dates: PatientDates
) -> Steps:
    spells = observed_spells(records, layout, options, dates)
    first_day, last_day = spells.extent(len(dates.follow_up_end))
    limit = last_day_within(first_day, options.history_months, dates.clock.unit)

    gaps = dates.gaps.within(first_day, last_day)
    steps = steps_of_spells(with_missing_spells(spells, gaps), layout, options)
    if len(gaps):
        steps = without_spare_missing_steps(steps)
    if options.history_months is not None:
        assert steps.day is not None
        steps = steps.where(steps.day <= limit[steps.patient])
        spells = spells.between(first_day, limit)

    unused_days = np.minimum(dates.follow_up_end, limit) - last_day
    is_episodes = layout.kind == "episodes"
    return replace(
        steps,
        spells=spells,
        recorded=Recorded(first_day=first_day, last_day=last_day),
        notes=tuple(sentences_on_windows(records, options, unused_days, is_episodes=is_episodes)),
    )


def _calendar_steps(
    records: TreatmentRecords,
    layout: Layout,
    options: CohortOptions,
    dates: PatientDates,
    patients: Ints | None,
) -> Steps:
    assert options.period is not None
    spans = observed_spans(records, layout, options, dates)
    is_member = _is_member(records, patients, len(spans.end)) & (spans.seen_from <= spans.end)
    zero: Floats = np.where(is_member, spans.zero, np.nan)

    records, on_names = without_own_died(records)
    spells = observed_spells(records, layout, options, dates)
    _, last_treated = spells.extent(len(zero))
    limit = np.fmin(
        dates.follow_up_end, last_day_within(zero, options.history_months, dates.clock.unit)
    )
    spells = spells.between(zero, limit).joined()

    with_gaps = with_missing_spells(spells, dates.gaps.within(zero, spans.end))
    timed, shown = calendar_steps(
        with_gaps, spans, np.flatnonzero(is_member), options.period, dates.clock.unit
    )
    last_day = np.fmax(spans.end, last_treated)
    notes = [
        *sentences_on_calendar(records, options, is_episodes=layout.kind == "episodes"),
        *sentences_on_brief(with_gaps, shown, spans.end),
        *on_names,
    ]
    return replace(
        named_steps(timed, spells),
        window=None,  # no repeat collapses, since every period has one step
        recorded=Recorded(
            first_day=zero, last_day=last_day, lasting_days=np.fmin(last_day, limit) - spans.end
        ),
        notes=tuple(notes),
    )


def _is_member(records: TreatmentRecords, patients: Ints | None, n_patients: int) -> Flags:
    is_member = np.zeros(n_patients, dtype=bool)
    is_member[records.patient if patients is None else patients] = True
    return is_member
