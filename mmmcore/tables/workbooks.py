"""Excel and OpenDocument workbooks."""

import io
import re
import zipfile
from collections.abc import Collection
from typing import Any, NamedTuple

import numpy as np
from python_calamine import CalamineWorkbook

from mmmcore.errors import InputError
from mmmcore.tables import limits
from mmmcore.tables.archives import CHUNK_BYTES, password_error, reading, unzip
from mmmcore.tables.frames import cell_text
from mmmcore.tables.grid import Grid, from_rows, to_table
from mmmcore.tables.table import Table

_MAX_CELLS = 100_000_000  # the reader holds the whole rectangle of a sheet in memory
_KIND = "an Excel workbook"
_LETTERS = 26
# Cells and rows that hold something. One-letter columns are too few to matter.
_FAR_CELL = re.compile(rb'<c r="([A-Z]{2,3})\d+"[^>/]*>')
_ROW = re.compile(rb'<row r="(\d+)"[^>/]*>')

_ORIGIN_1900 = "1899-12-30"  # Excel counts from 1, and takes 1900 for a leap year
_ORIGIN_1904 = "1904-01-01"
_XLS_1904 = bytes.fromhex("2200020001000e000200")  # the record Date1904, and the start of the next
_MARKS_OF_1904 = {
    "xl/workbook.xml": re.compile(rb"""date1904=["'](1|true)"""),
    # The record BrtWbProp, among the first, whose lowest flag is set.
    "xl/workbook.bin": re.compile(rb"(?s)\A.{0,200}?\x99\x01.[\x01\x09\x21\x29]"),
}


class _Merged(NamedTuple):
    """The first and last rows and columns of a merged cell, counted from 0."""

    top: int
    left: int
    bottom: int
    right: int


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


def date_origin(name: str, data: bytes) -> str:
    """The day that the workbook's serial numbers count from, as ISO text."""
    if not data.startswith(b"PK"):
        return _ORIGIN_1904 if _XLS_1904 in data else _ORIGIN_1900
    with reading(name, _KIND), zipfile.ZipFile(io.BytesIO(data)) as archive:
        for member, mark in _MARKS_OF_1904.items():
            if member in archive.namelist() and mark.search(unzip(name, archive, member)):
                return _ORIGIN_1904
    return _ORIGIN_1900


def read_sheet(
    name: str, workbook: CalamineWorkbook, title: str, usual_names: Collection[str]
) -> Table:
    """A sheet's table. A merged cell holds its value in every row."""
    with reading(name, _KIND):
        sheet = workbook.get_sheet_by_name(title)
        rows = sheet.to_python(skip_empty_area=False)
        merged = [_Merged(*first, *last) for first, last in sheet.merged_cell_ranges or ()]
    merged = [cell for cell in merged if cell.top < len(rows) and cell.left < len(rows[0])]
    if len(rows) and sum(_area(cell, rows) for cell in merged) > len(rows) * len(rows[0]):
        raise InputError(f"{name} has merged cells that overlap. Unmerge them, or export as CSV.")

    notes: tuple[str, ...] = ()
    tall = [cell for cell in merged if cell.bottom > cell.top]
    for cell in tall:
        _fill(rows, cell._replace(right=cell.left))
    if tall:
        notes += (f"Merged cells whose value holds in each of their rows: {len(tall):,}.",)
    table = to_table(_grid(name, rows), usual_names, notes)

    # Titles, headings and footnotes span columns too, but above the data or from its left edge.
    first_row = table.rows[0] - 1
    wide = [cell for cell in merged if cell.right > cell.left and cell.top >= first_row]
    wide = [cell for cell in wide if any(value != "" for value in rows[cell.top][: cell.left])]
    if not wide:
        return table
    for cell in wide:
        _fill(rows, cell)
    notes += (f"Merged cells whose value holds in each of their columns: {len(wide):,}.",)
    return to_table(_grid(name, rows), usual_names, notes)


def _area(cell: _Merged, rows: list[list[Any]]) -> int:
    """How many of the sheet's cells it covers."""
    height = min(cell.bottom + 1, len(rows)) - cell.top
    width = min(cell.right + 1, len(rows[0])) - cell.left
    return height * width


def _fill(rows: list[list[Any]], cell: _Merged) -> None:
    value = rows[cell.top][cell.left]
    for row in rows[cell.top : cell.bottom + 1]:
        for column in range(cell.left, min(cell.right + 1, len(row))):
            row[column] = value


def _grid(name: str, rows: list[list[Any]]) -> Grid:
    texts = ([cell if type(cell) is str else cell_text(cell) for cell in row] for row in rows)
    cells = from_rows(name, texts)
    return Grid(name=name, cells=cells, rows=np.arange(1, len(cells) + 1))
