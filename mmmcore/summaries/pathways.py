"""What patients took, step by step and line by line."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np
import pandas as pd

from mmmcore.arrays import Flags, Ints
from mmmcore.cohort.cohort import Cohort
from mmmcore.cohort.periods import DAYS_A_MONTH
from mmmcore.cohort.treatments.steps import DIED
from mmmcore.errors import InputError
from mmmcore.models.agreement import cross_table
from mmmcore.models.partition import Partition
from mmmcore.summaries.clock import UNIT_DAYS, usual_steps
from mmmcore.summaries.courses import courses, therapy_lines
from mmmcore.summaries.states import death_codes, is_death, living_steps, only_treatments

ENDED = -2  # in a matrix of steps: past the patient's last. A missing step is -1.
STOPPED = "Stopped"
SHARE_STEPS = 20
_N_CODES = 256  # more than the states that a cohort may have, with those two


def treatment_shares(fit: Partition, n_steps: int | None = SHARE_STEPS) -> pd.DataFrame:
    """What each cluster's patients are on at each step.

    Args:
        fit: a fit, or any other partition.
        n_steps: how many steps to give, from the first. None suits it to the cohort's follow-up.

    Returns:
        A row for each `cluster`, `step` and `treatment`: the `patients` on it, `of` those in the
        cluster who have that step, and their `share`. A step that nobody has is left out.

        Where steps are periods, `of` counts those alive and still observed, and `Died` has no
        row. Three columns follow: the `months` at which the step begins, and the rest of the
        cluster, who have `died` by then or are `unobserved`.

    Example:
        >>> figures.share_plot(mmmcore.treatment_shares(fit, 12), fit.cohort)
    """
    cohort = fit.cohort
    n_states = len(cohort.states)
    if n_steps is None:
        n_steps = usual_steps(cohort, otherwise=SHARE_STEPS)
    tally = _tally_by_step(fit, n_steps)

    index = pd.MultiIndex.from_product(
        [range(1, fit.n_clusters + 1), range(1, n_steps + 1), cohort.states],
        names=["cluster", "step", "treatment"],
    )
    columns = {"patients": tally.ravel(), "of": tally.sum(axis=2).repeat(n_states)}
    table = pd.DataFrame(columns, index).reset_index()
    table["share"] = table["patients"] / table["of"]
    if cohort.period is not None:
        table["months"] = (table["step"] - 1) * (cohort.period.mean_days / DAYS_A_MONTH)
        table["died"] = _dead_by_step(fit, n_steps).repeat(n_states)
        table["unobserved"] = fit.sizes[table["cluster"] - 1] - table["of"] - table["died"]
        table = table[~table["treatment"].map(is_death)]
    return table[table["of"] > 0].reset_index(drop=True)


def _tally_by_step(fit: Partition, n_steps: int) -> Ints:
    """`(clusters, n_steps, states)`: the patients on each state, but for the dead in periods."""
    cohort = fit.cohort
    n_codes = len(cohort.states) + 1  # the first is for a missing step
    tally = np.zeros((fit.n_clusters, n_steps, n_codes), dtype=np.int64)
    # Longest first, so that those who have a step are always the leading ones.
    order = np.argsort(-cohort.lengths, kind="stable")
    lengths = cohort.lengths[order]
    starts = cohort.offsets[order]
    first_cell = (fit.clusters[order] - 1) * n_codes + 1
    for step in range(min(n_steps, lengths.max(initial=0))):
        n_patients = np.count_nonzero(lengths > step)
        cell = first_cell[:n_patients] + cohort.steps[step:].take(starts[:n_patients])
        by_cell = np.bincount(cell, minlength=fit.n_clusters * n_codes)
        tally[:, step] = by_cell.reshape(fit.n_clusters, n_codes)
    of_states = tally[:, :, 1:]
    if cohort.period is not None:
        of_states[:, :, death_codes(cohort)[:-1]] = 0
    return of_states


def _dead_by_step(fit: Partition, n_steps: int) -> Ints:
    """`(clusters, n_steps)`: the patients who have died."""
    if not death_codes(fit.cohort).any():
        return np.zeros((fit.n_clusters, n_steps), dtype=np.int64)
    steps = first_steps(fit.cohort, n_steps)
    dead = np.isin(steps, np.flatnonzero(death_codes(fit.cohort)))
    return np.array([dead[fit.clusters == k + 1].sum(axis=0) for k in range(fit.n_clusters)])


def has_calendar_years(cohort: Cohort) -> bool:
    """Whether the steps have real dates, and are short enough to fall in every year."""
    if cohort.step_dates is None or cohort.relative_time:
        return False
    if cohort.period is None:
        return cohort.options.window is not None
    return cohort.period.mean_days <= UNIT_DAYS["years"]


def yearly_shares(fit: Partition) -> pd.DataFrame:
    """What each cluster's patients are on in each calendar year.

    A patient counts once in each year in which they begin a step alive and observed, and is
    divided equally among those steps.

    Args:
        fit: a fit, or any other partition, of a cohort with real dates.

    Returns:
        A row for each `cluster`, `year` and `treatment` that anybody is on: the `patients` on it,
        `of` those in the cluster who are observed that year, and their `share`.

    Example:
        >>> figures.share_plot(mmmcore.yearly_shares(fit), fit.cohort)
    """
    cohort = fit.cohort
    if cohort.step_dates is None or not has_calendar_years(cohort):
        raise InputError(
            "Calendar years need treatments with real dates, and a --window of at most a year. "
            "Use treatment_shares for this cohort."
        )
    living = living_steps(cohort)
    steps = pd.DataFrame(
        {
            "patient": cohort.owner[living],
            "cluster": fit.clusters[cohort.owner[living]],
            "year": pd.DatetimeIndex(cohort.step_dates[living]).year,
            "treatment": cohort.steps[living],
        }
    )
    steps["patients"] = 1 / steps.groupby(["patient", "year"])["cluster"].transform("size")
    table = steps.groupby(["cluster", "year", "treatment"])["patients"].sum().reset_index()
    table["treatment"] = pd.Index(cohort.states)[table["treatment"]]
    observed = table.groupby(["cluster", "year"])["patients"].transform("sum")
    table["of"] = observed.round().astype(np.int64)
    table["share"] = table["patients"] / table["of"]
    return table


def line_flows(fit: Partition, cluster: int | None = None, n_lines: int = 3) -> pd.DataFrame:
    """Where patients go from each line of therapy. A line begins at each change of treatment.

    Untreated time and death are no lines, so the never treated are in no row.

    Args:
        fit: a fit, or any other partition.
        cluster: the cluster to follow, counted from 1, or None for everybody.
        n_lines: how many lines to follow, from the first.

    Returns:
        The `patients` who go `from` a treatment in one `line` `to` another in the next.
        `to` is missing for those with no further switch.

        With periods, unobserved time, `No treatment` or `Died`, two columns follow. `ending` parts
        those with no further switch into "Died", "Stopped" (alive when last seen) and, where it is
        missing, the rest. `across_gap` counts the patients who were unobserved between the two
        lines, and so may have had another.

    Example:
        >>> figures.flow_plot(mmmcore.line_flows(fit, cluster=2), fit.cohort)
    """
    cohort = fit.cohort
    moves = _moves_between_lines(cohort)
    moves = moves[moves["line"] < n_lines]
    if cluster is not None:
        moves = moves[fit.clusters[moves["patient"]] == cluster]
    by_move = moves.groupby(["line", "from", "to", "ending"])["across_gap"]
    table = by_move.agg(patients="size", across_gap="sum").reset_index()
    table = table.sort_values(["line", "patients"], ascending=[True, False], ignore_index=True)
    names = pd.Series(cohort.states)
    table["from"] = table["from"].map(names)
    table["to"] = table["to"].map(names)
    table["ending"] = table["ending"].where(table["ending"] != "")
    columns = ["line", "from", "to", "patients"]
    if _tells_endings(cohort):
        columns += ["ending", "across_gap"]
    return table[columns]


def in_flows(cohort: Cohort, flows: pd.DataFrame) -> Flags:
    """For each patient, whether they are in any of these rows of `line_flows`, in any cluster."""
    states = pd.Index(cohort.states)
    wanted = pd.DataFrame(
        {
            "line": flows["line"],
            "from": states.get_indexer(pd.Index(flows["from"])),
            "to": np.where(flows["to"].isna(), ENDED, states.get_indexer(pd.Index(flows["to"]))),
            "ending": flows["ending"].fillna("") if "ending" in flows else "",
        }
    )
    found = _moves_between_lines(cohort).merge(wanted)
    return np.isin(np.arange(cohort.n_patients), found["patient"])


def most_lines(cohort: Cohort) -> int:
    """The most lines of therapy that any patient has."""
    return int(np.bincount(therapy_lines(cohort)["patient"], minlength=1).max())


def on_at_step(cohort: Cohort, treatment: str, step: int) -> Flags:
    """For each patient, whether they are in this row of `treatment_shares`, in any cluster."""
    return np.asarray(first_steps(cohort, step)[:, -1] == cohort.states.index(treatment))


def _tells_endings(cohort: Cohort) -> bool:
    has_time = cohort.period is not None or cohort.unobserved is not None
    return has_time or not only_treatments(cohort)


def _moves_between_lines(cohort: Cohort) -> pd.DataFrame:
    """A row for each patient's each line, with what follows it."""
    lines = therapy_lines(cohort)
    patient = lines["patient"].to_numpy()
    is_last = np.diff(patient, append=-1) != 0
    ending = np.full(cohort.n_patients, "", dtype=object)
    if _tells_endings(cohort):
        course = courses(cohort)
        ending[course["stopped"]] = STOPPED
        ending[course["died"]] = DIED
    columns = {
        "patient": patient,
        "line": lines["line"] + 1,
        "from": lines["state"],
        "to": np.where(is_last, ENDED, np.roll(lines["state"], -1)),
        "ending": np.where(is_last, ending[patient], ""),
        "across_gap": np.roll(lines["after_gap"], -1),
    }
    return pd.DataFrame(columns)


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
    """`(patients, n_steps)`: each patient's first states, filled out with `ENDED`.

    Where steps are periods, the dead are filled out with `Died`, since their state is known.
    """
    matrix = np.full((cohort.n_patients, n_steps), ENDED, dtype=np.int16)
    if cohort.period is not None:
        last_step = cohort.steps[cohort.offsets[1:] - 1]
        died = death_codes(cohort)[last_step]
        matrix[died] = last_step[died, None]
    early = cohort.position < n_steps
    matrix[cohort.owner[early], cohort.position[early]] = cohort.steps[early]
    return matrix


def first_lines(cohort: Cohort, n_lines: int) -> Ints:
    """`(patients, n_lines)`: each patient's first lines of therapy, filled out with `ENDED`."""
    lines = therapy_lines(cohort)
    patient = lines["patient"].to_numpy()
    state = lines["state"].to_numpy()
    line = lines["line"].to_numpy()
    # Column by column, since rows are compared many times sooner so.
    matrix = np.full((cohort.n_patients, n_lines), ENDED, dtype=np.int16, order="F")
    for number in range(min(n_lines, line.max(initial=0) + 1)):
        rows = np.flatnonzero(line == number)
        matrix[patient[rows], number] = state[rows]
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
    distinct, tally = np.unique(keys, return_counts=True)
    paths = np.column_stack(np.unravel_index(distinct, [_N_CODES] * len(digits))) + ENDED
    commonest_first = np.argsort(-tally, kind="stable")
    return paths[commonest_first].astype(lines.dtype), tally[commonest_first]


def path_names(cohort: Cohort, path: Ints) -> tuple[str, ...]:
    """The treatments in one row of `first_lines`."""
    return tuple(cohort.states[state] for state in path if state >= 0)
