"""Yearly rates of events, with intervals that allow for one patient's many events."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from scipy import sparse

from mmmcore.arrays import Floats
from mmmcore.cohort.cohort import Cohort
from mmmcore.cohort.patients.columns import YEAR
from mmmcore.errors import InputError, listed, quoted
from mmmcore.models.partition import Partition
from mmmcore.outcomes.intervals import Z_95
from mmmcore.summaries.groups import Subgroup, group_weights
from mmmcore.tables.dates import as_days

RATE_INTERVAL = "95%, robust to repeated events in one patient"
SAME_YEARS = (
    "These rates describe the same years that formed the clusters. Events prompt changes of "
    "treatment, so they help to decide who is in which cluster."
)
SINCE_ZERO = "since_time_zero"  # marks, in its `attrs`, a table whose years count from there
SINCE_INDEX = "since_index"  # likewise
EVERYBODY = 0  # in the column `cluster`
_MOST_EVENTS_IF_NONE = 3.688879  # -log(0.025): the exact Poisson upper limit for a count of zero
_COLUMNS = [
    "cluster",
    "patients",
    "patients_with_event",
    "events",
    "person_years",
    "rate",
    "ci_low",
    "ci_high",
]

# A year's number, and for each patient its first day and the day after its last.
_Year = tuple[int, Floats, Floats]


def event_rates(
    fit: Partition, *, weighted: bool = False, subgroup: Subgroup | None = None
) -> pd.DataFrame:
    """Events a person-year in each cluster, over all follow-up that was observed.

    Args:
        fit: a fit, or any other partition. The table is empty if its cohort has no events.
        weighted, subgroup: as for `characteristics`.

    Returns:
        A row for each `kind` of event and `cluster`, cluster 0 being everybody: the `patients`
        followed, the `patients_with_event`, the `events`, the `person_years` and the `rate`. Its
        95% interval, `ci_low` to `ci_high`, allows for one patient's many events.

    Example:
        >>> mmmcore.event_rates(fit).query("kind == 'Relapse'")
    """
    return rates_by_kind(fit.cohort, group_weights(fit, weighted, subgroup))


def yearly_rates(
    fit: Partition,
    kind: str,
    *,
    by: str = "calendar",
    weighted: bool = False,
    subgroup: Subgroup | None = None,
) -> pd.DataFrame:
    """The rate of one kind of event in each cluster, year by year.

    Args:
        fit: a fit, or any other partition.
        kind: one of the cohort's kinds of event.
        by: "calendar" for calendar years, or "since_first_treatment" for years counted from 1,
            which start at the index if the cohort has one.
            A cohort with `relative_time` has no calendar. Its "calendar" is years since each
            patient's time zero: 1 is the first year after it, and 0 the last before.
        weighted, subgroup: as for `characteristics`.

    Returns:
        The columns of `event_rates`, with `year` in place of `kind`. A cluster has no row for a
        year in which none of its patients was followed.

    Example:
        >>> figures.rate_plot(mmmcore.yearly_rates(fit, "Relapse", by="since_first_treatment"))
    """
    return rates_by_year(fit.cohort, group_weights(fit, weighted, subgroup), kind, by)


def followed_days(cohort: Cohort) -> tuple[Floats, Floats]:
    """Each patient's first day and the day after their last. Both are 0 without follow-up."""
    if cohort.follow_up is None:
        return np.zeros(cohort.n_patients), np.zeros(cohort.n_patients)
    start = as_days(cohort.follow_up["start"])
    stop = as_days(cohort.follow_up["end"]) + 1
    return np.nan_to_num(start), np.nan_to_num(stop)


def observed_days(cohort: Cohort, start: Floats, stop: Floats) -> Floats:
    """Each patient's days from `start` up to `stop`, less those on which they were not observed."""
    days = (stop - start).clip(0)
    if cohort.unobserved is None:
        return days
    patient = cohort.unobserved["patient"].to_numpy()
    gap_start = np.maximum(as_days(cohort.unobserved["start"]), start[patient])
    gap_stop = np.minimum(as_days(cohort.unobserved["stop"]), stop[patient])
    return days - np.bincount(patient, (gap_stop - gap_start).clip(0), cohort.n_patients)


def event_kinds(cohort: Cohort) -> list[str]:
    """The cohort's kinds of event: relapses first, and then the commonest."""
    if cohort.events is None:
        return []
    codes, names = pd.factorize(cohort.events["kind"])
    totals = pd.Series(np.bincount(codes, cohort.events["count"]), index=names).sort_index()
    commonest_first = totals.sort_values(ascending=False, kind="stable").index
    return sorted(map(str, commonest_first), key=lambda kind: "relapse" not in kind.lower())


def events_of_kind(cohort: Cohort, kind: str) -> pd.DataFrame:
    """Those rows of `cohort.events`. An unknown kind raises `InputError`."""
    kinds = event_kinds(cohort)
    if cohort.events is None or kind not in kinds:
        others = f" They have: {listed(kinds)}." if kinds else ""
        raise InputError(f"These patients have no events of the kind {quoted(kind)}.{others}")
    return cohort.events[cohort.events["kind"] == kind]


def rates_by_kind(cohort: Cohort, weights: Floats) -> pd.DataFrame:
    """`event_rates` for the groups of `weights` `(groups + 1, patients)`."""
    kinds = pd.Index(event_kinds(cohort))
    events = cohort.events
    if events is None or kinds.empty:
        return pd.DataFrame(columns=["kind", *_COLUMNS])
    codes, names = pd.factorize(events["kind"])
    kind = kinds.get_indexer(names)[codes]
    counts = sparse.csc_array(
        (events["count"], (events["patient"], kind)), shape=(cohort.n_patients, len(kinds))
    )
    start, stop = followed_days(cohort)
    table = rates(counts, observed_days(cohort, start, stop) / YEAR, weights)
    table.insert(0, "kind", kinds.repeat(len(weights)))
    return table


def rates_by_year(cohort: Cohort, weights: Floats, kind: str, by: str) -> pd.DataFrame:
    """`yearly_rates` for the groups of `weights` `(groups + 1, patients)`."""
    events = events_of_kind(cohort, kind)
    patient = events["patient"].to_numpy()
    day = as_days(events["date"])
    start, stop = followed_days(cohort)
    by_year = {}
    for year, opens, closes in _years(cohort, by, start, stop):
        in_year = (opens[patient] <= day) & (day < closes[patient])
        counts = np.bincount(patient, events["count"] * in_year, cohort.n_patients)
        days_followed = observed_days(cohort, np.maximum(start, opens), np.minimum(stop, closes))
        by_year[year] = rates(sparse.csc_array(counts[:, None]), days_followed / YEAR, weights)
    if not by_year:
        return pd.DataFrame(columns=["year", *_COLUMNS])
    table = pd.concat(by_year, names=["year"]).reset_index(level=0)
    table.attrs[SINCE_ZERO] = by == "calendar" and cohort.relative_time
    table.attrs[SINCE_INDEX] = by != "calendar" and bool(cohort.options.index)
    return table[table["person_years"] > 0].reset_index(drop=True)


def rates(counts: sparse.csc_array, years: Floats, weights: Floats) -> pd.DataFrame:
    """The columns of `event_rates` but `kind`, with a row for each kind and group.

    Args:
        counts: `(patients, kinds)`, of events.
        years: `(patients,)`, for which each was followed.
        weights: `(groups + 1, patients)`, the last row being everybody.
    """
    weights = weights * (years > 0)
    patients = weights.sum(axis=1)
    person_years = weights @ years
    events = (weights @ counts).T  # (kinds, groups + 1)
    with np.errstate(all="ignore"):
        rate = events / person_years
        sandwich = _sandwich_variance(counts, years, weights, rate)
        variance = np.maximum(sandwich, events)  # never below Poisson's
        factor = np.exp(Z_95 * np.sqrt(variance) / events)
        # With no event, or a fraction of one, the logarithm fails and the limit for none holds.
        no_event = events < 1
        zero = np.where(np.isnan(rate), np.nan, 0.0)
        low = np.where(no_event, zero, rate / factor)
        high = np.where(no_event, rate + _MOST_EVENTS_IF_NONE / person_years, rate * factor)
    columns = {
        "cluster": np.append(np.arange(1, len(weights)), EVERYBODY),
        "patients": patients,
        "patients_with_event": (weights @ (counts > 0)).T,
        "events": events,
        "person_years": person_years,
        "rate": rate,
        "ci_low": low,
        "ci_high": high,
    }
    return pd.DataFrame(
        {name: np.broadcast_to(values, events.shape).ravel() for name, values in columns.items()}
    )


def _sandwich_variance(
    counts: sparse.csc_array, years: Floats, weights: Floats, rate: Floats
) -> Floats:
    """`(kinds, groups + 1)`: the variance of a group's events, with the patient as the unit."""
    # The sum of (weight * (count - rate * years)) ** 2, multiplied out to keep `counts` sparse.
    squared_weights = weights**2
    counts_squared = (squared_weights @ counts.power(2)).T
    counts_by_years = ((squared_weights * years) @ counts).T
    years_squared = squared_weights @ years**2
    residuals = counts_squared - 2 * rate * counts_by_years + rate**2 * years_squared
    patients = weights.sum(axis=1)
    return np.asarray(residuals * patients / np.maximum(patients - 1, 1))


def _years(cohort: Cohort, by: str, start: Floats, stop: Floats) -> Iterator[_Year]:
    if by == "calendar" and cohort.relative_time:
        earliest = int(np.floor(start[stop > start].min() / YEAR)) + 1
        return _years_since(np.zeros(len(start)), start, stop, earliest)
    if by == "calendar":
        return _calendar_years(start, stop)
    if by == "since_first_treatment" and cohort.step_dates is not None:
        first_dates = cohort.step_dates[cohort.offsets[:-1]]
        return _years_since(as_days(pd.Series(first_dates)), start, stop)
    raise InputError(
        f"by is {quoted(by)}. Give 'calendar', or 'since_first_treatment' if treatments have dates."
    )


def _calendar_years(start: Floats, stop: Floats) -> Iterator[_Year]:
    followed = stop > start
    first_year = np.datetime64(int(start[followed].min()), "D").astype("datetime64[Y]")
    last_year = np.datetime64(int(stop[followed].max()), "D").astype("datetime64[Y]")
    for year in np.arange(first_year, last_year + 1):
        opens = year.astype("datetime64[D]").astype(int)
        closes = (year + 1).astype("datetime64[D]").astype(int)
        yield int(str(year)), np.full(len(start), opens), np.full(len(start), closes)


def _years_since(origin: Floats, start: Floats, stop: Floats, earliest: int = 1) -> Iterator[_Year]:
    followed = stop > start
    longest_days = (stop - origin)[followed].max()
    for year in range(earliest, int(np.ceil(longest_days / YEAR)) + 1):
        opens = origin + np.ceil((year - 1) * YEAR)
        closes = origin + np.ceil(year * YEAR)
        yield year, opens, closes
