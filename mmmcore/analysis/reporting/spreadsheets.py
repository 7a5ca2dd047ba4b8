"""Tables for spreadsheets, in which text stays text."""

import io
import math
from collections.abc import Mapping

import pandas as pd
import xlsxwriter

from mmmcore.errors import InputError
from mmmcore.tables.table import FORMULA

_EXCEL_ROWS = 1_048_576
_PLAIN_NUMBER = r"[-+]?[0-9.]+(?:[eE][-+]?[0-9]+)?(?: [(\[][-0-9., ]+[)\]]| \(no SD\))?"


def csv_bytes(table: pd.DataFrame) -> bytes:
    """UTF-8 CSV. Text that a spreadsheet would run gets an apostrophe, which Pathmix's readers take off."""
    safe = table.set_axis(_guarded(pd.Series(table.columns)).tolist(), axis=1)
    for i, dtype in enumerate(table.dtypes):
        if dtype.kind == "O":
            safe.isetitem(i, _guarded(table.iloc[:, i]).array)
        elif dtype.kind == "b":
            safe.isetitem(i, table.iloc[:, i].map({True: "true", False: "false"}).array)
    return safe.to_csv(index=False, lineterminator="\n").encode()


def _guarded(values: pd.Series) -> pd.Series:
    text = values.astype("str")
    risky = text.str.match(rf"\s*{FORMULA}") & ~text.str.fullmatch(_PLAIN_NUMBER)
    return text.mask(risky, "'" + text) if risky.any() else text


def excel_bytes(tables: Mapping[str, pd.DataFrame]) -> bytes:
    """A sheet for each table. Text is written as text, so nothing becomes a formula, a link or a number."""
    if long := [name for name, table in tables.items() if len(table) >= _EXCEL_ROWS]:
        raise InputError(
            f"The table '{long[0]}' has more rows than Excel allows. Download it as CSV."
        )
    with xlsxwriter.Workbook(buffer := io.BytesIO(), {"in_memory": True}) as book:
        bold = book.add_format({"bold": True})
        for name, table in tables.items():
            sheet = book.add_worksheet(name)
            sheet.freeze_panes(1, 0)
            for column, (title, values) in enumerate(table.items()):
                sheet.write_string(0, column, str(title), bold)
                sheet.set_column(
                    column,
                    column,
                    min(max(len(str(each)) for each in [title, *values[:200]]) + 2, 50),
                )
                for row, value in enumerate(values.tolist(), 1):
                    if isinstance(value, str) or value in (math.inf, -math.inf):
                        sheet.write_string(row, column, str(value))
                    elif pd.notna(value):
                        sheet.write(row, column, value)
    return buffer.getvalue()
