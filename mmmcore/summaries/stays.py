"""Stays: the stretches that a patient spends on one treatment, and how each one ends."""

import numpy as np
import pandas as pd

from mmmcore.arrays import Flags, Floats, Ints
from mmmcore.cohort.cohort import Cohort
from mmmcore.cohort.patients.columns import YEAR
from mmmcore.cohort.patients.gaps import patient_day
from mmmcore.cohort.treatments.steps import NO_TREATMENT
from mmmcore.models.partition import Partition
from mmmcore.tables.dates import as_days

RECORD_DAYS = 90  # that a dated record lasts, since it has no length of its own
_MONTH = YEAR / 12
_HALF = 0.5 + 1e-12  # a product that is a half on paper may be rounded to just above it
_COLUMNS = ["cluster", "treatment", "stays", "switched", "median", "total", "unit", "stopped"]


def time_on_treatment(fit: Partition) -> pd.DataFrame:
    """How long each cluster's patients stay on each treatment. Untreated time is not counted.

    With dates, a stay is measured in days and given in months. It runs across gaps of up to the
    cohort's `gap_days`, and never past the end of follow-up. It ends in a *switch* if another
    treatment starts within `gap_days`, and in a *stop* if the patient is then seen untreated for
    longer than that, whether a treatment follows or follow-up ends. Any other stay is censored.
    Unobserved time ends a stay as the end of follow-up does, and a new one may start after it.

    A dated record has no length, so it is taken to last 90 days or until another treatment starts,
    and not past the end of observation: the end of follow-up, or else the patient's last record.
    A drug given less often than every 90 days plus `gap_days` therefore seems to stop each time.

    Without dates, a stay is its recorded steps. Missing steps are not counted and do not end it.
    In either case the state `No treatment` is a stop, and has no row of its own.

    Args:
        fit: a fit, or any other partition.

    Returns:
        A row for each `cluster` and `treatment`, with the number of `stays`, how many ended in a
        switch (`switched`) and how many in a stop (`stopped`). `median` is Kaplan and Meier's, to
        either ending, and is missing if the curve stays above a half. `total` is all the time on
        the treatment. `unit` is "months" or "steps", and `rule` says how time was counted.

    Example:
        >>> mmmcore.time_on_treatment(fit).query("cluster == 1")[["treatment", "median", "unit"]]
    """
    cohort = fit.cohort
    stays = treatment_stays(cohort)
    stays["cluster"] = fit.clusters[stays["patient"].to_numpy()]
    rows = [
        {
            "cluster": group["cluster"].iloc[0],
            "treatment": cohort.states[group["state"].iloc[0]],
            "stays": len(group),
            "switched": group["switched"].sum(),
            "median": _median_length(group),
            "total": group["length"].sum(),
            "unit": stay_unit(cohort),
            "stopped": group["stopped"].sum(),
        }
        for _, group in stays.groupby(["cluster", "state"])
    ]
    return pd.DataFrame(rows, columns=_COLUMNS).assign(rule=stay_rule(cohort))


def treatment_stays(cohort: Cohort) -> pd.DataFrame:
    """One row a stay, in order of patient and time, by the rules of `time_on_treatment`.

    Returns:
        `patient` and `state`, as positions in the cohort; the `length`, in `stay_unit`; and whether
        the stay ended in a switch (`switched`) or a stop (`stopped`). With neither it is censored.
    """
    if cohort.spells is None:
        stays = _stays_in_steps(cohort)
    else:
        stays = _stays_in_months(cohort, cohort.spells)
    treated = ~untreated_states(cohort)[stays["state"].to_numpy()]
    return stays[treated].reset_index(drop=True)


def stay_unit(cohort: Cohort) -> str:
    """What stays are measured in: "months" if the cohort has dates, and else "steps"."""
    return "steps" if cohort.spells is None else "months"


def stay_rule(cohort: Cohort) -> str:
    """How time on treatment is counted in this cohort, in words for a table."""
    if cohort.spells is None:
        return "Recorded steps on the treatment."
    gaps = f"A gap of over {cohort.options.gap_days} days is a stop."
    if cohort.layout == "dated":
        return (
            f"A record lasts {RECORD_DAYS} days, or until another treatment starts "
            f"or observation ends. {gaps}"
        )
    return f"Recorded days on the treatment. {gaps}"


def untreated_states(cohort: Cohort) -> Flags:
    """`(states,)`: true for `No treatment`, whether a gap or the user's own table gave it."""
    return np.array([state.casefold() == NO_TREATMENT.casefold() for state in cohort.states])


def still_on_treatment(stays: pd.DataFrame) -> pd.Series:
    """Kaplan and Meier's share of `treatment_stays` that outlast each length, by that length."""
    ended = stays["switched"] | stays["stopped"]
    by_length = ended.groupby(stays["length"])
    at_risk = by_length.size().iloc[::-1].cumsum().iloc[::-1]
    return (1 - by_length.sum() / at_risk).cumprod()


def _median_length(stays: pd.DataFrame) -> float:
    still_on = still_on_treatment(stays)
    return float(still_on.index[still_on <= _HALF].min())


def _stays_in_steps(cohort: Cohort) -> pd.DataFrame:
    known = cohort.steps >= 0
    patient = cohort.owner[known]
    state = cohort.steps[known]
    goes_on = _has_next(patient) & (_next(state) == state)
    first, last = _runs(goes_on)

    ended = _has_next(patient)[last]
    untreated_next = untreated_states(cohort)[_next(state)[last]]
    return pd.DataFrame(
        {
            "patient": patient[first],
            "state": state[first],
            "length": (last - first + 1).astype(np.float64),
            "switched": ended & ~untreated_next,
            "stopped": ended & untreated_next,
        }
    )


def _stays_in_months(cohort: Cohort, spells: pd.DataFrame) -> pd.DataFrame:
    end_of_follow_up = _observed_until(cohort, spells)[spells["patient"].to_numpy()]
    observed_until = np.minimum(end_of_follow_up, _next_unobserved_day(cohort, spells))
    observed = as_days(spells["start"]) < observed_until
    observed_until = observed_until[observed]
    patient = spells["patient"].to_numpy()[observed]
    state = spells["state"].to_numpy()[observed]
    start = as_days(spells["start"])[observed]
    stop = as_days(spells["stop"])[observed]

    has_next = _has_next(patient) & (_next(start) < observed_until)
    next_start_or_end = np.where(has_next, _next(start), observed_until)
    if cohort.layout == "dated":
        last_record = stop - 1
        stop = last_record + RECORD_DAYS
    stop = np.minimum(stop, next_start_or_end)

    long_gap = next_start_or_end - stop > cohort.options.gap_days
    untreated_next = has_next & untreated_states(cohort)[_next(state)]
    stopped = long_gap | untreated_next
    treated_next = has_next & ~stopped
    first, last = _runs(goes_on=treated_next & (_next(state) == state))
    return pd.DataFrame(
        {
            "patient": patient[first],
            "state": state[first],
            "length": (stop[last] - start[first]) / _MONTH,
            "switched": treated_next[last],
            "stopped": stopped[last],
        }
    )


def _observed_until(cohort: Cohort, spells: pd.DataFrame) -> Floats:
    """`(patients,)`: the day after the end of follow-up, or else after the last day on record."""
    records_end = np.full(cohort.n_patients, -np.inf)
    np.maximum.at(records_end, spells["patient"].to_numpy(), as_days(spells["stop"]))
    if cohort.follow_up is None:
        return records_end
    follow_up_end = as_days(cohort.follow_up["end"]) + 1
    return np.where(np.isnan(follow_up_end), records_end, follow_up_end)


def _next_unobserved_day(cohort: Cohort, spells: pd.DataFrame) -> Floats:
    """For each spell, the first later day on which its patient was not observed, or infinity."""
    if cohort.unobserved is None:
        return np.full(len(spells), np.inf)
    gap_patient = cohort.unobserved["patient"].to_numpy()
    gap_start = as_days(cohort.unobserved["start"])
    patient = spells["patient"].to_numpy()
    gap = np.searchsorted(
        patient_day(gap_patient, gap_start), patient_day(patient, as_days(spells["start"]))
    )
    is_own = np.append(gap_patient, -1)[gap] == patient
    return np.where(is_own, np.append(gap_start, np.inf)[gap], np.inf)


def _next(values: np.ndarray) -> np.ndarray:
    """Each row's following value. It means something only where `_has_next`."""
    return np.roll(values, -1)


def _has_next(patient: Ints) -> Flags:
    """Whether the following row is of the same patient."""
    return np.asarray(np.diff(patient, append=-1) == 0)


def _runs(goes_on: Flags) -> tuple[Ints, Ints]:
    """The first and the last row of each stay, given whether each row goes on into the next."""
    last = np.flatnonzero(~goes_on)
    first = np.append(0, last + 1)[:-1]
    return first, last
