"""Patients with their sequences and covariates, ready to fit."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from mmmcore.arrays import Floats, Ints
from mmmcore.cohort.ledger import Ledger
from mmmcore.cohort.options import CohortOptions
from mmmcore.cohort.packed_export import PackedExport
from mmmcore.cohort.patients.covariates import Covariate, design_matrix, term_names
from mmmcore.cohort.patients.descriptors import describes_patients
from mmmcore.cohort.periods import Period
from mmmcore.cohort.picks import Pick
from mmmcore.errors import InputError, quoted


@dataclass(frozen=True, eq=False, repr=False)
class Cohort:
    """Patients, each with a sequence of treatments. Made by `load_cohort`.

    Patients are in order of id. The arrays and the dated tables refer to patients and to states
    by position: patient i's sequence is `steps[offsets[i]:offsets[i + 1]]`.

    With `options.landmark`, the steps, spells, follow-up, events and deaths all stop there. What
    came later stays in `export`: `recut.whole_course(cohort)` gives the same patients with all
    their spells and events, and `outcome_data` gives an outcome.

    Attributes:
        states: The treatments, from most to least used.
        steps: Every patient's steps, end to end, as positions in `states`. A missing step is -1.
        offsets: Where each patient's steps begin, and at the end the number of steps.
        patients: One row a patient, indexed by id. Its columns are numbers or text.
        covariates: The columns of `patients` that form the clusters.
        ledger: What was left out or guessed, and why. Print it before you fit.
        options: The options that made the cohort.
        layout: "ordered", "wide", "joined", "dated" or "episodes".
        files: The name of each source, by its role, such as "treatments".
        pooled: The rare treatments that became the state "Other".
        step_dates: The day from which each step runs. None without dates.
        spells: Stretches of time on one state: `patient`, `state`, `start`, and `stop`, which is
            the day after the last. None without dates.
        follow_up: Each patient's `start` and `end`, both included. None if nobody's is known.
        follow_up_source: A sentence on where the follow-up came from.
        events: The events within follow-up: `patient`, `date`, `kind` and `count`. None if no
            table of events was given.
        synthetic: Whether the patients are made up, as the demo's are.
        relative_time: Whether times count from each patient's own zero. That zero is then held as
            1 January 1970, and the cohort has no calendar dates.
        deaths: Each patient's day of death, or NaT. None if deaths are not recorded.
        unobserved: Stretches within follow-up when a patient was not observed: `patient`, `start`,
            and `stop`, which is the day after the last. None if there are none.
        export: The tables as they were read, compressed, for `recut`. None in a format 1 file.
        picks: Choices of patients that `options` cannot state, such as a cluster. `recut` keeps
            to them, and no command repeats them.
        withheld: Columns that were ids or free text in the cohort that this one is a part of.

    Example:
        cohort = mmmcore.load_cohort("treatments.csv", "patients.csv", covariates=["age"])
        print(cohort.ledger)
        cohort.history(cohort.ids[0])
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
    relative_time: bool = False
    deaths: np.ndarray | None = None
    unobserved: pd.DataFrame | None = None
    export: PackedExport | None = None
    picks: tuple[Pick, ...] = ()
    withheld: tuple[str, ...] = ()

    @property
    def n_patients(self) -> int:
        """The number of patients."""
        return len(self.patients)

    @property
    def ids(self) -> pd.Index:
        """The patients' ids, as text, in the order that every array follows."""
        return self.patients.index

    @property
    def period(self) -> Period | None:
        """How long every step is. None where steps are no length of time."""
        length = self.options.window if self.options.calendar else self.options.step_length
        return None if length is None else Period.read(length)

    @property
    def terms(self) -> tuple[str, ...]:
        """The names of the columns of `design`, such as `("intercept", "age", "sex[Male]")`."""
        return term_names(self.covariates)

    @cached_property
    def lengths(self) -> Ints:
        """Each patient's number of steps, missing ones included."""
        return np.diff(self.offsets)

    @cached_property
    def owner(self) -> Ints:
        """For each step, its patient's position."""
        return np.repeat(np.arange(self.n_patients), self.lengths)

    @cached_property
    def position(self) -> Ints:
        """For each step, how many of its patient's steps come before it."""
        return np.arange(len(self.steps)) - self.offsets[self.owner]

    @cached_property
    def design(self) -> Floats:
        """The design matrix, `(patients, terms)`, on the covariates' own scale."""
        return design_matrix(self.covariates, self.patients)

    @cached_property
    def described_columns(self) -> tuple[str, ...]:
        """The columns of `patients` that may be summarised: not dates, ids or free text."""
        covariates = {covariate.name for covariate in self.covariates}
        return tuple(
            str(name)
            for name, values in self.patients.items()
            if name in covariates
            or (name not in self.withheld and describes_patients(str(name), values))
        )

    def position_of(self, patient_id: str) -> int:
        """Where a patient stands in `ids`, counted from 0.

        Args:
            patient_id: The id as text: "007" is not "7". An unknown id raises `InputError`.

        Example:
            cohort.lengths[cohort.position_of("007")]
        """
        if patient_id not in self.ids:
            raise InputError(
                f"The cohort has no patient {quoted(patient_id)}. "
                "Check the id, with its leading zeros."
            )
        return int(self.ids.get_indexer(pd.Index([patient_id]))[0])

    def history(self, patient_id: str) -> pd.DataFrame:
        """One patient's sequence.

        Args:
            patient_id: The id as text. An unknown id raises `InputError`.

        Returns:
            One row a step: `step`, from 1; `treatment`, missing for a missing step; and, where
            there are dates, `from`, the step's first day as text: a date, or with
            `relative_time` a count such as "day 30".

        Example:
            cohort.history("007")["treatment"].tolist()  # ["A", "A", "B"]
        """
        patient = self.position_of(patient_id)
        own = slice(self.offsets[patient], self.offsets[patient + 1])
        names = [self.states[state] if state >= 0 else None for state in self.steps[own]]
        history = pd.DataFrame({"step": np.arange(1, len(names) + 1), "treatment": names})
        if self.step_dates is not None:
            days = self.step_dates[own].astype("datetime64[D]")
            counts = [f"day {day}" for day in days.astype(np.int64)]
            history["from"] = counts if self.relative_time else days.astype(str)
        return history

    def sequences(self) -> pd.DataFrame:
        """Every patient's sequence, as one long table.

        Returns:
            One row a step: `patient_id`; `step`, from 1; and `treatment`, missing for a missing
            step.

        Example:
            cohort.sequences().to_csv("sequences.csv", index=False)
        """
        treatment = pd.Categorical.from_codes(self.steps, pd.Index(self.states))
        return pd.DataFrame(
            {
                "patient_id": self.ids[self.owner],
                "step": self.position + 1,
                "treatment": pd.Series(treatment).astype("str"),
            }
        )

    def __repr__(self) -> str:
        return (
            f"Cohort({self.n_patients:,} patients, {len(self.steps):,} steps, "
            f"{len(self.states)} treatments)"
        )
