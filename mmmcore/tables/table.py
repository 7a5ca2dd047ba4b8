"""A table of text, whose columns are tidied and coded only when asked for."""

import re
import threading
import unicodedata
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from mmmcore.arrays import Flags, Ints, tally_codes
from mmmcore.errors import InputError, listed, quoted
from mmmcore.tables.distinct import code_cells
from mmmcore.tables.edges import all_end_in_digit, may_start_with

MISSING = ("", "NA", "N/A", "NULL", ".", "na", "n/a", "N/a", "null", "Null", "NaN", "nan", "#N/A")
# As the Genomic Data Commons, pandas, SQL dumps and SPSS's workbooks write a missing value.
_MISSING_MARK = (
    r"^(?:(?i:\[(?:not (?:available|applicable|evaluated|reported)|unknown|discrepancy|pending)\])"
    r"|'--|<NA>|\\N|#NULL!)$"
)
PADDING = " \t\r\n\x00\xa0\u200b\u202f\u3000\ufeff"
# How a cell starts if a spreadsheet would run it, or if it was guarded against that.
FORMULA = r"'*[=+@-]"
_COPYING_THREADS = 2  # more would wait for memory
_SAMPLE_SLICES = 10  # slices are cheaper than single rows


def name_key(name: str) -> str:
    """A column name without its case, spacing and punctuation."""
    return re.sub(r"[\W_]+", "", unicodedata.normalize("NFKC", name).casefold())


def find_name(wanted: str, names: Sequence[str]) -> str | None:
    """`wanted` itself if it is among `names`, or else the first with the same `name_key`."""
    if wanted in names:
        return wanted
    return next((name for name in names if name_key(name) == name_key(wanted)), None)


def text_key(text: str) -> str:
    """A value without its case and spacing."""
    return "".join(unicodedata.normalize("NFKC", text).casefold().split())


@dataclass(frozen=True, eq=False)
class Column:
    """Each row's code into the distinct `values`; -1 is missing."""

    file: str
    name: str
    codes: Ints
    values: pd.Index
    rows: Ints  # row numbers in the file
    date_origin: str | None = None  # its table's

    def spread(self, per_value: np.ndarray, missing: Any) -> np.ndarray:
        """Something known of each distinct value, for each row."""
        last = np.array([missing], dtype=per_value.dtype)  # which the code -1 picks
        return np.append(per_value, last)[self.codes]

    def text(self) -> pd.Series:
        """Each row's value."""
        return pd.Series(self.values.astype("str").array.take(self.codes, allow_fill=True))

    def tally(self) -> Ints:
        """How many rows hold each distinct value."""
        return tally_codes(self.codes, len(self.values))

    def share(self, of_values: Flags) -> float:
        """The share of filled rows that hold a flagged value."""
        tally = self.tally()
        return float(tally[of_values].sum() / max(tally.sum(), 1))

    def place(self, at: int) -> str:
        return f"{self.file}, row {self.rows[at]}, column {quoted(self.name)}"

    def first(self, of_values: Flags) -> tuple[str, str]:
        """The place and the quoted text of the first row that holds a flagged value."""
        at = int(np.argmax(self.spread(of_values, False)))
        return self.place(at), quoted(self.values[self.codes[at]])

    def take(self, positions: Ints) -> "Column":
        """These rows, with only the values that they use. Position -1 gives a missing value."""
        if np.array_equal(positions, np.arange(len(self.codes))) and self.tally().all():
            return self
        codes = np.append(self.codes, -1)[positions]
        rows = self.rows[positions]
        used = np.bincount(codes + 1, minlength=len(self.values) + 1)[1:] > 0
        if used.all():
            return replace(self, codes=codes, rows=rows)
        new_codes = np.append(np.cumsum(used) - 1, -1)
        return replace(self, codes=new_codes[codes], values=self.values[used], rows=rows)

    def folded(self, key: Callable[[str], str] = text_key) -> "Column":
        """Values with one `key` become one, in their commonest spelling."""
        shown = pd.Series([" ".join(value.split()) for value in self.values], dtype=object)
        totals = pd.Series(self.tally()).groupby(shown).sum()
        best: dict[str, str] = {}
        for spelling in totals.sort_values(ascending=False, kind="stable").index:
            best.setdefault(key(spelling), spelling)
        respelled = pd.Index([best[key(each)] for each in shown], dtype="str")
        codes, values = pd.factorize(respelled, sort=True)
        return replace(self, codes=self.spread(codes.astype(np.int32), -1), values=pd.Index(values))


@dataclass(frozen=True, eq=False)
class Table:
    """A file's rows of data under their column names, with notes on how it was read."""

    name: str
    cells: pa.Table  # all text, as read
    rows: Ints  # row numbers, as a spreadsheet would show them
    has_header: bool = True
    separator: str = ""
    notes: tuple[str, ...] = ()
    date_origin: str | None = None  # the day that the file's format counts as 0, as ISO text
    _columns: dict[str, Column] = field(default_factory=dict, init=False, repr=False)
    _locks: dict[str, threading.Lock] = field(default_factory=dict, init=False, repr=False)

    @property
    def names(self) -> list[str]:
        return list(self.cells.column_names)

    def find(self, wanted: str) -> str | None:
        """The column of that name, exactly or else whatever its case and punctuation."""
        if wanted in self.names:
            return wanted
        key = name_key(wanted)
        if not key:
            return None
        return next((name for name in self.names if name_key(name) == key), None)

    def require(self, wanted: str, option: str) -> str:
        found = self.find(wanted)
        if found is None:
            raise InputError(
                f"{self.name} has no column {quoted(wanted)}. "
                f"Its columns are {listed(self.names)}. "
                f"Name one of them with --{option.replace('_', '-')}.",
                option=option,
            )
        return found

    def column(self, name: str) -> Column:
        with self._locks.setdefault(name, threading.Lock()):  # another thread may be making it
            if name not in self._columns:
                column = code_text(self.name, name, self.cells[name], self.rows)
                self._columns[name] = replace(column, date_origin=self.date_origin)
        return self._columns[name]

    def sample(self, n: int) -> "Table":
        """At most `n` rows, evenly spaced."""
        if len(self.rows) <= n:
            return self
        length = n // _SAMPLE_SLICES
        starts = np.linspace(0, len(self.rows) - length, _SAMPLE_SLICES).astype(int)
        cells = pa.concat_tables([self.cells.slice(start, length) for start in starts])
        rows = np.concatenate([self.rows[start : start + length] for start in starts])
        return replace(self, cells=cells, rows=rows, notes=())

    def frame(self, positions: Ints) -> pd.DataFrame:
        """These rows as they were read, indexed by their row numbers."""
        frame: pd.DataFrame = self.cells.take(positions).to_pandas()
        return frame.set_axis(pd.Index(self.rows[positions], name="row"))


def code_text(file: str, name: str, text: pa.ChunkedArray, rows: Ints) -> Column:
    """A column from its cells. Each distinct cell is tidied once, and some then become equal."""
    codes, distinct = code_cells(text)
    tidied = _tidied(distinct)
    if not tidied.equals(distinct):
        tidy_codes, distinct = code_cells(pa.chunked_array([tidied]))
        codes = np.append(tidy_codes, np.int32(-1))[codes]
    values = pd.Index(distinct.to_pandas(), dtype="str")
    return Column(file=file, name=name, codes=codes, values=values, rows=rows)


def _tidied(values: pa.Array) -> pa.Array:
    """Without padding or a formula's guard, with accents composed, and null where missing."""
    is_ascii = pc.all(pc.string_is_ascii(values), min_count=0).as_py()
    if is_ascii and all_end_in_digit(values) and not may_start_with(values, PADDING + "'").any():
        return values  # numbers, dates or ids: no mark of a missing value ends in a digit
    values = pc.utf8_trim(values, PADDING)
    is_marked = pc.match_substring_regex(values, _MISSING_MARK)
    if pc.any(pc.starts_with(values, "'")).as_py():
        values = pc.replace_substring_regex(values, f"^'({FORMULA})", r"\1")
    if not is_ascii:
        composed = [unicodedata.normalize("NFC", value) for value in values.to_pylist()]
        values = pa.array(composed, values.type)
    is_missing = pc.is_in(values, pa.array(MISSING, values.type))
    return pc.if_else(pc.or_(is_missing, is_marked), None, values)


def arrow_reader(data: bytes) -> pa.BufferReader:
    """A reader over a copy of `data`.

    Arrow's threads would free Python's own bytes late, which aborts a process that is exiting.
    """
    copy = pa.allocate_buffer(len(data))
    writer = pa.FixedSizeBufferWriter(copy)
    writer.set_memcopy_threads(min(pa.cpu_count(), _COPYING_THREADS))
    writer.write(data)
    return pa.BufferReader(copy)
