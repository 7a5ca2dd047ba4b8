"""Excel and OpenDocument workbooks."""

import io
import re
import zipfile

import numpy as np
from python_calamine import CalamineWorkbook

from mmmcore.errors import InputError
from mmmcore.tables import limits
from mmmcore.tables.archives import CHUNK_BYTES, password_error, reading
from mmmcore.tables.frames import cell_text
from mmmcore.tables.grid import Grid, from_rows

_MAX_CELLS = 100_000_000  # the reader holds the whole rectangle of a sheet in memory
_KIND = "an Excel workbook"
_LETTERS = 26
# Cells and rows that hold something. One-letter columns are too few to matter.
_FAR_CELL = re.compile(rb'<c r="([A-Z]{2,3})\d+"[^>/]*>')
_ROW = re.compile(rb'<row r="(\d+)"[^>/]*>')


def is_workbook(archive: zipfile.ZipFile) -> bool:
    return not {"[Content_Types].xml", "mimetype"}.isdisjoint(archive.namelist())


def check_workbook(name: str, archive: zipfile.ZipFile) -> None:
    """Refuse other Office files, and sheets past the limits, before any cell is built."""
    members = archive.namelist()
    is_excel = any(member.startswith("xl/") for member in members)
    if not is_excel and "content.xml" not in members:
        raise InputError(f"{name} is a document, not a table. Export the table as CSV or Excel.")
    for member in members:
        with reading(name, _KIND):
            rows, columns = _extent(archive, member)
        limits.check_shape(name, rows, columns)
        if rows * columns > _MAX_CELLS:
            raise InputError(
                f"{name} has a sheet of {rows:,} rows by {columns:,} columns. Export it as CSV."
            )


def _extent(archive: zipfile.ZipFile, member: str) -> tuple[int, int]:
    """A sheet's last row and column. Other members are read through too, which shows damage."""
    rows = 0
    columns = _LETTERS
    with archive.open(member) as stream:
        while chunk := stream.read(CHUNK_BYTES):
            if member.startswith("xl/worksheets/"):
                column_names = set(_FAR_CELL.findall(chunk))
                columns = max([columns, *map(_column_number, column_names)])
                rows = max([rows, *map(int, _ROW.findall(chunk))])
    return rows, columns


def _column_number(letters: bytes) -> int:
    """A is 1, and AA is 27."""
    number = 0
    for letter in letters:
        number = number * _LETTERS + letter - ord("A") + 1
    return number


def open_workbook(name: str, data: bytes) -> CalamineWorkbook:
    if not data.startswith(b"PK") and "EncryptedPackage".encode("utf-16-le") in data:
        raise password_error(name)
    with reading(name, _KIND):
        return CalamineWorkbook.from_filelike(io.BytesIO(data))


def read_sheet(name: str, workbook: CalamineWorkbook, sheet: str) -> Grid:
    with reading(name, _KIND):
        rows = workbook.get_sheet_by_name(sheet).to_python(skip_empty_area=False)
    texts = ([cell if type(cell) is str else cell_text(cell) for cell in row] for row in rows)
    cells = from_rows(name, texts)
    return Grid(name=name, cells=cells, rows=np.arange(1, len(cells) + 1))
