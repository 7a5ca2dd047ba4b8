"""Find the tables in a path, an upload or a DataFrame. Formats are told by content."""

import os
import zipfile
from collections.abc import Callable, Collection
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path

import pandas as pd

from mmmcore.errors import InputError, listed, quoted
from mmmcore.execution.memory import check_memory, loading_memory
from mmmcore.tables import archives, limits, workbooks
from mmmcore.tables.delimited import read_delimited
from mmmcore.tables.encoding import to_utf8
from mmmcore.tables.frames import from_frame
from mmmcore.tables.grid import to_table
from mmmcore.tables.ndjson import is_ndjson, read_ndjson
from mmmcore.tables.r_data import is_r_data, open_r_data
from mmmcore.tables.statistical import read_statistical, statistical_format, transport_members
from mmmcore.tables.table import Table, name_key

_MAX_NESTING = 3
# How each kind of file begins.
_ZIP = (b"PK\x03\x04", b"PK\x05\x06")
_OLD_OFFICE = b"\xd0\xcf\x11\xe0"

_Parts = dict[str, Callable[[], Table]]


@dataclass(frozen=True)
class Upload:
    """A file held in memory, which can stand wherever a table's path can.

    Attributes:
        name: What messages and the ledger call the file. The format is told from the content.
        data: The file's bytes, in any format that Pathmix reads.

    Example:
        >>> upload = mmmcore.Upload("visits.csv", b"id,drug\\n1,A\\n1,B\\n2,A\\n")
        >>> mmmcore.load_cohort(upload).n_patients
        2
    """

    name: str
    data: bytes = field(repr=False)


Source = str | os.PathLike[str] | Upload | pd.DataFrame


@dataclass(frozen=True)
class Contents:
    """The tables of a source, not yet read, by the name of their sheet or file."""

    name: str
    parts: _Parts
    is_ndjson: bool = False  # a single file of JSON lines

    def choose(
        self, merit: Callable[[Table], int], wanted: str | None = None, option: str = "sheet"
    ) -> Table:
        """The part named `wanted`, or else the only one of the highest merit."""
        if wanted is not None:
            return self._named(wanted, option)
        if not self.parts:
            raise InputError(f"{self.name} holds no file. Give one with a table in it.")
        tables = {}
        faults = []
        for name, read in self.parts.items():
            try:
                tables[name] = read()
            except InputError as fault:
                faults.append(fault)
        if not tables:
            raise faults[0]
        if len(self.parts) == 1:
            return next(iter(tables.values()))

        merits = {name: merit(table) for name, table in tables.items()}
        highest = max(merits.values())
        if faults and not highest:  # the unreadable part is likely the one that was meant
            raise faults[0]
        best = [name for name in tables if merits[name] == highest]
        if len(best) > 1:
            raise InputError(
                f"{self.name} holds several tables: {listed(best)}. Name one with {_flag(option)}.",
                option=option,
            )
        return tables[best[0]]

    def _named(self, wanted: str, option: str) -> Table:
        """By its exact name, or else whatever its case and punctuation."""
        if wanted in self.parts:
            return self.parts[wanted]()
        for name, read in self.parts.items():
            if name_key(name) == name_key(wanted):
                return read()
        if len(self.parts) > 1:
            advice = f"Give {_flag(option)} one of {listed(self.parts)}."
        else:
            advice = f"Leave {_flag(option)} out."
        raise InputError(
            f"{self.name} has no sheet or file {quoted(wanted)}. {advice}", option=option
        )


def _flag(option: str) -> str:
    return "--" + option.replace("_", "-")


@dataclass(frozen=True)
class Reader:
    """`usual_names` are column names, as `name_key` gives them, that help to find a header."""

    usual_names: Collection[str] = ()
    encoding: str | None = None

    def open(self, source: Source, label: str) -> Contents:
        """`label` names a DataFrame in messages."""
        if isinstance(source, pd.DataFrame):
            return Contents(label, {label: partial(from_frame, label, source)})
        if isinstance(source, Upload):
            return self._unpack(source.name, source.data, depth=0)
        path = Path(source)
        if not os.path.isdir(path):
            return self._unpack(path.name, read_bytes(path), depth=0)
        parts: _Parts = {}
        for file in sorted(path.glob("[!.]*")):
            if file.is_file():
                read = partial(read_bytes, file)
                parts[file.name] = partial(self._only_table, file.name, read, depth=1)
        return Contents(str(path), parts)

    def _only_table(self, name: str, read: Callable[[], bytes], depth: int) -> Table:
        return self._unpack(name, read(), depth).choose(self.known_names)

    def known_names(self, table: Table) -> int:
        return sum(name_key(name) in self.usual_names for name in table.names)

    def _unpack(self, name: str, data: bytes, depth: int) -> Contents:
        limits.check_bytes(name, len(data))
        if depth > _MAX_NESTING:
            raise InputError(
                f"{name} is an archive within archives. Unpack it, and give the table itself."
            )
        if compression := archives.compression(data):
            return self._unpack(name, archives.decompress(name, data, compression), depth + 1)
        if is_r_data(data):
            return Contents(name, open_r_data(name, data, self.encoding))
        if statistical_format(data) == "SAS transport":
            return self._data_sets(name, data)
        if data.startswith(_OLD_OFFICE):
            return self._sheets(name, data)
        if data.startswith(_ZIP):
            archive = archives.open_zip(name, data)
            if not workbooks.is_workbook(archive):
                return self._members(name, archive, depth)
            workbooks.check_workbook(name, archive)
            return self._sheets(name, data)
        parts: _Parts = {name: partial(self._flat, name, data)}
        return Contents(name, parts, is_ndjson=is_ndjson(data))

    def _data_sets(self, name: str, data: bytes) -> Contents:
        members = transport_members(data)
        if len(members) <= 1:
            return Contents(name, {name: partial(self._flat, name, data)})
        parts: _Parts = {}
        for title, member in members.items():
            parts[title] = partial(self._flat, f"{name} [{title}]", member)
        return Contents(name, parts)

    def _members(self, name: str, archive: zipfile.ZipFile, depth: int) -> Contents:
        parts: _Parts = {}
        for member in archives.zip_members(archive):
            read = partial(archives.unzip, name, archive, member)
            parts[member] = partial(self._only_table, f"{name}/{member}", read, depth + 1)
        return Contents(name, parts)

    def _sheets(self, name: str, data: bytes) -> Contents:
        book = workbooks.open_workbook(name, data)
        origin = workbooks.date_origin(name, data)

        def sheet(title: str) -> Table:
            label = f"{name} [{title}]" if len(book.sheet_names) > 1 else name
            table = workbooks.read_sheet(label, book, title, self.usual_names)
            return replace(table, date_origin=origin)

        return Contents(name, {title: partial(sheet, title) for title in book.sheet_names})

    def _flat(self, name: str, data: bytes) -> Table:
        check_memory(loading_memory(len(data)), f"Reading {name}", None)
        if kind := statistical_format(data):
            return read_statistical(name, data, kind, self.encoding)
        text, notes = to_utf8(name, data, self.encoding)
        if is_ndjson(text):
            return read_ndjson(name, text, notes)
        return to_table(read_delimited(name, text), self.usual_names, notes)


def read_bytes(path: Path) -> bytes:
    try:
        limits.check_bytes(path.name, path.stat().st_size)
        return path.read_bytes()
    except OSError as fault:
        raise InputError(f"{path} cannot be read: {fault.strerror}. Check the path.") from None
