"""Each patient's course: their lines of therapy, their stops, and how they were last seen.

A line begins with a treatment that differs from the patient's last one, with or without a break
between them. Going untreated is a stop, and taking the same treatment up again is the same line.
"""

from weakref import WeakKeyDictionary

import numpy as np
import pandas as pd

from mmmcore.arrays import Flags, Floats, Ints
from mmmcore.cohort.cohort import Cohort
from mmmcore.cohort.patients.gaps import patient_day
from mmmcore.cohort.periods import DAYS_A_MONTH
from mmmcore.summaries.events import followed_days, observed_days
from mmmcore.summaries.states import death_codes, living_steps, treatment_codes, untreated_codes
from mmmcore.summaries.stays import treatment_stays
from mmmcore.tables.dates import as_days

NEVER_TREATED = "Never treated"

_courses: WeakKeyDictionary[Cohort, pd.DataFrame] = WeakKeyDictionary()


def therapy_lines(cohort: Cohort) -> pd.DataFrame:
    """One row a line of therapy, in order of patient and time. The never treated have none.

    With calendar steps the lines come from the days, since a brief treatment may hold no step.

    Returns:
        `patient` and `state`, as positions in the cohort; the `line`, from 0; and `after_gap`,
        whether the patient was unobserved at some time since they last took the line before.
    """
    if cohort.options.calendar and cohort.spells is not None:
        patient, state, gaps_so_far = _treated_spells(cohort, cohort.spells)
    else:
        treated = treatment_codes(cohort)[cohort.steps]
        patient = cohort.owner[treated]
        state = cohort.steps[treated]
        gaps_so_far = np.cumsum(cohort.steps < 0, dtype=np.int64)[treated]
    new_patient = np.diff(patient, prepend=-1) != 0
    opens_line = new_patient | (state != np.roll(state, 1))
    after_gap = ~new_patient & (gaps_so_far != np.roll(gaps_so_far, 1))

    owner = patient[opens_line]
    first_row_of = np.searchsorted(owner, np.arange(cohort.n_patients))
    columns = {
        "patient": owner,
        "state": state[opens_line],
        "line": np.arange(len(owner)) - first_row_of[owner],
        "after_gap": after_gap[opens_line],
    }
    return pd.DataFrame(columns, copy=False)


def _treated_spells(cohort: Cohort, spells: pd.DataFrame) -> tuple[Ints, Ints, Ints]:
    """Each spell's patient and state, and a count of the unobserved stretches before it."""
    spells = spells[treatment_codes(cohort)[spells["state"].to_numpy()]]
    patient = spells["patient"].to_numpy()
    gaps_so_far = np.zeros(len(spells), dtype=np.int64)
    if (gaps := cohort.unobserved) is not None:
        gap_starts = patient_day(gaps["patient"].to_numpy(), as_days(gaps["start"]))
        gaps_so_far = np.searchsorted(gap_starts, patient_day(patient, as_days(spells["start"])))
    return patient, spells["state"].to_numpy(), gaps_so_far


def courses(cohort: Cohort) -> pd.DataFrame:
    """One row a patient, in the cohort's order.

    Returns:
        The `first` and `last` treatment, as positions in the states, or -1 for the never treated;
        the numbers of `treatments`, `switches` and `stops`; whether the patient had `stopped` when
        last seen alive, and whether their history ends in `died`; and `treated_days` and
        `observed_days`, which are missing where the cohort has no measure of time.
    """
    if cohort not in _courses:
        _courses[cohort] = _courses_of(cohort)
    return _courses[cohort].copy()


def _courses_of(cohort: Cohort) -> pd.DataFrame:
    lines = therapy_lines(cohort)
    everybody = pd.RangeIndex(cohort.n_patients)
    states = lines.groupby("patient")["state"]
    is_switch = lines["line"] > 0
    if cohort.unobserved is not None:
        is_switch &= ~lines["after_gap"]
    table = pd.DataFrame(
        {
            "first": states.first().reindex(everybody, fill_value=-1),
            "last": states.last().reindex(everybody, fill_value=-1),
            "treatments": states.nunique().reindex(everybody, fill_value=0),
            "switches": _per_patient(cohort, lines["patient"].to_numpy(), is_switch.to_numpy()),
            "died": _per_patient(cohort, cohort.owner, death_codes(cohort)[cohort.steps]) > 0,
            "observed_days": _observed_days(cohort),
        }
    )
    stops = _stops_in_steps(cohort) if cohort.spells is None else _stops_in_days(cohort)
    return table.join(stops)


def _stops_in_days(cohort: Cohort) -> pd.DataFrame:
    stays = treatment_stays(cohort).groupby("patient")
    everybody = pd.RangeIndex(cohort.n_patients)
    columns = {
        "stops": stays["stopped"].sum().reindex(everybody, fill_value=0),
        "stopped": stays["stopped"].last().reindex(everybody, fill_value=False),
        "treated_days": stays["length"].sum().reindex(everybody, fill_value=0) * DAYS_A_MONTH,
    }
    return pd.DataFrame(columns)


def _stops_in_steps(cohort: Cohort) -> pd.DataFrame:
    living = living_steps(cohort)
    patient = cohort.owner[living]
    untreated = untreated_codes(cohort)[cohort.steps[living]]
    same_patient = np.diff(patient, prepend=-1) == 0
    is_last = np.diff(patient, append=-1) != 0
    stops = _per_patient(cohort, patient, same_patient & untreated & ~np.roll(untreated, 1))
    ends_untreated = _per_patient(cohort, patient, is_last & untreated) > 0
    columns = {
        "stops": stops,
        "stopped": ends_untreated & (stops > 0),
        "treated_days": _per_patient(cohort, patient, ~untreated) * _step_days(cohort),
    }
    return pd.DataFrame(columns)


def _observed_days(cohort: Cohort) -> Floats:
    """From the first step to the end of follow-up, by the days if they are known."""
    by_steps = _per_patient(cohort, cohort.owner, living_steps(cohort)) * _step_days(cohort)
    if cohort.step_dates is None or cohort.follow_up is None:
        return by_steps.astype(np.float64)
    start = as_days(pd.Series(cohort.step_dates[cohort.offsets[:-1]]))
    opens, stop = followed_days(cohort)
    if (horizon := cohort.options.horizon) is not None:
        stop = np.minimum(stop, start + horizon * DAYS_A_MONTH)
    return np.where(stop > opens, observed_days(cohort, start, stop), by_steps)


def _step_days(cohort: Cohort) -> float:
    return np.nan if cohort.period is None else cohort.period.mean_days


def _per_patient(cohort: Cohort, patient: Ints, counted: Flags) -> Ints:
    return np.bincount(patient[counted], minlength=cohort.n_patients)
