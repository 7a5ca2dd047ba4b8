"""Which landmark to take. A later one gives longer histories, but fewer patients and events."""

import math

import numpy as np
import pandas as pd

from mmmcore.arrays import Ints
from mmmcore.cohort.cohort import Cohort
from mmmcore.cohort.loading import read_for_outcomes
from mmmcore.cohort.options import CohortOptions
from mmmcore.cohort.patients.covariates import define_covariates
from mmmcore.cohort.patients.criteria import include_patients
from mmmcore.cohort.patients.criteria_fields import Fields
from mmmcore.cohort.patients.landmark import before_landmark, require_time_zero
from mmmcore.cohort.patients.values import read_patient_values
from mmmcore.cohort.periods import DAYS_A_MONTH, Period
from mmmcore.cohort.recut import kept_export
from mmmcore.errors import InputError, quoted
from mmmcore.outcomes.endpoints import EVENT
from mmmcore.outcomes.reading import read_endpoint

_ROUND_MONTHS = (1, 2, 3, 6, 9, 12, 18, 24, 36, 48, 60, 120)
_FEWEST_STEPS = 2  # one step has no switch
_SHARE_OF_FOLLOW_UP = 0.5
_SHARE_OF_EVENTS = 0.5


def landmark_choices(cohort: Cohort, outcome: str) -> pd.DataFrame:
    """What each landmark would leave, whichever the cohort has now.

    The proposal is the latest that takes at most half of the median follow-up, and leaves at
    least half as many events as any other. Failing that, it is the earliest. No cluster and no
    comparison enters it.

    Args:
        cohort: With or without a landmark.
        outcome: A kind of event, "death" or "STATUS:TIME".

    Returns:
        One row a landmark: `months`; `patients`, who are at risk after it; `events`, the patients
        who then have the event; `proposed`, true in one row; and `in_cohort`, the patients who
        form the clusters, at risk or not.

    Example:
        choices = landmark_choices(cohort, "Relapse")
        months = int(choices["months"][choices["proposed"]].iloc[0])
        cohort = mmmcore.recut(cohort, landmark=months)
    """
    export = kept_export(cohort)
    fields = read_for_outcomes(export, cohort.options)
    require_time_zero(fields)
    endpoint = read_endpoint(fields, export.events, outcome)
    rows = []
    for months in _months_to_try(cohort.options):
        patients = _patients_at(fields, months)
        after = endpoint.after(months, patients)
        if after.at_risk.any():
            n_events = np.count_nonzero(after.cause == EVENT)
            rows.append((months, after.at_risk.sum(), n_events, False, len(patients)))
    if not rows:
        raise InputError(
            f"No landmark leaves anybody at risk of {quoted(outcome)} after {_FEWEST_STEPS} steps. "
            "Check the outcome and --follow-up-end, or use shorter steps.",
            option="landmark",
        )
    table = pd.DataFrame(rows, columns=["months", "patients", "events", "proposed", "in_cohort"])
    days_followed = endpoint.followed.end + 1 - endpoint.followed.zero
    median_days = np.nanmedian(days_followed[fields.treatments.candidates])
    table["proposed"] = table["months"] == _proposal(table, median_days)
    return table


def proposed_landmark(cohort: Cohort, outcome: str) -> int:
    """The months of the proposed row of `landmark_choices`."""
    choices = landmark_choices(cohort, outcome)
    return int(choices["months"][choices["proposed"]].iloc[0])


def _months_to_try(options: CohortOptions) -> list[int]:
    """Round ones that hold whole steps, and the cohort's own."""
    step = Period.read(options.step_length) or options.period or Period(days=1)
    months = set(_ROUND_MONTHS)
    if step.months:
        months = {math.ceil(each / step.months) * step.months for each in months}
        months.add(_FEWEST_STEPS * step.months)
    months = {each for each in months if each * DAYS_A_MONTH >= _FEWEST_STEPS * step.mean_days}
    if options.landmark is not None:
        months.add(options.landmark)
    return sorted(months)


def _patients_at(fields: Fields, months: int) -> Ints:
    """The codes of the cohort that `recut` would give. Nobody, if it would refuse."""
    try:
        cut = before_landmark(fields, months)
        values = read_patient_values(cut.columns, cut.treatments, cut.options)
        included = include_patients(cut, values)
        define_covariates(cut.columns.file, included.table, cut.options)
    except InputError:
        return np.zeros(0, dtype=np.int64)
    return fields.treatments.ids.values.get_indexer(included.table.index)


def _proposal(table: pd.DataFrame, median_days: float) -> int:
    is_early = table["months"] * DAYS_A_MONTH <= _SHARE_OF_FOLLOW_UP * median_days
    has_events = table["events"] >= _SHARE_OF_EVENTS * table["events"].max()
    suitable = table["months"][is_early & has_events]
    return int(suitable.max() if len(suitable) else table["months"].min())
