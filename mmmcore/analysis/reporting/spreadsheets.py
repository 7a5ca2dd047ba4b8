"""Tables for spreadsheets, in which text stays text."""

import io
import math
from collections.abc import Mapping

import pandas as pd
import xlsxwriter

from mmmcore.errors import InputError
from mmmcore.tables.table import FORMULA

_EXCEL_ROWS = 1_048_576
_ROWS_MEASURED = 200  # to choose a column's width
_PADDING = 2  # characters
_WIDEST = 50  # characters

# A negative number begins as a formula does, but is safe, as is "-1.5 (0.2)" or "-1 [-2, 0]".
_NUMBER = r"[-+]?[0-9.]+(?:[eE][-+]?[0-9]+)?"
_SPREAD = r" [(\[][-0-9., ]+[)\]]| \(no SD\)"
_PLAIN_NUMBER = rf"{_NUMBER}(?:{_SPREAD})?"


def csv_bytes(table: pd.DataFrame) -> bytes:
    """The table as UTF-8 CSV, without its index.

    Text that a spreadsheet would run gets an apostrophe, which Pathmix's readers take off.
    """
    headings = guarded(pd.Series(table.columns)).tolist()
    safe = table.set_axis(headings, axis=1)
    for i, dtype in enumerate(table.dtypes):
        if dtype.kind == "O":
            safe.isetitem(i, guarded(table.iloc[:, i]).array)
        elif dtype.kind == "b":
            safe.isetitem(i, table.iloc[:, i].map({True: "true", False: "false"}).array)
    return safe.to_csv(index=False, lineterminator="\n").encode()


def guarded(values: pd.Series) -> pd.Series:
    """As text, with an apostrophe before whatever a spreadsheet would run."""
    text = values.astype("str")
    risky = text.str.match(rf"\s*{FORMULA}") & ~text.str.fullmatch(_PLAIN_NUMBER)
    if not risky.any():
        return text
    return text.mask(risky, "'" + text)


def excel_bytes(tables: Mapping[str, pd.DataFrame]) -> bytes:
    """A workbook with a sheet for each table, under its name.

    Text is written as text, so none of it becomes a formula, a link or a number.
    """
    for name, table in tables.items():
        if len(table) >= _EXCEL_ROWS:
            raise InputError(
                f"The table '{name}' has more rows than Excel allows. Download it as CSV."
            )
    buffer = io.BytesIO()
    with xlsxwriter.Workbook(buffer, {"in_memory": True}) as book:
        for name, table in tables.items():
            _add_sheet(book, name, table)
    return buffer.getvalue()


def _add_sheet(book: xlsxwriter.Workbook, name: str, table: pd.DataFrame) -> None:
    bold = book.add_format({"bold": True})
    sheet = book.add_worksheet(name)
    sheet.freeze_panes(1, 0)
    for column, (title, values) in enumerate(table.items()):
        cells = values.tolist()
        longest = max(len(str(cell)) for cell in [title, *cells[:_ROWS_MEASURED]])
        sheet.set_column(column, column, min(longest + _PADDING, _WIDEST))
        sheet.write_string(0, column, str(title), bold)
        for row, cell in enumerate(cells, start=1):
            # Excel has no infinite number.
            if isinstance(cell, str) or cell in (math.inf, -math.inf):
                sheet.write_string(row, column, str(cell))
            elif pd.notna(cell):
                sheet.write(row, column, cell)
