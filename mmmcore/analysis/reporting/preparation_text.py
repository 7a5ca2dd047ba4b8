"""How records became a cohort, in sentences for the methods paragraph. None gives a count."""

from mmmcore.cohort.cohort import Cohort
from mmmcore.cohort.options import CohortOptions
from mmmcore.cohort.patients.earlier_events import counts_earlier_events
from mmmcore.cohort.periods import Period
from mmmcore.cohort.treatments.drug_map import DrugMap
from mmmcore.cohort.treatments.spells import LASTS_IF_DATED
from mmmcore.errors import counted


def preparation_sentences(cohort: Cohort) -> list[str]:
    options = cohort.options
    found = []
    if options.drugs is not None:
        source = "a map made for this study"
        if isinstance(options.drugs, str):
            source = f"Pathmix's '{options.drugs}' map"
        found.append(
            f"Drug names were grouped into classes by {source}, and other drugs were left out."
        )
    found += _criteria(cohort)
    if cohort.relative_time:
        found.append("Time was counted from each patient's own zero, in months of 365.25/12 days.")
    found += _steps(cohort)
    if options.landmark is not None:
        found += _landmark(cohort, options.landmark)
    elif options.horizon is not None:
        found.append(f"Each history was cut off after {counted(options.horizon, 'month')}.")
    if cohort.pooled:
        found.append(f"The {len(cohort.pooled):,} rarest treatments were pooled as 'Other'.")
    if cohort.events is not None and any(map(counts_earlier_events, map(str, cohort.patients))):
        found.append(
            f"Events were counted over the 365 days before {_time_zero(cohort)}; the count was "
            "missing for patients who were not observed throughout."
        )
    if cohort.covariates:
        fate = "were left out"
        if options.missing == "keep":
            fate = "were kept, with a term that marks them"
        found.append(f"Any patients with a missing covariate {fate}.")
    return found


def _landmark(cohort: Cohort, months: int) -> list[str]:
    gone = "had left follow-up" if cohort.deaths is None else "had died or left follow-up"
    found = [
        f"A landmark was set {counted(months, 'month')} after {_time_zero(cohort)}. Patients who "
        f"{gone} by then were left out, and clusters were formed only from the records before it."
    ]
    if cohort.options.horizon is not None:
        found.append(f"Outcomes were censored at {counted(cohort.options.horizon, 'month')}.")
    return found


def _criteria(cohort: Cohort) -> list[str]:
    options = cohort.options
    found = []
    if options.start_from:
        found.append(f"Patients first treated before {options.start_from} were left out.")
    if options.keep:
        criteria = " and ".join(f"'{text}'" for text in options.keep)
        found.append(f"Patients had to meet {criteria}; a missing value met no criterion.")
    if cohort.picks:
        reasons = " and ".join(f"'{pick.reason}'" for pick in cohort.picks)
        found.append(f"After a first look at the data, patients were left out as {reasons}.")
    if options.washout is not None:
        or_zero = ", or before time zero if never treated" if options.index else ""
        found.append(
            f"Patients had to be observed for {counted(options.washout, 'day')} before their "
            f"first treatment{or_zero}."
        )
    if options.min_follow_up is not None:
        or_death = "" if cohort.deaths is None else ", unless they died sooner"
        found.append(
            f"Patients had to be observed for {counted(options.min_follow_up, 'month')} from "
            f"{_time_zero(cohort)}{or_death}."
        )
    return found


def _time_zero(cohort: Cohort) -> str:
    if cohort.options.index is not None:
        return f"time zero ('{cohort.options.index}')"
    if cohort.step_dates is not None:
        return "first treatment"
    return "the start of follow-up" if cohort.period is None else "the first step"


def _steps(cohort: Cohort) -> list[str]:
    options = cohort.options
    if cohort.step_dates is None:
        length = "" if cohort.period is None else f" of {cohort.period}"
        return [f"Each recorded treatment was one step{length}."]
    found = _lasting_effects(cohort) if options.calendar else []
    if cohort.layout == "episodes":
        found.append(
            f"Episodes of one treatment at most {options.gap_days} days apart were merged, and "
            f"overlaps of at least {options.combination_days} days counted as combinations."
        )
    elif options.calendar:
        found.append(
            f"Stretches of one treatment at most {options.gap_days} days apart were merged."
        )
    if options.calendar:
        return found + _calendar_steps(cohort)
    found.append(_window_steps(options))
    if cohort.deaths is not None:
        found.append("Treatment and follow-up ended at death.")
    return found


def _lasting_effects(cohort: Cohort) -> list[str]:
    options = cohort.options
    days = options.lasts
    if days is None:
        days = LASTS_IF_DATED if cohort.layout == "dated" else 0
    lengths = []
    if isinstance(options.drugs, str) or (options.drugs and DrugMap.of(options.drugs).lasts):
        lengths.append("any duration that the drug map gives")
    if days:
        lengths.append(f"{days:g} days")
    if not lengths:
        return []
    return [
        f"A record counted from its start for at least {', or else '.join(lengths)}; this lasting "
        "effect ended when a different treatment started."
    ]


def _calendar_steps(cohort: Cohort) -> list[str]:
    found = [
        f"Time from {_time_zero(cohort)} was cut into periods of {cohort.period}. A period's state "
        "was the treatment, combination or 'No treatment' that held most of its observed days, "
        "and in a tie the later one.",
        "A history ran to the end of follow-up or, where none was given, to the last day that a "
        "record itself covered.",
    ]
    if cohort.options.index is not None:
        found.append("Patients who were never treated were eligible too.")
    if cohort.deaths is not None and cohort.options.landmark is None:
        found.append("A death within that time added a last step, 'Died'.")
    return found


def _window_steps(options: CohortOptions) -> str:
    with_gaps = options.gaps == "state"
    if options.window is None:
        gaps = ", as was each gap" if with_gaps else ""
        return f"Each change of treatment was one step{gaps}."
    empty = "became the state 'No treatment'" if with_gaps else "were skipped"
    return (
        f"Time from first treatment was cut into windows of {Period.read(options.window)}; "
        f"repeats within a window were collapsed, and empty windows {empty}."
    )
