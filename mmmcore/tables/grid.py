"""From a grid of cells to a table: find the header, and leave out titles and empty rows."""

import itertools
import re
from collections.abc import Collection, Iterable
from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from mmmcore.arrays import Flags, Ints
from mmmcore.errors import InputError, quoted
from mmmcore.tables import limits
from mmmcore.tables.edges import may_start_with
from mmmcore.tables.header import count_descriptions, find_start
from mmmcore.tables.table import PADDING, Table

_BATCH_ROWS = 50_000
_HEAD_ROWS = 200  # enough to tell a header from data
_MOST_COMMENTS = 1000
_FEW_ROWS = 20  # among so few, one short row is no sign of a cut
_TOTAL = re.compile(
    r"(grand )?(totals?|sum|summe|gesamt):?|\(\d+ rows?( affected)?\)|```", re.IGNORECASE
)


class EmptyFileError(InputError):
    """A file with nothing in it, which is no fault where it is one of several."""


@dataclass(frozen=True, eq=False)
class Grid:
    """A file or sheet as it stands, with each row's number in it."""

    name: str
    cells: pa.Table  # text; a cell beyond the end of a short row is null
    rows: Ints
    separator: str = ""
    notes: tuple[str, ...] = ()


def from_rows(name: str, rows: Iterable[list[str]], width: int = 0) -> pa.Table:
    """Rows of any lengths as a table, gathered in batches to spare memory."""
    batches = [_text_table([] for _ in range(max(width, 1)))]
    remaining = iter(rows)
    while batch := list(itertools.islice(remaining, _BATCH_ROWS)):
        limits.check_shape(name, 0, max(map(len, batch)))
        columns = itertools.zip_longest(*(row or [""] for row in batch))
        batches.append(_text_table(columns))
    return pa.concat_tables(batches, promote_options="default")


def _text_table(columns: Iterable[Iterable[str | None]]) -> pa.Table:
    return pa.table({str(i): pa.array(cells, pa.string()) for i, cells in enumerate(columns)})


def to_table(grid: Grid, usual_names: Collection[str], notes: tuple[str, ...] = ()) -> Table:
    """`usual_names` are `name_key`s that mark a row as the header."""
    empty = blank_rows(grid.cells)
    if empty.all():
        raise EmptyFileError(
            f"{grid.name} is empty. Export it again, with a header and at least one row."
        )
    grid = _without(grid, empty)
    n_comments = _count_comments(grid.cells)
    head = _text_rows(grid.cells.slice(0, n_comments + _HEAD_ROWS))
    top, has_header = find_start(head, usual_names, n_comments)
    n_descriptions = (
        count_descriptions(head[top], head[top + 1 :], usual_names) if has_header else 0
    )
    first = top + 1 + n_descriptions if has_header else top
    body, closing_notes = _body(grid, first)

    notes += grid.notes + closing_notes
    if top:
        kind = "comments" if top <= n_comments else "a title"
        notes += (
            f"The table starts at row {grid.rows[top]}; the rows above it were taken as {kind}.",
        )
    if n_descriptions:
        numbers = ", ".join(map(str, grid.rows[top + 1 : first]))
        notes += (f"Rows that describe the columns, and are not data: row {numbers}.",)
    if empty.any():
        notes += (f"Empty rows skipped: {empty.sum():,}.",)
    if has_header:
        labels = head[top]
        repeats = _rows_equal_to(labels, body.cells)
        if repeats.any() and not repeats.all():
            body = _without(body, repeats)
            notes += (f"Rows that repeat the header, and were skipped: {repeats.sum():,}.",)
        if grid.separator:
            _check_widths(grid.cells.slice(top, 1), body)
    else:
        labels = [""] * grid.cells.num_columns
        notes += (
            "No header was found, so the columns are named 'column 1', 'column 2' and so on.",
        )
    return Table(
        name=grid.name,
        cells=_named_columns(body.cells, labels),
        rows=body.rows,
        has_header=has_header,
        separator=grid.separator,
        notes=notes,
    )


def _count_comments(cells: pa.Table) -> int:
    """How many of the first rows begin with #. None if all do, as ids such as #17 would."""
    is_comment = pc.starts_with(cells.column(0).slice(0, _MOST_COMMENTS), "#")
    return int(np.argmin(is_comment.fill_null(False).to_numpy()))


def _without(grid: Grid, unwanted: Flags) -> Grid:
    if not unwanted.any():  # filtering would copy every cell
        return grid
    return replace(grid, cells=grid.cells.filter(~unwanted), rows=grid.rows[~unwanted])


def _body(grid: Grid, first: int) -> tuple[Grid, tuple[str, ...]]:
    """The rows from `first` on, and a note if the last was a total and is left out."""
    end = len(grid.cells)
    notes: tuple[str, ...] = ()
    last_row = _text_rows(grid.cells.slice(end - 1))[0]
    closing = next(cell for cell in last_row if cell)
    if end > first and _TOTAL.fullmatch(closing):
        end -= 1
        notes = (f"Row {grid.rows[end]} ({quoted(closing)}) closes the table and is not data.",)
    if end <= first:
        raise InputError(f"{grid.name} has a header but no rows. Export it again with its data.")
    body = replace(grid, cells=grid.cells.slice(first, end - first), rows=grid.rows[first:end])
    return body, notes


def _named_columns(cells: pa.Table, labels: list[str]) -> pa.Table:
    """A column with neither a label nor a value is left out."""
    kept = [i for i, label in enumerate(labels) if label or not blank_rows(cells.select([i])).all()]
    names = unique_names([labels[i] or f"column {i + 1}" for i in kept])
    return cells.select(kept).rename_columns(names)


def blank_rows(cells: pa.Table) -> Flags:
    """Whether each row has nothing in it."""
    return _rows_equal_to([""] * cells.num_columns, cells)


def _rows_equal_to(labels: list[str], cells: pa.Table) -> Flags:
    """Padding aside. Each column is read only in the rows that have matched so far."""
    same = np.ones(len(cells), dtype=bool)
    for label, column in zip(labels, cells.columns, strict=True):
        same &= may_start_with(column, PADDING + label[:1])
        trimmed = pc.utf8_trim(column.filter(same), PADDING)
        same[same] = pc.equal(trimmed, label).fill_null(not label).to_numpy()
        if not same.any():
            break
    return same


def unique_names(names: list[str]) -> list[str]:
    """A name that comes again becomes "name (2)", "name (3)" and so on."""
    taken: dict[str, None] = {}
    for name in names:
        unique = name
        copy = 1
        while unique in taken:
            copy += 1
            unique = f"{name} ({copy})"
        taken[unique] = None
    return list(taken)


def _text_rows(cells: pa.Table) -> list[list[str]]:
    columns = (column.to_pylist() for column in cells.columns)
    return [[(cell or "").strip(PADDING) for cell in row] for row in zip(*columns, strict=True)]


def _check_widths(header: pa.Table, body: Grid) -> None:
    width = sum(column[0].is_valid for column in header.columns)
    beyond_header = body.cells.select(range(width, body.cells.num_columns))
    too_long = ~blank_rows(beyond_header)
    if len(too_long) > 1 and too_long.all():
        raise InputError(
            f"{body.name}, row {body.rows[0]} has more fields than the header's {width}, and so "
            "has every other row. Add the missing column name to the header. If R wrote the file, "
            "it is the first that is missing: write it again with row.names = FALSE."
        )
    if too_long.any():
        raise InputError(
            f"{body.name}, row {body.rows[too_long.argmax()]} has more fields than the header's "
            f"{width}. Put quotation marks around values that contain the separator, "
            "or add the missing column name."
        )
    too_short = body.cells.column(width - 1).is_null().to_numpy()
    only_the_last = too_short[-1] and too_short.sum() == 1
    if only_the_last and len(too_short) > _FEW_ROWS:
        raise InputError(
            f"{body.name}, row {body.rows[-1]}: the last row has fewer fields than all the others, "
            "so the file may be cut short. Export it again, or delete that row."
        )
