"""Read a user's own table of costs."""

import os
import re
from dataclasses import dataclass
from pathlib import Path, PurePath

import numpy as np
import pandas as pd
import pyarrow as pa

from mmmcore.arrays import Floats
from mmmcore.errors import InputError, listed, quoted
from mmmcore.models.distance.costs import (
    NAMED_COSTS,
    UNNAMED_TABLE,
    CostSpec,
    CostTable,
    positions_among,
)
from mmmcore.tables.numbers import read_numbers
from mmmcore.tables.sources import Reader, Source, Upload, read_bytes
from mmmcore.tables.table import Column, Table, code_text, name_key, text_key

_INDEL_NAME = re.compile(r"(indels?|insertions?((or|and)?deletions?)?)(costs?)?")
_INDEL_WORD = re.compile(rb"\b(indel|insertion)", re.IGNORECASE)
_DASHES = {"-", "\N{EN DASH}", "\N{EM DASH}"}  # what people put in a cell that needs no value
_ZEROS = {"0", "0.0", "0,0"}
_ARROW = "->"  # TraMineR ends each name with it
_MOST_STATES = 500
_LAYOUT = "Name the treatments along the first row and down the first column, with costs between."


def cost_spec(
    costs: CostTable | Source, *, decimal: str | None = None, encoding: str | None = None
) -> CostSpec:
    """What a user gave as `costs`, with any file read. A name wins over a file of that name."""
    if isinstance(costs, CostTable):
        return costs
    if isinstance(costs, str) and costs.casefold() in NAMED_COSTS:
        return costs.casefold()
    is_word = isinstance(costs, str) and not os.path.exists(costs)
    if is_word or not isinstance(costs, str | os.PathLike | Upload | pd.DataFrame):
        raise InputError(
            f"--costs is {quoted(costs)}, and there is no such file. "
            f"Give {', '.join(NAMED_COSTS)}, or a file of costs."
        )
    return read_costs(costs, decimal=decimal, encoding=encoding)


def read_costs(
    source: Source, *, decimal: str | None = None, encoding: str | None = None
) -> CostTable:
    """Read a square table of substitution costs, with treatments along the top and the side.

    The diagonal and one of the two triangles may be empty. A row or a column named "indel" gives
    the cost of inserting or deleting a step; without one it is half the largest cost.

    Args:
        source: a path, an `Upload` or a DataFrame, in any format that Pathmix reads.
        decimal, encoding: as for `load_cohort`.

    Example:
        >>> mmmcore.distances(cohort, costs=read_costs("tiers.csv"))
    """
    name = UNNAMED_TABLE
    if isinstance(source, pd.DataFrame):
        if not isinstance(source.index, pd.RangeIndex) and len(source) >= source.shape[1] - 1:
            source = _with_names_down_the_side(source)
    else:
        name = PurePath(source.name if isinstance(source, Upload) else source).name
    contents = Reader(encoding=encoding).open(source, name)
    try:
        table = contents.choose(_is_square)
    except InputError as fault:
        if fault.option != "sheet":
            raise
        raise InputError(f"{name} holds several tables. Save the costs on their own.") from None
    cells = _cells(table)
    if not isinstance(source, pd.DataFrame):
        _check_title(source, cells, name)
    numbers = _numbers(cells, table, decimal)
    return _cost_table(name, numbers)


def _check_title(source: str | os.PathLike[str] | Upload, cells: pd.DataFrame, name: str) -> None:
    """Lines above a table are skipped, so a cost of insertion there would be lost in silence."""
    labels = " ".join([*cells.index, *cells.columns]).encode()
    if _INDEL_WORD.search(labels) or not (isinstance(source, Upload) or os.path.isfile(source)):
        return
    data = source.data if isinstance(source, Upload) else read_bytes(Path(source))
    if _INDEL_WORD.search(data):
        raise InputError(
            f"{name} speaks of insertions outside its table. "
            "Give their cost in a last row, such as 'indel,1'."
        )


def _with_names_down_the_side(frame: pd.DataFrame) -> pd.DataFrame:
    """The index names the rows, unless a first column of text does."""
    if frame.empty or pd.to_numeric(frame.iloc[:, 0], errors="coerce").isna().all():
        return frame
    return frame.reset_index(allow_duplicates=True)


def _is_square(table: Table) -> int:
    """Give or take a header and the cost of an insertion."""
    return len(table.rows) > 1 and abs(len(table.rows) - len(table.names)) <= 2


def _cells(table: Table) -> pd.DataFrame:
    """The text of the costs, under the names of their rows and columns."""
    if max(len(table.rows), len(table.names)) > _MOST_STATES:
        raise InputError(f"{table.name} is too large to be a table of costs. {_LAYOUT}")
    columns = [table.column(name).text().fillna("") for name in table.names]
    names = table.names
    while len(columns) > 1 and not columns[0].any():  # a margin
        columns = columns[1:]
        names = names[1:]
    rows: list[list[str]] = np.column_stack(columns).tolist()
    # A header whose names come again below it is taken for data by the general reader.
    header = names if table.has_header else rows.pop(0)
    side = [row[0] for row in rows]
    is_header_short = not header[-1] and text_key(header[0]) in map(text_key, side)
    if is_header_short:  # as R's write.table leaves it
        header = ["", *header[:-1]]
    has_no_side = len(rows) == len(header) and side[0] in _ZEROS and not set(side) & set(header)
    if has_no_side:  # the rows are then in the columns' order
        side = header
        rows = [["", *row] for row in rows]
        header = ["", *header]
    if len(header) < 2 or not rows:
        raise InputError(f"{table.name} is not a square table of costs. {_LAYOUT}")
    return pd.DataFrame(
        [row[1:] for row in rows],
        index=_names(side, "row", table.name),
        columns=_names(header[1:], "column", table.name),
    )


def _names(labels: list[str], kind: str, file: str) -> list[str]:
    names = [label.removesuffix(_ARROW).strip() for label in labels]
    keys = [text_key(name) for name in names]
    for number, (name, key) in enumerate(zip(names, keys, strict=True), start=1):
        if not key:
            raise InputError(f"{file}: {kind} {number} of the costs has no name. {_LAYOUT}")
        if keys.count(key) > 1:
            raise InputError(f"{file} has more than one {kind} {quoted(name)}. Keep one. {_LAYOUT}")
    return names


@dataclass(frozen=True, eq=False)
class _AllCells(Column):
    """Every cost as one column, since a table has one decimal mark."""

    places: tuple[str, ...] = ()

    def place(self, at: int) -> str:
        return self.places[at]


def _numbers(cells: pd.DataFrame, table: Table, decimal: str | None) -> pd.DataFrame:
    """NaN for an empty cell."""
    texts = ["" if text in _DASHES else text for text in cells.to_numpy().ravel()]
    coded = code_text(table.name, "", pa.chunked_array([texts]), np.arange(len(texts)))
    places = [_place(table.name, row, column) for row in cells.index for column in cells.columns]
    pooled = _AllCells(**vars(coded), places=tuple(places))
    numbers = read_numbers(pooled, table.separator, decimal)
    if np.isnan(numbers).any():
        place, text = pooled.first(np.isnan(numbers))
        raise InputError(f"{place}: {text} is not a number. {_LAYOUT}")
    values = pooled.spread(numbers, np.nan).reshape(cells.shape)
    return pd.DataFrame(values, index=cells.index, columns=cells.columns)


def _place(file: str, row: str, column: str) -> str:
    return f"{file}, row {quoted(row)}, column {quoted(column)}"


def _is_indel(name: str) -> bool:
    return _INDEL_NAME.fullmatch(name_key(name)) is not None


def _cost_table(file: str, numbers: pd.DataFrame) -> CostTable:
    is_indel_row = np.array([_is_indel(name) for name in numbers.index])
    is_indel_column = np.array([_is_indel(name) for name in numbers.columns])
    square = numbers.loc[~is_indel_row, ~is_indel_column]
    values = _filled(file, square)
    indel = values.max(initial=0) / 2
    if is_indel_row.any() or is_indel_column.any():
        in_just_one = is_indel_row[:, None] != is_indel_column
        indel = _one_indel(file, numbers.to_numpy()[in_just_one])
    return CostTable(
        states=tuple(square.index), values=tuple(map(tuple, values)), indel=indel, name=file
    )


def _filled(file: str, square: pd.DataFrame) -> Floats:
    """With columns in the rows' order, and each empty cell taken from across the diagonal."""
    rows = list(square.index)
    columns = list(square.columns)
    column_of = positions_among(rows, columns)
    if lacking := [name for name in rows if name not in column_of]:
        raise InputError(f"{file} has a row but no column for {listed(lacking)}. {_LAYOUT}")
    if lacking := [name for i, name in enumerate(columns) if i not in column_of.values()]:
        raise InputError(f"{file} has a column but no row for {listed(lacking)}. {_LAYOUT}")
    values = square.to_numpy()[:, [column_of[name] for name in rows]]
    values = np.where(np.isnan(values), values.T, values)
    np.fill_diagonal(values, np.nan_to_num(values.diagonal()))
    if np.isnan(values).any():
        row, column = np.argwhere(np.isnan(values))[0]
        raise InputError(f"{_place(file, rows[row], rows[column])} is empty. Give it a cost.")
    return values


def _one_indel(file: str, cells: Floats) -> float:
    given = np.unique(cells[~np.isnan(cells)])
    if len(given) != 1:
        found = listed(f"{cost:g}" for cost in given) or "no number"
        raise InputError(
            f"{file}, 'indel' holds {found}. Give one cost of an insertion for all treatments."
        )
    return float(given[0])
