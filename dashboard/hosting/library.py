"""Saved analyses in a data folder, each private until its owner shares it, and the log of their use."""

import datetime as dt
import json
import re
import secrets
import threading
from contextlib import suppress
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from weakref import WeakValueDictionary

import mmmcore
from mmmcore import Analysis, InputError
from mmmcore.analysis.storage.archive import analysis_bytes
from mmmcore.analysis.storage.files import check_folder, write_files

EVERYBODY = "*"
LOG = "access.log"


@dataclass(frozen=True)
class Entry:
    id: str
    title: str
    owner: str
    saved: str
    shared_with: tuple[str, ...] = ()

    def open_to(self, person: str) -> bool:
        return person == self.owner or not {person, EVERYBODY}.isdisjoint(self.shared_with)


class Library:
    """An entry is ID.json beside ID.pathmix. Every method takes the person who asks, and checks their right."""

    def __init__(self, folder: Path) -> None:
        check_folder(folder, "--data")
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        self.folder, self._lock = folder, threading.Lock()
        self._open: WeakValueDictionary[tuple[str, int], Analysis] = WeakValueDictionary()

    def entries(self, person: str) -> list[Entry]:
        found = (self.find(person, path.stem) for path in self.folder.glob("*.json"))
        return sorted(filter(None, found), key=lambda entry: entry.saved, reverse=True)

    def find(self, person: str, id_: str) -> Entry | None:
        with suppress(OSError, ValueError, TypeError):
            if re.fullmatch("[0-9a-f]{16}", id_):
                entry = Entry(**json.loads((self.folder / f"{id_}.json").read_bytes()))
                return entry if entry.open_to(person) else None
        return None

    def withdrawn(self, person: str, id_: str | None) -> bool:
        return id_ is not None and self.find(person, id_) is None

    def open(self, person: str, id_: str) -> Analysis:
        """Those who open the same file share one copy in memory."""
        path = self.folder / f"{self._require(person, id_).id}.pathmix"
        with self._lock:
            key = (id_, path.stat().st_mtime_ns if path.exists() else 0)
            analysis = self._open.get(key) or self._open.setdefault(
                key, mmmcore.open_analysis(path)
            )
        self.log(person, "open", id_)
        return analysis

    def save(self, person: str, analysis: Analysis, title: str, id_: str | None = None) -> Entry:
        """Over the person's own entry `id_`, or as a new and private one."""
        entry = (
            self._require(person, id_, own=True)
            if id_
            else Entry(secrets.token_hex(8), "", person, "")
        )
        entry = replace(entry, title=title.strip() or "Untitled", saved=_now())
        write_files(
            self.folder, {f"{entry.id}.pathmix": analysis_bytes(analysis), **_record(entry)}
        )
        self.log(person, "save", entry.id)
        return entry

    def share(self, person: str, id_: str, people: list[str]) -> None:
        entry = self._require(person, id_, own=True)
        write_files(
            self.folder,
            _record(replace(entry, shared_with=tuple(each.strip().lower() for each in people))),
        )
        self.log(person, "share" if people else "make private", id_)

    def delete(self, person: str, id_: str) -> None:
        self._require(person, id_, own=True)
        for suffix in ("json", "pathmix"):
            (self.folder / f"{id_}.{suffix}").unlink(missing_ok=True)
        self.log(person, "delete", id_)

    def log(self, person: str, action: str, id_: str | None) -> None:
        """Titles and file names stay out, since people put anything in them."""
        line = json.dumps(
            {"time": _now(), "person": person, "action": action, "analysis": id_ or "unsaved"}
        )
        try:
            with self._lock, (self.folder / LOG).open("a") as file:
                file.write(line + "\n")
        except OSError as fault:
            raise InputError(
                f"The server's log cannot be written: {fault.strerror}. Tell its administrator."
            ) from None

    def _require(self, person: str, id_: str, *, own: bool = False) -> Entry:
        entry = self.find(person, id_)
        if entry is None or (own and entry.owner != person):
            raise InputError(
                "That analysis is gone, or is not yours to use. Choose another from the library."
            )
        return entry


def _record(entry: Entry) -> dict[str, bytes]:
    return {f"{entry.id}.json": json.dumps(asdict(entry), indent=1).encode()}


def _now() -> str:
    return dt.datetime.now(dt.UTC).isoformat(timespec="seconds")
