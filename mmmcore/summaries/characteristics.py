"""The table of characteristics by cluster, and the distribution of one of them."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse

from mmmcore.arrays import Flags, Floats
from mmmcore.cohort.cohort import Cohort
from mmmcore.cohort.patients.columns import YEAR
from mmmcore.cohort.periods import DAYS_A_MONTH
from mmmcore.errors import InputError, listed, quoted
from mmmcore.models.partition import ALMOST_NOBODY, Partition
from mmmcore.summaries.courses import courses
from mmmcore.summaries.events import followed_days, observed_days, rates, rates_by_kind
from mmmcore.summaries.groups import Subgroup, group_weights, level_tally
from mmmcore.summaries.level_order import level_order
from mmmcore.summaries.states import count_steps, living_steps, untreated_codes
from mmmcore.tables.dates import as_days

RATE = "per person-year (95% CI)"
COUNT = "n (%)"
_NO_DATA = "no data"
_FEWEST_FOR_SD = 1.5  # patients, weighted by membership: two, once rounded
_MOST_DECIMALS = 8
_MOST_UNBINNED = 20  # different values of a number; a distribution of more is binned
_N_BINS = 16
_TINY = 1e-12  # in place of an empty cluster's total, so that its shares are zero


class Row(NamedTuple):
    """A line of the table. `cells` has one for each group, and then one for everybody."""

    variable: str
    level: str
    statistic: str
    cells: list[str]
    std_difference: float = np.nan


def characteristics(
    fit: Partition, *, weighted: bool = False, subgroup: Subgroup | None = None
) -> pd.DataFrame:
    """Who is in each cluster: the table of characteristics.csv. Small counts are not hidden.

    Args:
        fit: a fit, or any other partition.
        weighted: count each patient in every cluster by membership, not wholly in the likeliest.
        subgroup: keep only some patients. It maps a column of text to its levels, and a column of
            numbers to its least and most.

    Returns:
        A row for each `variable`, `level` and `statistic`, with its value as text in `cluster_1`
        onward and in `overall`. Percentages are of the patients who have a value.
        `std_difference` is the largest standardised difference between two clusters.

    Example:
        >>> mmmcore.characteristics(fit, subgroup={"sex": ["Female"], "age": (18, 40)})
    """
    weights = group_weights(fit, weighted, subgroup)
    sizes = weights.sum(axis=1)
    size_cells = [_share(size, sizes[-1], weighted) for size in sizes]
    rows = [Row(variable="Patients", level="", statistic=COUNT, cells=size_cells)]
    for name, values in variables(fit.cohort).items():
        if values.dtype.kind == "f":
            rows += numeric_rows(name, values, weights)
        else:
            rows += _level_rows(name, values, weights)
        missing = values.isna().to_numpy()
        if missing.any():
            cells = [_count(count, weighted) for count in weights @ missing]
            rows.append(Row(variable=name, level="", statistic="missing, n", cells=cells))
    for name, table in rate_tables(fit.cohort, weights):
        rows.append(Row(variable=name, level="", statistic=RATE, cells=rate_cells(table)))

    clusters = [f"cluster_{k + 1}" for k in range(fit.n_clusters)]
    columns = ["variable", "level", "statistic", *clusters, "overall", "std_difference"]
    lines = [
        (row.variable, row.level, row.statistic, *row.cells, round(row.std_difference, 3))
        for row in rows
    ]
    return pd.DataFrame(lines, columns=columns)


def distribution(
    fit: Partition, name: str, *, weighted: bool = False, subgroup: Subgroup | None = None
) -> pd.DataFrame:
    """How one variable is spread in each cluster.

    Args:
        fit: a fit, or any other partition.
        name: a column of the patients' table, or a measure of the history such as "Switches".
        weighted, subgroup: as for `characteristics`.

    Returns:
        A row for each `cluster` and `value`, with its `patients` and their `share` of the
        cluster's patients who have a value. A number with more than 20 different values is cut
        into 16 equal bins, and `value` is the middle of the bin.

    Example:
        >>> figures.distribution_plot(mmmcore.distribution(fit, "age"), "Age")
    """
    known = variables(fit.cohort)
    if name not in known:
        raise InputError(f"There is no variable {quoted(name)}. Choose one of {listed(known)}.")
    values = known[name]
    if values.dtype.kind == "f" and values.nunique() > _MOST_UNBINNED:
        values = _binned(values)
    cluster_weights = group_weights(fit, weighted, subgroup)[:-1]
    levels, tally = level_tally(values, cluster_weights)
    shares = tally / tally.sum(axis=1, keepdims=True).clip(_TINY)
    clusters = range(1, fit.n_clusters + 1)
    index = pd.MultiIndex.from_product([clusters, list(levels)], names=["cluster", "value"])
    return pd.DataFrame({"patients": tally.ravel(), "share": shares.ravel()}, index).reset_index()


def _binned(values: pd.Series) -> pd.Series:
    edges = np.linspace(values.min(), values.max(), _N_BINS + 1)
    middles = (edges[1:] + edges[:-1]) / 2
    return pd.cut(values, edges.tolist(), labels=middles.tolist(), include_lowest=True)


def variables(cohort: Cohort) -> dict[str, pd.Series]:
    """What can describe a patient: their columns, less dates, ids and prose, and their history."""
    found = {name: cohort.patients[name] for name in cohort.described_columns}
    for name, values in history_measures(cohort).items():
        label = f"{name} (from the history)" if name in found else str(name)
        found[label] = values
    return found


def history_measures(cohort: Cohort) -> pd.DataFrame:
    """For each patient: recorded steps, switches, different treatments, and years followed.

    A switch is a change to a different treatment, with or without a break before it. Going to
    `No treatment` is a stop, and dying is neither. Unobserved time holds no switch and no years.
    Where steps are periods, time takes the place of the count of steps.
    """
    course = courses(cohort)
    columns: dict[str, np.ndarray] = {}
    if cohort.period is None:
        columns["Steps recorded"] = count_steps(cohort, living_steps(cohort))
    columns["Switches"] = course["switches"].to_numpy()
    columns["Different treatments"] = course["treatments"].to_numpy()
    if cohort.period is not None:
        columns["Years observed"] = course["observed_days"].to_numpy() / YEAR
        columns["Months on treatment"] = course["treated_days"].to_numpy() / DAYS_A_MONTH
    elif cohort.follow_up is not None:
        start, stop = followed_days(cohort)
        years = observed_days(cohort, start, stop) / YEAR
        columns["Years of follow-up"] = np.where(stop > start, years, np.nan)
    if untreated_codes(cohort).any():
        columns["Stops"] = course["stops"].to_numpy()
    return pd.DataFrame(columns, index=cohort.ids, dtype=np.float64)


def numeric_rows(name: str, values: pd.Series, weights: Floats) -> list[Row]:
    """A row of means and a row of medians, for the groups of `weights` `(groups, patients)`."""
    numbers = values.to_numpy()
    is_known = ~np.isnan(numbers)
    varies = values.max() > values.min()  # the SD of equal numbers is zero only up to rounding
    decimals = decimals_for(values.std() if varies else 0.0, fewest=1)
    means = np.full(len(weights), np.nan)
    variances = np.full(len(weights), np.nan)
    mean_cells = []
    median_cells = []
    for i, group in enumerate(weights):
        own, weight = _ascending(numbers, group, is_member=is_known & (group > 0))
        size = weight.sum()
        if size < ALMOST_NOBODY:
            mean_cells.append(_NO_DATA)
            median_cells.append(_NO_DATA)
            continue
        means[i] = weight @ own / size
        spread = "no SD"
        if size >= _FEWEST_FOR_SD:
            variances[i] = weight @ (own - means[i]) ** 2 / (size - 1)
            spread = f"{variances[i] ** 0.5:.{decimals}f}"
        mean_cells.append(f"{means[i]:.{decimals}f} ({spread})")
        lower, median, upper = _quartiles(own, weight)
        median_cells.append(f"{median:.{decimals}f} [{lower:.{decimals}f}, {upper:.{decimals}f}]")
    difference = _largest_difference(means[:-1], variances[:-1])
    return [
        Row(name, level="", statistic="mean (SD)", cells=mean_cells, std_difference=difference),
        Row(name, level="", statistic="median [IQR]", cells=median_cells),
    ]


def _ascending(numbers: Floats, weight: Floats, is_member: Flags) -> tuple[Floats, Floats]:
    """The members' numbers in order, and their weights."""
    own = numbers.compress(is_member)
    if not (is_member & (weight != 1)).any():  # sorting numbers is far quicker than sorting by them
        own.sort()
        return own, np.ones(len(own))
    order = np.argsort(own)
    return own[order], weight.compress(is_member)[order]


def decimals_for(spread: float, fewest: int) -> int:
    """The decimal places that show two digits of a standard deviation."""
    if not spread > 0:
        return fewest
    return int(np.clip(1 - np.floor(np.log10(spread)), fewest, _MOST_DECIMALS))


def _quartiles(ascending: Floats, weight: Floats) -> Floats:
    shares = np.array([0.25, 0.5, 0.75])
    if (weight == 1).all():
        # As `np.quantile` gives them, which would put all the numbers in order again.
        places = shares * (len(ascending) - 1)
        neighbours = [ascending[int(place) : int(place) + 2] for place in places]
        return np.array(list(map(np.quantile, neighbours, places % 1)))
    return ascending[np.searchsorted(weight.cumsum(), shares * weight.sum())]


def rate_tables(cohort: Cohort, weights: Floats) -> Iterator[tuple[str, pd.DataFrame]]:
    """Each rate's name and its table from `rates`.

    Switches are over the time from first to last treatment record, and events over follow-up.
    """
    if cohort.spells is not None:
        spells = cohort.spells.groupby("patient")
        everybody = range(cohort.n_patients)  # the never treated have no spell, and so no days
        first_day = np.nan_to_num(as_days(spells["start"].first().reindex(everybody)))
        last_stop = np.nan_to_num(as_days(spells["stop"].last().reindex(everybody)))
        days = observed_days(cohort, first_day, last_stop)
        switches = sparse.csc_array(history_measures(cohort)[["Switches"]])
        yield "Switches a year", rates(switches, days / YEAR, weights)
    for kind, table in rates_by_kind(cohort, weights).groupby("kind", sort=False):
        yield f"Events: {kind}", table


def rate_cells(table: pd.DataFrame) -> list[str]:
    """Each rate with its interval, to as many decimals as everybody's rate needs."""
    overall = table["rate"].iloc[-1]
    if overall >= 0.1:
        decimals = 2
    elif overall >= 0.01:
        decimals = 3
    else:
        decimals = 5
    cells = []
    for rate, low, high in table[["rate", "ci_low", "ci_high"]].to_numpy():
        if np.isnan(rate):
            cells.append(_NO_DATA)
        else:
            cells.append(f"{rate:.{decimals}f} ({low:.{decimals}f} to {high:.{decimals}f})")
    return cells


def _level_rows(name: str, values: pd.Series, weights: Floats) -> list[Row]:
    levels, tally = level_tally(values, weights)
    totals = tally.sum(axis=1)
    fractional = bool((tally % 1).any())
    cluster_totals = np.where(totals[:-1] >= ALMOST_NOBODY, totals[:-1], np.nan)
    rows = []
    for i in level_order(list(levels), tally[-1]):
        counts = tally[:, i]
        share = counts[:-1] / cluster_totals
        cells = [_share(n, total, fractional) for n, total in zip(counts, totals, strict=True)]
        row = Row(
            variable=name,
            level=str(levels[i]),
            statistic=COUNT,
            cells=cells,
            std_difference=_largest_difference(share, share * (1 - share)),
        )
        rows.append(row)
    return rows


def _largest_difference(means: Floats, variances: Floats) -> float:
    """Over all pairs of clusters, in units of the pair's pooled standard deviation."""
    first, second = np.triu_indices(len(means), 1)
    pooled_sd = np.sqrt((variances[first] + variances[second]) / 2)
    with np.errstate(all="ignore"):
        differences = np.abs(means[first] - means[second]) / pooled_sd
    return float(max(differences[~np.isnan(differences)], default=np.nan))


def _count(count: float, fractional: bool) -> str:
    return f"{count:.1f}" if fractional else f"{count:.0f}"


def _share(count: float, total: float, fractional: bool) -> str:
    if total < ALMOST_NOBODY:
        return _NO_DATA
    return f"{_count(count, fractional)} ({count / total:.1%})"
