"""All that the history model's likelihood needs of some patients."""

from typing import NamedTuple

import numpy as np

from mmmcore.arrays import Floats, Ints
from mmmcore.models.design import Histories
from mmmcore.models.history.counting_kernels import count_histories
from mmmcore.models.history.rows import Rows


class HistoryCounts(NamedTuple):
    """Sparse counts, patient by patient. A named tuple, so that compiled code can take it.

    A choice is a row of the table that a patient's log-likelihood adds once. A risk is a run of
    steps on which they could have left, under one row of the leaving logits.
    """

    rows: Rows
    choice_start: Ints  # (patients + 1,)
    choices: Ints
    risk_start: Ints  # (patients + 1,)
    risk_rows: Ints
    risk_steps: Ints
    design: Floats  # (patients, terms)
    weight: Floats  # (patients,): how often each counts. Zero leaves a patient out.

    @classmethod
    def of(cls, histories: Histories, n_states: int) -> "HistoryCounts":
        rows = Rows.of(n_states)
        steps = np.array(histories.steps, dtype=np.int16)
        offsets = np.array(histories.offsets, dtype=np.int64)
        choice_start = np.empty_like(offsets)
        risk_start = np.empty_like(offsets)
        none = np.zeros(0, dtype=np.uint32)
        count_histories(rows, steps, offsets, choice_start, none, risk_start, none, none)
        choices = np.zeros(choice_start[-1], dtype=np.uint32)
        risk_rows = np.zeros(risk_start[-1], dtype=np.uint32)
        risk_steps = np.zeros(risk_start[-1], dtype=np.uint32)
        count_histories(
            rows, steps, offsets, choice_start, choices, risk_start, risk_rows, risk_steps
        )
        return cls(
            rows=rows,
            choice_start=choice_start,
            choices=choices,
            risk_start=risk_start,
            risk_rows=risk_rows,
            risk_steps=risk_steps,
            design=np.array(histories.design, dtype=np.float64, order="C"),
            weight=np.ones(len(offsets) - 1),
        )

    @property
    def n_patients(self) -> int:
        return len(self.weight)

    @property
    def n_terms(self) -> int:
        return int(self.design.shape[1])

    def reweighted(self, weight: Floats) -> "HistoryCounts":
        """A fold or a resample."""
        return self._replace(weight=np.array(weight, dtype=np.float64))

    def totals(self) -> Floats:
        """`(rows,)`: how often everybody together makes each choice."""
        weight = np.repeat(self.weight, np.diff(self.choice_start))
        return np.bincount(self.choices, weight, self.rows.n_rows).astype(np.float64)

    def steps_at_risk(self) -> Floats:
        """`(leaving rows,)`: the steps on which anybody could have left."""
        weight = np.repeat(self.weight, np.diff(self.risk_start)) * self.risk_steps
        return np.bincount(self.risk_rows, weight, self.rows.first).astype(np.float64)
