"""The exploratory moves of one iteration."""

import numpy as np

from mmmcore.arrays import Floats, Ints
from mmmcore.execution.compiled import kernel


@kernel
def simplex_move(
    block: Floats, i: int, step: float, decay: float, min_step: float, sparsity: float, out: Floats
) -> bool:
    """Add `step`, which may be negative, to coordinate i, evenly at the other significant ones' expense.

    The step shrinks by `decay` until the move fits. False if it would fall below `min_step` first.
    """
    others, least = 0, np.inf
    for j in range(len(block)):
        if j != i and block[j] > sparsity:
            others += 1
            least = min(least, block[j])
    size, room = abs(step), others * least if step > 0 else block[i]
    if others == 0 or room < min_step:
        return False
    if size > room:
        size /= decay ** np.ceil(np.log(size / room) / np.log(decay) - 1e-9)
    if size < min_step:
        return False
    change = min(size, room) * np.sign(step)
    for j in range(len(block)):
        out[j] = block[j] - change / others if block[j] > sparsity else block[j]
    out[i] = block[i] + change
    _sparsify(out, sparsity)
    return True


@kernel
def _sparsify(block: Floats, sparsity: float) -> None:
    """Zero the insignificant coordinates, and share what the rest lack of one among them."""
    significant, total = 0, 0.0
    for value in block:
        if value > sparsity:
            significant += 1
            total += value
    for j in range(len(block)):
        if significant:
            block[j] = block[j] + (1.0 - total) / significant if block[j] > sparsity else 0.0
        block[j] = min(max(block[j], 0.0), 1.0)


@kernel
def propose(
    point: Floats,
    bounds: Ints,
    first_free: int,
    step: float,
    rules: Floats,
    at: Ints,
    start: Ints,
    values: Floats,
) -> int:
    """Write the moves of the blocks between `bounds`, and return their number.

    Coordinates from `first_free` on are unconstrained. `rules` is the decay, least step and sparsity.
    """
    n = 0
    for index in range(len(bounds) - 1):
        block = point[bounds[index] : bounds[index + 1]]
        for move in range(2 * len(block)):
            signed, out = -step if move % 2 else step, values[start[n] : start[n] + len(block)]
            if bounds[index] >= first_free:
                out[0] = block[0] + signed
            elif not simplex_move(block, move // 2, signed, rules[0], rules[1], rules[2], out):
                continue
            at[n], start[n + 1] = bounds[index], start[n] + len(block)
            n += 1
    return n


@kernel
def lowest(scores: Floats) -> int:
    """The first NaN if there is one, else the first lowest finite score, else -1."""
    best = -1
    for k in range(len(scores)):
        if np.isnan(scores[k]):
            return k
        if np.isfinite(scores[k]) and (best < 0 or scores[k] < scores[best]):
            best = k
    return best
