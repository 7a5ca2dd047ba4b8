"""The time for which each patient of the cohort was observed."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from mmmcore.arrays import Floats, Ints
from mmmcore.cohort.ledger import Note
from mmmcore.cohort.options import CohortOptions
from mmmcore.cohort.patients.dates import OBSERVATION_PERIODS, PatientDates
from mmmcore.cohort.patients.gaps import Gaps
from mmmcore.cohort.periods import Period
from mmmcore.cohort.treatments.sequences import Sequences
from mmmcore.cohort.treatments.windows import last_day_within
from mmmcore.errors import counted
from mmmcore.tables.date_clock import Clock
from mmmcore.tables.dates import as_dates

_RECORDED = "the first to the last treatment record"
_MUCH_LASTING = 0.2  # of all follow-up


@dataclass(frozen=True, eq=False)
class FollowUp:
    """The fields of a `Cohort` on follow-up, as that class describes them."""

    table: pd.DataFrame | None  # `start` and `end`, both included; None if nobody's is known
    source: str
    deaths: np.ndarray | None
    unobserved: pd.DataFrame | None
    gaps: Gaps  # the same stretches in days, with patients by position
    clock: Clock  # on which its times were read, and the events' must be
    notes: tuple[Note, ...]


def make_follow_up(dates: PatientDates, sequences: Sequences, options: CohortOptions) -> FollowUp:
    """The stated follow-up, within any horizon. Where none is stated, the records stand in."""
    patients = sequences.patients
    recorded = sequences.recorded
    start = dates.follow_up_start[patients]
    end = dates.follow_up_end[patients]
    source = _source(dates, start, end, options, has_records=recorded is not None)
    notes = []
    if recorded is not None:
        zero = recorded.first_day[patients]
        n_treated_late = np.count_nonzero(end < zero)
        if n_treated_late:
            text = (
                f"Patients whose follow-up ends before their first treatment: {n_treated_late:,}."
            )
            notes.append(Note(text))
        start = np.where(np.isnan(start), zero, start)
        end = np.where(np.isnan(end), recorded.last_day[patients], end)
    else:
        if dates.clock.relative and "follow_up_start" not in dates.stated_in:
            start = np.zeros(len(end))
        zero = start

    limit = last_day_within(zero, options.history_months, dates.clock.unit)
    end = np.where(limit < end, limit, end)
    deaths = None
    if dates.death is not None:
        death = dates.death[patients]
        is_unobserved = death > (end if options.calendar else limit)
        deaths = as_dates(np.where(is_unobserved, np.nan, death))
    if recorded is not None and recorded.lasting_days is not None:
        notes += _notes_on_lasting(recorded.lasting_days[patients], end - start + 1)

    known = start <= end
    table = pd.DataFrame(
        {
            "start": as_dates(np.where(known, start, np.nan)),
            "end": as_dates(np.where(known, end, np.nan)),
        }
    )
    gaps = _by_position(dates.gaps, patients).before(limit)
    if len(gaps):
        text = (
            f"Patients with gaps between observation periods: {len(np.unique(gaps.patient)):,}. "
            "That time is unobserved: it makes missing steps, and has no person-years or events."
        )
        notes.append(Note(text))
    return FollowUp(
        table=table if known.any() else None,
        source=source if known.any() else "",
        deaths=deaths,
        unobserved=_gap_table(gaps) if len(gaps) else None,
        gaps=gaps,
        clock=dates.clock,
        notes=tuple(notes),
    )


def _notes_on_lasting(lasting_days: Floats, all_days: Floats) -> list[Note]:
    """A warning if much of the follow-up is only assumed, from the last record's lasting effect."""
    share = lasting_days.sum() / max(all_days[all_days > 0].sum(), 1)
    if share <= _MUCH_LASTING:
        return []
    text = (
        f"{share:.0%} of follow-up is only the lasting effect of a last record. If patients were "
        "not seen for that long, event rates are too low and durations too long. "
        "Give --follow-up-end."
    )
    return [Note(text)]


def _by_position(gaps: Gaps, patients: Ints) -> Gaps:
    """The gaps of the cohort's `patients`, whose codes are in order."""
    stays = np.isin(gaps.patient, patients)
    position = np.searchsorted(patients, gaps.patient[stays])
    return Gaps(patient=position, start=gaps.start[stays], stop=gaps.stop[stays])


def _gap_table(gaps: Gaps) -> pd.DataFrame:
    return pd.DataFrame(
        {"patient": gaps.patient, "start": as_dates(gaps.start), "stop": as_dates(gaps.stop)}
    )


def _source(
    dates: PatientDates, start: Floats, end: Floats, options: CohortOptions, *, has_records: bool
) -> str:
    """Sentences on where follow-up comes from, given each patient's stated `start` and `end`."""
    sentences = [_bounds(dates, start, end, has_records=has_records)]
    if options.calendar and np.isnan(end).any():
        sentences.append("Where no end is given, it includes the last record's lasting effect.")
    if options.landmark is not None:
        landmark = Period(months=options.landmark)
        sentences = [f"Follow-up is described only up to the landmark, {landmark} from time zero."]
    elif options.horizon is not None:
        sentences.append(f"It is cut at {Period(months=options.horizon)} from time zero.")
    return " ".join(sentences)


def _bounds(dates: PatientDates, start: Floats, end: Floats, *, has_records: bool) -> str:
    index_name = dates.stated_in.get("index")
    recorded = _RECORDED if index_name is None else f"{index_name} to the last treatment record"
    start_name = dates.stated_in.get("follow_up_start")
    end_name = dates.stated_in.get("follow_up_end")
    if np.isnan(start).all() and (end_name is None or np.isnan(end).all()):
        or_death = "" if dates.death is None else ", or to death"
        return f"Follow-up runs from {recorded}{or_death}."

    is_lacking = np.zeros(len(end), dtype=bool)
    if start_name is not None:
        is_lacking |= np.isnan(start)
    if end_name is not None:
        is_lacking |= np.isnan(end)
    stated = _stated(start_name or index_name, end_name, has_records=has_records)
    n_lacking = int(np.count_nonzero(is_lacking))
    if not n_lacking:
        return f"Follow-up runs from {stated}."
    if not has_records:
        return (
            f"Follow-up runs from {stated}; "
            f"it is lacking for {counted(n_lacking, 'patient')}, with no event rates as a result."
        )
    return (
        f"Follow-up runs from {stated}; "
        f"for {counted(n_lacking, 'patient')} lacking one or both, {recorded} stands in."
    )


def _stated(start_name: str | None, end_name: str | None, *, has_records: bool) -> str:
    if start_name == end_name == OBSERVATION_PERIODS:
        return f"the start to the end of each period in {OBSERVATION_PERIODS}"
    if end_name is None:
        return f"{start_name} of the patients' table to the last treatment record"
    if start_name is None:
        start_name = "the first treatment" if has_records else "day 0"
    return f"{start_name} to {end_name} of the patients' table"
