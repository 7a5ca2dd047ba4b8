"""Open a path, an upload or a DataFrame, and find the tables in it. Formats are told by content."""

import os
from collections.abc import Callable, Collection
from dataclasses import dataclass, field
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
from mmmcore.tables.statistical import read_statistical, statistical_format
from mmmcore.tables.table import Table, name_key

_MAX_NESTING = 3


@dataclass(frozen=True)
class Upload:
    """A file's name and bytes, held in memory."""

    name: str
    data: bytes = field(repr=False)


Source = str | os.PathLike[str] | Upload | pd.DataFrame


@dataclass(frozen=True)
class Contents:
    """The tables of a source, not yet read, by the name of their sheet or file."""

    name: str
    parts: dict[str, Callable[[], Table]]

    def choose(
        self, merit: Callable[[Table], int], wanted: str | None = None, option: str = "sheet"
    ) -> Table:
        """The part named `wanted`, or else the only one of the highest merit."""
        flag = "--" + option.replace("_", "-")
        if wanted is not None:
            names = [name for name in self.parts if name_key(name) == name_key(wanted)]
            if not names:
                advice = (
                    f"Give {flag} one of {listed(self.parts)}."
                    if len(self.parts) > 1
                    else f"Leave {flag} out."
                )
                raise InputError(
                    f"{self.name} has no sheet or file {quoted(wanted)}. {advice}", option=option
                )
            return self.parts[wanted if wanted in names else names[0]]()
        tables, faults = {}, []
        for name, read in self.parts.items():
            try:
                tables[name] = read()
            except InputError as fault:
                faults.append(fault)
        merits = {
            name: merit(table) if len(self.parts) > 1 else 1 for name, table in tables.items()
        }
        best = [name for name, value in merits.items() if value == max(merits.values())]
        if not best or (faults and not merits[best[0]]):
            raise (
                faults[0]
                if faults
                else InputError(f"{self.name} holds no file. Give one with a table in it.")
            )
        if len(best) > 1:
            raise InputError(
                f"{self.name} holds several tables: {listed(best)}. Name one with {flag}.",
                option=option,
            )
        return tables[best[0]]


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
            return self._unpack(source.name, source.data, 0)
        path = Path(source)
        if not os.path.isdir(path):
            return self._unpack(path.name, read_bytes(path), 0)
        files = sorted(file for file in path.glob("[!.]*") if file.is_file())
        return Contents(
            str(path),
            {
                file.name: partial(self._only, file.name, partial(read_bytes, file), 1)
                for file in files
            },
        )

    def _only(self, name: str, read: Callable[[], bytes], depth: int) -> Table:
        return self._unpack(name, read(), depth).choose(self.known_names)

    def known_names(self, table: Table) -> int:
        return sum(name_key(name) in self.usual_names for name in table.names)

    def _unpack(self, name: str, data: bytes, depth: int) -> Contents:
        limits.check_bytes(name, len(data))
        if depth > _MAX_NESTING:
            raise InputError(
                f"{name} is an archive within archives. Unpack it, and give the table itself."
            )
        if data.startswith(b"\x1f\x8b"):
            return self._unpack(name, archives.gunzip(name, data), depth + 1)
        if data.startswith((b"PK\x03\x04", b"PK\x05\x06")):
            archive = archives.open_zip(name, data)
            if not workbooks.is_workbook(archive):
                parts: dict[str, Callable[[], Table]] = {
                    member: partial(
                        self._only,
                        f"{name}/{member}",
                        partial(archives.unzip, name, archive, member),
                        depth + 1,
                    )
                    for member in archives.zip_members(archive)
                }
                return Contents(name, parts)
            workbooks.check_workbook(name, archive)
        elif not data.startswith(b"\xd0\xcf\x11\xe0"):
            return Contents(name, {name: partial(self._flat, name, data)})
        book = workbooks.open_workbook(name, data)

        def sheet(title: str) -> Table:
            label = f"{name} [{title}]" if len(book.sheet_names) > 1 else name
            return to_table(workbooks.read_sheet(label, book, title), self.usual_names)

        return Contents(name, {title: partial(sheet, title) for title in book.sheet_names})

    def _flat(self, name: str, data: bytes) -> Table:
        check_memory(loading_memory(len(data)), f"Reading {name}", None)
        if kind := statistical_format(data):
            return from_frame(name, read_statistical(name, data, kind, self.encoding))
        text, notes = to_utf8(name, data, self.encoding)
        return to_table(read_delimited(name, text), self.usual_names, notes)


def read_bytes(path: Path) -> bytes:
    try:
        limits.check_bytes(path.name, path.stat().st_size)
        return path.read_bytes()
    except OSError as fault:
        raise InputError(f"{path} cannot be read: {fault.strerror}. Check the path.") from None
