"""Patients with their sequences and covariates, ready to fit."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from mmmcore.arrays import Floats, Ints
from mmmcore.cohort.ledger import Ledger
from mmmcore.cohort.options import CohortOptions
from mmmcore.cohort.patients.covariates import Covariate, design_matrix, term_names
from mmmcore.errors import InputError, quoted


@dataclass(frozen=True, eq=False, repr=False)
class Cohort:
    """Made by `load_cohort`. Patients are in order of id, and states from most to least used.

    `patients` is indexed by id; its columns are numbers or text. Patient i's sequence is
    `steps[offsets[i]:offsets[i + 1]]`, as positions in `states`, with -1 for a missing step.
    `pooled` names the treatments that became Other. Where there are dates, `spells` (patient, state,
    start, stop), `follow_up` (start, end) and `events` (patient, date, kind, count) refer to patients
    and states by position.
    """

    states: tuple[str, ...]
    steps: Ints
    offsets: Ints
    patients: pd.DataFrame
    covariates: tuple[Covariate, ...]
    ledger: Ledger
    options: CohortOptions
    layout: str
    files: dict[str, str]
    pooled: tuple[str, ...] = ()
    step_dates: np.ndarray | None = None
    spells: pd.DataFrame | None = None
    follow_up: pd.DataFrame | None = None
    follow_up_source: str = ""
    events: pd.DataFrame | None = None
    synthetic: bool = False

    @property
    def n_patients(self) -> int:
        return len(self.patients)

    @property
    def ids(self) -> pd.Index:
        return self.patients.index

    @property
    def terms(self) -> tuple[str, ...]:
        return term_names(self.covariates)

    @cached_property
    def lengths(self) -> Ints:
        return np.diff(self.offsets)

    @cached_property
    def owner(self) -> Ints:
        """For each step, its patient."""
        return np.repeat(np.arange(self.n_patients), self.lengths)

    @cached_property
    def position(self) -> Ints:
        """For each step, how many of its patient's steps come before it."""
        return np.arange(len(self.steps)) - self.offsets[self.owner]

    @cached_property
    def design(self) -> Floats:
        """`(patients, terms)`, on the covariates' own scale."""
        return design_matrix(self.covariates, self.patients)

    def position_of(self, patient_id: str) -> int:
        if patient_id not in self.ids:
            raise InputError(
                f"The cohort has no patient {quoted(patient_id)}. Check the id, with its leading zeros."
            )
        return int(self.ids.get_indexer(pd.Index([patient_id]))[0])

    def history(self, patient_id: str) -> pd.DataFrame:
        """One patient's `step` and `treatment`, and the day that each step runs `from` if there are dates."""
        i = self.position_of(patient_id)
        own = slice(self.offsets[i], self.offsets[i + 1])
        names = [self.states[state] if state >= 0 else None for state in self.steps[own]]
        days = (
            {}
            if self.step_dates is None
            else {"from": self.step_dates[own].astype("datetime64[D]").astype(str)}
        )
        return pd.DataFrame({"step": np.arange(1, len(names) + 1), "treatment": names, **days})

    def sequences(self) -> pd.DataFrame:
        """One row a step: `patient_id`, `step` from 1, and `treatment`, missing for a missing step."""
        treatment = pd.Series(pd.Categorical.from_codes(self.steps, pd.Index(self.states))).astype(
            "str"
        )
        return pd.DataFrame(
            {"patient_id": self.ids[self.owner], "step": self.position + 1, "treatment": treatment}
        )

    def __repr__(self) -> str:
        return f"Cohort({self.n_patients:,} patients, {len(self.steps):,} steps, {len(self.states)} treatments)"
