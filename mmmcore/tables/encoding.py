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
_SAMPLE = 1024**2
_ENOUGH_TO_GUESS = 200  # bytes outside ASCII
_GUESS_BYTES = 65_536
_LEAST_COHERENCE = 0.5  # how like a language the guessed text must look, from 0 to 1
_WESTERN_IN_RUNS = 0.2  # Western text has less than this share of its high bytes in long runs

# In UTF-16, Latin letters alternate with zero bytes.
_WIDE_BYTES = 400
_MOSTLY_ZEROS = 0.7
_HARDLY_ZEROS = 0.1

_BINARY_BYTES = 4096
_MOST_CONTROLS = 0.02  # text has a smaller share of control characters
_CONTROL = rb"[\x01-\x08\x0e-\x19\x1c-\x1f]"

# Python's "surrogateescape" keeps a byte that is not UTF-8 as this code point plus the byte.
_ESCAPE_OFFSET = 0xDC00
_STRAY = "[\udc80-\udcff]"

_BETWEEN_VALUES = "\n\x1a\n"
_UNKNOWN_ENCODING = (
    "the text is not UTF-8, and its encoding cannot be told. "
    "Name it with --encoding (cp1251, gbk, cp932, cp949, ...), or save the file as UTF-8."
)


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
    if encoding is not None:
        return _decode(name, data, encoding).encode(), ()
    start = data.rfind(b"\n", 0, bad) + 1  # of the first line that is not UTF-8
    if _mostly_utf8(data[max(start - _SAMPLE, 0) : start + _SAMPLE]):
        text = re.sub(_STRAY, _stray_byte, data.decode(errors="surrogateescape"))
        return text.encode(), ("Read as UTF-8 with some Windows-1252 characters in it.",)
    guess = _guess(data[start : start + _SAMPLE])
    if guess is None:
        row = data.count(b"\n", 0, start) + 1
        raise InputError(f"{name}, row {row}: {_UNKNOWN_ENCODING}", option="encoding")
    note = f"Read as {guess} text. If letters look wrong, name the encoding with --encoding."
    return _decode(name, data, guess).encode(), (note,)


def decode_values(
    name: str, values: list[str], encoding: str | None
) -> tuple[dict[str, str], tuple[str, ...]]:
    """The true text of values that were read byte for byte as Latin-1, with `to_utf8`'s note."""
    decoded = {value: value for value in values}
    foreign = [value for value in values if not value.isascii()]
    joined = _BETWEEN_VALUES.join(foreign).encode("latin-1")
    try:
        text, notes = to_utf8(name, joined, encoding)
    except InputError:
        if encoding is not None:
            raise
        raise InputError(f"{name}: {_UNKNOWN_ENCODING}", option="encoding") from None
    if foreign:
        decoded.update(zip(foreign, text.decode().split(_BETWEEN_VALUES), strict=True))
    return decoded, notes


def _first_invalid_byte(data: bytes) -> int | None:
    """In pieces, since the whole text could take four times the file's memory."""
    at = 0
    while at < len(data):
        is_last = at + _SAMPLE >= len(data)
        try:
            _, n_decoded = codecs.utf_8_decode(data[at : at + _SAMPLE], "strict", is_last)
        except UnicodeDecodeError as fault:
            return at + fault.start
        at += n_decoded
    return None


def _wide_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    even = data[0:_WIDE_BYTES:2]
    odd = data[1:_WIDE_BYTES:2]
    if _alternate(zeros=odd, letters=even):
        return "utf-16-le"
    if _alternate(zeros=even, letters=odd):
        return "utf-16-be"
    return None


def _alternate(zeros: bytes, letters: bytes) -> bool:
    mostly_zeros = zeros.count(0) > _MOSTLY_ZEROS * len(zeros)
    return mostly_zeros and letters.count(0) < _HARDLY_ZEROS * len(letters)


def _checked(name: str, data: bytes) -> bytes:
    head = data[:_BINARY_BYTES]
    n_controls = len(re.findall(_CONTROL, head))
    if n_controls > _MOST_CONTROLS * len(head) or head.startswith(b"\0"):
        raise InputError(
            f"{name} is not a table: it holds binary data. Export the table as CSV or Excel."
        )
    return data


def _decode(name: str, data: bytes, encoding: str) -> str:
    try:
        text = data.decode(encoding)
        text.encode()  # fails on half of a surrogate pair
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
    stray = len(re.findall(_STRAY, text))
    latin = len(re.findall("[\xc0-\u017f]", text))
    return latin >= stray and not re.search(_STRAY + "{3}", text)


def _stray_byte(match: re.Match[str]) -> str:
    return bytes([ord(match[0]) - _ESCAPE_OFFSET]).decode("cp1252", errors="replace")


def _guess(sample: bytes) -> str | None:
    """Western text has lone accented letters; other scripts fill whole words with high bytes."""
    runs = [len(run) for run in re.findall(rb"[\x80-\xff]+", sample)]
    undefined_in_cp1252 = re.search(rb"[\x81\x8d\x8f\x90\x9d]", sample)
    double_byte = re.search(rb"(?:[\x81-\x9f].){3}", sample)
    in_long_runs = sum(run for run in runs if run > 2)
    mostly_lone = in_long_runs < _WESTERN_IN_RUNS * sum(runs)
    if mostly_lone and not undefined_in_cp1252 and not double_byte:
        return "cp1252"
    if sum(runs) < _ENOUGH_TO_GUESS:
        return None
    from charset_normalizer import from_bytes

    foreign_cells = re.findall(rb"[^,;\t\r\n]*[\x80-\xff][^,;\t\r\n]*", sample[:_GUESS_BYTES])
    best = from_bytes(b" ".join(dict.fromkeys(foreign_cells))).best()
    if best is None or best.coherence < _LEAST_COHERENCE:
        return None
    return best.encoding
