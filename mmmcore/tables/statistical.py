"""Parquet, SAS, SPSS and Stata files."""

import contextlib
import io
import itertools
import re
import warnings
from dataclasses import replace
from typing import NamedTuple

import pandas as pd
import pyarrow as pa

from mmmcore.errors import quoted
from mmmcore.tables import limits
from mmmcore.tables.archives import reading
from mmmcore.tables.encoding import decode_values
from mmmcore.tables.frames import from_frame
from mmmcore.tables.grid import unique_names
from mmmcore.tables.stored_dates import as_date_text, time_unit
from mmmcore.tables.table import Table, arrow_reader
from mmmcore.tables.value_labels import Labels, apply_labels

_SAS7BDAT = bytes.fromhex("c2ea8160b31411cfbd92080009c7318c")
_SAS7BDAT_AT = slice(12, 28)
_OLD_STATA_VERSIONS = range(102, 116)  # the first byte; the next three give the byte order
_OLD_STATA_ORDERS = (b"\x01\x01\x00", b"\x02\x01\x00")
_TRANSPORT_RECORD_BYTES = 80
_CELL_BYTES = 8
_BATCH_ROWS = 8192
_ORIGIN = "1960-01-01"  # of SAS and Stata
_SPSS_ORIGIN = "1582-10-14"
_MEMBER = re.compile(rb"HEADER RECORD\*{7}MEMB(?:ER|V8)  HEADER RECORD!{7}")
_LONG_NAMES = b"HEADER RECORD*******MEMBV8"
_MEMBER_NAME_AT = 2 * _TRANSPORT_RECORD_BYTES + 8
_NAME_BYTES = 8
_LONG_NAME_BYTES = 32
_READERS = {
    "SAS": "read_sas7bdat",
    "SAS transport": "read_xport",
    "SPSS": "read_sav",
    "Stata": "read_dta",
}


class _Stored(NamedTuple):
    """A file's values as stored, with each column's display format, and its value labels."""

    frame: pd.DataFrame
    formats: list[str | None]
    labels: dict[str, Labels]
    notes: tuple[str, ...] = ()


def statistical_format(data: bytes) -> str | None:
    """The name of the format that the first bytes show, if any."""
    old_stata = len(data) > 4 and data[0] in _OLD_STATA_VERSIONS and data[1:4] in _OLD_STATA_ORDERS
    marks = {
        "Parquet": data.startswith(b"PAR1\x15"),
        "SAS": data[_SAS7BDAT_AT] == _SAS7BDAT,
        "SAS transport": data.startswith(b"HEADER RECORD*******LIB"),
        "SPSS": data.startswith((b"$FL2", b"$FL3")),
        "Stata": data.startswith(b"<stata_dta>") or old_stata,
    }
    return next((kind for kind, matches in marks.items() if matches), None)


def transport_members(data: bytes) -> dict[str, bytes]:
    """Each data set of a SAS transport file, by its name, as a file of its own."""
    marks = _MEMBER.finditer(data)
    starts = [mark.start() for mark in marks if mark.start() % _TRANSPORT_RECORD_BYTES == 0]
    members = []
    names = []
    for start, end in itertools.pairwise([*starts, len(data)]):
        name_at = start + _MEMBER_NAME_AT
        name_bytes = _LONG_NAME_BYTES if data.startswith(_LONG_NAMES, start) else _NAME_BYTES
        names.append(data[name_at : name_at + name_bytes].decode("latin-1").strip(" \0"))
        members.append(data[: starts[0]] + data[start:end])
    return dict(zip(unique_names(names), members, strict=True))


def read_statistical(name: str, data: bytes, kind: str, encoding: str | None) -> Table:
    """Dates come as dates, and codes with their labels, where the file has them."""
    with reading(name, f"a {kind} file"), warnings.catch_warnings(action="ignore"):
        if kind == "Parquet":
            return from_frame(name, read_parquet(name, data))
        if kind == "SAS transport" and len(data) % _TRANSPORT_RECORD_BYTES:
            raise EOFError  # its reader would take a cut for the end
        stored = _read_decoded(name, data, kind, encoding)
        frame = stored.frame
        notes = stored.notes
        labels = dict(stored.labels)
        origin = _SPSS_ORIGIN if kind == "SPSS" else _ORIGIN
        for column, display_format in zip(frame.columns, stored.formats, strict=True):
            unit = time_unit(kind, display_format)
            if unit is None or pd.api.types.infer_dtype(frame[column]) == "string":
                continue
            frame[column] = as_date_text(frame[column], unit, origin)
            labels.pop(column, None)
            if unit in ("weeks", "quarters", "half-years"):
                notes += (f"{quoted(column)} holds {unit}, each taken as its first day.",)
        notes += apply_labels(frame, labels)
    date_origin = None if kind == "SPSS" else _ORIGIN  # SPSS counts seconds, not days
    return replace(from_frame(name, frame), notes=notes, date_origin=date_origin)


def _read_decoded(name: str, data: bytes, kind: str, encoding: str | None) -> _Stored:
    import pyreadstat

    if encoding is None:
        with contextlib.suppress(UnicodeError, pyreadstat.ReadstatError):
            return _read(name, data, kind, None)
    # Latin-1 keeps every byte, so that Python can decode them under any name that it knows.
    raw = _read(name, data, kind, "ISO-8859-1")
    frame = raw.frame
    text_columns = [each for each in frame if pd.api.types.infer_dtype(frame[each]) == "string"]
    texts = set(frame.columns)
    for column in text_columns:
        texts.update(frame[column].dropna().unique())
    for labels in raw.labels.values():
        texts.update(each for pair in labels.items() for each in pair if isinstance(each, str))
    decoded, notes = decode_values(name, sorted(texts), encoding)
    for column in text_columns:
        frame[column] = frame[column].map(decoded)
    decoded_labels: dict[str, Labels] = {
        decoded[column]: {decoded.get(code, code): decoded[text] for code, text in own.items()}
        for column, own in raw.labels.items()
    }
    return raw._replace(frame=frame.rename(columns=decoded), labels=decoded_labels, notes=notes)


def _read(name: str, data: bytes, kind: str, encoding: str | None) -> _Stored:
    import pyreadstat

    read = getattr(pyreadstat, _READERS[kind])
    _, about = read(io.BytesIO(data), metadataonly=True, encoding=encoding)
    n_rows = about.number_rows or 0
    limits.check_shape(name, n_rows, about.number_columns)
    limits.check_bytes(name, n_rows * about.number_columns * _CELL_BYTES)
    # It knows only some date formats, and fails on a date beyond the calendar.
    frame, about = read(io.BytesIO(data), encoding=encoding, disable_datetime_conversion=True)
    formats = [about.original_variable_types.get(column) for column in frame.columns]
    return _Stored(frame=frame, formats=formats, labels=about.variable_value_labels)


def read_parquet(name: str, data: bytes) -> pd.DataFrame:
    cells = read_parquet_cells(name, data)
    frame: pd.DataFrame = cells.to_pandas(integer_object_nulls=True, date_as_object=False)
    return frame


def read_parquet_cells(name: str, data: bytes) -> pa.Table:
    import pyarrow.parquet

    file = pyarrow.parquet.ParquetFile(arrow_reader(data))
    about = file.metadata
    limits.check_shape(name, about.num_rows, about.num_columns)
    row_groups = [about.row_group(i) for i in range(about.num_row_groups)]
    limits.check_bytes(name, sum(group.total_byte_size for group in row_groups))
    # Repeated values are stored once, so measure them unpacked as well.
    size = 0
    batches = []
    for batch in file.iter_batches(_BATCH_ROWS):
        size += batch.nbytes
        limits.check_bytes(name, size)
        batches.append(batch)
    return pa.Table.from_batches(batches, file.schema_arrow).combine_chunks()
