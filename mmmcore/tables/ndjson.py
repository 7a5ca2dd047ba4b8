"""JSON with one object a line (NDJSON), as FHIR servers export it, flattened to dotted names."""

import io
import itertools
import json
import re
from typing import Any

import numpy as np
import pyarrow as pa

from mmmcore.errors import InputError
from mmmcore.tables import limits
from mmmcore.tables.table import Table

_BATCH_ROWS = 10_000
_MOST_ITEMS = 4  # of a list; it bounds the columns, and later items are codings and such
_CELL_BYTES = 4  # what even an empty cell takes
_FIRST_LINE = re.compile(rb'(?:\xef\xbb\xbf)?\s*(\{\s*"[^\n]*\})[ \t\r]*(?:\n\s*(\{)?|\Z)')


def is_ndjson(data: bytes) -> bool:
    """Whether the first line is an object, and either another follows or it is a FHIR resource."""
    first = _FIRST_LINE.match(data)
    if first is None:
        return False
    kind = re.search(rb'"resourceType"\s*:\s*"(\w+)"', first[1])
    return bool(first[2] or (kind and kind[1] != b"Bundle"))


def read_ndjson(name: str, data: bytes, notes: tuple[str, ...] = ()) -> Table:
    """A row for each line of UTF-8 text.

    `{"a": {"b": [1, 2]}}` gives the columns `a.b` and `a.b[2]`. Numbers stay as written.
    """
    limits.check_shape(name, data.count(b"\n"), 0)
    lines = ((number, line) for number, line in enumerate(io.BytesIO(data), 1) if line.strip())
    numbers: list[int] = []
    names: dict[str, None] = {}
    batches = []
    while batch := list(itertools.islice(lines, _BATCH_ROWS)):
        rows = [_row(name, number, line) for number, line in batch]
        numbers += [number for number, _ in batch]
        names.update(dict.fromkeys(itertools.chain.from_iterable(rows)))
        limits.check_shape(name, len(numbers), len(names))
        limits.check_bytes(name, len(numbers) * len(names) * _CELL_BYTES)
        schema = pa.schema([(column, pa.string()) for column in names])
        batches.append(pa.Table.from_pylist(rows, schema))
    cells = pa.concat_tables(batches, promote_options="default")
    if len(cells) != len(numbers):
        raise InputError(f"{name} holds lines with no values. Export it again with its data.")
    return Table(name=name, cells=cells, rows=np.array(numbers), notes=notes)


def _row(name: str, number: int, line: bytes) -> dict[str, str]:
    cells: dict[str, str] = {}
    try:
        record = json.loads(line, parse_int=str, parse_float=str, parse_constant=str)
        if isinstance(record, dict):
            _flatten(record, "", cells)
            "".join([*cells, *cells.values()]).encode()  # fails on half of a surrogate pair
            return cells
    except (ValueError, RecursionError):
        pass
    raise InputError(
        f"{name}, row {number} is not a whole JSON object, so the file may be cut short. "
        "Mend that line, or export the file again."
    )


def _flatten(value: Any, path: str, cells: dict[str, str]) -> None:
    if isinstance(value, str):
        cells[path] = value
    elif isinstance(value, dict):
        for key, member in value.items():
            _flatten(member, f"{path}.{key}" if path else key, cells)
    elif isinstance(value, list):
        for i, item in enumerate(value[:_MOST_ITEMS], 1):
            _flatten(item, path if i == 1 else f"{path}[{i}]", cells)
    elif isinstance(value, bool):
        cells[path] = "true" if value else "false"
