"""The stretch of each patient's time that calendar steps cover."""

import numpy as np

from mmmcore.cohort.options import CohortOptions
from mmmcore.cohort.patients.dates import PatientDates
from mmmcore.cohort.recognition.layouts import Layout
from mmmcore.cohort.treatments.calendar_steps import Spans
from mmmcore.cohort.treatments.spells import last_covered_days
from mmmcore.cohort.treatments.treatment_records import TreatmentRecords
from mmmcore.cohort.treatments.windows import last_day_within


def observed_spans(
    records: TreatmentRecords, layout: Layout, options: CohortOptions, dates: PatientDates
) -> Spans:
    """From the index or the first treatment, through the end of follow-up or the horizon.

    Without an end of follow-up, through the last day that a record itself covers.
    """
    end = dates.follow_up_end
    first_treated = records.first_start(len(end))
    zero = first_treated
    seen_from = first_treated
    if dates.index is not None:
        zero = dates.index
        # A record shows that its patient was observed, whatever start of follow-up is stated.
        first_seen = np.fmin(dates.follow_up_start, first_treated)
        starts_late = (dates.follow_up_start > zero) & (first_seen > zero)
        seen_from = np.where(starts_late, first_seen, zero)

    if np.isnan(end).any():
        covered = last_covered_days(records, len(end), is_episodes=layout.kind == "episodes")
        end = np.where(np.isnan(end), covered, end)
    end = np.minimum(end, last_day_within(zero, options.history_months, dates.clock.unit))
    died = np.zeros(len(end), dtype=bool) if dates.death is None else dates.death <= end
    return Spans(zero=zero, seen_from=seen_from, end=end, died=died)
