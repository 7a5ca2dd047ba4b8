"""An outcome over all of follow-up, and what is left of it after a landmark.

Times are days on the cohort's clock. Patients are codes among the treatments' ids.
"""

from dataclasses import dataclass, field, replace

import numpy as np

from mmmcore.arrays import Flags, Floats, Ints
from mmmcore.cohort.patients.landmark import Followed
from mmmcore.errors import InputError

CENSORED = 0
EVENT = 1
COMPETING_DEATH = 2


@dataclass(frozen=True, eq=False)
class After:
    """As `OutcomeData`, but in days."""

    at_risk: Flags
    days: Floats
    cause: Ints
    notes: tuple[str, ...]
    counts: Floats | None = None
    person_days: Floats | None = None


@dataclass(frozen=True, eq=False, kw_only=True)
class Endpoint:
    """The events of one outcome, and the last day on which each patient could have had one."""

    label: str
    followed: Followed
    patient: Ints  # of each event
    day: Floats  # of each event
    count: Floats  # of each event
    end: Floats  # by patient; NaN if their outcome is not known
    recurs: bool = False
    needs_observation: bool = False  # so that an event in a gap would have been missed
    ends_with_follow_up: bool = True
    columns: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()
    faults: dict[int, str] = field(default_factory=dict)  # by patient

    def require_sound(self, patients: Ints) -> None:
        """Raise an error if one of these patients has an impossible time."""
        faulty = np.intersect1d(patients, list(self.faults)).astype(np.int64)
        if len(faulty):
            others = f" Patients with such a fault: {len(faulty):,}." if len(faulty) > 1 else ""
            raise InputError(self.faults[faulty[0]] + others, option="outcome")

    def after(self, months: int, patients: Ints) -> After:
        """The outcome of these patients, who are all still followed at the landmark."""
        last_day = self.followed.last_day_before(months)
        is_later = self.day > last_day[self.patient]
        had_it = np.zeros(len(last_day), dtype=bool)
        if not self.recurs:
            had_it[self.patient[~is_later]] = True
        at_risk = (self.end > last_day) & ~had_it

        is_counted = is_later & (self.day <= self.end[self.patient])
        first = np.full(len(last_day), np.inf)
        np.minimum.at(first, self.patient[is_counted], self.day[is_counted])
        end = self._unbroken_end(last_day)
        cause = np.full(len(last_day), CENSORED)
        if self.followed.death is not None:
            cause[self.followed.death <= end] = COMPETING_DEATH
        cause[first <= end] = EVENT

        after = After(
            at_risk=at_risk[patients],
            days=np.where(at_risk, np.minimum(first, end) - last_day, 0)[patients],
            cause=np.where(at_risk, cause, CENSORED)[patients],
            notes=(*self.notes, *self._sentences(patients, at_risk, had_it, end)),
        )
        if not self.recurs:
            return after
        counts = np.bincount(self.patient[is_counted], self.count[is_counted], len(last_day))
        return replace(
            after,
            counts=np.where(at_risk, counts, 0.0)[patients],
            person_days=np.where(at_risk, self._observed_days(last_day), 0)[patients],
        )

    def _unbroken_end(self, last_day: Floats) -> Floats:
        """After a gap, nobody can say which event was the first."""
        end = self.end.copy()
        if self.needs_observation:
            gaps = self.followed.gaps
            is_later = gaps.start > last_day[gaps.patient]
            np.minimum.at(end, gaps.patient[is_later], gaps.start[is_later] - 1.0)
        return end

    def _observed_days(self, last_day: Floats) -> Floats:
        gaps = self.followed.gaps
        start = np.maximum(gaps.start, last_day[gaps.patient] + 1)
        stop = np.minimum(gaps.stop, self.end[gaps.patient] + 1)
        unseen = np.bincount(gaps.patient, (stop - start).clip(0), len(last_day))
        return self.end - last_day - unseen

    def _sentences(self, patients: Ints, at_risk: Flags, had_it: Flags, end: Floats) -> list[str]:
        is_missing = np.isnan(self.end)
        flags = {
            "Patients who had the event before the landmark, and so are not at risk": had_it,
            "Patients whose status or time is blank in the file, and who are left out": is_missing,
            "Patients whose time for this outcome ends before the landmark, and who are left out": (
                ~at_risk & ~had_it & ~is_missing
            ),
            "Patients who are followed for a first event only up to a gap in observation": (
                at_risk & (end < self.end)
            ),
        }
        counts = {text: np.count_nonzero(each[patients]) for text, each in flags.items()}
        sentences = [f"{text}: {count:,}." for text, count in counts.items() if count]
        n_unstated = np.count_nonzero(~self.followed.end_is_stated[patients])
        if n_unstated and self.ends_with_follow_up:
            sentences.append(
                f"Patients followed only to their last treatment record: {n_unstated:,}. If "
                "stopping treatment has to do with the outcome, that biases it. Give "
                "--follow-up-end."
            )
        elif n_unstated:
            sentences.append(
                "With no end of follow-up, only patients who have a treatment record after the "
                "landmark are in the cohort. To include the others, give --follow-up-end."
            )
        return sentences
