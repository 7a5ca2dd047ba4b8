"""The rows of the history model's table. Each holds a logit or a normaliser for every cluster.

A patient's log-likelihood is mostly a sum of such rows, so patients are sparse counts of them.
"""

from typing import NamedTuple

import numpy as np

BAND_STARTS = (1, 2, 3, 5, 9, 17)  # of the steps so far on a treatment
N_BANDS = len(BAND_STARTS)
N_LINES = 2  # the first line of therapy, and any later one
BAND_OF = np.searchsorted(BAND_STARTS, np.arange(BAND_STARTS[-1] + 1), side="right") - 1


class Rows(NamedTuple):
    """Where each block of rows begins. A named tuple, so that compiled code can take it."""

    n_states: int
    leave: int  # (states, bands, lines): the logit of leaving. This block comes first.
    first: int  # (states,): the logit of each first treatment
    move: int  # (lines, states, states): the logit of each destination, from by to
    back: int  # (states,): what a destination gains from being the treatment before
    first_total: int  # one row: minus the log of the first treatments' normaliser
    move_total: int  # (states, states + 1): likewise by treatment and the one before; last is none
    n_rows: int

    @classmethod
    def of(cls, n_states: int) -> "Rows":
        first = n_states * N_BANDS * N_LINES
        move = first + n_states
        back = move + N_LINES * n_states * n_states
        first_total = back + n_states
        move_total = first_total + 1
        return cls(
            n_states=n_states,
            leave=0,
            first=first,
            move=move,
            back=back,
            first_total=first_total,
            move_total=move_total,
            n_rows=move_total + n_states * (n_states + 1),
        )

    @property
    def n_logits(self) -> int:
        """The rows before the normalisers."""
        return self.first_total
