"""Open a path, an upload or a DataFrame as a table."""

import os
from collections.abc import Collection
from dataclasses import dataclass, field
from pathlib import Path

import pandas as pd

from mmmcore.errors import InputError
from mmmcore.tables import limits
from mmmcore.tables.delimited import read_delimited
from mmmcore.tables.encoding import to_utf8
from mmmcore.tables.frames import from_frame
from mmmcore.tables.grid import to_table
from mmmcore.tables.table import Table


@dataclass(frozen=True)
class Upload:
    """A file's name and bytes, held in memory."""

    name: str
    data: bytes = field(repr=False)


Source = str | os.PathLike[str] | Upload | pd.DataFrame | Table


def read_file(path: str | os.PathLike[str]) -> Upload:
    file = Path(path)
    try:
        limits.check_bytes(file.name, file.stat().st_size)
        return Upload(file.name, file.read_bytes())
    except OSError as fault:
        raise InputError(f"{file} cannot be read: {fault.strerror}. Check the path.") from None


def read_table(source: Source, label: str, usual_names: Collection[str] = (), encoding: str | None = None) -> Table:
    """`label` names a DataFrame in messages. `usual_names` help to find the header."""
    if isinstance(source, Table):
        return source
    if isinstance(source, pd.DataFrame):
        return from_frame(label, source)
    file = source if isinstance(source, Upload) else read_file(source)
    data, notes = to_utf8(file.name, file.data, encoding)
    return to_table(read_delimited(file.name, data), usual_names, notes)
