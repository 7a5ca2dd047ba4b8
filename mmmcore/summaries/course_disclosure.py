"""Shares over time and switches as they may be published.

These count the same patients as the report's paths do, in other ways, and the difference between
two exact counts could be small. So every count here is rounded to a multiple of `min_cell`, and
none goes through the gate. A small part of one is `blurred` first.
"""

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd

from mmmcore.arrays import Flags, Floats, Ints
from mmmcore.models.own_groups import OwnGroups
from mmmcore.summaries.coarse_curves import FEW_AT_RISK
from mmmcore.summaries.disclosure import HIDDEN, Disclosure
from mmmcore.summaries.pathways import common_paths, first_lines, path_names, treatment_shares
from mmmcore.summaries.suppression import blurred, rounded

UNNAMED = "Too few to name"
ANY_CHANGE = "Any change of treatment"
_MOST_READINGS = 20  # of the shares
_MOST_SWITCHES = 10
_SHARE_DECIMALS = 3


@dataclass(frozen=True, eq=False, kw_only=True)
class PublicShares:
    """`table` has `group` (from 0), `step`, `treatment` and `share`, at every `spacing` steps."""

    table: pd.DataFrame
    spacing: int


def public_shares(public: Disclosure) -> PublicShares:
    """What each group's observed patients are on, at evenly spaced steps."""
    exact = _patients_by_step(public)
    spacing = math.ceil(max(exact["step"], default=1) / _MOST_READINGS)
    exact = exact[(exact["step"] - 1) % spacing == 0]
    rows = []
    for (group, step), at_step in exact.groupby(["group", "step"]):
        tally = at_step.set_index("treatment")
        if tally["patients"].sum() < max(public.min_cell, FEW_AT_RISK):
            continue
        counts = _without_small_counts(tally["patients"], public.min_cell)
        # The paths give the rest of a count exactly.
        off_paths = tally["off_paths"].reindex(counts.index, fill_value=0).to_numpy()
        blur = blurred(off_paths, public.min_cell) - off_paths
        coarse = rounded(counts.to_numpy() + blur, public.min_cell)
        shares = (coarse / coarse.sum()).round(_SHARE_DECIMALS)
        rows += [(group, step, *each) for each in zip(counts.index, shares, strict=True)]
    table = pd.DataFrame(rows, columns=["group", "step", "treatment", "share"])
    return PublicShares(table=table, spacing=spacing)


def _patients_by_step(public: Disclosure) -> pd.DataFrame:
    """By `group`, `step` and `treatment`: the `patients`, and those of them `off_paths`."""
    n_groups = len(public.groups)
    parts = OwnGroups(
        cohort=public.fit.cohort,
        names=(*public.labels, *public.labels),
        labels=np.where(public.is_on_path, public.group, n_groups + public.group),
    )
    table = treatment_shares(parts, None)
    table["group"] = (table["cluster"] - 1) % n_groups
    table["off_paths"] = table["patients"].where(table["cluster"] > n_groups, 0)
    by_treatment = table.groupby(["group", "step", "treatment"], as_index=False)
    return by_treatment[["patients", "off_paths"]].sum()


def _without_small_counts(tally: pd.Series, min_cell: int) -> pd.Series:
    """Rare treatments are pooled, and a small pool is made up from the commonest treatment.

    So a pool of one patient looks just like a pool of `min_cell`.
    """
    named = tally[tally >= min_cell].copy()
    n_pooled = tally.sum() - named.sum()
    if 0 < n_pooled < min_cell:
        named[str(named.idxmax())] -= min_cell - n_pooled
        named = named[named >= min_cell].copy()
    named[UNNAMED] = tally.sum() - named.sum()
    return named[named > 0]


def public_switches(public: Disclosure) -> pd.DataFrame:
    """The commonest moves from first to second line, as text, by group and for everybody.

    It has no row if too few patients ever changed treatment.
    """
    cohort = public.fit.cohort
    lines = first_lines(cohort, 2)
    changed = lines[:, 1] >= 0
    rows = []
    if changed.sum() >= public.min_cell:
        moves, tally = common_paths(lines[changed])
        named = moves[tally >= public.min_cell][:_MOST_SWITCHES]
        any_change = _changes(public, changed)
        n_unnamed = any_change
        any_blurred = np.zeros(len(public.groups))
        for move in named:
            exact = _changes(public, (lines[:, 0] == move[0]) & (lines[:, 1] == move[1]))
            inexact = _with_blur(exact, public.min_cell)
            name = " → ".join(path_names(cohort, move))
            rows.append([name, *_count_cells(public, exact.sum(axis=1), inexact)])
            n_unnamed = n_unnamed - exact
            any_blurred += inexact
        any_blurred += _with_blur(n_unnamed, public.min_cell)
        rows.insert(0, [ANY_CHANGE, *_count_cells(public, any_change.sum(axis=1), any_blurred)])
    return pd.DataFrame(rows, columns=["First change", *public.labels, "All patients"])


def _changes(public: Disclosure, counted: Flags) -> Ints:
    """`(groups, 2)`: the patients counted who are off the shown paths, and those on them."""
    cell = 2 * public.group[counted] + public.is_on_path[counted]
    return np.bincount(cell, minlength=2 * len(public.groups)).reshape(-1, 2)


def _with_blur(changes: Ints, min_cell: int) -> Floats:
    """`(groups,)`: the sums of `_changes`, with the part that the paths do not give blurred."""
    off_paths, on_paths = changes.T
    return np.asarray(on_paths + blurred(off_paths, min_cell))


def _count_cells(public: Disclosure, exact: Ints, inexact: Floats) -> list[str]:
    """A cell for each group and then for everybody, from the counts `(groups,)`."""
    exact = np.append(exact, exact.sum())
    inexact = np.append(inexact, inexact.sum())
    coarse = np.minimum(rounded(inexact, public.min_cell), public.sizes)
    cells = []
    for count, shown, size in zip(exact, coarse, public.sizes, strict=True):
        is_hidden = public.hides_counts and count < public.min_cell
        cells.append(HIDDEN if is_hidden else f"{shown:,.0f} ({shown / size:.0%})")
    return cells
