"""Distances that only ask whether two steps are the same: constant costs, and Hamming's.

Each kernel sets `rows` against `lanes`. Both are `(sequences, steps)` codes, filled out with a last
code that is no step. The innermost loops run over `lanes`, so that they vectorise.

With constant costs the distance is the number of steps outside the longest common subsequence.
That is found with one bit for each step (Crochemore and others 2001; Hyyro 2004): a zero marks a
step of the lane's sequence at which the common subsequence grows.
"""

import numpy as np

from mmmcore.arrays import Ints
from mmmcore.execution.compiled import inlined, kernel

BAND = 4  # steps of a row that are taken in one pass
KEPT = 32  # bands whose results are kept for the next row; later ones overwrite the last
WORD = 63  # steps in 64 bits; the top bit takes the carry to the next word

_ONE = np.uint64(1)
_CARRY = np.uint64(WORD)
_ALL_STEPS = np.uint64(2**WORD - 1)


@inlined
def bands_shared(rows: Ints, row: int) -> int:
    """The bands that open both this row and the one before, and so need not be done again."""
    if row == 0:
        return 0
    step = 0
    while step < rows.shape[1] and rows[row, step] == rows[row - 1, step]:
        step += 1
    return min(step // BAND, KEPT - 1)


@inlined
def bands_in(length: int) -> int:
    return (length + BAND - 1) // BAND


@inlined
def _count_ones(bits: np.uint64) -> np.uint64:
    """By pairs, nibbles and bytes, which the compiler knows as its own bit count."""
    bits -= (bits >> np.uint64(1)) & np.uint64(0x5555555555555555)
    pairs = np.uint64(0x3333333333333333)
    bits = (bits & pairs) + ((bits >> np.uint64(2)) & pairs)
    bits = (bits + (bits >> np.uint64(4))) & np.uint64(0x0F0F0F0F0F0F0F0F)
    return (bits * np.uint64(0x0101010101010101)) >> np.uint64(56)


@inlined
def _advanced(bits: np.uint64, matches: np.uint64) -> np.uint64:
    return (bits + (bits & matches)) | (bits & ~matches)


@inlined
def _band_of_one_word(matches: Ints, codes: Ints, before: Ints, after: Ints) -> None:
    first = matches[codes[0], 0]
    second = matches[codes[1], 0]
    third = matches[codes[2], 0]
    fourth = matches[codes[3], 0]
    for lane in range(len(first)):
        bits = _advanced(before[0, lane], first[lane])
        bits = _advanced(bits, second[lane])
        bits = _advanced(bits, third[lane])
        after[0, lane] = _advanced(bits, fourth[lane])


@inlined
def _band_of_words(matches: Ints, codes: Ints, before: Ints, after: Ints, carries: Ints) -> None:
    for word in range(len(after)):
        for lane in range(len(carries)):
            after[word, lane] = before[word, lane]
    for code in codes:
        for lane in range(len(carries)):
            carries[lane] = 0
        for word in range(len(after)):
            own = after[word]
            matching = matches[code, word]
            for lane in range(len(carries)):
                bits = own[lane]
                total = bits + (bits & matching[lane]) + carries[lane]
                carries[lane] = total >> _CARRY
                own[lane] = (total | (bits & ~matching[lane])) & _ALL_STEPS


@kernel
def subsequence_distances(
    rows: Ints,
    row_lengths: Ints,
    lanes: Ints,
    lane_lengths: Ints,
    matches: Ints,
    progress: Ints,
    work: Ints,
    out: Ints,
) -> None:
    """Fill `out`, `(rows, lanes)`.

    `matches` is `(codes, words, lanes)` of zeros. `progress`, `(bands + 1, words, lanes)`, keeps
    the bits after each band. `work` has a number for each lane.
    """
    n_words = matches.shape[1]
    for lane in range(len(lanes)):
        for word in range(n_words):
            progress[0, word, lane] = _ALL_STEPS
            bit = _ONE
            for code in lanes[lane, word * WORD : min((word + 1) * WORD, lane_lengths[lane])]:
                matches[code, word, lane] |= bit
                bit <<= _ONE
    for row in range(len(rows)):
        n_bands = bands_in(row_lengths[row])
        for band in range(bands_shared(rows, row), n_bands):
            codes = rows[row, band * BAND : (band + 1) * BAND]
            before = progress[min(band, KEPT)]
            after = progress[min(band + 1, KEPT)]
            if n_words == 1:
                _band_of_one_word(matches, codes, before, after)
            else:
                _band_of_words(matches, codes, before, after, work)
        length = row_lengths[row]
        for lane in range(len(work)):
            work[lane] = length + lane_lengths[lane]
        for word in range(n_words):
            bits = progress[min(n_bands, KEPT), word]
            for lane in range(len(work)):
                work[lane] -= _count_ones(~bits[lane] & _ALL_STEPS) << _ONE
        distances = out[row]
        for lane in range(len(work)):
            distances[lane] = work[lane]


@kernel
def hamming_distances(rows: Ints, lanes_by_step: Ints, out: Ints) -> None:
    """Add the steps that differ to `out`, `(rows, lanes)`. `lanes_by_step` is `(steps, lanes)`."""
    for row in range(len(rows)):
        distances = out[row]
        for step in range(rows.shape[1]):
            code = rows[row, step]
            codes = lanes_by_step[step]
            for lane in range(len(codes)):
                distances[lane] += codes[lane] != code
