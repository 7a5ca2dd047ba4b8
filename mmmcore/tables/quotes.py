"""Tell a stray quotation mark from one that opens a quoted cell.

Many programs write tab-separated files with no quoting at all, so a cell may just begin with a
quotation mark. A CSV reader would take every row up to the next such mark for part of that cell.
"""

import re
from typing import NamedTuple

import pyarrow as pa
import pyarrow.compute as pc

_LINE_END = re.compile(rb"\r\n?|\n|\Z")
_LONGEST_LINE = 65_536  # bytes; the start of a line is sought no further back


class Mended(NamedTuple):
    data: bytes
    n_stray: int
    all_closed: bool  # whether every quoted cell is known to close


def mend_stray_quotes(data: bytes, separator: str, width: int) -> Mended:
    """The text with each cell that begins with a stray quotation mark quoted properly.

    `width` is the number of cells in a whole row.
    """
    if width < 2 or separator not in "\t,;|" or b'"' not in data:
        return Mended(data=data, n_stray=0, all_closed=False)
    mark = separator.encode()
    ends = rb"\r\n" + mark
    if not _has_doubtful_quote(data, separator):
        return Mended(data=data, n_stray=0, all_closed=separator == "\t")
    # At the start of a cell, and not closed at the end of that cell.
    doubtful = re.compile(rb'"(?<![^%b]")(?!(?:[^"%b]|"")*+" *+(?![^%b]))' % (ends, ends, ends))
    quoted_cell = re.compile(rb'"(?:[^"]++|"")*+"(?P<rest>[^%b]*+)' % ends)
    plain_cell = re.compile(rb"[^%b]*+" % ends)

    pieces = []
    copied = 0
    at = 0
    all_closed = True
    while opening := doubtful.search(data, at):
        start = opening.start()
        cell = quoted_cell.match(data, start)
        if _is_stray(data, start, cell, mark, width):
            plain = plain_cell.match(data, start) or opening
            pieces.append(data[copied:start] + b'"' + plain[0].replace(b'"', b'""') + b'"')
            copied = plain.end()
            at = copied
        elif cell:
            at = cell.end()
        else:
            all_closed = False
            break
    mended = b"".join([*pieces, data[copied:]]) if pieces else data
    return Mended(data=mended, n_stray=len(pieces), all_closed=all_closed)


def _has_doubtful_quote(data: bytes, separator: str) -> bool:
    """A quick look, since files that quote every cell are common, and Python's search is slow."""
    ends = rf"\r\n{separator}"
    if separator == "\t":
        pattern = rf'(^|[{ends}])"([^"{ends}]|"")*([{ends}]|$|"[^"{ends}])'
    else:
        pattern = rf'(^|[{ends}])"([^"\r\n]|"")*[\r\n]'
    offsets = pa.array([0, len(data)], pa.int64()).buffers()[1]
    text = pa.Array.from_buffers(pa.large_binary(), 1, [None, offsets, pa.py_buffer(data)])
    return bool(pc.match_substring_regex(text, pattern)[0].as_py())


def _is_stray(
    data: bytes, start: int, cell: re.Match[bytes] | None, mark: bytes, width: int
) -> bool:
    """`cell` runs from the mark at `start` to the end of the cell in which it would close."""
    if cell is None:  # a file that was cut short also ends in an open quote
        return mark == b"\t" and data.endswith((b"\n", b"\r"))
    lines = _lines_around(data, start, cell.end())
    is_whole_row = [line.count(mark) + 1 == width for line in lines]
    closes_badly = bool(cell["rest"].strip())
    if mark != b"\t":  # commas are common within real cells, so they prove less
        return closes_badly and len(lines) > 1 and is_whole_row[0] and is_whole_row[1]
    if closes_badly:
        return mark in cell[0] or len(lines) > 1
    return (is_whole_row[0] and is_whole_row[-1]) or any(is_whole_row[1:-1])


def _lines_around(data: bytes, start: int, end: int) -> list[bytes]:
    """The whole lines that hold `data[start:end]`."""
    earliest = max(start - _LONGEST_LINE, 0)
    first = max(data.rfind(b"\n", earliest, start) + 1, earliest)
    first = max(data.rfind(b"\r", first, start) + 1, first)
    line_end = _LINE_END.search(data, end)
    return data[first : line_end.start() if line_end else end].splitlines()
