"""The time for which each patient of the cohort was observed."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from mmmcore.cohort.patients.dates import PatientDates
from mmmcore.cohort.treatments.sequences import Sequences
from mmmcore.tables.dates import as_dates, as_days

_STATED = "follow_up_start to follow_up_end of the patients' table"
_RECORDED = "the first to the last treatment record"


@dataclass(frozen=True, eq=False)
class FollowUp:
    """Each patient's first and last day, and a sentence on where they came from."""

    table: pd.DataFrame | None  # `start` and `end`, both included; None if nobody's is known
    source: str


def make_follow_up(dates: PatientDates, sequences: Sequences) -> FollowUp:
    """The stated follow-up. Where a date is not stated, the treatment records stand in."""
    start = dates.follow_up_start[sequences.patients]
    end = dates.follow_up_end[sequences.patients]
    n_lacking = int((np.isnan(start) | np.isnan(end)).sum())
    source = _source(
        n_lacking,
        none_stated=bool(np.isnan(start).all() and np.isnan(end).all()),
        has_records=sequences.spells is not None,
    )
    if n_lacking and sequences.spells is not None:
        by_patient = sequences.spells.groupby("patient")
        first_day = as_days(by_patient["start"].first())
        last_day = as_days(by_patient["stop"].last()) - 1
        start = np.where(np.isnan(start), first_day, start)
        end = np.where(np.isnan(end), last_day, end)

    known = start <= end
    if not known.any():
        return FollowUp(table=None, source="")
    table = pd.DataFrame(
        {
            "start": as_dates(np.where(known, start, np.nan)),
            "end": as_dates(np.where(known, end, np.nan)),
        }
    )
    return FollowUp(table=table, source=source)


def _source(n_lacking: int, *, none_stated: bool, has_records: bool) -> str:
    if not n_lacking:
        return f"Follow-up runs from {_STATED}."
    if not has_records:
        return (
            f"Follow-up runs from {_STATED}; "
            f"{n_lacking:,} patients lack it, and have no event rates."
        )
    if none_stated:
        return f"Follow-up runs from {_RECORDED}."
    return (
        f"Follow-up runs from {_STATED}; "
        f"for {n_lacking:,} patients who lack one or both, {_RECORDED} stands in."
    )
