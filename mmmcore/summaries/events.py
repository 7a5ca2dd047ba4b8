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
from mmmcore.summaries.groups import Subgroup, group_weights
from mmmcore.tables.dates import as_days

RATE_INTERVAL = "95%, robust to repeated events in one patient"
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


def followed_days(cohort: Cohort) -> tuple[Floats, Floats]:
    """Each patient's first day and the day after their last. Both are 0 where follow-up is unknown."""
    if cohort.follow_up is None:
        return np.zeros(cohort.n_patients), np.zeros(cohort.n_patients)
    return np.nan_to_num(as_days(cohort.follow_up["start"])), np.nan_to_num(
        as_days(cohort.follow_up["end"]) + 1
    )


def event_kinds(cohort: Cohort) -> list[str]:
    """Relapses first, and then the commonest."""
    if cohort.events is None:
        return []
    totals = (
        cohort.events.groupby("kind")["count"].sum().sort_values(ascending=False, kind="stable")
    )
    return sorted(map(str, totals.index), key=lambda kind: "relapse" not in kind.lower())


def event_rates(
    fit: Partition, *, weighted: bool = False, subgroup: Subgroup | None = None
) -> pd.DataFrame:
    """Events a person-year over all follow-up, for each kind and cluster. Cluster 0 is everybody."""
    return rates_by_kind(fit.cohort, group_weights(fit, weighted, subgroup))


def yearly_rates(
    fit: Partition,
    kind: str,
    *,
    by: str = "calendar",
    weighted: bool = False,
    subgroup: Subgroup | None = None,
) -> pd.DataFrame:
    """As `event_rates`, for one kind in each calendar year, or each year (from 1) "since_first_treatment"."""
    return rates_by_year(fit.cohort, group_weights(fit, weighted, subgroup), kind, by)


def rates_by_kind(cohort: Cohort, weights: Floats) -> pd.DataFrame:
    kinds, (start, stop) = pd.Index(event_kinds(cohort)), followed_days(cohort)
    if cohort.events is None or not len(kinds):
        return pd.DataFrame(columns=["kind", *_COLUMNS])
    places = (cohort.events["patient"], kinds.get_indexer(pd.Index(cohort.events["kind"])))
    counts = sparse.csc_array(
        (cohort.events["count"], places), shape=(cohort.n_patients, len(kinds))
    )
    table = rates(counts, (stop - start) / YEAR, weights)
    table.insert(0, "kind", kinds.repeat(len(weights)))
    return table


def rates_by_year(cohort: Cohort, weights: Floats, kind: str, by: str) -> pd.DataFrame:
    if cohort.events is None or kind not in event_kinds(cohort):
        raise InputError(
            f"The cohort has no events of the kind {quoted(kind)}. It has: {listed(event_kinds(cohort))}."
        )
    events, (start, stop) = cohort.events[cohort.events["kind"] == kind], followed_days(cohort)
    patient, day, parts = events["patient"].to_numpy(), as_days(events["date"]), {}
    for year, opens, closes in _years(cohort, by, start, stop):
        inside = (opens[patient] <= day) & (day < closes[patient])
        counts = np.bincount(patient, events["count"] * inside, cohort.n_patients)
        days = (np.minimum(stop, closes) - np.maximum(start, opens)).clip(0)
        parts[year] = rates(sparse.csc_array(counts[:, None]), days / YEAR, weights)
    if not parts:
        return pd.DataFrame(columns=["year", *_COLUMNS])
    table = pd.concat(parts, names=["year"]).reset_index(level=0)
    return table[table["person_years"] > 0].reset_index(drop=True)


def rates(counts: sparse.csc_array, years: Floats, weights: Floats) -> pd.DataFrame:
    """A row for each column of `counts` `(patients, kinds)` and each row of `weights`.

    The variance is the sandwich estimate with the patient as the unit, and never below Poisson's.
    """
    weights = weights * (years > 0)
    squared, patients, exposure = weights**2, weights.sum(axis=1), weights @ years
    events = (weights @ counts).T
    with np.errstate(all="ignore"):
        rate = events / exposure
        residual = (squared @ counts.power(2)).T - 2 * rate * ((squared * years) @ counts).T
        residual += rate**2 * (squared @ years**2)
        variance = np.maximum(residual * patients / np.maximum(patients - 1, 1), events)
        factor = np.exp(1.959964 * np.sqrt(variance) / events)
        # With no event, or the fraction of one, the logarithm fails and the exact Poisson limit for none holds.
        low = np.where(events < 1, 0 * rate, rate / factor)
        high = np.where(events < 1, rate + 3.688879 / exposure, rate * factor)
    cluster = np.roll(np.arange(len(weights)), -1)
    values = (cluster, patients, (weights @ (counts > 0)).T, events, exposure, rate, low, high)
    return pd.DataFrame(
        dict(zip(_COLUMNS, (each.ravel() for each in np.broadcast_arrays(*values)), strict=True))
    )


def _years(
    cohort: Cohort, by: str, start: Floats, stop: Floats
) -> Iterator[tuple[int, Floats, Floats]]:
    """Each year's number, with the day on which it opens and closes for each patient."""
    known = stop > start
    if by == "calendar":
        first, last = (
            np.array([start[known].min(), stop[known].max()])
            .astype("datetime64[D]")
            .astype("datetime64[Y]")
        )
        for year in np.arange(first, last + 1):
            opens, closes = (
                np.full(len(start), each.astype("datetime64[D]").astype(int))
                for each in (year, year + 1)
            )
            yield int(year.astype(int)) + 1970, opens, closes
    elif by == "since_first_treatment" and cohort.step_dates is not None:
        origin = cohort.step_dates[cohort.offsets[:-1]].astype("datetime64[D]").astype(np.float64)
        for n in range(int(np.ceil((stop - origin)[known].max() / YEAR))):
            yield n + 1, origin + np.ceil(n * YEAR), origin + np.ceil((n + 1) * YEAR)
    else:
        raise InputError(
            f"by is {quoted(by)}. Give 'calendar', or 'since_first_treatment' if treatments have dates."
        )
