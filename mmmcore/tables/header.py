"""Find where a table starts among the first rows of a grid, and whether it has a header."""

import re
from collections.abc import Collection
from typing import NamedTuple

from mmmcore.tables.table import name_key

_TITLE_ROWS = 30  # the most that may stand above a header
_CONVINCING = 2  # so many usual names in one row make it the header
_NUMBER_OR_DATE = re.compile(r"[-+]?[\d.,/: -]*\d|\d{4}-\d\d-\d\dT.*")
_MOST_DESCRIPTIONS = 4  # rows between the header and the data
# What exports put below a header: the Genomic Data Commons, Qualtrics, types, and SQL's rule.
_DESCRIPTION = re.compile(
    r'CDE_ID:.*|\{"ImportId":.*|STRING|NUMBER|BOOLEAN|<(chr|dbl|int|fct|lgl|date|dttm)>|:?-{3,}:?'
)


class Start(NamedTuple):
    row: int
    is_header: bool


def find_start(rows: list[list[str]], usual_names: Collection[str], n_comments: int = 0) -> Start:
    """`usual_names` are `name_key`s that mark a row as the header.

    The first `n_comments` rows begin with #. One of them is the header only if no other row is.
    """
    if not n_comments:
        return _find_start(rows, usual_names)
    below = _find_start(rows[n_comments:], usual_names)
    start = below._replace(row=n_comments + below.row)
    in_comments = max(_count_usual(row, usual_names) for row in rows[:n_comments])
    in_start = _count_usual(rows[start.row], usual_names)
    if start.is_header and in_start >= min(in_comments, _CONVINCING):
        return start
    skipped = max(n_comments - _TITLE_ROWS, 0)
    among = _find_start(rows[skipped:], usual_names)
    return among._replace(row=skipped + among.row)


def count_descriptions(
    header: list[str], below: list[list[str]], usual_names: Collection[str]
) -> int:
    """How many rows right below the header describe the columns, with labels, types or codes."""
    count = 0
    for i, row in enumerate(below[:_MOST_DESCRIPTIONS]):
        if _is_description(row):
            count = i + 1
    if any(_is_number_or_date(cell) for row in below[:count] for cell in row):
        count = 0  # a rule drawn between rows of data
    if count < len(below) and _holds_labels(header, below[count], below[count + 1 :], usual_names):
        count += 1
    return count


def _is_description(row: list[str]) -> bool:
    filled = [cell for cell in row if cell]
    return len(filled) > 1 and all(map(_DESCRIPTION.fullmatch, filled))


def _holds_labels(
    header: list[str], row: list[str], below: list[list[str]], usual_names: Collection[str]
) -> bool:
    """Whether a row has words where the data have digits, and no value that comes again."""
    if row == header or any(map(_is_number_or_date, row)) or _shares_values(row, below):
        return False
    is_foreign = []
    is_name = []
    for i, cell in enumerate(row):
        values = [other[i] for other in below if other[i]]
        holds_digits = bool(values) and all(map(_has_digit, values))
        is_foreign.append(bool(cell) and holds_digits and not _has_digit(cell))
        key = name_key(cell)
        is_name.append(bool(key) and (key in usual_names or key == name_key(header[i])))
    if not any(is_foreign) or not (is_foreign[0] or is_name[0]):
        return False
    return sum(map(max, is_foreign, is_name)) >= _CONVINCING


def _has_digit(cell: str) -> bool:
    return any(map(str.isdigit, cell))


def _find_start(rows: list[list[str]], usual_names: Collection[str]) -> Start:
    n_filled = [sum(map(bool, row)) for row in rows]
    n_usual = [_count_usual(row, usual_names) for row in rows[:_TITLE_ROWS]]
    most_usual = max(n_usual)
    if most_usual >= _CONVINCING:
        best = n_usual.index(most_usual)
        # A row of labels may have more usual names than the header above it.
        above = best - 1
        is_labels = best and n_usual[above] >= _CONVINCING and n_filled[above] >= n_filled[best]
        if is_labels and count_descriptions(rows[above], rows[best:], usual_names):
            best = above
        return Start(row=best, is_header=True)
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
    below = rows[top + 1 :]
    if any(map(_is_description, below[:_MOST_DESCRIPTIONS])):
        # A second row of names repeats some of the header's, which would make it look like data.
        below = below[count_descriptions(rows[top], below, usual_names) :]
    return Start(row=top, is_header=_looks_like_header(rows[top], below))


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
