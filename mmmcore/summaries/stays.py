"""Stays: the stretches that a patient spends on one treatment, and how each one ends."""

import numpy as np
import pandas as pd

from mmmcore.arrays import Flags, Floats, Ints, changes, selection
from mmmcore.cohort.cohort import Cohort
from mmmcore.cohort.patients.gaps import patient_day
from mmmcore.cohort.periods import DAYS_A_MONTH
from mmmcore.cohort.treatments.drug_classes import BUILT_IN
from mmmcore.cohort.treatments.drug_map import DrugMap
from mmmcore.execution.overlap import remembered
from mmmcore.models.partition import Partition
from mmmcore.outcomes.curves import kaplan_meier, median_time
from mmmcore.summaries.states import among_codes, death_codes, treatment_codes, untreated_codes
from mmmcore.tables.dates import as_days

RECORD_DAYS = 90  # that a dated record lasts, since it has no length of its own
_JOINER = " + "  # between the parts of a combination
_COLUMNS = ["cluster", "treatment", "stays", "switched", "median", "total", "unit", "stopped"]


def time_on_treatment(fit: Partition) -> pd.DataFrame:
    """How long each cluster's patients stay on each treatment. Untreated time is not counted.

    With dates, a stay is measured in days and given in months. It runs across gaps of up to the
    cohort's `gap_days`, and never past the end of follow-up. It ends in a *switch* if another
    treatment starts within `gap_days`, and in a *stop* if the patient is then seen untreated for
    longer than that, whether a treatment follows or follow-up ends. Death ends it too, and is
    neither. Any other stay is censored. Unobserved time ends a stay as the end of follow-up does,
    and a new one may start after it. Any change to a combination is a switch, an add-on included.

    With calendar steps, the days are the cohort's own, lasting effects included. With the paper's
    windows, a record lasts as long as the drug map says of its class, and a dated record otherwise
    90 days; never past the start of another treatment or the end of observation.

    Without dates, a stay is its recorded steps. If steps have a length, it is given in months and
    a missing step censors it. Otherwise missing steps are not counted and do not end it.
    In either case the state `No treatment` is a stop, and has no row of its own.

    Args:
        fit: a fit, or any other partition.

    Returns:
        A row for each `cluster` and `treatment`, with the number of `stays`, how many ended in a
        switch (`switched`) and how many in a stop (`stopped`). `median` is Kaplan and Meier's, to
        any ending, and is missing if the curve stays above a half. `total` is all the time on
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
        `patient` and `state`, as positions in the cohort; the `line` of therapy, from 1, which
        rises at each change of treatment and not at a restart; the `length`, in `stay_unit`; and
        whether the stay ended in a switch (`switched`), a stop (`stopped`) or death (`died`). With
        none of them it is censored. `added` marks the switches that only added a treatment.
        `time` is the length for which it was at risk of ending. With dates, `switch_day` is the
        first day of the treatment that was switched to.
    """
    return _stays_of(cohort).copy(deep=False)


@remembered
def _stays_of(cohort: Cohort) -> pd.DataFrame:
    if cohort.spells is None:
        stays = _stays_in_steps(cohort)
    else:
        stays = _stays_in_months(cohort, cohort.spells)
    is_treatment = treatment_codes(cohort)
    if not is_treatment[:-1].all():
        stays = stays[is_treatment[stays["state"].to_numpy()]].reset_index(drop=True)

    state = stays["state"].to_numpy()
    added = np.zeros(len(stays), dtype=bool)
    if (is_part_of := _is_part_of(cohort)).any():
        added = stays["switched"].to_numpy() & is_part_of[state, _next(state)]
    stays["added"] = added
    stays["line"] = pd.Series(_lines(stays["patient"].to_numpy(), state), copy=False)
    return stays


def _lines(patient: Ints, state: Ints) -> Ints:
    """Each stay's line of therapy, from 1."""
    new_patient = changes(patient)
    firsts = np.flatnonzero(new_patient)
    rises = (new_patient | changes(state)).astype(np.int64)
    # Each patient's first stay takes back the lines of the patient before.
    rises[firsts[1:]] -= np.add.reduceat(rises, firsts)[:-1]
    return np.cumsum(rises, out=rises)


def has_ended(stays: pd.DataFrame) -> Flags:
    """For each of `treatment_stays`, whether it was seen to end."""
    return np.asarray(stays[["switched", "added", "stopped", "died"]].any(axis=1))


def stay_unit(cohort: Cohort) -> str:
    """What stays are measured in: "months" if there are dates or periods, and else "steps"."""
    return "steps" if cohort.spells is None and cohort.period is None else "months"


def step_length(cohort: Cohort) -> float:
    """One step of a cohort without dates, in `stay_unit`."""
    return 1.0 if cohort.period is None else cohort.period.mean_days / DAYS_A_MONTH


def stay_rule(cohort: Cohort) -> str:
    """How time on treatment is counted in this cohort, in words for a table."""
    if cohort.spells is None:
        each = "" if cohort.period is None else f", of {cohort.period} each"
        return f"Recorded steps on the treatment{each}."
    gaps = f"A gap of over {cohort.options.gap_days} days is a stop."
    if cohort.options.calendar:
        return f"Days on the treatment, with each record's lasting effect. {gaps}"
    lasts = zip(cohort.states, _mapped_days(cohort), strict=True)
    mapped = [f"{state} {days:g}" for state, days in lasts if days >= 0 and _JOINER not in state]
    by_map = f" Days that a record lasts by the drug map: {', '.join(mapped)}." if mapped else ""
    if cohort.layout == "dated":
        return (
            f"A record lasts {RECORD_DAYS} days, or until another treatment starts "
            f"or observation ends.{by_map} {gaps}"
        )
    return f"Recorded days on the treatment.{by_map} {gaps}"


def _is_part_of(cohort: Cohort) -> Flags:
    """`(states, states)`: whether the second is the first with something added."""
    parts = [{part.strip().casefold() for part in state.split("+")} for state in cohort.states]
    return np.array([[one < other for other in parts] for one in parts])


def _median_length(stays: pd.DataFrame) -> float:
    curve = kaplan_meier(stays["time"].to_numpy(), has_ended(stays))
    return median_time(curve.time, curve.estimate)


def _stays_in_steps(cohort: Cohort) -> pd.DataFrame:
    is_known = cohort.steps >= 0
    known = selection(is_known)
    patient = cohort.owner[known]
    state = cohort.steps[known]
    has_next = _has_next(patient)
    if cohort.period is not None:
        has_next &= _next(is_known)[known]
    last = np.flatnonzero(~has_next | (_next(state) != state))

    ended = has_next.take(last)
    following = _next(state).take(last)
    untreated_next = among_codes(following, untreated_codes(cohort))
    dead_next = among_codes(following, death_codes(cohort))
    n_steps = np.diff(last.astype(np.int32), prepend=np.int32(-1))
    # Nobody saw what followed a censored stay's last step, so it was not at risk of ending there.
    n_at_risk = n_steps - ~ended
    columns = {
        "patient": patient.take(last),
        "state": state.take(last),
        "length": n_steps * step_length(cohort),
        "time": n_at_risk * step_length(cohort),
        "switched": ended & ~untreated_next & ~dead_next,
        "stopped": ended & untreated_next,
        "died": ended & dead_next,
    }
    return pd.DataFrame(columns, copy=False)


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
    if not cohort.options.calendar:
        stop = _with_lasting_effect(cohort, patient, state, start, stop)
    stop = np.minimum(stop, next_start_or_end)

    long_gap = next_start_or_end - stop > cohort.options.gap_days
    untreated_next = has_next & untreated_codes(cohort)[_next(state)]
    stopped = long_gap | untreated_next
    treated_next = has_next & ~stopped
    died = np.zeros(len(patient), dtype=bool)
    if cohort.deaths is not None:
        death = as_days(pd.Series(cohort.deaths))[patient]
        died = ~has_next & ~stopped & (death < observed_until)
    first, last = _runs(goes_on=treated_next & (_next(state) == state))
    length = (stop[last] - start[first]) / DAYS_A_MONTH
    return pd.DataFrame(
        {
            "patient": patient[first],
            "state": state[first],
            "length": length,
            "time": length,
            "switched": treated_next[last],
            "stopped": stopped[last],
            "died": died[last],
            "switch_day": np.where(treated_next, _next(start), np.nan)[last],
        }
    )


def _with_lasting_effect(
    cohort: Cohort, patient: Ints, state: Ints, start: Floats, stop: Floats
) -> Floats:
    """The stops of spells that hold only their recorded days, as those of the windows do."""
    lasts = np.ceil(_mapped_days(cohort))[state]
    if cohort.layout == "dated":
        last_record = stop - 1
        return np.fmax(stop, last_record + np.nan_to_num(lasts, nan=RECORD_DAYS))
    # What is left of a combination does not begin with a record of its own.
    adjoins = _previous(_has_next(patient)) & (_previous(stop) == start)
    is_remainder = adjoins & _is_part_of(cohort)[state, _previous(state)]
    return np.where(is_remainder, stop, np.fmax(stop, start + lasts))


def _mapped_days(cohort: Cohort) -> Floats:
    """`(states,)`: the days that a record lasts by the drug map, or NaN.

    Spells know a record's class and not its drug. So a class lasts as long as its briefest drug,
    and only if the map gives days for most of its names. A combination goes by its briefest part.
    """
    drugs = cohort.options.drugs or {}
    drug_map = BUILT_IN[drugs] if isinstance(drugs, str) else DrugMap.of(drugs)
    days = pd.Series([drug_map.lasts.get(name, np.nan) for name in drug_map], dtype=np.float64)
    by_class = days.groupby(np.array(list(drug_map.values()), dtype=str))
    briefest = by_class.min().where(2 * by_class.count() > by_class.size()).to_dict()
    parts = [state.split(_JOINER) for state in cohort.states]
    return np.array([np.min([briefest.get(name, np.nan) for name in each]) for each in parts])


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


def _previous(values: np.ndarray) -> np.ndarray:
    """Each row's preceding value, which may be another patient's."""
    return np.roll(values, 1)


def _has_next(patient: Ints) -> Flags:
    """Whether the following row is of the same patient."""
    return ~_next(changes(patient))


def _runs(goes_on: Flags) -> tuple[Ints, Ints]:
    """The first and the last row of each stay, given whether each row goes on into the next."""
    last = np.flatnonzero(~goes_on)
    first = np.append(0, last + 1)[:-1]
    return first, last
