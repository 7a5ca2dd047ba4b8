"""Rates of events in the year before a switch of treatment, and in the year after."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse

from mmmcore.arrays import Floats
from mmmcore.cohort.cohort import Cohort
from mmmcore.cohort.patients.columns import YEAR
from mmmcore.cohort.recut import whole_course
from mmmcore.errors import InputError
from mmmcore.execution.overlap import remembered
from mmmcore.models.filtered import Filtered
from mmmcore.models.partition import Partition
from mmmcore.summaries.events import events_of_kind, followed_days, observed_days, rates
from mmmcore.summaries.groups import Subgroup, group_weights
from mmmcore.summaries.stays import treatment_stays
from mmmcore.tables.dates import as_days

PERIODS = ("before", "after")
FALL_IS_EXPECTED = (
    "A fall is expected even if the new treatment is no better: events prompt switches, so the "
    "year before one is an unusually bad year."
)
_WINDOW_DAYS = 365


class _Exposure(NamedTuple):
    """Each is `(periods, patients)`: the events, and the years observed."""

    counts: Floats
    years: Floats


@remembered
def _exposures(cohort: Cohort) -> dict[str, _Exposure]:
    """By kind of event, those worked out so far."""
    return {}


def rates_around_switch(
    fit: Partition, kind: str, *, weighted: bool = False, subgroup: Subgroup | None = None
) -> pd.DataFrame:
    """Events a person-year in the year before each patient's first switch, and in the year after.

    A switch is as in `time_on_treatment`, and is dated by the first day of the new treatment.
    That day ends the year before, since an event recorded on it more likely prompted the switch
    than followed it. Only observed days of follow-up count, whatever was taken on them. Events
    prompt switches, so a fall is expected even if the new treatment is no better.
    A landmark cuts nothing short here: the switch and either year may lie after it.

    Args:
        fit: a fit, or any other partition, of a cohort whose treatments have dates.
        kind: one of the cohort's kinds of event.
        weighted, subgroup: as for `characteristics`.

    Returns:
        The columns of `event_rates`, with `period`, "before" or "after", in place of `kind`.
        `patients` are those who switched and were observed in that period. A cluster with none
        has no `rate`.

    Example:
        >>> figures.around_switch_plot(mmmcore.rates_around_switch(fit, "Relapse"))
    """
    weights = group_weights(fit, weighted, subgroup)
    counts, years = _exposure_of(fit, kind)
    tables = {
        period: rates(sparse.csc_array(counts[row, :, None]), years[row], weights)
        for row, period in enumerate(PERIODS)
    }
    return pd.concat(tables, names=["period"]).reset_index(level=0).reset_index(drop=True)


def _exposure_of(fit: Partition, kind: str) -> _Exposure:
    """Worked out once for a whole cohort, since a landmark's export has to be read again."""
    if isinstance(fit, Filtered):
        counts, years = _exposure_of(fit.whole, kind)
        return _Exposure(counts=counts[:, fit.positions], years=years[:, fit.positions])
    known = _exposures(fit.cohort)
    if kind not in known:
        known[kind] = _exposure(whole_course(fit.cohort), kind)
    return known[kind]


def _exposure(cohort: Cohort, kind: str) -> _Exposure:
    events = events_of_kind(cohort, kind)
    patient = events["patient"].to_numpy()
    day = as_days(events["date"])
    start, stop = followed_days(cohort)
    day_after = _first_switch_days(cohort) + 1
    has_switch = ~np.isnan(day_after)
    counts = []
    years = []
    for first_day in (day_after - _WINDOW_DAYS, day_after):
        opens = np.where(has_switch, np.maximum(start, first_day), 0)
        closes = np.where(has_switch, np.minimum(stop, first_day + _WINDOW_DAYS), 0)
        inside = (opens[patient] <= day) & (day < closes[patient])
        counts.append(np.bincount(patient, events["count"] * inside, cohort.n_patients))
        years.append(observed_days(cohort, opens, closes) / YEAR)
    return _Exposure(counts=np.array(counts), years=np.array(years))


def _first_switch_days(cohort: Cohort) -> Floats:
    """`(patients,)`: NaN for those who never switched."""
    if cohort.spells is None:
        raise InputError(
            "These treatments have no dates, so events cannot be placed before or after a switch. "
            "Load treatments with dates."
        )
    first = treatment_stays(cohort).groupby("patient")["switch_day"].min()
    return first.reindex(range(cohort.n_patients)).to_numpy(dtype=np.float64)
