"""Write files so that a failure leaves what was there before."""

import os
import secrets
from collections.abc import Iterable, Mapping
from contextlib import suppress
from pathlib import Path

from mmmcore.errors import InputError


def check_folder(folder: Path, option: str = "--out") -> None:
    """Refuse, before any long work, a folder that results could not be written to."""
    existing = next(path for path in (folder, *folder.absolute().parents) if os.path.exists(path))
    if not existing.is_dir() or not os.access(existing, os.W_OK):
        raise InputError(
            f"{folder} cannot be written: {existing} is not a writable folder. "
            f"Choose another {option}."
        )


def check_file(path: Path) -> None:
    """Likewise for one file."""
    check_folder(path.parent)
    if path.is_dir():
        raise InputError(f"{path} is a folder, so it cannot be written. Choose another --out.")


def write_file(path: Path, data: bytes) -> None:
    write_files(path.parent, {path.name: data})


def write_files(folder: Path, contents: Mapping[str, bytes | Iterable[bytes]]) -> None:
    """Nothing is replaced until every new file is whole on disk. A large one may come in pieces."""
    check_folder(folder)
    for name in contents:
        check_file(folder / name)
    is_new = not folder.exists()
    drafts = {folder / f".{name}.{secrets.token_hex(4)}.part": name for name in contents}
    try:
        folder.mkdir(parents=True, exist_ok=True)
        for draft, name in drafts.items():
            with draft.open("xb") as file:
                content = contents[name]
                file.writelines([content] if isinstance(content, bytes) else content)
                file.flush()
                os.fsync(file.fileno())
        for draft, name in drafts.items():
            draft.replace(folder / name)
    except OSError as fault:
        raise InputError(
            f"{folder} cannot be written: {fault.strerror}. "
            "Free some space, close the files, or choose another place."
        ) from None
    finally:
        with suppress(OSError):
            for draft in drafts:
                draft.unlink(missing_ok=True)
            if is_new:
                folder.rmdir()  # fails, rightly, once it holds the results
