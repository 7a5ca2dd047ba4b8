"""The table of characteristics by cluster."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from scipy import sparse

from mmmcore.arrays import Floats
from mmmcore.cohort.cohort import Cohort
from mmmcore.cohort.patients.columns import YEAR
from mmmcore.cohort.patients.descriptors import describes_patients
from mmmcore.errors import InputError, listed, quoted
from mmmcore.models.partition import Partition
from mmmcore.summaries.events import followed_days, rates, rates_by_kind
from mmmcore.summaries.groups import Subgroup, group_weights
from mmmcore.tables.dates import as_days

RATE = "per person-year (95% CI)"

Row = tuple[
    str, str, str, list[str], float
]  # variable, level, statistic, a cell a group, standardised difference


def variables(cohort: Cohort) -> dict[str, pd.Series]:
    """What can describe a patient: their own columns, but for ids and free text, and measures of their history."""
    covariates = {each.name for each in cohort.covariates}
    own = {str(name): values for name, values in cohort.patients.items()}
    own = {
        name: values
        for name, values in own.items()
        if name in covariates or describes_patients(name, values)
    }
    history = history_measures(cohort)
    return own | {
        f"{name}{' (from the history)' * (name in own)}": history[name] for name in history
    }


def history_measures(cohort: Cohort) -> pd.DataFrame:
    """For each patient: steps, switches between known steps, different treatments, and years followed."""
    known = cohort.steps >= 0
    owner, steps = cohort.owner[known], cohort.steps[known].astype(np.int64)
    switched = (np.diff(steps) != 0) & (np.diff(owner) == 0)
    used = np.zeros((cohort.n_patients, len(cohort.states)), dtype=bool)
    used[owner, steps] = True
    columns = {
        "Steps recorded": np.bincount(owner, minlength=cohort.n_patients),
        "Switches": np.bincount(owner[1:][switched], minlength=cohort.n_patients),
        "Different treatments": used.sum(axis=1),
    }
    if cohort.follow_up is not None:
        start, stop = followed_days(cohort)
        columns["Years of follow-up"] = np.where(stop > start, (stop - start) / YEAR, np.nan)
    return pd.DataFrame(columns, index=cohort.ids, dtype=np.float64)


def characteristics(
    fit: Partition, *, weighted: bool = False, subgroup: Subgroup | None = None
) -> pd.DataFrame:
    """The table of characteristics.csv, by likeliest cluster or `weighted` by membership.

    `subgroup` maps a column to its levels, or to its least and most. Percentages are of patients with a
    value. `std_difference` is the largest standardised difference between two clusters.
    """
    weights = group_weights(fit, weighted, subgroup)
    sizes = weights.sum(axis=1)
    rows: list[Row] = [
        ("Patients", "", "n (%)", [_share(size, sizes[-1], weighted) for size in sizes], np.nan)
    ]
    for name, values in variables(fit.cohort).items():
        known = values.notna().to_numpy()
        rows += (
            numeric_rows(name, values, weights)
            if values.dtype.kind == "f"
            else _levels(name, values, weights)
        )
        if not known.all():
            rows.append(
                (name, "", "missing, n", [_count(n, weighted) for n in weights @ ~known], np.nan)
            )
    rows += [
        (name, "", RATE, rate_cells(table), np.nan)
        for name, table in rate_tables(fit.cohort, weights)
    ]
    columns = [
        "variable",
        "level",
        "statistic",
        *(f"cluster_{k + 1}" for k in range(fit.n_clusters)),
        "overall",
    ]
    return pd.DataFrame(
        [(*row[:3], *row[3], round(row[4], 3)) for row in rows],
        columns=[*columns, "std_difference"],
    )


def distribution(
    fit: Partition, name: str, *, weighted: bool = False, subgroup: Subgroup | None = None
) -> pd.DataFrame:
    """A variable's `value`s, or the middles of its bins, with the `patients` and their `share` in each `cluster`."""
    found = variables(fit.cohort)
    if name not in found:
        raise InputError(f"There is no variable {quoted(name)}. Choose one of {listed(found)}.")
    values, weights = found[name], group_weights(fit, weighted, subgroup)[:-1]
    if values.dtype.kind == "f" and values.nunique() > 20:
        edges = np.linspace(values.min(), values.max(), 17)
        values = pd.cut(
            values,
            edges.tolist(),
            labels=((edges[1:] + edges[:-1]) / 2).tolist(),
            include_lowest=True,
        )
    codes, levels = pd.factorize(values, sort=True)
    tally = np.array([np.bincount(codes + 1, row, len(levels) + 1)[1:] for row in weights])
    index = pd.MultiIndex.from_product(
        [range(1, len(tally) + 1), list(levels)], names=["cluster", "value"]
    )
    shares = tally / tally.sum(axis=1, keepdims=True).clip(1e-12)
    return pd.DataFrame({"patients": tally.ravel(), "share": shares.ravel()}, index).reset_index()


def numeric_rows(name: str, values: pd.Series, weights: Floats) -> list[Row]:
    """The mean and the median in each row of `weights` `(groups, patients)`."""
    order = np.argsort(values.to_numpy())[: values.count()]
    numbers, spread = values.to_numpy()[order], values.std()
    digits = int(np.clip(1 - np.floor(np.log10(spread)), 1, 8)) if spread > 0 else 1
    means, medians, moments = [], [], []
    for row in weights[:, order]:
        x, w = numbers[row > 0], row[row > 0]
        mean = np.average(x, weights=w) if w.sum() >= 0.5 else np.nan
        variance = w @ (x - mean) ** 2 / (w.sum() - 1) if w.sum() >= 1.5 else np.nan
        moments.append((mean, variance))
        if np.isnan(mean):
            means.append("no data")
            medians.append("no data")
            continue
        chances = np.array([0.5, 0.25, 0.75])
        quartiles = (
            np.quantile(x, chances)
            if (w == 1).all()
            else x[np.searchsorted(w.cumsum(), chances * w.sum())]
        )
        means.append(
            f"{mean:.{digits}f} ({'no SD' if np.isnan(variance) else f'{variance**0.5:.{digits}f}'})"
        )
        medians.append("{} [{}, {}]".format(*(f"{each:.{digits}f}" for each in quartiles)))
    difference = _largest_difference(*np.transpose(moments[:-1]))
    return [(name, "", "mean (SD)", means, difference), (name, "", "median [IQR]", medians, np.nan)]


def rate_tables(cohort: Cohort, weights: Floats) -> Iterator[tuple[str, pd.DataFrame]]:
    """Switches, over the time from first to last treatment record; then each kind of event, over follow-up."""
    if cohort.spells is not None:
        spells = cohort.spells.groupby("patient")
        years = (as_days(spells["stop"].last()) - as_days(spells["start"].first())) / YEAR
        yield (
            "Switches a year",
            rates(sparse.csc_array(history_measures(cohort)[["Switches"]]), years, weights),
        )
    for kind, table in rates_by_kind(cohort, weights).groupby("kind", sort=False):
        yield f"Events: {kind}", table


def rate_cells(table: pd.DataFrame) -> list[str]:
    rows = table[["rate", "ci_low", "ci_high"]].to_numpy()
    digits = 2 if rows[-1, 0] >= 0.1 else 3 if rows[-1, 0] >= 0.01 else 5
    return [
        "{} ({} to {})".format(*(f"{x:.{digits}f}" for x in row)) if row[0] >= 0 else "no data"
        for row in rows
    ]


def _levels(name: str, values: pd.Series, weights: Floats) -> list[Row]:
    codes, levels = pd.factorize(values, sort=True)
    tally = np.array([np.bincount(codes + 1, row, len(levels) + 1)[1:] for row in weights])
    totals, fractional = tally.sum(axis=1), bool((tally % 1).any())
    rows = []
    for i in np.argsort(-tally[-1], kind="stable"):
        share = tally[:-1, i] / np.where(totals[:-1] >= 0.5, totals[:-1], np.nan)
        cells = [_share(n, total, fractional) for n, total in zip(tally[:, i], totals, strict=True)]
        rows.append(
            (name, str(levels[i]), "n (%)", cells, _largest_difference(share, share * (1 - share)))
        )
    return rows


def _largest_difference(means: Floats, variances: Floats) -> float:
    first, second = np.triu_indices(len(means), 1)
    with np.errstate(all="ignore"):
        differences = np.abs(means[first] - means[second]) / np.sqrt(
            (variances[first] + variances[second]) / 2
        )
    return float(max(differences[~np.isnan(differences)], default=np.nan))


def _count(count: float, fractional: bool) -> str:
    return f"{count:.{int(fractional)}f}"


def _share(count: float, total: float, fractional: bool) -> str:
    return f"{_count(count, fractional)} ({count / total:.1%})" if total >= 0.5 else "no data"
