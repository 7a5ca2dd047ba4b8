"""The first and last byte of each cell: a quick way to rule out most cells before a slow test."""

import numpy as np
import pyarrow as pa

from mmmcore.arrays import Flags

_N_BYTES = 256


def may_start_with(text: pa.Array | pa.ChunkedArray, characters: str) -> Flags:
    """True for each cell that starts with one of the characters, is empty or is null.

    Outside ASCII it is also true for some others, since only the first byte is compared.
    """
    is_wanted = np.zeros(_N_BYTES, dtype=bool)
    is_wanted[[character.encode()[0] for character in characters]] = True
    chunks = text.chunks if isinstance(text, pa.ChunkedArray) else [text]
    found = [np.zeros(0, dtype=bool)]
    for chunk in filter(len, chunks):
        offsets, data = _offsets_and_bytes(chunk)
        first_bytes = data.take(offsets[:-1], mode="clip")
        found.append(is_wanted.take(first_bytes) | _is_empty(chunk, offsets))
    return np.concatenate(found)


def all_end_in_digit(text: pa.Array) -> bool:
    """Whether there are cells, and the last character of each is one of 0 to 9."""
    if not len(text):
        return False
    offsets, data = _offsets_and_bytes(text)
    last_bytes = data.take(offsets[1:] - 1, mode="clip")
    is_digit = (last_bytes >= ord("0")) & (last_bytes <= ord("9"))
    return bool((is_digit & ~_is_empty(text, offsets)).all())


def _offsets_and_bytes(text: pa.Array) -> tuple[np.ndarray, np.ndarray]:
    """Arrow's own layout, in which cell i is `bytes[offsets[i]:offsets[i + 1]]`."""
    if not pa.types.is_string(text.type):
        text = text.cast(pa.large_string())
    _, offsets, data = text.buffers()
    offset_type = np.int32 if pa.types.is_string(text.type) else np.int64
    all_offsets = np.frombuffer(offsets, offset_type, count=text.offset + len(text) + 1)
    return all_offsets[text.offset :], np.frombuffer(data or b" ", np.uint8)


def _is_empty(text: pa.Array, offsets: np.ndarray) -> Flags:
    is_empty: Flags = offsets[1:] == offsets[:-1]
    if text.null_count:
        is_empty |= text.is_null().to_numpy(zero_copy_only=False)
    return is_empty
