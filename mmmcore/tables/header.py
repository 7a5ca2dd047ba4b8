"""Find where a table starts among the first rows of a grid, and whether it has a header."""

import re
from collections.abc import Collection
from typing import NamedTuple

from mmmcore.tables.table import name_key

_TITLE_ROWS = 30  # the most that may stand above a header
_CONVINCING = 2  # so many usual names in one row make it the header
_NUMBER_OR_DATE = re.compile(r"[-+]?[\d.,/: -]*\d|\d{4}-\d\d-\d\dT.*")


class Start(NamedTuple):
    row: int
    is_header: bool


def find_start(rows: list[list[str]], usual_names: Collection[str]) -> Start:
    """`usual_names` are `name_key`s that mark a row as the header."""
    n_filled = [sum(map(bool, row)) for row in rows]
    n_usual = [_count_usual(row, usual_names) for row in rows[:_TITLE_ROWS]]
    most_usual = max(n_usual)
    if most_usual >= _CONVINCING:
        return Start(row=n_usual.index(most_usual), is_header=True)
    if most_usual:
        # One usual name may be a word of the title, so its row must also be as wide as the table.
        candidates = [i for i, count in enumerate(n_usual) if count]
        best = max(candidates, key=n_filled.__getitem__)
        wider_than_title = n_filled[best] > max(n_filled[:best], default=0)
        nearly_widest = n_filled[best] >= max(n_filled) - 1
        if wider_than_title and nearly_widest:
            return Start(row=best, is_header=True)

    top = next((i for i, row in enumerate(rows) if not _is_title(row)), 0)
    if top < len(n_usual) and n_usual[top]:
        return Start(row=top, is_header=True)
    return Start(row=top, is_header=_looks_like_header(rows[top], rows[top + 1 :]))


def _count_usual(row: list[str], usual_names: Collection[str]) -> int:
    return len({name_key(cell) for cell in row}.intersection(usual_names))


def _is_title(row: list[str]) -> bool:
    """A lone cell, or a line such as "Exported:, 2019-03-25"."""
    return sum(map(bool, row)) <= 1 or row[0].endswith(":")


def _looks_like_header(first: list[str], below: list[list[str]]) -> bool:
    below = [row for row in below if row != first]  # joined exports repeat their header
    if _shares_values(first, below) or _shares_id_pattern(first, below):
        return False
    n_numbers = sum(map(_is_number_or_date, first))
    if n_numbers == 0:
        return True
    # Steps may be headed 1, 2, 3 or by years, above cells that are no numbers.
    numbers_below = any(_is_number_or_date(cell) for row in below for cell in row[1:])
    return n_numbers > 1 and not numbers_below


def _shares_values(first: list[str], below: list[list[str]]) -> bool:
    """Whether a cell comes again in its own column or, if it is a word, in any."""
    for i, cell in enumerate(first):
        if not cell:
            continue
        if any(row[i] == cell for row in below):
            return True
        if not _is_number_or_date(cell) and any(cell in row for row in below):
            return True
    return False


def _shares_id_pattern(first: list[str], below: list[list[str]]) -> bool:
    """Whether the first column is ids such as P1, P2 from its very top."""
    patterns = {re.sub(r"\d+", "#", row[0]) for row in (first, *below)}
    return bool(below) and len(patterns) == 1 and "#" in patterns.pop()


def _is_number_or_date(cell: str) -> bool:
    return _NUMBER_OR_DATE.fullmatch(cell) is not None
