"""CSV and its relatives, from UTF-8 bytes to a grid of text."""

import csv
import io
import itertools
import re
from collections import Counter
from collections.abc import Iterator

import numpy as np
import pyarrow as pa
import pyarrow.csv

from mmmcore.errors import InputError
from mmmcore.tables import limits
from mmmcore.tables.archives import CHUNK_BYTES
from mmmcore.tables.grid import Grid, from_rows
from mmmcore.tables.table import arrow_reader

_SEPARATORS = "\t;|,"  # a tie goes to the earlier: commas are also decimal marks and punctuation
_SAMPLE_BYTES = 1024**2
_SAMPLE_ROWS = 200
_OPENING_BYTES = 200
_DOS_END_OF_FILE = b"\x1a"
_END_MARK = "\x04"  # no text holds this control character
_DECLARED_SEPARATOR = re.compile(r'"?sep=(.)"?[\r\n]')  # Excel's first line
_NOT_TABLES = re.compile(
    rb"\s*(%PDF-|<\?xml|<!doctype|<html|\{\\rtf|\[\s*\{|\{\s*\")", re.IGNORECASE
)


def read_delimited(name: str, data: bytes) -> Grid:
    if _NOT_TABLES.match(data[:_OPENING_BYTES]):
        raise InputError(
            f"{name} is a document (PDF, HTML, XML or JSON), not a table. "
            "Export it as CSV or Excel."
        )
    data = data.rstrip(_DOS_END_OF_FILE)
    n_lines = max(data.count(b"\n"), data.count(b"\r"))
    limits.check_shape(name, rows=n_lines - 1, columns=0)

    sample = data[:_SAMPLE_BYTES].decode(errors="ignore")
    declared = _DECLARED_SEPARATOR.match(sample)
    separator = declared[1] if declared else _sniff(sample)
    head = _sample_rows(sample, separator)
    width = max(map(len, head), default=0)
    limits.check_shape(name, rows=0, columns=width)

    # Arrow's reader cannot skip the spaces that follow a separator.
    spaces_matter = separator == " " or f'{separator} "' in sample
    cells = None
    if width and not spaces_matter:
        cells = _read_regular(data, separator, head, width)
    if cells is None:
        cells = from_rows(name, _strict_rows(name, data, separator))
    return Grid(name=name, cells=cells, rows=np.arange(1, len(cells) + 1), separator=separator)


def _sample_rows(sample: str, separator: str) -> list[list[str]]:
    try:
        reader = csv.reader(
            io.StringIO(sample, newline=""), delimiter=separator, skipinitialspace=True
        )
        return list(itertools.islice(reader, _SAMPLE_ROWS))
    except (csv.Error, ValueError):
        return []


def _sniff(sample: str) -> str:
    """The separator that splits the most rows, and best of all into equally many fields."""

    def merit(separator: str) -> int:
        widths = Counter(len(row) for row in _sample_rows(sample, separator) if len(row) > 1)
        n_split = widths.total()
        n_alike = max(widths.values(), default=0)
        return 2 * n_split + n_alike

    best = max(_SEPARATORS, key=merit)
    if not merit(best) and merit(" "):
        return " "
    return best


def _read_regular(
    data: bytes, separator: str, head: list[list[str]], width: int
) -> pa.Table | None:
    """The fast way, if the rows below the title are equally wide. Otherwise None."""
    title = list(itertools.takewhile(lambda row: len(row) != width, head))
    has_lone_quote = data.count(b'"') % 2 == 1
    title_spans_lines = any("\n" in cell for row in title for cell in row)
    if has_lone_quote or title_spans_lines or not separator.isascii():
        return None
    names = [str(i) for i in range(width)]
    try:
        body = pyarrow.csv.read_csv(
            arrow_reader(data),
            pyarrow.csv.ReadOptions(
                column_names=names, skip_rows=len(title), block_size=CHUNK_BYTES
            ),
            pyarrow.csv.ParseOptions(
                delimiter=separator, ignore_empty_lines=False, newlines_in_values=True
            ),
            pyarrow.csv.ConvertOptions(column_types=dict.fromkeys(names, pa.string())),
        )
    except (pa.ArrowException, ValueError):
        return None
    return pa.concat_tables([from_rows("", title, width), body])


def _strict_rows(name: str, data: bytes, separator: str) -> Iterator[list[str]]:
    # A closing line shows whether a quote was left open: the open field would swallow it.
    end = "end of file" + _END_MARK
    text = io.TextIOWrapper(io.BytesIO(data), "utf-8", newline="")
    lines = itertools.chain(text, [end])
    number = 0
    try:
        rows = csv.reader(lines, delimiter=separator, skipinitialspace=True)
        for number, row in enumerate(rows, 1):
            if row and row[-1].endswith(_END_MARK):
                if separator.join(row) == end:
                    return
                number -= 1
                break
            yield row
    except (csv.Error, ValueError):
        pass
    raise InputError(
        f"{name}, row {number + 1}: a quotation mark opens and never closes, "
        "so the file may be cut short. Mend that row, or export the file again."
    )
