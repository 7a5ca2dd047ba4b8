"""Which of a cohort's states are treatments, and which stand for none or for death."""

import numpy as np

from mmmcore.arrays import Flags, Ints
from mmmcore.cohort.cohort import Cohort
from mmmcore.cohort.treatments.steps import DIED, NO_TREATMENT

NOT_OBSERVED = "Not observed"
_MOST = 0.5


def is_untreated(name: str) -> bool:
    """Whether a state is `No treatment`, be it from a gap or from the user's own table."""
    return name.casefold() == NO_TREATMENT.casefold()


def is_death(name: str) -> bool:
    """Whether a state is `Died`."""
    return name.casefold() == DIED.casefold()


def is_treatment(name: str) -> bool:
    """Whether a state is something that a patient takes."""
    return not (is_untreated(name) or is_death(name))


def only_treatments(cohort: Cohort) -> bool:
    """Whether the cohort has neither `No treatment` nor `Died`."""
    return all(map(is_treatment, cohort.states))


# In each look-up table below, the false at the end is for a missing step, whose code is -1.


def treatment_codes(cohort: Cohort) -> Flags:
    """`(states + 1,)`: true for a treatment. Index it with steps."""
    return np.array([*map(is_treatment, cohort.states), False])


def untreated_codes(cohort: Cohort) -> Flags:
    """`(states + 1,)`: true for `No treatment`. Index it with steps."""
    return np.array([*map(is_untreated, cohort.states), False])


def death_codes(cohort: Cohort) -> Flags:
    """`(states + 1,)`: true for `Died`. Index it with steps."""
    return np.array([*map(is_death, cohort.states), False])


def living_steps(cohort: Cohort) -> Flags:
    """`(steps,)`: whether the patient was observed, and alive."""
    return steps_among(cohort, treatment_codes(cohort) | untreated_codes(cohort))


def steps_among(cohort: Cohort, codes: Flags) -> Flags:
    """`(steps,)`: whether each step is true in a table like those above."""
    return among_codes(cohort.steps, codes)


def among_codes(steps: Ints, codes: Flags) -> Flags:
    """`codes[steps]` for a table like those above, without so many look-ups."""
    is_wanted = codes[:-1]
    if is_wanted.mean() > _MOST:
        found = steps >= 0
        for state in np.flatnonzero(~is_wanted).tolist():
            found &= steps != state
        return found
    found = np.zeros(len(steps), dtype=bool)
    for state in np.flatnonzero(is_wanted).tolist():
        found |= steps == state
    return found


def count_steps(cohort: Cohort, counted: Flags) -> Ints:
    """`(patients,)`: how many of each one's steps are flagged in `counted` `(steps,)`."""
    if counted.all():
        return cohort.lengths.astype(np.int64)
    if not counted.any():
        return np.zeros(cohort.n_patients, dtype=np.int64)
    return np.add.reduceat(counted, cohort.offsets[:-1], dtype=np.int32).astype(np.int64)
