"""What patients took, step by step."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np
import pandas as pd

from mmmcore.arrays import Ints
from mmmcore.cohort.cohort import Cohort
from mmmcore.cohort.patients.columns import YEAR
from mmmcore.models.agreement import cross_table
from mmmcore.models.partition import Partition
from mmmcore.tables.dates import as_days

ENDED = -2  # in a matrix of steps: past the patient's last. A missing step is -1.


def first_steps(cohort: Cohort, n_steps: int) -> Ints:
    """`(patients, n_steps)`."""
    matrix = np.full((cohort.n_patients, n_steps), ENDED, dtype=np.int16)
    early = cohort.position < n_steps
    matrix[cohort.owner[early], cohort.position[early]] = cohort.steps[early]
    return matrix


def sorted_rows(matrix: Ints) -> Ints:
    """An order that brings like rows together: by first treatment, then longest stay on it, and so on."""
    keys = np.where(matrix < 0, 1000 - matrix, matrix + 1)
    keys[:, 1:][matrix[:, 1:] == matrix[:, :-1]] = 0
    return np.lexsort(keys.T[::-1])


def first_lines(cohort: Cohort, n_lines: int) -> Ints:
    """`(patients, n_lines)`: treatments in the order taken, with repeats and missing steps left out."""
    owner, steps = cohort.owner[cohort.steps >= 0], cohort.steps[cohort.steps >= 0]
    opens = (np.diff(owner, prepend=-1) != 0) | (steps != np.roll(steps, 1))
    owner, steps = owner[opens], steps[opens]
    line = np.arange(len(owner)) - np.searchsorted(owner, np.arange(cohort.n_patients))[owner]
    matrix = np.full((cohort.n_patients, n_lines), ENDED, dtype=np.int16)
    matrix[owner[line < n_lines], line[line < n_lines]] = steps[line < n_lines]
    return matrix


def common_paths(lines: Ints) -> tuple[Ints, Ints]:
    """The distinct rows of `first_lines`, commonest first, and the patients on each."""
    keys = np.ravel_multi_index(tuple(lines.T - ENDED), (256,) * lines.shape[1])
    _, first, tally = np.unique(keys, return_index=True, return_counts=True)
    order = np.argsort(-tally, kind="stable")
    return lines[first[order]], tally[order]


def path_names(cohort: Cohort, path: Ints) -> tuple[str, ...]:
    return tuple(cohort.states[state] for state in path if state >= 0)


def treatment_shares(fit: Partition, n_steps: int = 20) -> pd.DataFrame:
    """By `cluster`, `step` and `treatment`: the `patients` on it, `of` those with that step, and their `share`."""
    cohort = fit.cohort
    shape, early = (
        (fit.n_clusters, n_steps, len(cohort.states)),
        (cohort.position < n_steps) & (cohort.steps >= 0),
    )
    places = (fit.clusters[cohort.owner[early]] - 1, cohort.position[early], cohort.steps[early])
    tally = np.bincount(np.ravel_multi_index(places, shape), minlength=np.prod(shape)).reshape(
        shape
    )
    levels = {
        "cluster": range(1, shape[0] + 1),
        "step": range(1, n_steps + 1),
        "treatment": cohort.states,
    }
    index = pd.MultiIndex.from_product(list(levels.values()), names=list(levels))
    table = pd.DataFrame(
        {"patients": tally.ravel(), "of": tally.sum(axis=2).repeat(shape[2])}, index
    ).reset_index()
    return (
        table[table["of"] > 0].assign(share=table["patients"] / table["of"]).reset_index(drop=True)
    )


def line_flows(fit: Partition, cluster: int | None = None, n_lines: int = 3) -> pd.DataFrame:
    """The `patients` who go `from` a treatment in one `line` `to` another. `to` is missing if they never switch."""
    lines = first_lines(fit.cohort, n_lines)[
        slice(None) if cluster is None else fit.clusters == cluster
    ]
    names, rows = [None, None, *fit.cohort.states], []
    for line in range(n_lines - 1):
        pairs, tally = common_paths(lines[lines[:, line] >= 0][:, line : line + 2])
        rows += [
            (line + 1, *(names[state - ENDED] for state in pair), n)
            for pair, n in zip(pairs, tally, strict=True)
        ]
    return pd.DataFrame(rows, columns=["line", "from", "to", "patients"])


def time_on_treatment(fit: Partition) -> pd.DataFrame:
    """Stays on each treatment by cluster, in months if there are dates and else in steps.

    A stay ends at a switch; a patient's last is censored. `median` is Kaplan and Meier's, and missing
    where more than half of the stays outlast the records.
    """
    cohort = fit.cohort
    known = np.flatnonzero(cohort.steps >= 0)
    owner, steps = cohort.owner[known], cohort.steps[known]
    opens = np.flatnonzero((np.diff(owner, prepend=-1) != 0) | (steps != np.roll(steps, 1)))
    patient, state, first = owner[opens], steps[opens], known[opens]
    ended = np.append(np.diff(patient) == 0, False)
    if cohort.step_dates is None or cohort.spells is None:
        unit, length = "steps", (np.append(first[1:], len(cohort.steps)) - first).astype(np.float64)
    else:
        start, last = (
            as_days(pd.Series(cohort.step_dates[first])),
            cohort.spells.groupby("patient")["stop"].last(),
        )
        unit, length = (
            "months",
            (np.where(ended, np.roll(start, -1), as_days(last)[patient]) - start) / (YEAR / 12),
        )
    stays = pd.DataFrame(
        {"cluster": fit.clusters[patient], "state": state, "length": length, "ended": ended}
    )
    rows = []
    for _, group in stays.groupby(["cluster", "state"]):
        which = (group["cluster"].iloc[0], cohort.states[group["state"].iloc[0]])
        rows.append(
            (
                *which,
                len(group),
                group["ended"].sum(),
                _median_stay(group),
                group["length"].sum(),
                unit,
            )
        )
    return pd.DataFrame(
        rows, columns=["cluster", "treatment", "stays", "switched", "median", "total", "unit"]
    )


def _median_stay(stays: pd.DataFrame) -> float:
    by_length = stays.groupby("length")["ended"].agg(["sum", "size"])
    still_on = (1 - by_length["sum"] / by_length["size"][::-1].cumsum()).cumprod()
    return float(still_on.index[still_on <= 0.5 + 1e-12].min())


def regrouping(fits: Sequence[Partition]) -> pd.DataFrame:
    """The `patients` who go `from` a cluster of the fit with `count` clusters `to` one of that with `next`."""
    rows = []
    for one, other in pairwise(fits):
        table = cross_table(
            one.clusters - 1, other.clusters - 1, (one.n_clusters, other.n_clusters)
        )
        rows += [
            (one.n_clusters, a + 1, other.n_clusters, b + 1, int(table[a, b]))
            for a, b in np.argwhere(table)
        ]
    return pd.DataFrame(rows, columns=["count", "from", "next", "to", "patients"])
