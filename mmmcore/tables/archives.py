"""Unpack compressed files and zips, having first made sure that they fit."""

import bz2
import gzip
import io
import lzma
import re
import zipfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import PurePosixPath
from typing import Any

from mmmcore.errors import InputError
from mmmcore.tables import limits

CHUNK_BYTES = 4 * 1024**2
_ENCRYPTED = 0b1  # among a zip member's flags
# How each begins, and what opens it.
_COMPRESSIONS: dict[str, tuple[bytes, Callable[[io.BytesIO], Any]]] = {
    "gzip": (rb"\x1f\x8b", gzip.open),
    "bzip2": (rb"BZh[1-9]1AY&SY", bz2.open),
    "xz": (rb"\xfd7zXZ\x00", lzma.open),
}


@contextmanager
def reading(name: str, kind: str) -> Iterator[None]:
    """Turn whatever another library's reader raises into one plain message."""
    try:
        yield
    except (InputError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as fault:  # readers written in Rust raise their panics outside Exception
        if "password" in f"{type(fault).__name__} {fault}".lower():
            raise password_error(name) from None
        raise InputError(
            f"{name} cannot be read as {kind}: it is damaged or cut short. Export or copy it again."
        ) from None


def password_error(name: str) -> InputError:
    return InputError(
        f"{name} is protected by a password. Save a copy without the password, and use that."
    )


def compression(data: bytes) -> str | None:
    """The name of the compression that the first bytes show, if any."""
    return next((kind for kind, (mark, _) in _COMPRESSIONS.items() if re.match(mark, data)), None)


def decompress(name: str, data: bytes, kind: str) -> bytes:
    _, open_stream = _COMPRESSIONS[kind]
    with reading(name, f"a {kind} file"):
        # The size that a gzip file declares wraps at 4 GB, so measure it, keeping nothing.
        size = 0
        with open_stream(io.BytesIO(data)) as stream:
            while chunk := stream.read(CHUNK_BYTES):
                size += len(chunk)
                limits.check_bytes(name, size)
        with open_stream(io.BytesIO(data)) as stream:
            return bytes(stream.read(size))


def open_zip(name: str, data: bytes) -> zipfile.ZipFile:
    """`zipfile` yields no more of a member than its declared size, so that is what to check."""
    with reading(name, "a zip or Excel file"):
        archive = zipfile.ZipFile(io.BytesIO(data))
    if any(member.flag_bits & _ENCRYPTED for member in archive.infolist()):
        raise password_error(name)
    limits.check_bytes(name, sum(member.file_size for member in archive.infolist()))
    return archive


def zip_members(archive: zipfile.ZipFile) -> list[str]:
    """Its files, without those that operating systems add."""
    return [name for name in archive.namelist() if _is_own_file(name)]


def _is_own_file(member: str) -> bool:
    if not member or member.endswith("/"):
        return False
    return not any(part.startswith((".", "__MACOSX")) for part in PurePosixPath(member).parts)


def unzip(name: str, archive: zipfile.ZipFile, member: str) -> bytes:
    with reading(name, "a zip file"), archive.open(member) as stream:
        # In pieces: asked for everything, `zipfile` inflates it all before it checks the size.
        return b"".join(iter(lambda: stream.read(CHUNK_BYTES), b""))
