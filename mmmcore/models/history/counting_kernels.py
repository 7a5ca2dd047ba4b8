"""Histories to counts of the table's rows, in one pass."""

from mmmcore.arrays import Ints
from mmmcore.execution.compiled import inlined, kernel
from mmmcore.models.history.rows import BAND_OF, N_BANDS, N_LINES, Rows

_LONGEST = len(BAND_OF) - 1


@inlined
def _put(out: Ints, n: int, row: int) -> int:
    if len(out):
        out[n] = row
    return n + 1


@kernel
def count_histories(
    rows: Rows,
    steps: Ints,
    offsets: Ints,
    choice_start: Ints,
    choices: Ints,
    risk_start: Ints,
    risk_rows: Ints,
    risk_steps: Ints,
) -> None:
    """Fill the arrays of `HistoryCounts`. With empty entries, it only finds where they start."""
    n_states = rows.n_states
    n_choices = 0
    n_risks = 0
    for patient in range(len(offsets) - 1):
        choice_start[patient] = n_choices
        risk_start[patient] = n_risks
        current = steps[offsets[patient]]
        if current >= 0:
            n_choices = _put(choices, n_choices, rows.first + current)
            n_choices = _put(choices, n_choices, rows.first_total)
        before = n_states
        so_far = 1 if current >= 0 else 0  # steps on `current`; none after a missing step
        last_risk = -1
        for place in range(offsets[patient] + 1, offsets[patient + 1]):
            state = steps[place]
            if state < 0:
                so_far = 0
                continue
            if so_far > 0:
                line = 0 if before == n_states else 1
                band = BAND_OF[min(so_far, _LONGEST)]
                risk = (current * N_BANDS + band) * N_LINES + line
                if risk != last_risk:
                    n_risks = _put(risk_rows, n_risks, risk)
                    last_risk = risk
                if len(risk_steps):
                    risk_steps[n_risks - 1] += 1
                if state != current:
                    move = rows.move + (line * n_states + current) * n_states + state
                    total = rows.move_total + current * (n_states + 1) + before
                    n_choices = _put(choices, n_choices, risk)
                    n_choices = _put(choices, n_choices, move)
                    n_choices = _put(choices, n_choices, total)
                    if state == before:
                        n_choices = _put(choices, n_choices, rows.back + state)
            if state != current:
                if current >= 0:
                    before = current
                current = state
                so_far = 0
            so_far += 1
    choice_start[-1] = n_choices
    risk_start[-1] = n_risks
