"""Tables for spreadsheets, in which text stays text."""

import io
import math
from collections.abc import Mapping
from functools import partial
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from mmmcore.arrays import Flags, Floats
from mmmcore.errors import InputError
from mmmcore.execution.overlap import side_by_side
from mmmcore.tables.table import FORMULA

if TYPE_CHECKING:
    import xlsxwriter

_EXCEL_ROWS = 1_048_576
_ROWS_MEASURED = 200  # to choose a column's width
_PADDING = 2  # characters
_WIDEST = 50  # characters
_BATCH_ROWS = 100_000  # made into text at a time, which bounds the memory that it takes

# Sizes at which Arrow and Python change to writing a number with an exponent.
_ARROW_PLAIN_FROM = 1e-6
_PLAIN_ONLY_IN_ARROW = {"e-06": (1e-6, 1e-5), "e-05": (1e-5, 1e-4)}
_ARROW_PLAIN_BELOW = 1e10
_SHORT_EXPONENT_FROM = 1e-9  # Python writes 1e-09, and Arrow 1e-9

# A negative number begins as a formula does, but is safe, as is "-1.5 (0.2)" or "-1 [-2, 0]".
_NUMBER = r"[-+]?[0-9.]+(?:[eE][-+]?[0-9]+)?"
_SPREAD = r" [(\[][-0-9., ]+[)\]]| \(no SD\)"
_PLAIN_NUMBER = rf"{_NUMBER}(?:{_SPREAD})?"


def csv_bytes(table: pd.DataFrame) -> bytes:
    """The table as UTF-8 CSV, without its index.

    Text that a spreadsheet would run gets an apostrophe, which Pathmix's readers take off.
    """
    return b"".join(csv_pieces(table))


def csv_pieces(table: pd.DataFrame) -> list[bytes]:
    """The same in pieces, which can go to a file without being copied into one."""
    headings = _cells(pd.Series(table.columns, dtype=object))
    header = _lines([headings[i : i + 1] for i in range(len(headings))])
    # Dates are written all alike, with a time of day or without, so not batch by batch.
    dates = {name: "str" for name, dtype in table.dtypes.items() if dtype.kind in "Mm"}
    dated = table.astype(dates)
    starts = range(0, len(table), _BATCH_ROWS)
    batches = side_by_side([partial(_batch_of_lines, dated, start) for start in starts])
    return [header, *batches]


def _batch_of_lines(table: pd.DataFrame, start: int) -> bytes:
    batch = table.iloc[start : start + _BATCH_ROWS]
    return _lines([_cells(values) for _, values in batch.items()])


def _lines(columns: list[pa.Array]) -> bytes:
    """The rows of these columns of text, each with its line end."""
    if not columns:
        return b"\n"
    columns = [column.fill_null("") for column in columns]
    if len(columns) == 1:  # an empty line would be taken for no row
        columns = [pc.if_else(pc.equal(columns[0], ""), '""', columns[0])]
    rows = pc.binary_join_element_wise(*columns, ",")
    together = pa.ListArray.from_arrays([0, len(rows)], rows)
    return bytes(pc.binary_join(together, "\n")[0].as_buffer()) + b"\n"


def _cells(values: pd.Series) -> pa.Array:
    """Each value as it stands between two commas, or null."""
    if values.dtype == np.float64:
        return _float_cells(values.to_numpy())
    if values.dtype.kind in "iub":
        return _as_text(values)
    text = _as_text(guarded(values))
    needs_quotes = pc.match_substring_regex(text, r'[",\r\n]')
    if not pc.any(needs_quotes).as_py():
        return text
    in_quotes = pc.binary_join_element_wise('"', pc.replace_substring(text, '"', '""'), '"', "")
    return pc.if_else(needs_quotes, in_quotes, text)


def _as_text(values: pd.Series) -> pa.Array:
    return pa.chunked_array(pa.array(values)).cast(pa.string()).combine_chunks()


def _float_cells(numbers: Floats) -> pa.Array:
    """As Python writes them, in the fewest digits that read back exactly. Arrow is far quicker."""
    text = pa.array(numbers, from_pandas=True).cast(pa.string())
    size = np.abs(numbers)

    is_whole = (numbers == np.trunc(numbers)) & (size < _ARROW_PLAIN_BELOW)
    respelled = [(is_whole, pc.binary_join_element_wise(text.filter(is_whole), ".0", ""))]
    has_short_exponent = (size >= _SHORT_EXPONENT_FROM) & (size < _ARROW_PLAIN_FROM)
    respelled.append((has_short_exponent, _with_padded_exponent(text.filter(has_short_exponent))))
    for exponent, (least, limit) in _PLAIN_ONLY_IN_ARROW.items():
        is_small = (size >= least) & (size < limit)
        respelled.append((is_small, _with_exponent(exponent, text.filter(is_small))))
    is_large = size >= _ARROW_PLAIN_BELOW
    respelled.append((is_large, pa.array(map(repr, numbers[is_large].tolist()), pa.string())))
    return _replaced(text, respelled)


def _replaced(text: pa.Array, changes: list[tuple[Flags, pa.Array]]) -> pa.Array:
    """Each change flags some cells, and gives their new text."""
    source = np.arange(len(text))
    pieces = [text]
    for chosen, cells in changes:
        source[np.flatnonzero(chosen)] = sum(map(len, pieces)) + np.arange(len(cells))
        pieces.append(cells)
    return pa.concat_arrays(pieces).take(source)


def _with_padded_exponent(text: pa.Array) -> pa.Array:
    """From 1.5e-7 to 1.5e-07."""
    return pc.binary_replace_slice(text, start=-1, stop=-1, replacement="0")


def _with_exponent(exponent: str, text: pa.Array) -> pa.Array:
    """From -0.000015 to -1.5e-05, or from 0.00001 to 1e-05."""
    sign = pc.if_else(pc.starts_with(text, "-"), "-", "")
    digits = pc.ascii_ltrim(text, "-0.")
    with_point = pc.binary_replace_slice(digits, start=1, stop=1, replacement=".")
    return pc.binary_join_element_wise(sign, pc.ascii_rtrim(with_point, "."), exponent, "")


def guarded(values: pd.Series) -> pd.Series:
    """As text, with an apostrophe before whatever a spreadsheet would run."""
    text = values.astype("str")
    suspects = pc.match_substring_regex(pa.array(text), "^[^0-9A-Za-z]")  # which is far quicker
    if not pc.any(suspects).as_py():
        return text
    risky = text.str.match(rf"\s*{FORMULA}") & ~text.str.fullmatch(_PLAIN_NUMBER)
    if not risky.any():
        return text
    return text.mask(risky, "'" + text)


def excel_bytes(tables: Mapping[str, pd.DataFrame]) -> bytes:
    """A workbook with a sheet for each table, under its name.

    Text is written as text, so none of it becomes a formula, a link or a number.
    """
    import xlsxwriter  # slow to import, and seldom wanted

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


def _add_sheet(book: "xlsxwriter.Workbook", name: str, table: pd.DataFrame) -> None:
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
