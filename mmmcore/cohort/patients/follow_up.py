"""The time for which each patient of the cohort was observed."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from mmmcore.arrays import Floats, Ints
from mmmcore.cohort.ledger import Note
from mmmcore.cohort.patients.dates import OBSERVATION_PERIODS, PatientDates
from mmmcore.cohort.patients.gaps import Gaps
from mmmcore.cohort.treatments.sequences import Sequences
from mmmcore.tables.date_clock import Clock
from mmmcore.tables.dates import as_dates, as_days

_RECORDED = "the first to the last treatment record"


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


def make_follow_up(dates: PatientDates, sequences: Sequences) -> FollowUp:
    """The stated follow-up. Where a date is not stated, the treatment records stand in."""
    start = dates.follow_up_start[sequences.patients]
    end = dates.follow_up_end[sequences.patients]
    has_records = sequences.spells is not None
    source = _source(dates, start, end, has_records=has_records)
    notes = []
    if sequences.spells is not None:
        by_patient = sequences.spells.groupby("patient")
        first_day = as_days(by_patient["start"].first())
        last_day = as_days(by_patient["stop"].last()) - 1
        n_treated_late = np.count_nonzero(end < first_day)
        if n_treated_late:
            text = (
                f"Patients whose follow-up ends before their first treatment: {n_treated_late:,}."
            )
            notes.append(Note(text))
        start = np.where(np.isnan(start), first_day, start)
        end = np.where(np.isnan(end), last_day, end)
    elif dates.clock.relative and "follow_up_start" not in dates.stated_in:
        start = np.zeros(len(end))

    known = start <= end
    table = pd.DataFrame(
        {
            "start": as_dates(np.where(known, start, np.nan)),
            "end": as_dates(np.where(known, end, np.nan)),
        }
    )
    gaps = _by_position(dates.gaps, sequences.patients)
    if len(gaps):
        text = (
            f"Patients with gaps between observation periods: {len(np.unique(gaps.patient)):,}. "
            "That time is unobserved: it makes missing steps, and has no person-years or events."
        )
        notes.append(Note(text))
    return FollowUp(
        table=table if known.any() else None,
        source=source if known.any() else "",
        deaths=None if dates.death is None else as_dates(dates.death[sequences.patients]),
        unobserved=_gap_table(gaps) if len(gaps) else None,
        gaps=gaps,
        clock=dates.clock,
        notes=tuple(notes),
    )


def _by_position(gaps: Gaps, patients: Ints) -> Gaps:
    """The gaps of the cohort's `patients`, whose codes are in order."""
    stays = np.isin(gaps.patient, patients)
    position = np.searchsorted(patients, gaps.patient[stays])
    return Gaps(patient=position, start=gaps.start[stays], stop=gaps.stop[stays])


def _gap_table(gaps: Gaps) -> pd.DataFrame:
    return pd.DataFrame(
        {"patient": gaps.patient, "start": as_dates(gaps.start), "stop": as_dates(gaps.stop)}
    )


def _source(dates: PatientDates, start: Floats, end: Floats, *, has_records: bool) -> str:
    """A sentence on where follow-up comes from, given each patient's stated `start` and `end`."""
    start_name = dates.stated_in.get("follow_up_start")
    end_name = dates.stated_in.get("follow_up_end")
    if np.isnan(start).all() and (end_name is None or np.isnan(end).all()):
        or_death = "" if dates.death is None else ", or to death"
        return f"Follow-up runs from {_RECORDED}{or_death}."

    is_lacking = np.zeros(len(end), dtype=bool)
    if start_name is not None:
        is_lacking |= np.isnan(start)
    if end_name is not None:
        is_lacking |= np.isnan(end)
    stated = _stated(start_name, end_name, has_records=has_records)
    n_lacking = np.count_nonzero(is_lacking)
    if not n_lacking:
        return f"Follow-up runs from {stated}."
    if not has_records:
        return (
            f"Follow-up runs from {stated}; "
            f"{n_lacking:,} patients lack it, and have no event rates."
        )
    return (
        f"Follow-up runs from {stated}; "
        f"for {n_lacking:,} patients who lack one or both, {_RECORDED} stands in."
    )


def _stated(start_name: str | None, end_name: str | None, *, has_records: bool) -> str:
    if start_name == end_name == OBSERVATION_PERIODS:
        return f"the start to the end of each period in {OBSERVATION_PERIODS}"
    if end_name is None:
        return f"{start_name} of the patients' table to the last treatment record"
    if start_name is None:
        start_name = "the first treatment" if has_records else "day 0"
    return f"{start_name} to {end_name} of the patients' table"
