"""R's .rds and .RData files.

`rdata` parses the file into a tree, and only the data frames' vectors are taken from that.
Functions and other code in the file are never built, let alone run.
"""

import re
import warnings
import zoneinfo
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from mmmcore.errors import InputError, listed, quoted
from mmmcore.execution.memory import check_memory
from mmmcore.tables import limits
from mmmcore.tables.archives import reading
from mmmcore.tables.encoding import decode_values
from mmmcore.tables.frames import cell_text, from_frame
from mmmcore.tables.grid import unique_names
from mmmcore.tables.stored_dates import as_date_text
from mmmcore.tables.table import Table
from mmmcore.tables.value_labels import apply_labels

if TYPE_CHECKING:
    from rdata.parser import RObject

_KIND = "an R data file"
_ORIGIN = "1970-01-01"
_OPENING = re.compile(
    rb"RD[XAB][23]\r?\n[XAB]\r?\n|X\n\0\0\0[\2\3]|B\n[\2\3]\0\0\0|A\r?\n[23]\r?\n\d{6}\r?\n\d{6}"
)
_MEMORY_PER_BYTE = 40  # the parser makes two Python objects of every string
_CELL_BYTES = 8
_VECTORS = ("LGL", "INT", "REAL", "STR")
_LATIN1 = 0b100  # among a string's flags
_MISSING_INTEGER64 = np.iinfo(np.int64).min
_DAYS_IN = {"secs": 1 / 86_400, "mins": 1 / 1440, "hours": 1 / 24, "days": 1, "weeks": 7}
_HOUR = 3600
_DAY = 24 * _HOUR
_CLOCKS_A_YEAR = 2  # winter's and summer's
_FURTHEST_EAST = 13 * _HOUR  # the offset of New Zealand's summer


def is_r_data(data: bytes) -> bool:
    return _OPENING.match(data) is not None


def open_r_data(name: str, data: bytes, encoding: str | None) -> dict[str, Callable[[], Table]]:
    """The file's data frames by their names, each still to be read. Lists are looked into."""
    check_memory(_MEMORY_PER_BYTE * len(data), f"Reading {name}", None)
    with reading(name, _KIND), warnings.catch_warnings(action="ignore"):
        found = list(_data_frames(_parse(name, data), ""))
    if not found:
        raise InputError(
            f"{name} holds no data frame. In R, save one with saveRDS(as.data.frame(x), file)."
        )
    titles = unique_names([title or name for title, _ in found])
    parts: dict[str, Callable[[], Table]] = {}
    for title, (_, node) in zip(titles, found, strict=True):
        label = f"{name} [{title}]" if len(found) > 1 else name
        parts[title] = partial(_table, label, node, encoding)
    return parts


def _parse(name: str, data: bytes) -> "RObject":
    from rdata import parser

    n_expanded = 0

    def sequence(expand: Callable[["RObject"], Any], state: "RObject") -> Any:
        """R stores 1:n as three numbers, however large n is."""
        nonlocal n_expanded
        length = int(state.value[0])
        n_expanded += max(length, 0)
        limits.check_shape(name, length, 0)
        limits.check_bytes(name, n_expanded * _CELL_BYTES)
        return expand(state)

    def numbers_as_text(state: "RObject") -> Any:
        """Left as numbers, since the library would write a missing one as text."""
        numbers = state.value[0]
        return replace(numbers.info), numbers.value

    builders = dict(parser.DEFAULT_ALTREP_MAP)
    for kind in (b"compact_intseq", b"compact_realseq"):
        builders[kind] = partial(sequence, builders[kind])
    builders[b"deferred_string"] = numbers_as_text
    builders[b"wrap_list"] = builders[b"wrap_real"]
    try:
        return parser.parse_data(data, altrep_constructor_dict=builders).object
    except (NotImplementedError, KeyError, RecursionError):
        raise InputError(
            f"{name} holds a kind of R object that cannot be read, such as a raw vector. "
            "In R, save the data frame alone with saveRDS(), or export it as CSV."
        ) from None


def _data_frames(node: "RObject", title: str) -> Iterator[tuple[str, "RObject"]]:
    kind = node.info.type.name
    if kind == "LIST":  # a workspace
        for own_title, member in _pairs(node).items():
            yield from _data_frames(member, own_title)
    elif kind == "VEC":
        classes = _attribute(node, "class")
        if "data.frame" in classes:
            yield title, node
        elif not classes or "list" in classes:  # a fitted model also holds data frames
            titles = _attribute(node, "names") or [""] * len(node.value)
            for i, (own_title, member) in enumerate(zip(titles, node.value, strict=True), 1):
                yield from _data_frames(member, own_title or f"{title}[[{i}]]")


def _pairs(node: "RObject | None") -> dict[str, "RObject"]:
    """The members of a linked list, which is how R keeps attributes and workspaces."""
    members = {}
    while node is not None and node.info.type.name == "LIST":
        tag = node.tag
        member, node = node.value
        if tag is not None:
            symbol = tag.referenced_object or tag
            members[symbol.value.value.decode(errors="replace")] = member
    return members


def _attribute(node: "RObject", name: str) -> list[str]:
    """An attribute as text; empty if there is none."""
    found = _pairs(node.attributes).get(name)
    if found is None or found.info.type.name != "STR":
        return []
    return [(each.value or b"").decode(errors="replace") for each in found.value]


def _table(name: str, node: "RObject", encoding: str | None) -> Table:
    limits.check_shape(name, 0, len(node.value))
    notes: list[str] = []
    values = partial(_values, name, encoding=encoding, notes=notes)
    with reading(name, _KIND):
        attributes = _pairs(node.attributes)
        titles = unique_names([cell_text(title) for title in values(attributes["names"])])
        vectors = dict(zip(titles, node.value, strict=True))
        row_names = attributes["row.names"]
        if row_names.info.type.name == "STR":
            vectors = {"row name": row_names, **vectors}
        n_rows = _count_rows(row_names)
        limits.check_shape(name, n_rows, 0)

        columns = {}
        labels = {}
        for title, vector in vectors.items():
            if vector.info.type.name not in _VECTORS or len(vector.value) != n_rows:
                continue
            columns[title] = _column(title, vector, values, notes)
            if codes := _pairs(vector.attributes).get("labels"):  # as haven imports them
                words = _pairs(codes.attributes).get("names")
                labels[title] = (
                    dict(zip(values(codes), values(words), strict=True)) if words else {}
                )
        frame = pd.DataFrame(columns)
        notes += apply_labels(frame, labels)
    if nested := [title for title in vectors if title not in columns]:
        notes.append(f"Columns that hold lists or matrices, and were not read: {listed(nested)}.")
    return replace(from_frame(name, frame), notes=tuple(dict.fromkeys(notes)), date_origin=_ORIGIN)


def _count_rows(row_names: "RObject") -> int:
    """The names 1 to n are stored as NA and n."""
    stored = row_names.value
    is_compact = row_names.info.type.name == "INT" and np.ma.is_masked(stored)
    return abs(int(stored[1])) if is_compact else len(stored)


def _values(name: str, vector: "RObject", encoding: str | None, notes: list[str]) -> pd.Series:
    """A vector without its attributes."""
    kind = vector.info.type.name
    if kind != "STR":
        numbers = pd.Series(np.ma.filled(vector.value.astype(float), np.nan))
        return numbers.map({0.0: "FALSE", 1.0: "TRUE"}) if kind == "LGL" else numbers
    raw = [None if each.value is None else each.value.decode("latin-1") for each in vector.value]
    texts = pd.Series(raw, dtype=object)
    is_marked = np.array([bool(each.info.gp & _LATIN1) for each in vector.value], dtype=bool)
    decoded, guesses = decode_values(name, list(texts[~is_marked].dropna().unique()), encoding)
    notes += guesses
    return texts.where(is_marked, texts.map(decoded))


def _column(
    title: str, vector: "RObject", values: Callable[["RObject"], pd.Series], notes: list[str]
) -> pd.Series:
    """A vector as its class has it shown."""
    classes = _attribute(vector, "class")
    if "integer64" in classes:  # whose bits are kept in doubles
        whole = vector.value.view(np.int64)
        return pd.Series(pd.arrays.IntegerArray(whole, whole == _MISSING_INTEGER64))
    column = values(vector)
    if "factor" in classes:
        levels = values(_pairs(vector.attributes)["levels"])
        return column.map(dict(enumerate(levels, 1)))
    if "Date" in classes:
        return as_date_text(column.where(np.isfinite(column)), "days", _ORIGIN)
    if "POSIXct" in classes:
        zone = next(iter(_attribute(vector, "tzone")), "")
        seconds = _wall_clock(title, column.where(np.isfinite(column)), zone, notes)
        return as_date_text(seconds, "seconds", _ORIGIN)
    if "hms" in classes:
        return as_date_text(column, "clock seconds", _ORIGIN)
    if "difftime" in classes and (unit := _attribute(vector, "units")[0]) != "days":
        notes.append(f"{quoted(title)} is a length of time in {unit}, and was turned into days.")
        return (column * _DAYS_IN[unit]).round(6)
    return column


def _wall_clock(title: str, seconds: pd.Series, zone: str, notes: list[str]) -> pd.Series:
    """Seconds since 1970 in UTC, as seconds since 1970 by the clocks of the column's zone."""
    if zone in zoneinfo.available_timezones():
        moments = pd.to_datetime(np.floor(seconds), unit="s", utc=True)
        local = moments.dt.tz_convert(zone).dt.tz_localize(None)
        return (local - pd.Timestamp(_ORIGIN)).dt.total_seconds()
    # Without a zone, R means that of the computer, which the file does not record.
    times_of_day = (seconds.dropna() % _DAY).unique()
    on_the_half_hour = not (times_of_day % (_HOUR // 2)).any()
    if on_the_half_hour and len(times_of_day) <= _CLOCKS_A_YEAR:
        notes.append(f"{quoted(title)} names no time zone; its times were taken for midnights.")
        return seconds + _FURTHEST_EAST
    notes.append(f"{quoted(title)} names no time zone, so its dates are those of UTC.")
    return seconds
