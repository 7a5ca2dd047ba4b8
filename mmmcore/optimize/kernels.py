"""The exploratory moves of one iteration."""

import numpy as np

from mmmcore.arrays import Floats, Ints
from mmmcore.execution.compiled import kernel

_ROUNDING = 1e-9  # so that a step which just fits after n decays is not given n + 1


@kernel
def simplex_move(
    block: Floats, i: int, step: float, decay: float, min_step: float, sparsity: float, out: Floats
) -> bool:
    """Add `step` to coordinate i, evenly at the expense of the other significant ones.

    The step may be negative. It shrinks by `decay` until the move fits, and the result is False
    if it would fall below `min_step` first.
    """
    others = 0
    least = np.inf
    for j in range(len(block)):
        if j != i and block[j] > sparsity:
            others += 1
            least = min(least, block[j])
    size = abs(step)
    room = others * least if step > 0 else block[i]
    if others == 0 or room < min_step:
        return False
    if size > room:
        n_decays = np.ceil(np.log(size / room) / np.log(decay) - _ROUNDING)
        size /= decay**n_decays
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
    significant = 0
    total = 0.0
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
    decay: float,
    min_step: float,
    sparsity: float,
    at: Ints,
    start: Ints,
    values: Floats,
) -> int:
    """Write the moves of the blocks between `bounds`, and return their number.

    Coordinates from `first_free` on are unconstrained. `at`, `start` and `values` are a `Moves`.
    """
    n_moves = 0
    for index in range(len(bounds) - 1):
        block = point[bounds[index] : bounds[index + 1]]
        for move in range(2 * len(block)):
            coordinate, downward = divmod(move, 2)
            signed = -step if downward else step
            end = start[n_moves] + len(block)
            out = values[start[n_moves] : end]
            if bounds[index] >= first_free:
                out[0] = block[0] + signed
            elif not simplex_move(block, coordinate, signed, decay, min_step, sparsity, out):
                continue
            at[n_moves] = bounds[index]
            start[n_moves + 1] = end
            n_moves += 1
    return n_moves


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
