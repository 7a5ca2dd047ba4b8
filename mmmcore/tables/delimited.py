"""CSV and its relatives, from UTF-8 bytes to a grid of text."""

import contextlib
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
from mmmcore.tables.grid import Grid, from_rows
from mmmcore.tables.quotes import mend_stray_quotes
from mmmcore.tables.table import arrow_reader

_SEPARATORS = "\t;|,"  # a tie goes to the earlier: commas are also decimal marks and punctuation
_SAMPLE_BYTES = 1024**2
_SAMPLE_ROWS = 200
_BLOCK_BYTES = 1024**2  # parsed at a time; a file with a longer row is read the slow way
_OPENING_BYTES = 200
_DOS_END_OF_FILE = b"\x1a"
_END_MARK = "\x04"  # no text holds this control character
_DECLARED_SEPARATOR = re.compile(r'"?sep=(.)"?[\r\n]')  # Excel's first line
_COMMENTS = re.compile(r"(?:#[^\r\n]*[\r\n]+)*")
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
    n_lines = max((data.count(end) for end in (b"\n", b"\r") if end in data), default=0)
    limits.check_shape(name, rows=n_lines - 1, columns=0)

    sample = data[:_SAMPLE_BYTES].decode(errors="ignore")
    declared = _DECLARED_SEPARATOR.match(sample)
    uncommented = _COMMENTS.sub("", sample, count=1) or sample
    separator = declared[1] if declared else _sniff(uncommented)
    mended = mend_stray_quotes(data, separator, _usual_width(uncommented, separator))
    notes: tuple[str, ...] = ()
    if mended.n_stray:
        data = mended.data
        sample = data[:_SAMPLE_BYTES].decode(errors="ignore")
        notes = (f"Stray quotation marks that were read as plain text: {mended.n_stray:,}.",)
    head = _sample_rows(sample, separator)
    width = max(map(len, head), default=0)
    limits.check_shape(name, rows=0, columns=width)

    # Arrow's reader cannot skip the spaces that follow a separator.
    spaces_matter = separator == " " or f'{separator} "' in sample
    cells = None
    has_lone_quote = not mended.all_closed and b'"' in data and data.count(b'"') % 2 == 1
    if width and not spaces_matter and not has_lone_quote:
        cells = _read_regular(data, separator, head, width)
    if cells is None:
        cells = from_rows(name, _strict_rows(name, data, separator))
    rows = np.arange(1, len(cells) + 1)
    return Grid(name=name, cells=cells, rows=rows, separator=separator, notes=notes)


def _sample_rows(sample: str, separator: str) -> list[list[str]]:
    """The first rows, as far as they can be read."""
    rows: list[list[str]] = []
    with contextlib.suppress(csv.Error, ValueError):
        reader = csv.reader(
            io.StringIO(sample, newline=""), delimiter=separator, skipinitialspace=True
        )
        rows.extend(itertools.islice(reader, _SAMPLE_ROWS))
    return rows


def _widths(sample: str, separator: str) -> Counter[int]:
    """How many of the first rows split into 2 fields, into 3, and so on."""
    return Counter(len(row) for row in _sample_rows(sample, separator) if len(row) > 1)


def _usual_width(sample: str, separator: str) -> int:
    """The commonest width of a row. Stray quotes make rows look short, and so do real ones."""
    widths = _widths(sample, separator)
    usual = max(widths, key=lambda width: (widths[width], width), default=0)
    if separator != "\t":
        return usual
    unquoted = _widths(sample.replace('"', ""), separator)
    if usual in unquoted and widths[usual] > 1:
        return usual
    return max(usual, max(unquoted, key=unquoted.__getitem__, default=0))


def _sniff(sample: str) -> str:
    """The separator that splits the most rows, and best of all into equally many fields."""

    def merit(separator: str) -> int:
        widths = _widths(sample, separator)
        if separator == "\t" and widths:  # a stray quote may hide most of the rows
            widths = max(widths, _widths(sample.replace('"', ""), separator), key=Counter.total)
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
    title_spans_lines = any("\n" in cell for row in title for cell in row)
    if title_spans_lines or not separator.isascii():
        return None
    names = [str(i) for i in range(width)]
    has_quotes = b'"' in data  # without any, each line is a row, and the cores can share them out
    try:
        body = pyarrow.csv.read_csv(
            arrow_reader(data),
            pyarrow.csv.ReadOptions(
                column_names=names, skip_rows=len(title), block_size=_BLOCK_BYTES
            ),
            pyarrow.csv.ParseOptions(
                delimiter=separator, ignore_empty_lines=False, newlines_in_values=has_quotes
            ),
            pyarrow.csv.ConvertOptions(
                column_types=dict.fromkeys(names, pa.string()), check_utf8=False
            ),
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
