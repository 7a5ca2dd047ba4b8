"""Saved analyses, each private until its owner shares it, and the log of their use."""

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
_ID_BYTES = 8
_ID_PATTERN = "[0-9a-f]{16}"
_NOT_YOURS = "That analysis is gone, or is not yours to use. Choose another from the library."


@dataclass(frozen=True)
class Entry:
    id: str
    title: str
    owner: str
    saved: str
    shared_with: tuple[str, ...] = ()

    def open_to(self, person: str) -> bool:
        if person == self.owner:
            return True
        return person in self.shared_with or EVERYBODY in self.shared_with


@dataclass(frozen=True, eq=False)
class SavedCopy:
    """An entry and its file, held in memory to undo a change. `data` is None once deleted."""

    entry: Entry
    data: bytes | None


class Library:
    """An entry is ID.json beside ID.pathmix. Every method checks the right of whoever asks."""

    def __init__(self, folder: Path) -> None:
        check_folder(folder, "--data")
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        self.folder = folder
        self._lock = threading.Lock()
        self._open: WeakValueDictionary[tuple[str, int], Analysis] = WeakValueDictionary()

    def entries(self, person: str) -> list[Entry]:
        found = (self.find(person, path.stem) for path in self.folder.glob("*.json"))
        return sorted(filter(None, found), key=lambda entry: entry.saved, reverse=True)

    def find(self, person: str, id_: str) -> Entry | None:
        with suppress(OSError, ValueError, TypeError):
            if re.fullmatch(_ID_PATTERN, id_):
                entry = Entry(**json.loads((self.folder / f"{id_}.json").read_bytes()))
                return entry if entry.open_to(person) else None
        return None

    def open(self, person: str, id_: str) -> Analysis:
        """Those who open the same file share one copy in memory."""
        path = self.folder / f"{self._require(person, id_).id}.pathmix"
        with self._lock:
            modified = path.stat().st_mtime_ns if path.exists() else 0
            analysis = self._open.get((id_, modified))
            if analysis is None:
                analysis = mmmcore.open_analysis(path)
                self._open[id_, modified] = analysis
        self.log(person, "open", id_)
        return analysis

    def save(self, person: str, analysis: Analysis, title: str, id_: str | None = None) -> Entry:
        """Over the person's own entry `id_`, or as a new and private one."""
        if id_:
            entry = self._require(person, id_, own=True)
        else:
            entry = Entry(id=secrets.token_hex(_ID_BYTES), title="", owner=person, saved="")
        entry = replace(entry, title=title.strip() or "Untitled", saved=_now())
        self._write(entry, analysis_bytes(analysis))
        self.log(person, "save", entry.id)
        return entry

    def share(self, person: str, id_: str, people: list[str]) -> None:
        entry = self._require(person, id_, own=True)
        addresses = tuple(each.strip().lower() for each in people)
        write_files(self.folder, _record(replace(entry, shared_with=addresses)))
        self.log(person, "share" if people else "make private", id_)

    def delete(self, person: str, id_: str) -> None:
        self._require(person, id_, own=True)
        for suffix in ("json", "pathmix"):
            (self.folder / f"{id_}.{suffix}").unlink(missing_ok=True)
        self.log(person, "delete", id_)

    def copy_of(self, person: str, entry: Entry) -> SavedCopy:
        """The person's own entry as it is now, for `restore`."""
        if entry.owner != person:
            raise InputError(_NOT_YOURS)
        current = self.find(person, entry.id)
        path = self.folder / f"{entry.id}.pathmix"
        if current is None or not path.exists():
            return SavedCopy(entry, None)
        return SavedCopy(current, path.read_bytes())

    def restore(self, person: str, copy: SavedCopy) -> None:
        """Make an entry what it was, but give back no share that has been withdrawn since."""
        entry = copy.entry
        if entry.owner != person:
            raise InputError(_NOT_YOURS)
        current = self.find(person, entry.id)
        if copy.data is None:
            if current is not None:
                self.delete(person, entry.id)
            return
        shared_with = current.shared_with if current is not None else ()
        self._write(replace(entry, shared_with=shared_with), copy.data)
        self.log(person, "restore", entry.id)

    def log(self, person: str, action: str, id_: str | None) -> None:
        """Titles and file names stay out, since people put anything in them."""
        event = {"time": _now(), "person": person, "action": action, "analysis": id_ or "unsaved"}
        line = json.dumps(event)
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
            raise InputError(_NOT_YOURS)
        return entry

    def _write(self, entry: Entry, data: bytes) -> None:
        write_files(self.folder, {f"{entry.id}.pathmix": data, **_record(entry)})


def _record(entry: Entry) -> dict[str, bytes]:
    return {f"{entry.id}.json": json.dumps(asdict(entry), indent=1).encode()}


def _now() -> str:
    return dt.datetime.now(dt.UTC).isoformat(timespec="seconds")
