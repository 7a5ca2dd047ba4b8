"""Steps to sequences of states, with the rarest treatments pooled."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from mmmcore.arrays import Flags, Ints, changes, tally_codes
from mmmcore.cohort.ledger import Note
from mmmcore.cohort.treatments.drug_maps import treatment_key
from mmmcore.cohort.treatments.spells import Spells
from mmmcore.cohort.treatments.steps import DIED, NO_TREATMENT, Recorded, Steps
from mmmcore.errors import listed, quoted
from mmmcore.tables.dates import as_dates
from mmmcore.tables.table import text_key

OTHER = "Other"
TOO_MUCH_OTHER = 0.2  # of all steps
_POOLED_SHOWN = 5
_ONLY_BRIEFLY = 0.5  # as a number of patients, for a treatment that shows in no step


@dataclass(frozen=True, eq=False)
class Sequences:
    """The fields of a `Cohort` that come from the treatments, as that class describes them."""

    patients: Ints  # the codes of those who have a sequence, in order
    states: tuple[str, ...]
    steps: Ints
    offsets: Ints
    step_dates: np.ndarray | None
    spells: pd.DataFrame | None
    pooled: tuple[str, ...]
    recorded: Recorded | None = None
    notes: tuple[str, ...] = ()


def make_sequences(steps: Steps, max_states: int) -> Sequences:
    """Sequences of at most `max_states` states, of which `Other` may be one."""
    return sequences_of_states(steps, _pool_rarest(steps, max_states))


def sequences_of_states(steps: Steps, state_names: pd.Index) -> Sequences:
    """Sequences in which each of `steps.names` becomes its entry in `state_names`.

    Where that entry is missing, the treatment's steps are missing steps.
    """
    state_of_name, states = pd.factorize(state_names, sort=True)
    # Here and below, a -1 at the end of a look-up table keeps a missing step missing.
    smallest_type = np.int16 if len(states) <= np.iinfo(np.int16).max else np.int32
    state_of_code: Ints = np.append(state_of_name, -1).astype(smallest_type)
    state = state_of_code[steps.treatment]
    is_new = _is_no_repeat(steps, state)
    state = state[is_new]
    patient = steps.patient[is_new]

    uses = tally_codes(state, len(states))
    # A treatment that is too brief for any step is still a state, since its spells name it.
    occurs = uses > 0
    if steps.spells is not None:
        of_spells = state_of_name[np.flatnonzero(np.bincount(steps.spells.state))]
        occurs[of_spells[of_spells >= 0]] = True
    by_use = np.lexsort((~occurs, -uses))
    rank: Ints = np.append(np.argsort(by_use), -1).astype(smallest_type)
    used = by_use[: np.count_nonzero(occurs)]

    firsts = np.flatnonzero(changes(patient))
    is_pooled = (state_names == OTHER) & (steps.names != OTHER)
    patients = patient[firsts]
    spells = None
    if steps.spells is not None:
        spells = _spell_table(steps.spells, rank[state_of_name], patients)
    return Sequences(
        patients=patients,
        states=tuple(states[used]),
        steps=rank[state],
        offsets=np.append(firsts, len(patient)),
        step_dates=None if steps.day is None else as_dates(steps.day[is_new]),
        spells=spells,
        pooled=tuple(steps.names[is_pooled]),
        recorded=steps.recorded,
        notes=steps.notes,
    )


def states_by_key(states: tuple[str, ...], pooled: tuple[str, ...]) -> dict[str, str]:
    """The state of each treatment that a cohort has seen, under its `treatment_key`."""
    of_pooled = {treatment_key(name): OTHER for name in pooled}
    of_states = {treatment_key(state): state for state in states}
    return of_pooled | of_states


def notes_on_sequences(sequences: Sequences) -> list[Note]:
    """What a reader should know of the states and steps before fitting."""
    texts = list(sequences.notes)
    if sequences.pooled:
        texts += _sentences_on_other(sequences)
    marks = [state for state in sequences.states if not any(map(str.isalnum, state))]
    if marks:
        texts.append(
            f"Kept as treatments: {listed(marks)}. "
            "Empty those cells if they mean that nothing is known."
        )
    n_missing = int((sequences.steps < 0).sum())
    if n_missing:
        texts.append(f"Missing steps: {n_missing:,}. No transition is counted into or out of them.")
    n_patients = len(sequences.patients)
    if n_patients > 1 and len(sequences.steps) == n_patients:
        texts.append(
            "Every patient has a single step. "
            "Check the layout, and that --id names the patient, not the row."
        )
    return [Note(text) for text in texts]


def share_of_other(states: tuple[str, ...], steps: Ints) -> float:
    """The share of the steps that are in the state "Other"."""
    if OTHER not in states:
        return 0.0
    return float(np.mean(steps == states.index(OTHER)))


def _sentences_on_other(sequences: Sequences) -> list[str]:
    pooled = sequences.pooled
    sentences = [
        f"The {len(pooled):,} rarest treatments became {quoted(OTHER)}: "
        f"{listed(pooled, _POOLED_SHOWN)}."
    ]
    share = share_of_other(sequences.states, sequences.steps)
    if share > TOO_MUCH_OTHER:
        sentences.append(
            f"{quoted(OTHER)} holds {share:.0%} of all steps and hides the switches within it. "
            "Try --drugs."
        )
    return sentences


def _is_no_repeat(steps: Steps, state: Ints) -> Flags | slice:
    """An index of the steps that differ from the one before in state, window or patient."""
    if steps.window is None:
        return slice(None)
    return changes(state) | changes(steps.window) | changes(steps.patient)


def _pool_rarest(steps: Steps, max_states: int) -> pd.Index:
    """The state of each of `steps.names`. Ties in the number of patients go by the alphabet."""
    names = steps.names
    if len(names) <= max_states:
        return names
    claim = _count_users(steps).astype(np.float64)
    if steps.spells is not None:
        has_spells = np.bincount(steps.spells.state, minlength=len(names)) > 0
        claim[has_spells & (claim == 0)] = _ONLY_BRIEFLY
    is_used = claim > 0
    if np.count_nonzero(is_used) <= max_states:
        return names
    is_no_treatment = names.isin([NO_TREATMENT, DIED]) & is_used  # so never pooled with them
    claim[is_no_treatment] = np.inf
    claim[[text_key(name) == text_key(OTHER) for name in names]] = -1  # the file's own Other
    strongest = np.argsort(-claim, kind="stable")[: max_states - 1]
    stays = ~is_used  # a name that nobody uses takes no state, and is not reported as pooled
    stays[strongest] = True
    stays[is_no_treatment] = True
    return names.where(stays, OTHER)


def _count_users(steps: Steps) -> Ints:
    """For each treatment, the number of patients who have it."""
    n_names = len(steps.names)
    pair = steps.patient.astype(np.int64) * n_names + steps.treatment
    distinct_pairs = pd.unique(pair[steps.treatment >= 0])
    return np.bincount(distinct_pairs % n_names, minlength=n_names)


def _spell_table(spells: Spells, state_of_name: Ints, patients: Ints) -> pd.DataFrame:
    """The spells by state, and by position in `patients`. Those that touch become one."""
    spells = replace(spells, state=state_of_name[spells.state]).joined()
    columns = {
        "patient": np.searchsorted(patients, spells.patient).astype(np.int32),
        "state": spells.state,
        "start": as_dates(spells.start),
        "stop": as_dates(spells.stop),
    }
    return pd.DataFrame(columns, copy=False)
