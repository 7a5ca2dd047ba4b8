"""Gaps: the stretches between a patient's observation periods, when nothing was recorded."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from mmmcore.arrays import Floats, Ints

# Any day, shifted by half of this, lies between 0 and this. So one number sorts patients and days.
_DAYS_SPAN = 2**32


@dataclass(frozen=True, eq=False)
class Gaps:
    """In order of patient and time. They neither overlap nor touch. Days count from 1970."""

    patient: Ints
    start: Ints
    stop: Ints  # the day after the last

    def __len__(self) -> int:
        return len(self.patient)

    def touched(self, patient: Ints, start: np.ndarray, stop: np.ndarray) -> tuple[Ints, Ints]:
        """For each stretch of a patient's time, the first gap that it touches, and how many.

        Where it touches none, the first is the gap that follows, which may be another patient's.
        """
        stops = patient_day(self.patient, self.stop)
        starts = patient_day(self.patient, self.start)
        first = np.searchsorted(stops, patient_day(patient, start), side="right")
        beyond = np.searchsorted(starts, patient_day(patient, stop), side="left")
        return first, beyond - first

    def hold(self, patient: Ints, start: np.ndarray, stop: np.ndarray) -> np.ndarray:
        """Whether each stretch of a patient's time lies wholly within a gap."""
        if not len(self):
            return np.zeros(len(patient), dtype=bool)
        first, n_touched = self.touched(patient, start, stop)
        gap = first.clip(max=len(self) - 1)
        return np.asarray((n_touched == 1) & (self.start[gap] <= start) & (stop <= self.stop[gap]))

    def within(self, first_day: Floats, last_day: Floats) -> "Gaps":
        """Those that touch each patient's days. A patient who lacks either day has none."""
        stays = (self.stop > first_day[self.patient]) & (self.start <= last_day[self.patient])
        return Gaps(patient=self.patient[stays], start=self.start[stays], stop=self.stop[stays])

    def before(self, last_day: Floats) -> "Gaps":
        """Cut off after each patient's `last_day`, where they have one."""
        stop = np.fmin(self.stop, last_day[self.patient] + 1).astype(np.int64)
        stays = self.start < stop
        return Gaps(patient=self.patient[stays], start=self.start[stays], stop=stop[stays])


_NOBODY = np.zeros(0, dtype=np.int64)
NO_GAPS = Gaps(patient=_NOBODY, start=_NOBODY, stop=_NOBODY)


@dataclass(frozen=True, eq=False)
class Observed:
    """By patient code, the first and the last day of any period, or NaN; and the gaps between."""

    first: Floats
    last: Floats
    gaps: Gaps


def patient_day(patient: Ints, day: np.ndarray) -> Ints:
    """One number that sorts by patient and then by day."""
    return patient.astype(np.int64) * _DAYS_SPAN + day.astype(np.int64) + _DAYS_SPAN // 2


def observed_time(periods: pd.DataFrame, ids: pd.Index) -> Observed:
    """What the `periods` of an `Observation` say of the patients who have these `ids`.

    Periods that overlap or touch are one. A period with no last day has not ended.
    """
    periods = periods.assign(
        patient=ids.get_indexer(pd.Index(periods["person_id"])),
        last=periods["last"].fillna(np.inf),
    )
    periods = periods[periods["patient"] >= 0].sort_values(["patient", "first"])
    by_patient = periods.groupby("patient")
    seen_through = by_patient["last"].cummax()
    unseen_from = seen_through.groupby(periods["patient"]).shift() + 1
    follows_gap = unseen_from < periods["first"]

    everybody = pd.RangeIndex(len(ids))
    last = by_patient["last"].max().replace(np.inf, np.nan)
    return Observed(
        first=by_patient["first"].min().reindex(everybody).to_numpy(np.float64),
        last=last.reindex(everybody).to_numpy(np.float64),
        gaps=Gaps(
            patient=periods["patient"][follows_gap].to_numpy(np.int64),
            start=unseen_from[follows_gap].to_numpy(np.int64),
            stop=periods["first"][follows_gap].to_numpy(np.int64),
        ),
    )
