"""From a grid of cells to a table: find the header, and leave out titles and empty rows."""

import itertools
import re
from collections.abc import Collection, Iterable
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from mmmcore.arrays import Flags, Ints
from mmmcore.errors import InputError, quoted
from mmmcore.tables import limits
from mmmcore.tables.table import PADDING, Table, name_key

_TITLE_ROWS = 30
_DATA_LIKE = re.compile(r"[-+]?[\d.,/: -]*\d|\d{4}-\d\d-\d\dT.*")
_TOTAL = re.compile(
    r"(grand )?(totals?|sum|summe|gesamt):?|\(\d+ rows?( affected)?\)|```", re.IGNORECASE
)


@dataclass(frozen=True, eq=False)
class Grid:
    name: str
    cells: pa.Table  # text; a cell beyond the end of a short row is null
    rows: Ints
    separator: str = ""


def from_rows(name: str, rows: Iterable[list[str]], width: int = 0) -> pa.Table:
    """Rows of any lengths as a table, gathered in batches to spare memory."""
    batches = [pa.table({str(i): pa.array([], pa.string()) for i in range(max(width, 1))})]
    remaining = iter(rows)
    while batch := list(itertools.islice(remaining, 50_000)):
        limits.check_shape(name, 0, max(map(len, batch)))
        columns = itertools.zip_longest(*(row or [""] for row in batch))
        batches.append(
            pa.table({str(i): pa.array(cells, pa.string()) for i, cells in enumerate(columns)})
        )
    return pa.concat_tables(batches, promote_options="default")


def to_table(grid: Grid, usual_names: Collection[str], notes: tuple[str, ...] = ()) -> Table:
    """`usual_names` are `name_key`s that mark a row as the header."""
    empty = blank_rows(grid.cells)
    cells, rows = (
        (grid.cells.filter(~empty), grid.rows[~empty]) if empty.any() else (grid.cells, grid.rows)
    )
    if not len(cells):
        raise InputError(
            f"{grid.name} is empty. Export it again, with a header and at least one row."
        )
    head = _text_rows(cells.slice(0, 200))
    top, has_header = _find_header(head, usual_names)
    first, last = top + has_header, len(cells)
    closing = next(cell for cell in _text_rows(cells.slice(last - 1))[0] if cell)
    if last > first and _TOTAL.fullmatch(closing):
        last -= 1
        notes += (f"Row {rows[last]} ({quoted(closing)}) closes the table and is not data.",)
    if last <= first:
        raise InputError(f"{grid.name} has a header but no rows. Export it again with its data.")
    if top:
        notes += (f"The table starts at row {rows[top]}; the rows above it were taken as a title.",)
    if empty.any():
        notes += (f"Empty rows skipped: {empty.sum():,}.",)
    if not has_header:
        notes += (
            "No header was found, so the columns are named 'column 1', 'column 2' and so on.",
        )
    body, rows = cells.slice(first, last - first), rows[first:last]
    labels = head[top] if has_header else [""] * cells.num_columns
    if has_header and (again := _copies_of(labels, body)).any() and not again.all():
        body, rows = body.filter(~again), rows[~again]
        notes += (f"Rows that repeat the header, and were skipped: {again.sum():,}.",)
    if has_header and grid.separator:
        _check_widths(grid.name, cells.slice(top, 1), body, rows)
    kept = [i for i, label in enumerate(labels) if label or not blank_rows(body.select([i])).all()]
    names = unique_names([labels[i] or f"column {i + 1}" for i in kept])
    return Table(
        grid.name, body.select(kept).rename_columns(names), rows, has_header, grid.separator, notes
    )


def blank_rows(cells: pa.Table) -> Flags:
    blank = np.ones(len(cells), dtype=bool)
    for column in cells.columns:
        suspects = column if blank.all() else column.filter(blank)
        blank[blank] = pc.equal(pc.utf8_trim(suspects, PADDING), "").fill_null(True).to_numpy()
        if not blank.any():
            break
    return blank


def unique_names(names: list[str]) -> list[str]:
    taken: dict[str, None] = {}
    for name in names:
        attempts = itertools.chain([name], (f"{name} ({n})" for n in itertools.count(2)))
        taken[next(attempt for attempt in attempts if attempt not in taken)] = None
    return list(taken)


def _copies_of(labels: list[str], cells: pa.Table) -> Flags:
    same = np.ones(len(cells), dtype=bool)
    for label, column in zip(labels, cells.columns, strict=True):
        if same.any():
            same &= pc.equal(pc.utf8_trim(column.fill_null(""), PADDING), label).to_numpy()
    return same


def _text_rows(cells: pa.Table) -> list[list[str]]:
    columns = (column.to_pylist() for column in cells.columns)
    return [[(cell or "").strip(PADDING) for cell in row] for row in zip(*columns, strict=True)]


def _find_header(head: list[list[str]], usual_names: Collection[str]) -> tuple[int, bool]:
    """The table's first row, and whether it is a header."""
    filled = [sum(map(bool, row)) for row in head]
    known = [
        len({name_key(cell) for cell in row}.intersection(usual_names))
        for row in head[:_TITLE_ROWS]
    ]
    best = max(range(len(known)), key=lambda i: (known[i], filled[i] if known[i] < 2 else 0))
    if known[best] >= 2 or (
        known[best] == 1 and max(filled[:best], default=0) < filled[best] >= max(filled) - 1
    ):
        return best, True
    top = next((i for i, row in enumerate(head) if filled[i] > 1 and not row[0].endswith(":")), 0)
    if top < len(known) and known[top]:
        return top, True
    first, below = head[top], head[top + 1 :]
    below = [row for row in below if row != first]
    shapes = {re.sub(r"\d+", "#", row[0]) for row in (first, *below)}  # ids such as P1, P2
    repeats = any(cell and cell == row[i] for row in below for i, cell in enumerate(first))
    repeats |= bool(below) and len(shapes) == 1 and "#" in shapes.pop()
    repeats |= any(
        cell in row for row in below for cell in first if cell and not _DATA_LIKE.fullmatch(cell)
    )
    numbered = [cell for cell in first if _DATA_LIKE.fullmatch(cell)]
    # Steps may be headed 1, 2, 3 or by years, above cells that are no numbers.
    heads_text = len(numbered) > 1 and not any(
        _DATA_LIKE.fullmatch(c) for row in below for c in row[1:]
    )
    return top, not repeats and (not numbered or heads_text)


def _check_widths(name: str, header: pa.Table, body: pa.Table, rows: Ints) -> None:
    width = sum(column[0].is_valid for column in header.columns)
    beyond = ~blank_rows(body.select(range(width, body.num_columns)))
    if beyond.any():
        raise InputError(
            f"{name}, row {rows[beyond.argmax()]} has more fields than the header's {width}. "
            "Put quotation marks around values that contain the separator, or add the missing column name."
        )
    short = body.column(width - 1).is_null().to_numpy()
    if short[-1] and len(short) > 20 and short.sum() == 1:
        raise InputError(
            f"{name}, row {rows[-1]}: the last row has fewer fields than all the others, so the file "
            "may be cut short. Export it again, or delete that row."
        )
