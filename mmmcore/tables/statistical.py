"""Parquet, SAS, SPSS and Stata files."""

import io
import warnings

import pandas as pd

from mmmcore.tables import limits
from mmmcore.tables.archives import reading
from mmmcore.tables.table import arrow_reader

_SAS7BDAT = bytes.fromhex("c2ea8160b31411cfbd92080009c7318c")
_SAS7BDAT_AT = slice(12, 28)
_OLD_STATA_VERSIONS = range(102, 116)  # the first byte; the next three give the byte order
_OLD_STATA_ORDERS = (b"\x01\x01\x00", b"\x02\x01\x00")
_TRANSPORT_RECORD_BYTES = 80
_CELL_BYTES = 8
_BATCH_ROWS = 8192
DATE_ORIGINS = {"SAS": "1960-01-01", "SAS transport": "1960-01-01", "Stata": "1960-01-01"}
_READERS = {
    "SAS": "read_sas7bdat",
    "SAS transport": "read_xport",
    "SPSS": "read_sav",
    "Stata": "read_dta",
}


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


def read_statistical(name: str, data: bytes, kind: str, encoding: str | None) -> pd.DataFrame:
    """Coded values come with their labels, where the file has them."""
    with reading(name, f"a {kind} file"), warnings.catch_warnings(action="ignore"):
        if kind == "Parquet":
            return read_parquet(name, data)
        import pyreadstat

        if kind == "SAS transport" and len(data) % _TRANSPORT_RECORD_BYTES:
            raise EOFError  # its reader would take a cut for the end
        read = getattr(pyreadstat, _READERS[kind])
        _, about = read(io.BytesIO(data), metadataonly=True, encoding=encoding)
        n_rows = about.number_rows or 0
        limits.check_shape(name, n_rows, about.number_columns)
        limits.check_bytes(name, n_rows * about.number_columns * _CELL_BYTES)
        labels = {}
        if kind in ("SPSS", "Stata"):
            labels = {"apply_value_formats": True, "formats_as_category": False}
        frame: pd.DataFrame = read(io.BytesIO(data), encoding=encoding, **labels)[0]
        return frame


def read_parquet(name: str, data: bytes) -> pd.DataFrame:
    import pyarrow.parquet

    file = pyarrow.parquet.ParquetFile(arrow_reader(data))
    about = file.metadata
    limits.check_shape(name, about.num_rows, about.num_columns)
    row_groups = [about.row_group(i) for i in range(about.num_row_groups)]
    limits.check_bytes(name, sum(group.total_byte_size for group in row_groups))
    # Repeated values are stored once, so measure them unpacked as well.
    size = 0
    for batch in file.iter_batches(_BATCH_ROWS):
        size += batch.nbytes
        limits.check_bytes(name, size)
    frame: pd.DataFrame = file.read().to_pandas(integer_object_nulls=True, date_as_object=False)
    return frame
