"""The distances from a few sequences to a few others, by the quickest way that the costs allow."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mmmcore.arrays import Ints
from mmmcore.models.distance.costs import HAMMING, Costs
from mmmcore.models.distance.lcs_kernels import (
    BAND,
    KEPT,
    WORD,
    hamming_distances,
    subsequence_distances,
)
from mmmcore.models.distance.matching_kernels import (
    VECTOR_BYTES,
    distances_from_gains,
    greatest_gains,
)

Distances = NDArray[Any]  # whole or not, and no wider than they need be

_DECIMALS = 6  # kept of costs whose largest is from 1 to 10; more of smaller ones
_WHOLE_UNITS = 1e11  # the most in one indel, so that sums of them are exact as floats
_CACHE_LINE = 64  # bytes


@dataclass(frozen=True)
class Coded:
    """Sequences as the kernels take them.

    Attributes:
        codes: `(sequences, steps)`, a whole number of bands wide. After the states comes the code
            of a missing step, and then that of no step, which fills out each sequence.
        lengths: `(sequences,)`.
    """

    codes: Ints
    lengths: Ints

    @classmethod
    def of(cls, sequences: Ints, lengths: Ints | None, costs: Costs, n_steps: int) -> "Coded":
        """`n_steps` is the width of the widest sequences that these will meet."""
        no_step = len(costs.substitution)
        missing = no_step - 1
        size, width = sequences.shape
        lengths = np.full(size, width) if lengths is None else np.asarray(lengths, np.int64)
        codes = np.full((size, BAND * math.ceil(max(n_steps, 1) / BAND)), no_step, np.uint16)
        is_step = np.arange(width) < lengths[:, None]
        # The kernels check no bounds.
        if ((sequences >= missing) & is_step).any() or ((lengths < 0) | (lengths > width)).any():
            raise ValueError("The sequences do not suit their costs or their lengths.")
        np.copyto(codes[:, :width], sequences, casting="unsafe", where=is_step)
        np.copyto(codes[:, :width], missing, where=is_step & (sequences < 0))
        return cls(codes=codes, lengths=lengths)

    def __len__(self) -> int:
        return len(self.codes)

    def __getitem__(self, which: slice | Ints) -> "Coded":
        return Coded(codes=self.codes[which], lengths=self.lengths[which])


def decimals_kept(costs: Costs) -> int:
    """The decimal places to which costs are taken. Distances are exact sums of those."""
    largest = min(costs.substitution.max(), 2 * costs.indel)
    wanted = _DECIMALS - min(math.floor(math.log10(largest)), 0)
    return min(wanted, math.floor(math.log10(_WHOLE_UNITS / costs.indel)))


@dataclass(frozen=True, kw_only=True)
class Measure:
    """Costs as whole numbers, for sequences up to some length.

    Attributes:
        scale: what the costs were multiplied by.
        indel: on that scale.
        gains: `(codes, codes)`, what pairing two steps saves on that scale, divided by `unit`.
        dtype: of the distances.
    """

    is_hamming: bool
    is_subsequence: bool
    scale: float
    indel: float
    unit: float
    gains: Ints
    dtype: np.dtype[Any]

    @classmethod
    def of(cls, costs: Costs, n_steps: int, *, precise: bool = False) -> "Measure":
        """Distances that are not whole numbers are float32, or float64 if `precise`."""
        scale = 10 ** decimals_kept(costs)
        indel = round(costs.indel * scale)
        substitution = np.rint(np.minimum(costs.substitution * scale, 2 * indel)).astype(np.int64)
        gains = 2 * indel - substitution
        unit = int(np.gcd.reduce(gains, axis=None))
        gains //= unit
        dtype: np.dtype[Any] = np.dtype(np.float64 if precise else np.float32)
        if indel % scale == 0 and unit % scale == 0:
            dtype = np.min_scalar_type(2 * n_steps * indel // scale)
        lane_type = np.min_scalar_type(int(gains.max()) * max(n_steps, 1))
        return cls(
            is_hamming=costs.kind == HAMMING,
            is_subsequence=indel == scale and np.array_equal(gains, np.eye(len(gains))),
            scale=float(scale),
            indel=float(indel),
            unit=float(unit),
            gains=np.pad(gains, (0, 1)).astype(lane_type),
            dtype=dtype,
        )

    def tile(self, rows: Coded, lanes: Coded) -> Distances:
        """`(rows, lanes)`. It is quickest if the rows are sorted, and so share their openings."""
        out = np.zeros((len(rows), len(lanes)), self.dtype)
        if self.is_hamming:
            hamming_distances(rows.codes, np.ascontiguousarray(lanes.codes.T), out)
        elif self.is_subsequence:
            self._by_bits(rows, lanes, out)
        else:
            self._by_vectors(rows, lanes, out)
        return out

    def _by_bits(self, rows: Coded, lanes: Coded, out: Distances) -> None:
        n_words = max(math.ceil(lanes.lengths.max() / WORD), 1)
        n_bands = min(rows.codes.shape[1] // BAND, KEPT)
        matches = _aligned_zeros((len(self.gains), n_words, len(lanes)), np.uint64)
        progress = _aligned_zeros((n_bands + 1, n_words, len(lanes)), np.uint64)
        work = np.zeros(len(lanes), np.uint64)
        subsequence_distances(
            rows.codes, rows.lengths, lanes.codes, lanes.lengths, matches, progress, work, out
        )

    def _by_vectors(self, rows: Coded, lanes: Coded, out: Distances) -> None:
        lane_type = self.gains.dtype
        n_steps = max(int(lanes.lengths.max()), 1)
        n_bands = min(rows.codes.shape[1] // BAND, KEPT)
        width = VECTOR_BYTES // lane_type.itemsize
        profile = _aligned_zeros((len(self.gains), n_steps, width), lane_type)
        progress = _aligned_zeros((n_bands + 1, n_steps, width), lane_type)
        lane_codes = np.ascontiguousarray(lanes.codes[:, :n_steps])
        gained = np.empty(out.shape, lane_type)
        greatest_gains(rows.codes, rows.lengths, lane_codes, self.gains, profile, progress, gained)
        row_costs = self.indel * rows.lengths.astype(np.float64)
        lane_costs = self.indel * lanes.lengths.astype(np.float64)
        distances_from_gains(gained, self.unit, row_costs, lane_costs, self.scale, out)


def _aligned_zeros(shape: tuple[int, ...], dtype: Any) -> Ints:
    """A vector that lies across two cache lines takes twice as long to load."""
    n_bytes = math.prod(shape) * np.dtype(dtype).itemsize
    spare = np.zeros(n_bytes + _CACHE_LINE, np.uint8)
    start = -spare.ctypes.data % _CACHE_LINE
    return spare[start : start + n_bytes].view(dtype).reshape(shape)
