"""Move distances and steps into place."""

from mmmcore.arrays import Floats, Ints
from mmmcore.execution.compiled import kernel


@kernel
def place_tile(tile: Floats, top: int, left: int, homes: Ints, matrix: Floats) -> None:
    """Write a tile of distinct sequences and its mirror image. Sequence i's row is `homes[i]`."""
    n_rows, n_lanes = tile.shape
    for row in range(n_rows):
        target = matrix[homes[top + row], left : left + n_lanes]
        for lane in range(n_lanes):
            target[lane] = tile[row, lane]
    for lane in range(n_lanes):
        target = matrix[homes[left + lane], top : top + n_rows]
        for row in range(n_rows):
            target[row] = tile[row, lane]


@kernel
def spread_columns(homes: Ints, kinds: Ints, spare: Floats, matrix: Floats) -> None:
    """In the rows `homes`, turn a column for each distinct sequence into one for each patient."""
    for home in homes:
        row = matrix[home]
        for kind in range(len(spare)):
            spare[kind] = row[kind]
        for patient in range(len(row)):
            row[patient] = spare[kinds[patient]]


@kernel
def cut_histories(steps: Ints, offsets: Ints, patients: Ints, out: Ints) -> None:
    """Fill `out`, `(patients, steps)`, with their openings. A last step goes on to the end."""
    for row, patient in enumerate(patients):
        first = offsets[patient]
        last = offsets[patient + 1] - 1
        for step in range(out.shape[1]):
            out[row, step] = steps[min(first + step, last)]
