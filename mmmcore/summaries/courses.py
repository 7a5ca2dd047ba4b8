"""Each patient's course: their lines of therapy, their stops, and how they were last seen.

A line begins with a treatment that differs from the patient's last one, with or without a break
between them. Going untreated is a stop, and taking the same treatment up again is the same line.
"""

import numpy as np
import pandas as pd

from mmmcore.arrays import Flags, Floats, Ints, changes, selection
from mmmcore.cohort.cohort import Cohort
from mmmcore.cohort.patients.gaps import patient_day
from mmmcore.cohort.periods import DAYS_A_MONTH
from mmmcore.execution.overlap import remembered
from mmmcore.summaries.events import followed_days, observed_days
from mmmcore.summaries.states import (
    count_steps,
    death_codes,
    living_steps,
    steps_among,
    treatment_codes,
    untreated_codes,
)
from mmmcore.summaries.stays import treatment_stays
from mmmcore.tables.dates import as_days

NEVER_TREATED = "Never treated"


def therapy_lines(cohort: Cohort) -> pd.DataFrame:
    """One row a line of therapy, in order of patient and time. The never treated have none.

    With calendar steps the lines come from the days, since a brief treatment may hold no step.

    Returns:
        `patient` and `state`, as positions in the cohort; the `line`, from 0; and `after_gap`,
        whether the patient was unobserved at some time since they last took the line before.
    """
    return _lines_of(cohort).copy(deep=False)


@remembered
def _lines_of(cohort: Cohort) -> pd.DataFrame:
    if cohort.options.calendar and cohort.spells is not None:
        patient, state, gaps_so_far = _treated_spells(cohort, cohort.spells)
    else:
        patient, state, gaps_so_far = _treated_steps(cohort)
    new_patient = changes(patient)
    opening = np.flatnonzero(new_patient | changes(state))
    after_gap = ~new_patient & changes(gaps_so_far)

    owner = patient.take(opening)
    columns = {
        "patient": owner,
        "state": state.take(opening),
        "line": _line_numbers(owner),
        "after_gap": after_gap.take(opening),
    }
    return pd.DataFrame(columns, copy=False)


def _line_numbers(patient: Ints) -> Ints:
    """For rows in order of patient, how many of the same patient's come before each."""
    first_rows = np.flatnonzero(changes(patient))
    rises = np.ones(len(patient), dtype=np.int32)
    rises[first_rows] = 1 - np.diff(first_rows, prepend=-1)  # which takes the count back to 0
    return np.cumsum(rises, out=rises)


def _treated_steps(cohort: Cohort) -> tuple[Ints, Ints, Ints]:
    """Each step's patient and state, and a count of the missing steps before it."""
    treated = selection(steps_among(cohort, treatment_codes(cohort)))
    patient = np.arange(cohort.n_patients, dtype=np.int32).repeat(cohort.lengths)
    is_missing = cohort.steps < 0
    gaps_so_far: Ints = np.zeros(len(is_missing), dtype=np.int8)
    if is_missing.any():
        gaps_so_far = np.cumsum(is_missing, dtype=np.int32)
    return patient[treated], cohort.steps[treated], gaps_so_far[treated]


def _treated_spells(cohort: Cohort, spells: pd.DataFrame) -> tuple[Ints, Ints, Ints]:
    """Each spell's patient and state, and a count of the unobserved stretches before it."""
    spells = spells[treatment_codes(cohort)[spells["state"].to_numpy()]]
    patient = spells["patient"].to_numpy()
    gaps_so_far = np.zeros(len(spells), dtype=np.int64)
    if (gaps := cohort.unobserved) is not None:
        gap_starts = patient_day(gaps["patient"].to_numpy(), as_days(gaps["start"]))
        gaps_so_far = np.searchsorted(gap_starts, patient_day(patient, as_days(spells["start"])))
    return patient, spells["state"].to_numpy(), gaps_so_far


@remembered
def ever_taken(cohort: Cohort) -> Flags:
    """`(states, patients)`: whether each treatment is among each patient's lines of therapy."""
    lines = therapy_lines(cohort)
    taken = np.zeros((len(cohort.states), cohort.n_patients), dtype=bool)
    taken[lines["state"].to_numpy(), lines["patient"].to_numpy()] = True
    taken.flags.writeable = False  # it is shared
    return taken


def courses(cohort: Cohort) -> pd.DataFrame:
    """One row a patient, in the cohort's order.

    Returns:
        The `first` and `last` treatment, as positions in the states, or -1 for the never treated;
        the numbers of `treatments`, `switches` and `stops`; whether the patient had `stopped` when
        last seen alive, and whether their history ends in `died`; and `treated_days` and
        `observed_days`, which are missing where the cohort has no measure of time.
    """
    return _courses_of(cohort).copy(deep=False)


@remembered
def _courses_of(cohort: Cohort) -> pd.DataFrame:
    lines = therapy_lines(cohort)
    patient = lines["patient"].to_numpy()
    state = lines["state"].to_numpy()
    first_rows = np.flatnonzero(changes(patient))
    n_lines = np.diff(first_rows, append=len(patient))
    treated = patient[first_rows]

    first = np.full(cohort.n_patients, -1, dtype=state.dtype)
    first[treated] = state[first_rows]
    last = np.full(cohort.n_patients, -1, dtype=state.dtype)
    last[treated] = state[first_rows + n_lines - 1]
    switches = np.zeros(cohort.n_patients, dtype=np.int64)
    switches[treated] = n_lines - 1
    if cohort.unobserved is not None:
        switches -= _per_patient(cohort, patient, lines["after_gap"].to_numpy())
    columns = {
        "first": first,
        "last": last,
        "treatments": ever_taken(cohort).sum(axis=0),
        "switches": switches,
        "died": count_steps(cohort, steps_among(cohort, death_codes(cohort))) > 0,
        "observed_days": _observed_days(cohort),
    }
    table = pd.DataFrame(columns, copy=False)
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
    n_living = count_steps(cohort, living)
    untreated_steps = steps_among(cohort, untreated_codes(cohort))
    # Counted among the living steps only, since a missing step parts no two others.
    ends = n_living.cumsum()
    untreated = np.flatnonzero(untreated_steps[selection(living)])
    patient = np.searchsorted(ends, untreated, side="right")
    is_first = untreated == (ends - n_living)[patient]
    is_last = untreated == ends[patient] - 1
    follows_untreated = np.diff(untreated, prepend=-1) == 1
    stops = _per_patient(cohort, patient, ~is_first & ~follows_untreated)
    ends_untreated = _per_patient(cohort, patient, is_last) > 0
    n_treated = n_living - count_steps(cohort, untreated_steps)
    columns = {
        "stops": stops,
        "stopped": ends_untreated & (stops > 0),
        "treated_days": n_treated * _step_days(cohort),
    }
    return pd.DataFrame(columns, copy=False)


def _observed_days(cohort: Cohort) -> Floats:
    """From the first step to the end of follow-up, by the days if they are known."""
    by_steps = count_steps(cohort, living_steps(cohort)) * _step_days(cohort)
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
