"""All that the likelihood needs of a cohort: first states, transition counts and covariates."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse

from mmmcore.arrays import Floats, Ints
from mmmcore.models.chain import counting_kernels


class TransitionCounts(NamedTuple):
    """Sparse counts, stored cell by cell. A named tuple, so that compiled code can take it.

    A cell is a (row, column) of the `(states + 1, states)` table whose last row is the start
    probabilities. Only cells that somebody uses are kept, sorted by row. Patients with the same
    covariates share a profile.
    """

    n_states: int
    cell_row: Ints  # (cells,)
    cell_column: Ints  # (cells,)
    row_start: Ints  # (used rows + 1,): where each row's cells begin
    cell_start: Ints  # (cells + 1,): where each cell's entries begin
    patient: Ints  # (entries,), unsigned so that compiled indexing skips the test for negatives
    times: Floats  # (entries,): how often that patient uses that cell
    weight: Floats  # (patients,): how many real patients each stands for
    profile: Ints  # (patients,)
    design: Floats  # (terms, profiles)
    profile_weight: Floats  # (profiles,)

    @property
    def n_patients(self) -> int:
        return len(self.weight)

    @property
    def n_cells(self) -> int:
        return len(self.cell_row)

    @property
    def n_terms(self) -> int:
        return len(self.design)

    @property
    def n_profiles(self) -> int:
        return len(self.profile_weight)

    def entry_cells(self) -> Ints:
        """`(entries,)`: the cell that each entry counts."""
        return np.repeat(np.arange(self.n_cells), np.diff(self.cell_start))

    def matrix(self) -> sparse.csc_array:
        """`(patients, cells)`."""
        shape = (self.n_patients, self.n_cells)
        return sparse.csc_array(
            (self.times, self.patient.astype(np.int64), self.cell_start), shape=shape
        )

    def patient_design(self) -> Floats:
        """`(patients, terms)`."""
        return self.design.T.take(self.profile, axis=0)

    def split(self, point: Floats) -> tuple[Floats, Floats]:
        """Views of a point's chains `(clusters, cells)` and coefficients `(clusters, terms)`."""
        return point[:, : self.n_cells], point[:, self.n_cells :]

    def join(self, chains: Floats, coefficients: Floats) -> Floats:
        """The point, `(clusters, cells + terms)`, that `split` takes apart."""
        return np.hstack([chains, coefficients])

    def pack(self, table: Floats) -> Floats:
        """`(clusters, states + 1, states)` to `(clusters, cells)`."""
        return np.ascontiguousarray(table[:, self.cell_row, self.cell_column])

    def unpack(self, cells: Floats) -> Floats:
        """`(clusters, cells)` to `(clusters, states + 1, states)`, with zero in unused cells."""
        table = np.zeros((len(cells), self.n_states + 1, self.n_states))
        table[:, self.cell_row, self.cell_column] = cells
        return table

    def row_totals(self, cells: Floats) -> Floats:
        """For each entry of `(clusters, cells)`, the sum over its row."""
        totals = np.add.reduceat(cells, self.row_start[:-1], axis=1)
        return np.repeat(totals, np.diff(self.row_start), axis=1)

    def reweighted(self, weight: Floats) -> "TransitionCounts":
        """The patients of positive weight, over the same cells: a fold or a resample."""
        kept = np.flatnonzero(weight > 0)
        return _assemble(
            self.n_states,
            self.cells,
            self.matrix()[kept],
            self.patient_design()[kept],
            weight[kept],
        )

    @property
    def cells(self) -> Ints:
        """Each cell's place in the flattened table."""
        return self.cell_row * self.n_states + self.cell_column

    def over(self, cells: Ints) -> "TransitionCounts":
        """The same counts over more `cells`, which are sorted and include these."""
        sizes = np.zeros(len(cells) + 1, dtype=np.int64)
        sizes[np.searchsorted(cells, self.cells) + 1] = np.diff(self.cell_start)
        return self._replace(**_cell_fields(self.n_states, cells), cell_start=sizes.cumsum())

    def merged(self) -> tuple["TransitionCounts", Ints]:
        """One weighted patient for each set of identical ones, and each patient's place in it."""
        # Two 64-bit sums stand for a patient's counts; a chance collision of both is negligible.
        # A count enters by its place among the distinct counts, so that fractions stay distinct.
        count_code = pd.factorize(self.times)[0].astype(np.uint64) + np.uint64(1)
        cell = self.entry_cells()
        mixers = np.random.default_rng(0).integers(0, 2**64, (2, self.n_cells), dtype=np.uint64)
        keys = [self.profile.astype(np.uint64)]
        for mixer in mixers:
            key = np.zeros(self.n_patients, dtype=np.uint64)
            np.add.at(key, self.patient, mixer[cell] * count_code)
            keys.append(key)
        first, place = _distinct_rows(np.column_stack(keys))
        weight = np.zeros(self.n_patients)
        weight[first] = np.bincount(place, self.weight)
        return self.reweighted(weight), place


def count_sequences(steps: Ints, offsets: Ints, n_states: int, design: Floats) -> TransitionCounts:
    """Count sequences laid end to end, patient i at `steps[offsets[i]:offsets[i + 1]]`.

    A step of -1 is missing, and no transition is counted into or out of it.
    `design` is `(patients, terms)`.
    """
    n_patients = len(offsets) - 1
    offsets = np.array(offsets, dtype=np.int64)
    row = np.roll(steps, 1).astype(np.int64)
    row[offsets[:-1]] = n_states
    places = row * n_states + steps
    places[(row < 0) | (steps < 0)] = -1

    n_users = np.zeros((n_states + 1) * n_states, dtype=np.int64)
    nobody = np.full_like(n_users, -1)
    if places.max(initial=-1) >= len(n_users):  # compiled code would write outside the table
        raise ValueError("A step is not one of the states.")
    counting_kernels.count_users(places, offsets, nobody.copy(), n_users)
    ends = n_users.cumsum()
    users = np.empty(n_users.sum(), dtype=np.int64)
    times = np.zeros(len(users))
    counting_kernels.fill_entries(places, offsets, nobody, ends - n_users, users, times)

    cells = np.flatnonzero(n_users)
    entries = (times, users, np.append(0, ends[cells]))
    matrix = sparse.csc_array(entries, shape=(n_patients, len(cells)))
    return _assemble(n_states, cells, matrix, design, np.ones(n_patients))


def _assemble(
    n_states: int, cells: Ints, matrix: sparse.csc_array, design: Floats, weight: Floats
) -> TransitionCounts:
    matrix = sparse.csc_array(matrix)
    matrix.sum_duplicates()
    first, profile = _distinct_rows(design)
    return TransitionCounts(
        n_states=n_states,
        **_cell_fields(n_states, cells),
        cell_start=matrix.indptr.astype(np.int64),
        patient=matrix.indices.astype(np.uint32),
        times=matrix.data.astype(np.float64),
        weight=np.array(weight, dtype=np.float64),
        profile=profile.astype(np.uint32),
        design=np.array(design[first].T, dtype=np.float64, order="C"),
        profile_weight=np.bincount(profile, weight).astype(np.float64),
    )


def _cell_fields(n_states: int, cells: Ints) -> dict[str, Any]:
    row, column = np.divmod(cells.astype(np.int64), n_states)
    row_start = np.append(np.flatnonzero(np.diff(row, prepend=-1)), len(row))
    return {"cell_row": row, "cell_column": column, "row_start": row_start}


def _distinct_rows(rows: np.ndarray) -> tuple[Ints, Ints]:
    """Where each distinct row first appears, and which of them each row is."""
    which = np.zeros(len(rows), dtype=np.int64)
    n_distinct = 1
    for column in rows.T:
        if n_distinct == len(rows) or (column == column[:1]).all():
            continue  # it could part no rows
        codes, values = pd.factorize(column)
        if n_distinct > 1:
            codes, values = pd.factorize(which * len(values) + codes)
        which = codes
        n_distinct = len(values)
    # Codes are given in order of appearance, so a new row raises the highest code so far.
    highest = np.maximum.accumulate(which)
    return np.flatnonzero(np.diff(highest, prepend=-1)), which
