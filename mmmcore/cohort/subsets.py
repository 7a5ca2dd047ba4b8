"""Some of a cohort's patients, as a cohort with the same states and covariates."""

from dataclasses import replace

import numpy as np
import pandas as pd

from mmmcore.arrays import Flags
from mmmcore.cohort.cohort import Cohort
from mmmcore.cohort.picks import Pick
from mmmcore.errors import counted


def restricted(cohort: Cohort, stays: Flags, reason: str) -> Cohort:
    """The patients who are flagged in `stays`. `reason` is why the others are left out.

    Nothing is read or cut again, so a state that nobody has any more keeps its place and colour.
    """
    positions = np.flatnonzero(stays)
    own_steps = np.repeat(stays, cohort.lengths)
    patients = cohort.patients.iloc[positions]
    follow_up = cohort.follow_up
    if follow_up is not None:
        follow_up = follow_up.iloc[positions].reset_index(drop=True)
    note = (
        f"{reason}: {counted(cohort.n_patients - len(positions), 'patient')} set aside after "
        f"these steps, leaving {len(positions):,}."
    )
    return replace(
        cohort,
        steps=cohort.steps[own_steps],
        offsets=np.concatenate([[0], np.cumsum(cohort.lengths[positions])]),
        patients=patients,
        ledger=replace(cohort.ledger, notes=(*cohort.ledger.notes, note)),
        step_dates=None if cohort.step_dates is None else cohort.step_dates[own_steps],
        spells=_own_rows(cohort.spells, stays),
        follow_up=follow_up,
        events=_own_rows(cohort.events, stays),
        deaths=None if cohort.deaths is None else cohort.deaths[positions],
        unobserved=_own_rows(cohort.unobserved, stays),
        picks=(*cohort.picks, Pick(reason=reason, ids=patients.index)),
        withheld=tuple(name for name in patients.columns if name not in cohort.described_columns),
    )


def _own_rows(table: pd.DataFrame | None, stays: Flags) -> pd.DataFrame | None:
    """The rows of those who stay, with `patient` counting only them."""
    if table is None:
        return None
    patient = table["patient"].to_numpy()
    is_own = stays[patient]
    new_position = np.cumsum(stays) - 1
    rows = table[is_own].reset_index(drop=True)
    return rows.assign(patient=new_position[patient[is_own]].astype(patient.dtype))
