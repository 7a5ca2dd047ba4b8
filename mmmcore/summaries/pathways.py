"""What patients took, step by step and line by line."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np
import pandas as pd

from mmmcore.arrays import Ints
from mmmcore.cohort.cohort import Cohort
from mmmcore.models.agreement import cross_table
from mmmcore.models.partition import Partition

ENDED = -2  # in a matrix of steps: past the patient's last. A missing step is -1.
_N_CODES = 256  # more than the states that a cohort may have, with those two


def treatment_shares(fit: Partition, n_steps: int = 20) -> pd.DataFrame:
    """What each cluster's patients are on at each step.

    Args:
        fit: a fit, or any other partition.
        n_steps: how many steps to give, from the first.

    Returns:
        A row for each `cluster`, `step` and `treatment`: the `patients` on it, `of` those in the
        cluster who have that step, and their `share`. A step that nobody has is left out.

    Example:
        >>> figures.share_plot(mmmcore.treatment_shares(fit, 12), fit.cohort)
    """
    cohort = fit.cohort
    n_states = len(cohort.states)
    counted = (cohort.position < n_steps) & (cohort.steps >= 0)
    cluster = fit.clusters[cohort.owner[counted]] - 1
    shape = (fit.n_clusters, n_steps, n_states)
    cell = np.ravel_multi_index((cluster, cohort.position[counted], cohort.steps[counted]), shape)
    tally = np.bincount(cell, minlength=np.prod(shape)).reshape(shape)

    index = pd.MultiIndex.from_product(
        [range(1, fit.n_clusters + 1), range(1, n_steps + 1), cohort.states],
        names=["cluster", "step", "treatment"],
    )
    columns = {"patients": tally.ravel(), "of": tally.sum(axis=2).repeat(n_states)}
    table = pd.DataFrame(columns, index).reset_index()
    table["share"] = table["patients"] / table["of"]
    return table[table["of"] > 0].reset_index(drop=True)


def line_flows(fit: Partition, cluster: int | None = None, n_lines: int = 3) -> pd.DataFrame:
    """Where patients go from each line of therapy. A new line begins at each change of state.

    Args:
        fit: a fit, or any other partition.
        cluster: the cluster to follow, counted from 1, or None for everybody.
        n_lines: how many lines to follow, from the first.

    Returns:
        The `patients` who go `from` a treatment in one `line` `to` another in the next.
        `to` is missing for those with no further switch.

    Example:
        >>> figures.flow_plot(mmmcore.line_flows(fit, cluster=2), fit.cohort)
    """
    states = fit.cohort.states
    lines = first_lines(fit.cohort, n_lines)
    if cluster is not None:
        lines = lines[fit.clusters == cluster]
    rows = []
    for line in range(n_lines - 1):
        reached = lines[:, line] != ENDED
        moves, tally = common_paths(lines[reached, line : line + 2])
        for (origin, destination), n_patients in zip(moves, tally, strict=True):
            following = None if destination == ENDED else states[destination]
            rows.append((line + 1, states[origin], following, n_patients))
    return pd.DataFrame(rows, columns=["line", "from", "to", "patients"])


def regrouping(fits: Sequence[Partition]) -> pd.DataFrame:
    """How patients move between clusters from each fit to the next.

    Args:
        fits: fits of one cohort, usually in order of their number of clusters.

    Returns:
        The `patients` who go `from` a cluster of the fit with `count` clusters `to` a cluster of
        the fit with `next` clusters.

    Example:
        >>> figures.regrouping_plot(mmmcore.regrouping([mmmcore.fit(cohort, k) for k in (2, 3)]))
    """
    rows = []
    for one, other in pairwise(fits):
        shape = (one.n_clusters, other.n_clusters)
        table = cross_table(one.clusters - 1, other.clusters - 1, shape)
        for origin, destination in np.argwhere(table):
            n_patients = int(table[origin, destination])
            rows.append((one.n_clusters, origin + 1, other.n_clusters, destination + 1, n_patients))
    return pd.DataFrame(rows, columns=["count", "from", "next", "to", "patients"])


def first_steps(cohort: Cohort, n_steps: int) -> Ints:
    """`(patients, n_steps)`: each patient's first states, filled out with `ENDED`."""
    matrix = np.full((cohort.n_patients, n_steps), ENDED, dtype=np.int16)
    early = cohort.position < n_steps
    matrix[cohort.owner[early], cohort.position[early]] = cohort.steps[early]
    return matrix


def first_lines(cohort: Cohort, n_lines: int) -> Ints:
    """`(patients, n_lines)`: as `first_steps`, with repeats and missing steps left out."""
    known = cohort.steps >= 0
    owner = cohort.owner[known]
    steps = cohort.steps[known]
    new_patient = np.diff(owner, prepend=-1) != 0
    opens_line = new_patient | (steps != np.roll(steps, 1))

    patient = owner[opens_line]
    state = steps[opens_line]
    first_row_of = np.searchsorted(patient, np.arange(cohort.n_patients))
    line = np.arange(len(patient)) - first_row_of[patient]
    early = line < n_lines
    matrix = np.full((cohort.n_patients, n_lines), ENDED, dtype=np.int16)
    matrix[patient[early], line[early]] = state[early]
    return matrix


def sorted_rows(matrix: Ints) -> Ints:
    """An order that brings like rows together: by first treatment, longest stay on it, and on."""
    # At each step, staying sorts first, then the treatments, then a missing step, then the end.
    keys = np.where(matrix < 0, _N_CODES - matrix, matrix + 1)
    stays = matrix[:, 1:] == matrix[:, :-1]
    keys[:, 1:][stays] = 0
    return np.lexsort(keys.T[::-1])  # lexsort goes by its last key first


def common_paths(lines: Ints) -> tuple[Ints, Ints]:
    """The distinct rows of `first_lines`, commonest first, and the patients on each."""
    # One number for each row, which is far quicker to sort than the rows themselves.
    digits = tuple(lines.T - ENDED)
    keys = np.ravel_multi_index(digits, [_N_CODES] * len(digits))
    _, first_row, tally = np.unique(keys, return_index=True, return_counts=True)
    commonest_first = np.argsort(-tally, kind="stable")
    return lines[first_row[commonest_first]], tally[commonest_first]


def path_names(cohort: Cohort, path: Ints) -> tuple[str, ...]:
    """The treatments in one row of `first_lines`."""
    return tuple(cohort.states[state] for state in path if state >= 0)
