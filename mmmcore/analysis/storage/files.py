"""Write files so that a failure leaves what was there before."""

import os
import secrets
from collections.abc import Mapping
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


def write_file(path: Path, data: bytes) -> None:
    write_files(path.parent, {path.name: data})


def write_files(folder: Path, contents: Mapping[str, bytes]) -> None:
    """Nothing is replaced until every new file is whole on disk."""
    check_folder(folder)
    if taken := [name for name in contents if (folder / name).is_dir()]:
        raise InputError(
            f"{folder / taken[0]} is a folder, so it cannot be written. Choose another --out."
        )
    is_new = not folder.exists()
    drafts = {folder / f".{name}.{secrets.token_hex(4)}.part": name for name in contents}
    try:
        folder.mkdir(parents=True, exist_ok=True)
        for draft, name in drafts.items():
            with draft.open("xb") as file:
                file.write(contents[name])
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
