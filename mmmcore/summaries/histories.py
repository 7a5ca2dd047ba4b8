"""What is known of each patient's history, in the form in which a cluster's name asks for it."""

import numpy as np
import pandas as pd

from mmmcore.arrays import Flags, Floats, Ints
from mmmcore.cohort.cohort import Cohort
from mmmcore.cohort.treatments.sequences import OTHER
from mmmcore.summaries.clock import steps_in_words
from mmmcore.summaries.courses import therapy_lines
from mmmcore.summaries.short_names import short_names
from mmmcore.summaries.states import living_steps, treatment_codes

States = tuple[int, ...]  # positions in the cohort's states, meant as "this one or that one"

_POOLED = "rarer treatments"
_LONGEST_LABEL = 30  # characters of a treatment's name, in a cluster's


class Histories:
    """A cohort's histories, as arrays of `(patients,)`.

    Attributes:
        course: the table of `courses`.
        first, last: the first and last treatment, or -1 for the never treated.
        observed: the steps at which the patient was observed alive.
        treated: those of them on a treatment.
        usual_wait: the median number of observed steps before a first change of state, among
            those who change. Somebody observed no longer than this has had little chance to.
        had_time: whether observed for longer than that. Only then does it mean anything that
            something did not happen.
        is_brief: whether observed for no longer, for less than the median, and not seen to die.
        brief_span: the longest that any of those was observed, in words.
        taken: a row for each `patient` and each `state` that they ever took.
        runs: a row for each unbroken run on one state, of which there are far fewer than steps:
            its `patient`, `state`, `position` among the patient's steps, and `length`.
    """

    def __init__(self, cohort: Cohort, course: pd.DataFrame) -> None:
        self.cohort = cohort
        self.course = course
        self.first: Ints = course["first"].to_numpy()
        self.last: Ints = course["last"].to_numpy()
        self.observed = self._count(living_steps(cohort))
        self.treated = self._count(treatment_codes(cohort)[cohort.steps])
        self.usual_wait = _usual_wait(cohort)
        self.had_time: Flags = self.observed > self.usual_wait
        is_below_median = self.observed < np.median(self.observed)
        self.is_brief: Flags = ~self.had_time & is_below_median & ~self.flag("died")
        self.brief_span = self.span(int(self.observed[self.is_brief].max(initial=1)))
        self.taken = therapy_lines(cohort)[["patient", "state"]].drop_duplicates()
        self._names = list(cohort.states)
        if cohort.pooled and OTHER in cohort.states:
            self._names[cohort.states.index(OTHER)] = _POOLED
        labels = short_names(self._names, _LONGEST_LABEL)
        self._labels = [labels[name] for name in self._names]
        self.runs = _runs(cohort)

    def flag(self, column: str) -> Flags:
        """Whether a column of `courses` is true, or above zero."""
        return np.asarray(self.course[column].to_numpy() > 0)

    def steps_on(self, states: States) -> Floats:
        """Each patient's steps on any of these."""
        runs = self._runs_on(states)
        totals = np.bincount(runs["patient"], runs["length"], self.cohort.n_patients)
        return np.asarray(totals, dtype=np.float64)

    def took(self, states: States) -> Flags:
        """Whether each patient ever took any of these."""
        rows = among(self.taken["state"].to_numpy(), states)
        found = np.zeros(self.cohort.n_patients, dtype=bool)
        found[self.taken["patient"].to_numpy()[rows]] = True
        return found

    def arrival(self, states: States) -> Floats:
        """The number, from 1, of each patient's first step on any of these. NaN without one."""
        runs = self._runs_on(states)
        patient = runs["patient"].to_numpy()
        is_first = np.diff(patient, prepend=-1) != 0
        number = np.full(self.cohort.n_patients, np.nan)
        number[patient[is_first]] = runs["position"].to_numpy()[is_first] + 1
        return number

    def label(self, states: States) -> str:
        """These treatments for a title, where a first word that they share stands once."""
        first, *others = (self._labels[state] for state in states)
        stem = first.split(" ")[0] + " "
        if all(len(each.split(" ")) == 2 and each.startswith(stem) for each in [first, *others]):
            others = [each.removeprefix(stem) for each in others]
        return " or ".join([first, *others])

    def in_full(self, states: States) -> str:
        """These treatments for a sentence."""
        return " or ".join(self._names[state] for state in states)

    def span(self, n_steps: int) -> str:
        """So many steps, as a time only if the cohort has a clock."""
        if self.cohort.period is not None:
            return steps_in_words(self.cohort.period, n_steps)
        return "1 step" if n_steps == 1 else f"{n_steps} steps"

    def _runs_on(self, states: States) -> pd.DataFrame:
        return self.runs[among(self.runs["state"].to_numpy(), states)]

    def _count(self, counted: Flags) -> Ints:
        return np.bincount(self.cohort.owner[counted], minlength=self.cohort.n_patients)


def among(values: Ints, states: States) -> Flags:
    """Whether each value is one of a few states. Far quicker than `np.isin`."""
    return np.asarray(np.logical_or.reduce([values == state for state in states]))


def _runs(cohort: Cohort) -> pd.DataFrame:
    opens_run = cohort.steps != np.roll(cohort.steps, 1)
    opens_run[cohort.offsets[:-1]] = True
    starts = np.flatnonzero(opens_run)
    patient = cohort.owner[starts]
    columns = {
        "patient": patient,
        "state": cohort.steps[starts],
        "position": starts - cohort.offsets[patient],
        "length": np.diff(starts, append=len(cohort.steps)),
    }
    return pd.DataFrame(columns, copy=False)


def _usual_wait(cohort: Cohort) -> int:
    living = living_steps(cohort)
    patient = cohort.owner[living]
    state = cohort.steps[living]
    changes = 1 + np.flatnonzero((patient[1:] == patient[:-1]) & (state[1:] != state[:-1]))
    if len(changes) == 0:
        return 1
    first_changes = changes[np.diff(patient[changes], prepend=-1) != 0]
    first_steps = np.searchsorted(patient, patient[first_changes])
    return int(np.median(first_changes - first_steps))
