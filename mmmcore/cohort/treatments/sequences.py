"""Records to sequences of states, with the rarest treatments pooled."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from mmmcore.arrays import Floats, Ints
from mmmcore.cohort.options import CohortOptions
from mmmcore.cohort.recognition.layouts import Layout
from mmmcore.cohort.treatments.drug_maps import treatment_key
from mmmcore.cohort.treatments.spells import Spells, make_spells
from mmmcore.cohort.treatments.treatment_records import Records
from mmmcore.cohort.treatments.windows import GAP, Steps, change_steps, windowed_steps
from mmmcore.errors import InputError
from mmmcore.tables.dates import as_dates
from mmmcore.tables.table import text_key

OTHER = "Other"
NO_TREATMENT = "No treatment"

Namer = Callable[[pd.Index, Steps], pd.Index]


@dataclass(frozen=True, eq=False)
class Sequences:
    patients: Ints  # the codes of those who have a sequence, in order
    states: tuple[str, ...]
    steps: Ints
    offsets: Ints
    step_days: Ints | None
    spells: pd.DataFrame | None
    pooled: tuple[str, ...]  # the treatments that became Other


def make_sequences(
    records: Records,
    layout: Layout,
    options: CohortOptions,
    follow_up_end: Floats,
    namer: Namer | None = None,
) -> Sequences:
    """`namer` gives each treatment its state, in place of the rule of `--max-states`."""
    spells = None
    if layout.start is None:
        order = np.lexsort((records.start, records.patient))
        steps, names = Steps(records.patient[order], records.treatment[order]), records.names
    else:
        spells = make_spells(records, options, follow_up_end if layout.kind == "episodes" else None)
        steps, names = _timed_steps(spells, layout, options), spells.names
    if (steps.state == GAP).any():
        steps.state[steps.state == GAP] = len(names)
        names = names.append(pd.Index([NO_TREATMENT]))
    renamed = namer(names, steps) if namer else _pool_rarest(names, steps, options.max_states)
    recode, states = pd.factorize(renamed, sort=True)
    state, kept = (
        np.append(recode, -1).astype(np.int32)[steps.state],
        np.ones(len(steps.state), dtype=bool),
    )
    if steps.window is not None:
        kept[1:] = (
            (np.diff(state) != 0) | (np.diff(steps.window) != 0) | (np.diff(steps.patient) != 0)
        )
    state, patient = state[kept], steps.patient[kept]
    tally = np.bincount(state + 1, minlength=len(states) + 1)[1:]
    by_use = np.argsort(-tally, kind="stable")
    rank: Ints = np.append(np.argsort(by_use), -1).astype(
        np.int16 if len(states) < 2**15 else np.int32
    )
    offsets = np.append(np.flatnonzero(np.diff(patient, prepend=-1)), len(patient))
    return Sequences(
        patients=patient[offsets[:-1]],
        states=tuple(states[by_use[: np.count_nonzero(tally)]]),
        steps=rank[state],
        offsets=offsets,
        step_days=None if steps.day is None else steps.day[kept],
        spells=None if spells is None else _spell_table(spells, rank[recode]),
        pooled=tuple(names[(renamed == OTHER) & (names != OTHER)]),
    )


def states_by_key(states: tuple[str, ...], pooled: tuple[str, ...]) -> dict[str, str]:
    """The state of each treatment that a cohort has seen, under its `treatment_key`."""
    return {treatment_key(name): OTHER for name in pooled} | {
        treatment_key(state): state for state in states
    }


def _timed_steps(spells: Spells, layout: Layout, options: CohortOptions) -> Steps:
    with_gaps = options.gaps == "state"
    if options.window is not None:
        return windowed_steps(spells, options.window, with_gaps)
    if with_gaps and layout.kind == "dated":
        raise InputError(
            "Dated records have no length, so only windows can show their gaps. "
            "Give --window a number of months, or leave out --gaps state.",
            option="gaps",
        )
    return change_steps(spells, options.gap_days if with_gaps else None)


def _pool_rarest(names: pd.Index, steps: Steps, max_states: int) -> pd.Index:
    """`Other` is one of the `max_states`. Ties in patients go by the alphabet."""
    if len(names) <= max_states:
        return names
    pairs = pd.unique((steps.patient.astype(np.int64) * len(names) + steps.state)[steps.state >= 0])
    patients = np.bincount(pairs % len(names), minlength=len(names)).astype(np.float64)
    if np.count_nonzero(patients) <= max_states:
        return names
    unused = patients == 0
    patients[names == NO_TREATMENT] = np.inf
    patients[[text_key(name) == text_key(OTHER) for name in names]] = -1
    stay = np.isin(np.arange(len(names)), np.argsort(-patients, kind="stable")[: max_states - 1])
    return names.where(stay | unused, OTHER)


def _spell_table(spells: Spells, state_of: Ints) -> pd.DataFrame:
    state = state_of[spells.state]
    new_patient = np.diff(spells.patient, prepend=-1) != 0
    opens = (
        new_patient | (np.diff(state, prepend=-1) != 0) | (spells.start != np.roll(spells.stop, 1))
    )
    columns = {
        "patient": (new_patient.cumsum(dtype=np.int32) - 1)[opens],
        "state": state[opens],
        "start": as_dates(spells.start[opens]),
        "stop": as_dates(spells.stop[np.roll(opens, -1)]),
    }
    return pd.DataFrame(columns, copy=False)
