"""Paths: each patient's lines of therapy in order, counted and traced back to the patients."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from mmmcore.arrays import Flags, Ints
from mmmcore.cohort.cohort import Cohort
from mmmcore.errors import InputError, listed, quoted
from mmmcore.models.partition import Partition
from mmmcore.summaries.courses import NEVER_TREATED, therapy_lines
from mmmcore.summaries.pathways import ENDED, first_lines

Path = tuple[str, ...]

ARROW = " → "
TREE_LINES = 3
LEAST_SHARE = 0.005  # of a cluster: a thinner sector of a sunburst could not be seen or clicked
_BETWEEN_WORDS = re.compile(r"->|[\s,>→]+")
_TREE_COLUMNS = ["cluster", "path", "pooled", "patients", "of"]


def treatment_paths(fit: Partition) -> pd.DataFrame:
    """Every whole path that somebody took, commonest first. Small counts are not hidden.

    A path is a patient's lines of therapy, as `line_flows` counts them. It ends where their record
    does, so a short path may only mean short follow-up.

    Args:
        fit: a fit, or any other partition.

    Returns:
        A row for each `path`, a tuple of treatments that is empty for the never treated: its
        `patients`, `of` all, their `share`, and how many are in `cluster_1` onward.

    Example:
        >>> mmmcore.treatment_paths(fit).head(10)
    """
    cohort = fit.cohort
    lines = therapy_lines(cohort)
    path_of, _ = pd.factorize(_path_numbers(cohort, lines))
    _, examples, tally = np.unique(path_of, return_index=True, return_counts=True)
    table = pd.DataFrame({"path": _paths_of(cohort, lines, examples), "patients": tally})
    table["of"] = cohort.n_patients
    table["share"] = tally / cohort.n_patients
    for cluster in range(1, fit.n_clusters + 1):
        own = path_of[fit.clusters == cluster]
        table[f"cluster_{cluster}"] = np.bincount(own, minlength=len(table))
    return table.sort_values("patients", ascending=False, kind="stable", ignore_index=True)


def _path_numbers(cohort: Cohort, lines: pd.DataFrame) -> Ints:
    """For each patient, a number that only those with the same path share."""
    numbers = np.zeros(cohort.n_patients, dtype=np.int64)
    n_used = 1
    for _, line in lines.groupby("line"):
        patient = line["patient"].to_numpy()
        so_far_and_next = numbers[patient] * len(cohort.states) + line["state"].to_numpy()
        codes, distinct = pd.factorize(so_far_and_next)
        numbers[patient] = n_used + codes
        n_used += len(distinct)
    return numbers


def _paths_of(cohort: Cohort, lines: pd.DataFrame, positions: Ints) -> list[Path]:
    names = np.array(cohort.states, dtype=object)[lines["state"].to_numpy()].tolist()
    starts = np.searchsorted(lines["patient"], positions, side="left")
    stops = np.searchsorted(lines["patient"], positions, side="right")
    return [tuple(names[start:stop]) for start, stop in zip(starts, stops, strict=True)]


def path_in_words(path: Sequence[str]) -> str:
    """Such as "A → B"."""
    return ARROW.join(path) or NEVER_TREATED


def search_paths(table: pd.DataFrame, words: str) -> pd.DataFrame:
    """The rows of `treatment_paths` that hold all the words, or parts of words, in that order."""
    wanted = [word for word in _BETWEEN_WORDS.split(words.casefold()) if word]
    if not wanted:
        return table
    return table[[_holds_in_order(path_in_words(path), wanted) for path in table["path"]]]


def _holds_in_order(text: str, words: Sequence[str]) -> bool:
    rest = text.casefold()
    for word in words:
        _, found, rest = rest.partition(word)
        if not found:
            return False
    return True


def path_tree(
    fit: Partition, n_lines: int = TREE_LINES, least_share: float = LEAST_SHARE
) -> pd.DataFrame:
    """How many of each cluster's patients begin with each path: the sectors of a sunburst.

    Args:
        fit: a fit, or any other partition.
        n_lines: how many lines to follow, from the first.
        least_share: branches with less of their cluster than this are not followed further, and
            are pooled where there are several.

    Returns:
        A row for each `cluster` and `path`, with the `patients` whose own path begins so, `of` the
        whole cluster. The empty path holds everybody. Where `pooled` names treatments, the row
        holds those who go on from `path` to any of them.

    Example:
        >>> figures.sunburst_plot(mmmcore.path_tree(fit), fit.cohort).show()
    """
    lines = first_lines(fit.cohort, n_lines)
    rows = []
    for cluster, size in enumerate(fit.sizes.tolist(), start=1):
        if size == 0:
            continue
        own = lines[fit.clusters == cluster]
        branches = _branches(fit.cohort, (), own, fewest=least_share * size)
        rows.append({"cluster": cluster, "path": (), "pooled": (), "patients": size, "of": size})
        rows += [{"cluster": cluster, **branch, "of": size} for branch in branches]
    return pd.DataFrame(rows, columns=_TREE_COLUMNS)


def _branches(cohort: Cohort, path: Path, later: Ints, fewest: float) -> list[dict[str, Any]]:
    """All that grows from `path`. `later` has the remaining lines of the patients who took it."""
    if later.shape[1] == 0:
        return []
    following = later[:, 0]
    tally = np.bincount(following[following != ENDED], minlength=len(cohort.states))
    taken = [state for state in np.argsort(-tally, kind="stable") if tally[state]]
    rare = [state for state in taken if tally[state] < fewest]
    pooled = rare if len(rare) > 1 else []
    rows = []
    for state in taken:
        if state in pooled:
            continue
        longer = (*path, cohort.states[state])
        rows.append({"path": longer, "pooled": (), "patients": int(tally[state])})
        if state not in rare:
            rows += _branches(cohort, longer, later[following == state, 1:], fewest)
    if pooled:
        names = tuple(cohort.states[state] for state in pooled)
        rows.append({"path": path, "pooled": names, "patients": int(tally[pooled].sum())})
    return rows


def on_path(cohort: Cohort, path: Sequence[str]) -> Flags:
    """For each patient, whether this is their whole path: a row of `treatment_paths`."""
    lines = first_lines(cohort, len(path) + 1)
    return np.asarray((lines == [*_states(cohort, path), ENDED]).all(axis=1))


def on_matching_path(cohort: Cohort, words: str) -> Flags:
    """For each patient, whether `search_paths` finds their path."""
    lines = therapy_lines(cohort)
    numbers = _path_numbers(cohort, lines)
    _, examples, path_of = np.unique(numbers, return_index=True, return_inverse=True)
    distinct = pd.DataFrame({"path": _paths_of(cohort, lines, examples)})
    return np.isin(path_of, search_paths(distinct, words).index)


def on_branch(cohort: Cohort, path: Sequence[str], pooled: Sequence[str] = ()) -> Flags:
    """For each patient, whether their path begins so: a row of `path_tree`, in any cluster."""
    lines = first_lines(cohort, len(path) + 1)
    begins = (lines[:, :-1] == _states(cohort, path)).all(axis=1)
    if pooled:
        begins &= np.isin(lines[:, -1], _states(cohort, pooled))
    return np.asarray(begins)


def _states(cohort: Cohort, names: Sequence[str]) -> list[int]:
    for name in names:
        if name not in cohort.states:
            raise InputError(
                f"The cohort has no treatment {quoted(name)}. Choose from {listed(cohort.states)}."
            )
    return [cohort.states.index(name) for name in names]


def patient_paths(cohort: Cohort, positions: Ints) -> list[Path]:
    """The whole path of each of these patients."""
    return _paths_of(cohort, therapy_lines(cohort), positions)


def patient_table(cohort: Cohort, positions: Ints) -> pd.DataFrame:
    """A row for each of these patients: `patient_id`, `path` in words, and their own columns."""
    paths = [path_in_words(path) for path in patient_paths(cohort, positions)]
    leading = pd.DataFrame({"patient_id": cohort.ids[positions], "path": paths})
    own = cohort.patients.iloc[positions].reset_index(drop=True)
    own = own.rename(columns={name: f"{name} (from the file)" for name in leading})
    return pd.concat([leading, own], axis=1)
