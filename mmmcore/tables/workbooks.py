"""Excel and OpenDocument workbooks."""

import io
import re
import zipfile

import numpy as np
from python_calamine import CalamineWorkbook

from mmmcore.errors import InputError
from mmmcore.tables import limits
from mmmcore.tables.archives import password_error, reading
from mmmcore.tables.frames import cell_text
from mmmcore.tables.grid import Grid, from_rows

_MAX_CELLS = 100_000_000  # the reader holds the whole rectangle of a sheet in memory
_KIND = "an Excel workbook"


def is_workbook(archive: zipfile.ZipFile) -> bool:
    return not {"[Content_Types].xml", "mimetype"}.isdisjoint(archive.namelist())


def check_workbook(name: str, archive: zipfile.ZipFile) -> None:
    """Refuse other Office files, and sheets past the limits, before any cell is built."""
    if not any(
        member.startswith("xl/") or member == "content.xml" for member in archive.namelist()
    ):
        raise InputError(f"{name} is a document, not a table. Export the table as CSV or Excel.")
    for member in archive.namelist():
        rows, columns = 0, 26
        with reading(name, _KIND), archive.open(member) as stream:
            while chunk := stream.read(1 << 22):
                if member.startswith("xl/worksheets/"):
                    for letters in set(re.findall(rb'<c r="([A-Z]{2,3})\d+"[^>/]*>', chunk)):
                        columns = max(
                            columns, sum((c - 64) * 26**i for i, c in enumerate(reversed(letters)))
                        )
                    rows = max([rows, *map(int, re.findall(rb'<row r="(\d+)"[^>/]*>', chunk))])
        limits.check_shape(name, rows, columns)
        if rows * columns > _MAX_CELLS:
            raise InputError(
                f"{name} has a sheet of {rows:,} rows by {columns:,} columns. Export it as CSV."
            )


def open_workbook(name: str, data: bytes) -> CalamineWorkbook:
    if not data.startswith(b"PK") and "EncryptedPackage".encode("utf-16-le") in data:
        raise password_error(name)
    with reading(name, _KIND):
        return CalamineWorkbook.from_filelike(io.BytesIO(data))


def read_sheet(name: str, workbook: CalamineWorkbook, sheet: str) -> Grid:
    with reading(name, _KIND):
        rows = workbook.get_sheet_by_name(sheet).to_python(skip_empty_area=False)
    cells = from_rows(
        name, ([cell if type(cell) is str else cell_text(cell) for cell in row] for row in rows)
    )
    return Grid(name, cells, np.arange(1, len(cells) + 1))
