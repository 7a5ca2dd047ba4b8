"""How records became a cohort, in sentences for the methods paragraph."""

from mmmcore.cohort.cohort import Cohort
from mmmcore.cohort.options import CohortOptions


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
    if options.start_from:
        found.append(f"Patients first treated before {options.start_from} were left out.")
    if cohort.relative_time:
        found.append("Time was counted from each patient's own zero, in months of 365.25/12 days.")
    if cohort.layout == "episodes":
        found.append(
            f"Episodes of one treatment at most {options.gap_days} days apart were merged, and "
            f"overlaps of at least {options.combination_days} days counted as combinations."
        )
    if cohort.step_dates is None:
        found.append("Each recorded treatment was one step.")
    else:
        found.append(_timed_steps(options))
    if cohort.pooled:
        found.append(f"The {len(cohort.pooled):,} rarest treatments were pooled as 'Other'.")
    if cohort.covariates:
        fate = "were left out"
        if options.missing == "keep":
            fate = "were kept, with a term that marks them"
        found.append(f"Any patients with a missing covariate {fate}.")
    return found


def _timed_steps(options: CohortOptions) -> str:
    with_gaps = options.gaps == "state"
    if options.window is None:
        gaps = ", as was each gap" if with_gaps else ""
        return f"Each change of treatment was one step{gaps}."
    empty = "became the state 'No treatment'" if with_gaps else "were skipped"
    return (
        f"Time from first treatment was cut into windows of {options.window} months; "
        f"repeats within a window were collapsed, and empty windows {empty}."
    )
