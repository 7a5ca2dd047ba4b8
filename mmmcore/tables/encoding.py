"""Text in any usual encoding to UTF-8."""

import codecs
import re

from mmmcore.errors import InputError, quoted

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_SAMPLE = 1 << 20
_ENOUGH_TO_GUESS = 200  # bytes outside ASCII


def to_utf8(name: str, data: bytes, encoding: str | None) -> tuple[bytes, tuple[str, ...]]:
    """The text as UTF-8, with a note if its encoding was a guess.

    `encoding` is for files that neither mark their own nor are valid UTF-8, so that one setting
    can serve several files.
    """
    wide = _wide_encoding(data)
    if wide:
        return _checked(name, _decode(name, data, wide).encode()), ()
    data = _checked(name, data.removeprefix(codecs.BOM_UTF8))
    if (bad := _first_invalid_byte(data)) is None:
        return data, ()
    start = data.rfind(b"\n", 0, bad) + 1
    if encoding is not None:
        return _decode(name, data, encoding).encode(), ()
    if _mostly_utf8(data[max(start - _SAMPLE, 0) : start + _SAMPLE]):
        text = re.sub("[\udc80-\udcff]", _stray_byte, data.decode(errors="surrogateescape"))
        return text.encode(), ("Read as UTF-8 with some Windows-1252 characters in it.",)
    guess = _guess(data[start : start + _SAMPLE])
    if guess is None:
        row = data.count(b"\n", 0, start) + 1
        raise InputError(
            f"{name}, row {row}: the text is not UTF-8, and its encoding cannot be told. "
            "Name it with --encoding (cp1251, gbk, cp932, cp949, ...), or save the file as UTF-8.",
            option="encoding",
        )
    note = f"Read as {guess} text. If letters look wrong, name the encoding with --encoding."
    return _decode(name, data, guess).encode(), (note,)


def _first_invalid_byte(data: bytes) -> int | None:
    """In pieces, since the whole text could take four times the file's memory."""
    at = 0
    while at < len(data):
        try:
            at += codecs.utf_8_decode(data[at : at + _SAMPLE], "strict", at + _SAMPLE >= len(data))[
                1
            ]
        except UnicodeDecodeError as fault:
            return at + fault.start
    return None


def _wide_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    even, odd = data[0:400:2], data[1:400:2]
    for zeros, letters, encoding in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if zeros.count(0) > 0.7 * len(zeros) and letters.count(0) < 0.1 * len(letters):
            return encoding
    return None


def _checked(name: str, data: bytes) -> bytes:
    head = data[:4096]
    if (
        len(re.findall(rb"[\x01-\x08\x0e-\x19\x1c-\x1f]", head)) > 0.02 * len(head)
        or head[:1] == b"\0"
    ):
        raise InputError(
            f"{name} is not a table: it holds binary data. Export the table as CSV or Excel."
        )
    return data


def _decode(name: str, data: bytes, encoding: str) -> str:
    try:
        text = data.decode(encoding)
        text.encode()
    except LookupError:
        raise InputError(
            f"{quoted(encoding)} is not an encoding. Give --encoding a name such as cp1252.",
            option="encoding",
        ) from None
    except UnicodeError:
        raise InputError(
            f"{name} is not valid {encoding} text: it is cut short, or in another encoding. "
            "Export it again as UTF-8, or name the right one with --encoding.",
            option="encoding",
        ) from None
    return text


def _mostly_utf8(sample: bytes) -> bool:
    text = sample.decode(errors="surrogateescape")
    stray = len(re.findall("[\udc80-\udcff]", text))
    latin = len(re.findall("[\xc0-\u017f]", text))
    return latin >= stray and not re.search("[\udc80-\udcff]{3}", text)


def _stray_byte(match: re.Match[str]) -> str:
    return bytes([ord(match[0]) - 0xDC00]).decode("cp1252", errors="replace")


def _guess(sample: bytes) -> str | None:
    """Western text has lone accented letters; other scripts fill whole words with high bytes."""
    runs = [len(run) for run in re.findall(rb"[\x80-\xff]+", sample)]
    undefined_in_cp1252 = re.search(rb"[\x81\x8d\x8f\x90\x9d]", sample)
    double_byte = re.search(rb"(?:[\x81-\x9f].){3}", sample)
    if (
        sum(run for run in runs if run > 2) < 0.2 * sum(runs)
        and not undefined_in_cp1252
        and not double_byte
    ):
        return "cp1252"
    if sum(runs) < _ENOUGH_TO_GUESS:
        return None
    from charset_normalizer import from_bytes

    words = dict.fromkeys(re.findall(rb"[^,;\t\r\n]*[\x80-\xff][^,;\t\r\n]*", sample[:65536]))
    best = from_bytes(b" ".join(words)).best()
    return best.encoding if best is not None and best.coherence >= 0.5 else None
