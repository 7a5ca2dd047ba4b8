"""One patient's time, stretch by stretch, where steps are periods."""

import numpy as np
import pandas as pd

from mmmcore.cohort.cohort import Cohort
from mmmcore.cohort.treatments.steps import DIED, NO_TREATMENT
from mmmcore.summaries.events import followed_days
from mmmcore.summaries.states import NOT_OBSERVED, death_codes
from mmmcore.tables.dates import as_days

_Stretch = tuple[str, float, float]


def patient_stretches(cohort: Cohort, patient: int) -> pd.DataFrame:
    """A patient's time on each treatment, untreated and unobserved, and their death.

    Returns:
        In order of time, each stretch's `state`, as a name, and its `start` and `stop` in days:
        on the cohort's own scale if it has times, and else from the first step.
    """
    assert cohort.period is not None
    step_days = cohort.period.mean_days
    steps = cohort.steps[cohort.offsets[patient] : cohort.offsets[patient + 1]]
    if cohort.spells is None or cohort.step_dates is None:
        names = [*cohort.states, NOT_OBSERVED]  # a missing step is -1
        rows = [(names[state], i * step_days, (i + 1) * step_days) for i, state in enumerate(steps)]
        return pd.DataFrame(rows, columns=["state", "start", "stop"])

    dates = cohort.step_dates[cohort.offsets[patient] : cohort.offsets[patient + 1]]
    starts = as_days(pd.Series(dates))
    died = death_codes(cohort)[steps]
    end = starts[~died].max(initial=starts[0]) + step_days
    followed_from, followed_to = followed_days(cohort)
    if followed_to[patient] > followed_from[patient]:
        end = min(end + 1, followed_to[patient])  # a period may be longer than the mean

    rows = []
    reached = starts[0]
    for name, start, stop in _recorded(cohort, cohort.spells, patient):
        if start > reached and reached < end:
            rows.append((NO_TREATMENT, reached, min(start, end)))
        if stop > starts[0] and start < end:
            rows.append((name, max(start, starts[0]), min(stop, end)))
        reached = max(reached, stop)
    has_end = followed_to[patient] > followed_from[patient]
    # A stop day is not covered, so one on the last day of follow-up leaves a day that is no break.
    if has_end and end - reached > 1:
        rows.append((NO_TREATMENT, reached, end))
    if died.any():
        day = end - 1
        if cohort.deaths is not None:
            day = as_days(pd.Series(cohort.deaths[[patient]]))[0]
        rows.append((DIED, day, day))
    return pd.DataFrame(rows, columns=["state", "start", "stop"])


def _recorded(cohort: Cohort, spells: pd.DataFrame, patient: int) -> list[_Stretch]:
    """The patient's spells and unobserved stretches, in order of time."""
    own = spells[spells["patient"] == patient]
    names = np.array([*cohort.states, NOT_OBSERVED], dtype=object)[own["state"]]
    rows = list(zip(names, as_days(own["start"]), as_days(own["stop"]), strict=True))
    if cohort.unobserved is not None:
        gaps = cohort.unobserved[cohort.unobserved["patient"] == patient]
        for start, stop in zip(as_days(gaps["start"]), as_days(gaps["stop"]), strict=True):
            rows.append((NOT_OBSERVED, start, stop))
    return sorted(rows, key=lambda row: row[1])
