"""Shares over time and switches as they may be published.

These count the same patients as the report's paths do, in other ways, and the difference between
two exact counts could be small. So every count here is rounded to a multiple of `min_cell`, and
none goes through the gate. All are made from the `Thinned` cohort.
"""

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd

from mmmcore.arrays import Flags, Floats, Ints
from mmmcore.summaries.clock import usual_steps
from mmmcore.summaries.coarse_curves import FEW_AT_RISK
from mmmcore.summaries.disclosure import HIDDEN, Disclosure
from mmmcore.summaries.pathways import SHARE_STEPS, common_paths, first_lines, path_names
from mmmcore.summaries.states import death_codes
from mmmcore.summaries.suppression import rounded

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
    cohort = public.fit.cohort
    n_steps = min(usual_steps(cohort, otherwise=SHARE_STEPS), int(cohort.lengths.max()))
    spacing = math.ceil(n_steps / _MOST_READINGS)
    rows = []
    for step in range(1, n_steps + 1, spacing):
        for group, tally in enumerate(_tallies_at(public, step)):
            if tally["patients"].sum() < max(public.min_cell, FEW_AT_RISK):
                continue
            counts = _without_small_counts(tally, public.min_cell)
            coarse = rounded(counts.to_numpy(), public.min_cell)
            shares = (coarse / coarse.sum()).round(_SHARE_DECIMALS)
            rows += [(group, step, *each) for each in zip(counts.index, shares, strict=True)]
    table = pd.DataFrame(rows, columns=["group", "step", "treatment", "share"])
    table = table.sort_values("group", kind="stable", ignore_index=True)
    return PublicShares(table=table, spacing=spacing)


def _tallies_at(public: Disclosure, step: int) -> list[pd.DataFrame]:
    """For each group, by treatment: those `kept`, and the `patients` whom they stand for."""
    cohort = public.fit.cohort
    patients = np.flatnonzero(cohort.lengths >= step)
    state = cohort.steps[step - 1 :].take(cohort.offsets[patients])
    shape = (len(public.groups), len(cohort.states) + 1)  # the first is for a missing step
    cell = public.group[patients] * shape[1] + (state + 1)
    kept, stood_for = public.thinned.tally(patients, cell, math.prod(shape))
    is_counted = ~death_codes(cohort)[:-1] | (cohort.period is None)
    return [
        pd.DataFrame({"kept": own[1:], "patients": weight[1:]}, list(cohort.states))[is_counted]
        for own, weight in zip(kept.reshape(shape), stood_for.reshape(shape), strict=True)
    ]


def _without_small_counts(tally: pd.DataFrame, min_cell: int) -> pd.Series:
    """Rare treatments are pooled, and a small pool is made up from the commonest treatment.

    So a pool of one patient looks just like a pool of `min_cell`.
    """
    is_named = tally["kept"] >= min_cell
    named = tally["patients"][is_named].sort_index()
    n_pooled = tally["patients"][~is_named].sum()
    if 0 < n_pooled < min_cell:
        named[str(named.idxmax())] -= min_cell - n_pooled
        n_pooled = min_cell + named[named < min_cell].sum()
        named = named[named >= min_cell].copy()
    if n_pooled > 0:
        named[UNNAMED] = n_pooled
    return named


def public_switches(public: Disclosure) -> pd.DataFrame:
    """The commonest moves from first to second line, as text, by group and for everybody.

    It has no row if too few patients ever changed treatment.
    """
    cohort = public.fit.cohort
    lines = first_lines(cohort, 2)
    changed = (lines[:, 1] >= 0) & (public.thinned.weights > 0)
    rows = []
    if changed.sum() >= public.min_cell:
        rows.append([ANY_CHANGE, *_count_cells(public, changed)])
        moves, tally = common_paths(lines[changed])
        for move in moves[tally >= public.min_cell][:_MOST_SWITCHES]:
            name = " → ".join(path_names(cohort, move))
            made_it = (lines[:, 0] == move[0]) & (lines[:, 1] == move[1])
            rows.append([name, *_count_cells(public, made_it)])
    return pd.DataFrame(rows, columns=["First change", *public.labels, "All patients"])


def _count_cells(public: Disclosure, counted: Flags) -> list[str]:
    """A cell for each group, and then for everybody."""
    patients = np.flatnonzero(counted)
    kept, stood_for = public.thinned.tally(patients, public.group[patients], len(public.groups))
    coarse = np.minimum(rounded(_with_total(stood_for), public.min_cell), public.sizes)
    cells = []
    for count, shown, size in zip(_with_total(kept), coarse, public.sizes, strict=True):
        is_hidden = public.hides_counts and count < public.min_cell
        cells.append(HIDDEN if is_hidden else f"{shown:,.0f} ({shown / size:.0%})")
    return cells


def _with_total(by_group: Ints | Floats) -> Floats:
    return np.append(by_group, by_group.sum())
