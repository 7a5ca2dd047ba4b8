"""What is known of each patient's history, in the form in which a cluster's name asks for it."""

import threading
from typing import NamedTuple

import numpy as np
import pandas as pd

from mmmcore.arrays import Flags, Floats, Ints, changes, selection, tally_codes
from mmmcore.cohort.cohort import Cohort
from mmmcore.cohort.treatments.sequences import OTHER
from mmmcore.summaries.clock import steps_in_words
from mmmcore.summaries.courses import ever_taken
from mmmcore.summaries.short_names import short_names
from mmmcore.summaries.states import (
    count_steps,
    living_steps,
    steps_among,
    treatment_codes,
)

States = tuple[int, ...]  # positions in the cohort's states, meant as "this one or that one"

_POOLED = "rarer treatments"
_LONGEST_LABEL = 30  # characters of a treatment's name, in a cluster's


class _Visits(NamedTuple):
    """For one state, each patient's steps on it, and the number of the first of them or NaN."""

    n_steps: Ints
    arrival: np.ndarray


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
        taken: `(states, patients)`, whether each patient ever took each treatment.
        tally: `(states,)`, the steps on each state.
    """

    def __init__(self, cohort: Cohort, course: pd.DataFrame) -> None:
        self.cohort = cohort
        self.course = course
        self.first: Ints = course["first"].to_numpy()
        self.last: Ints = course["last"].to_numpy()
        self.observed = count_steps(cohort, living_steps(cohort))
        self.treated = count_steps(cohort, steps_among(cohort, treatment_codes(cohort)))
        self.usual_wait = _usual_wait(cohort, self.observed)
        self.had_time: Flags = self.observed > self.usual_wait
        is_below_median = self.observed < np.median(self.observed)
        self.is_brief: Flags = ~self.had_time & is_below_median & ~self.flag("died")
        self.brief_span = self.span(int(self.observed[self.is_brief].max(initial=1)))
        self.taken = ever_taken(cohort)
        self.tally = tally_codes(cohort.steps, len(cohort.states))
        self._names = list(cohort.states)
        if cohort.pooled and OTHER in cohort.states:
            self._names[cohort.states.index(OTHER)] = _POOLED
        labels = short_names(self._names, _LONGEST_LABEL)
        self._labels = [labels[name] for name in self._names]
        self._owner = np.arange(cohort.n_patients, dtype=np.int32).repeat(cohort.lengths)
        self._visits: dict[int, _Visits] = {}
        self._locks = [threading.Lock() for _ in cohort.states]  # clusters are named side by side

    def flag(self, column: str) -> Flags:
        """Whether a column of `courses` is true, or above zero."""
        return np.asarray(self.course[column].to_numpy() > 0)

    def steps_on(self, states: States) -> Ints:
        """Each patient's steps on any of these."""
        return np.asarray(np.add.reduce([self._visits_to(state).n_steps for state in states]))

    def took(self, states: States) -> Flags:
        """Whether each patient ever took any of these."""
        return np.asarray(self.taken[list(states)].any(axis=0))

    def arrival(self, states: States) -> Floats:
        """The number, from 1, of each patient's first step on any of these. NaN without one."""
        return np.asarray(np.fmin.reduce([self._visits_to(state).arrival for state in states]))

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

    def _visits_to(self, state: int) -> _Visits:
        with self._locks[state]:
            if state not in self._visits:
                self._visits[state] = _visits(self.cohort, self._owner, state)
        return self._visits[state]


def among(values: Ints, states: States) -> Flags:
    """Whether each value is one of a few states. Far quicker than `np.isin`."""
    return np.asarray(np.logical_or.reduce([values == state for state in states]))


def _visits(cohort: Cohort, step_owner: Ints, state: int) -> _Visits:
    at = np.flatnonzero(cohort.steps == state)
    owner = step_owner.take(at)
    first_visits = np.flatnonzero(changes(owner))
    visitors = owner.take(first_visits).astype(np.int64)
    n_steps = np.zeros(cohort.n_patients, dtype=np.int32)
    n_steps[visitors] = np.diff(first_visits, append=len(at))
    arrival = np.full(cohort.n_patients, np.nan, dtype=np.float32)
    arrival[visitors] = at[first_visits] - cohort.offsets[visitors] + 1
    return _Visits(n_steps=n_steps, arrival=arrival)


def _usual_wait(cohort: Cohort, n_living: Ints) -> int:
    state = cohort.steps[selection(living_steps(cohort))]
    ends = n_living.cumsum()
    starts = ends - n_living
    # The steps that a change follows, and the very last, so that every search finds one.
    before_change = np.flatnonzero(np.append(state[1:] != state[:-1], True))
    observed = n_living > 0
    first_change = before_change[np.searchsorted(before_change, starts[observed])] + 1
    is_own = first_change < ends[observed]
    if not is_own.any():
        return 1
    return int(np.median((first_change - starts[observed])[is_own]))
