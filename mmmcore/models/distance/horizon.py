"""One horizon for everybody, so that the length of follow-up does not make groups."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from mmmcore.arrays import Flags, Ints
from mmmcore.cohort.treatments.steps import DIED
from mmmcore.errors import InputError
from mmmcore.models.design import Histories

MISSING = -1
ENDED = -2  # in place of the steps that a shorter history lacks
_LARGEST_KEY = 2**62  # several steps are sorted at once, as the digits of one number


@dataclass(frozen=True, eq=False)
class Distinct:
    """The different histories among some patients, in order of their steps.

    So nothing that is computed from them depends on the patients' ids or order.
    """

    steps: Ints  # (histories, horizon), filled out with ENDED
    of_patient: Ints  # (patients,): each one's row in `steps`

    @classmethod
    def among(cls, steps: Ints) -> "Distinct":
        """From `steps` `(patients, horizon)`."""
        n_digits = int(steps.max()) + 1 - ENDED
        key = np.zeros(len(steps), dtype=np.int64)
        n_keys = 1
        for column in steps.T:
            if n_keys * n_digits > _LARGEST_KEY:
                seen, key = np.unique(key, return_inverse=True)
                n_keys = len(seen)
            key = key * n_digits + (column.astype(np.int64) - ENDED)
            n_keys *= n_digits
        _, first, of_patient = np.unique(key, return_index=True, return_inverse=True)
        return cls(steps=steps[first], of_patient=of_patient)

    @property
    def is_whole(self) -> Flags:
        """`(histories,)`: whether each reaches the horizon."""
        return np.asarray(self.steps[:, -1] != ENDED)


def horizon_of(lengths: Ints, asked: int | None) -> int:
    """The steps to compare: those `asked` for, or the median length, which half reach."""
    if asked is None:
        return int(np.quantile(lengths, 0.5, method="lower"))
    if asked > lengths.max():
        raise InputError(
            f"--common-steps is {asked:,}, but the longest history has {lengths.max():,} steps. "
            "Give fewer, or leave it out for the median length."
        )
    return asked


def cut_to_horizon(histories: Histories, n_steps: int, states: Sequence[str]) -> Ints:
    """`(patients, n_steps)`. The dead stay `Died`, and other short histories end in ENDED."""
    deaths = [code for code, state in enumerate(states) if state.casefold() == DIED.casefold()]
    last = histories.last_steps
    filler = np.where(np.isin(last, deaths), last, ENDED)
    starts = histories.offsets[:-1]
    ends = histories.offsets[1:]
    steps = np.empty((len(starts), n_steps), dtype=np.int16)
    for step in range(n_steps):
        taken = histories.steps.take(starts + step, mode="clip")
        steps[:, step] = np.where(starts + step < ends, taken, filler)
    return steps
