"""Typed tables, from pandas or Arrow, as the text that a clean CSV of them would hold."""

import datetime as dt
from decimal import Decimal

import numpy as np
import pandas as pd
import pyarrow as pa

from mmmcore.errors import InputError
from mmmcore.tables import limits
from mmmcore.tables.grid import unique_names
from mmmcore.tables.table import Table

_WRITTEN_IN_FULL = 1e16  # Python writes larger numbers with an exponent


def cell_text(value: object) -> str:
    """A whole number has no ".0", and a date no time."""
    if isinstance(value, float | np.floating):
        if abs(float(value)) < _WRITTEN_IN_FULL and value == int(value):
            return str(int(value))
        return str(value)
    if isinstance(value, Decimal):
        digits = f"{value:f}"
        return digits.rstrip("0").rstrip(".") if "." in digits else digits
    if isinstance(value, dt.date):
        return f"{value.year:04}-{value.month:02}-{value.day:02}"
    if isinstance(value, bytes):
        return value.decode(errors="replace")
    return str(value).encode(errors="replace").decode()


def from_frame(name: str, frame: pd.DataFrame) -> Table:
    """Rows count from 1. A named index, such as the patient's id, becomes a column."""
    limits.check_shape(name, *frame.shape)
    if frame.empty:
        raise InputError(f"{name} has no rows. Give a table with at least one.")
    if any(level is not None and level not in frame.columns for level in frame.index.names):
        frame = frame.reset_index(allow_duplicates=True)
    columns = [_column_text(frame.iloc[:, i]) for i in range(frame.shape[1])]
    names = unique_names([cell_text(label).strip() for label in frame.columns])
    cells = pa.table(columns, names=names)
    return Table(name=name, cells=cells, rows=np.arange(1, len(frame) + 1))


def _column_text(column: pd.Series) -> pa.Array:
    if isinstance(column.dtype, pd.StringDtype):
        return pa.array(column, pa.large_string(), from_pandas=True)
    if column.dtype.kind == "M":
        column = column.dt.tz_localize(None).dt.normalize()
    try:
        codes, values = pd.factorize(column)
    except TypeError:  # cells that hold lists or dictionaries
        codes, values = pd.factorize(column.map(str))
    # An Index would widen float32, and write 0.1 as 0.10000000149.
    distinct = values.to_numpy() if column.dtype == np.float32 else values
    text = pa.array([cell_text(value) for value in distinct], pa.large_string())
    return text.take(pa.array(codes, mask=codes < 0))
