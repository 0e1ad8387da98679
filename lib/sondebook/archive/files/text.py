"""Text in whatever encoding and line ending it was saved with."""

import codecs
from os import PathLike
from pathlib import Path

from sondebook.archive.files.unpack import Bytes, unpack
from sondebook.archive.soundings.read_settings import ReadSettings
from sondebook.core.errors import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_SAMPLE = 4096
# For each byte that is not UTF-8, so that a file saved both ways in turn comes out right too.
_CP1252 = {0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(128, 256)}


def _wide_encoding(data: Bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows in the zero that pairs each ASCII character.
    even, odd = data[0:_SAMPLE:2].count(0), data[1:_SAMPLE:2].count(0)
    if max(even, odd) > min(len(data), _SAMPLE) // 4 and min(even, odd) * 10 < max(even, odd):
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def narrow_bytes(data: Bytes) -> Bytes:
    r"""Make ASCII characters single bytes and end lines with LF or CRLF, copying only if needed.

    >>> narrow_bytes("a\rb".encode("utf-16"))
    b'a\nb'
    """
    if encoding := _wide_encoding(data):
        data = data.decode(encoding, errors="replace").encode()
    while data.startswith(codecs.BOM_UTF8):
        data = data[len(codecs.BOM_UTF8) :]
    if data.endswith(b"\x1a"):  # DOS's end-of-file mark
        data = data[:-1]
    sample = data[:_SAMPLE]
    if sample.count(b"\r") > sample.count(b"\n") + 1 or b"\n" not in sample:
        data = data.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    return data


def is_utf8(data: Bytes) -> bool:
    r"""Tell Unicode text from text in a code page.

    >>> is_utf8("°C".encode()), is_utf8(b"\xb0C")
    (True, False)
    """
    try:
        return data.isascii() or bool(data.decode())
    except UnicodeDecodeError:
        return False


def with_plain_spaces(data: Bytes) -> Bytes:
    """Replace the no-break spaces with which text is copied out of a web page."""
    return data.replace("\xa0".encode(), b" ") if b"\xa0" in data else data


def decode(data: Bytes) -> str:
    r"""Decode as UTF-8, UTF-16 or UTF-32, else as Windows' cp1252; lines end with LF.

    >>> decode(b"T (\xb0C)\r\n")
    'T (°C)\n'
    """
    data = narrow_bytes(data)
    try:
        text = data.decode()
    except UnicodeDecodeError:
        text = data.decode(errors="surrogateescape").translate(_CP1252)
    return text.replace("\r\n", "\n").replace("\r", "\n")


def line_number(data: Bytes, offset: int) -> int:
    """The line, counted from 1, that holds a byte."""
    return data.count(b"\n", 0, offset) + 1


def check_line_length(data: Bytes, name: str, limit: int) -> None:
    """Refuse a file with an overlong line, looking at one line in each ``limit`` bytes."""
    start = 0
    while len(data) - start > limit:
        newline = data.rfind(b"\n", start, start + limit + 1)
        if newline < 0:
            cause = f"is longer than the limit of {limit} bytes ([input] max_line_length)"
            raise InputError(f"the line {cause}", name, line_number(data, start))
        start = newline + 1


def read_bytes(path: str | PathLike[str]) -> Bytes:
    """The content of one file, plain, gzipped or alone in a zip."""
    members = unpack(Path(path), ReadSettings())
    member = next(members)
    if next(members, None) is not None:
        raise InputError("holds several files where one is expected; unpack it first", path)
    if member.cut_off:
        raise InputError("is cut off", path)
    return member.data


def read_text(path: str | PathLike[str]) -> str:
    """The text of a file, however it was packed and encoded; lines end with LF."""
    text = decode(read_bytes(path))
    if "\0" in text[:_SAMPLE]:
        raise InputError("is not a text file", path)
    return text
