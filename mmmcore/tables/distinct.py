"""Number the distinct values of much text, and look values up, without making Python strings."""

from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from mmmcore.arrays import Flags, Ints

_ROWS_JUDGED = 1_000  # to tell whether equal cells stand together
_MOSTLY = 0.5
_LARGE_BYTES = 2**30  # well short of the most that an array of ordinary text holds


class Coded(NamedTuple):
    """Each cell's position among the distinct `values`, which are in order of appearance."""

    codes: Ints  # -1 for a null
    values: pa.Array


def code_cells(text: pa.ChunkedArray) -> Coded:
    """Hashing is the slow part, so a run of equal cells, as of one patient's id, is hashed once."""
    if text.null_count or len(text) <= _ROWS_JUDGED:
        return _hashed(text)
    if _opens_run(text[:_ROWS_JUDGED]).mean() > _MOSTLY:
        return _code_each(text)
    opens_run = _opens_run(text)
    of_runs = _code_each(text.filter(pa.array(opens_run)))
    run_lengths = np.diff(np.flatnonzero(opens_run), append=len(text))
    return Coded(codes=of_runs.codes.repeat(run_lengths), values=of_runs.values)


def _opens_run(text: pa.ChunkedArray) -> Flags:
    differs = pc.not_equal(text[1:], text[:-1])
    return np.append(True, differs.to_numpy())


def _code_each(text: pa.ChunkedArray) -> Coded:
    if ascends(text[:_ROWS_JUDGED]) and ascends(text):  # then no two are equal
        values = text.cast(pa.large_string()).combine_chunks()
        return Coded(codes=np.arange(len(text), dtype=np.int32), values=values)
    return _hashed(text)


def ascends(text: pa.Array | pa.ChunkedArray) -> bool:
    """Whether each value comes after the one before it."""
    return bool(pc.all(pc.less(text[:-1], text[1:]), skip_nulls=False, min_count=0).as_py())


def _hashed(text: pa.ChunkedArray) -> Coded:
    if text.nbytes >= _LARGE_BYTES:
        text = text.cast(pa.large_string())
    encoded = pc.dictionary_encode(text).combine_chunks()
    codes = encoded.indices.fill_null(-1).to_numpy()
    return Coded(codes=codes, values=encoded.dictionary.cast(pa.large_string()))


def all_differ(values: pd.Index) -> bool:
    """Whether no value stands twice."""
    text = pa.array(values)
    return ascends(text) or len(pc.unique(text)) == len(text)


def positions_of(wanted: pd.Index, among: pd.Index) -> Ints:
    """Where each wanted text stands among distinct ones, or -1."""
    if wanted.equals(among):
        return np.arange(len(wanted))
    text = pa.large_string()
    found = pc.index_in(pa.array(wanted, text), pa.array(among, text))
    return np.asarray(found.fill_null(-1), dtype=np.int64)
