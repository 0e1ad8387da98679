"""Getting at the bytes in plain, gzip and zip files, within limits."""

import io
import struct
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from isal import isal_zlib
from isal.igzip_lib import IsalError

from sondebook.archive.soundings.read_settings import ReadSettings
from sondebook.core.errors import InputError

Bytes = bytes | bytearray

GZIP_MAGIC, ZIP_MAGIC = b"\x1f\x8b", (b"PK\x03\x04", b"PK\x05\x06")
_MEGABYTE = 2**20
_ALWAYS_ALLOWED = 32 * _MEGABYTE  # a small repetitive file may pack very well and do no harm
_DEEPEST_NESTING = 2
_GZIP_STREAM, _RAW_STREAM = 31, -15  # zlib's names for the two framings


@dataclass(frozen=True)
class Member:
    """One unpacked file."""

    name: str
    data: Bytes
    cut_off: bool = False


class _Allowance:
    """The bytes that one input file may still unpack to, over all its members."""

    def __init__(self, packed_size: int, settings: ReadSettings) -> None:
        by_size = settings.max_unpacked_mb * _MEGABYTE
        by_ratio = max(_ALWAYS_ALLOWED, settings.max_packing_ratio * packed_size)
        self.left = min(by_size, by_ratio)
        self.cause = (
            f"unpacks to more than the limit of {settings.max_unpacked_mb} MB "
            "([input] max_unpacked_mb)"
            if by_size <= by_ratio
            else f"unpacks to more than {settings.max_packing_ratio} times its size, as a zip "
            "bomb does and soundings do not (the limit is [input] max_packing_ratio)"
        )

    def check(self, size: int, name: str) -> None:
        if size > self.left:
            raise InputError(self.cause, name)

    def spend(self, size: int, name: str) -> None:
        self.check(size, name)
        self.left -= size


def unpack(path: Path, settings: ReadSettings) -> Iterator[Member]:
    """Yield the file itself, or each file packed in it. A workbook stays whole."""
    try:
        size = path.stat().st_size
        allowance = _Allowance(size, settings)
        allowance.check(size, str(path))
        data = path.read_bytes()
    except OSError as error:
        raise InputError(f"cannot be opened: {error.strerror or error}", path) from error
    if path.suffix.lower() == ".zip" and data and not data.startswith(ZIP_MAGIC):
        # Browsers unpack some downloads and keep the name, so only binary junk is refused here.
        is_text = b"\0" not in data[:4096] and (b"\n" in data[:4096] or b"<" in data[:4])
        if not (is_text or data.startswith(GZIP_MAGIC)):
            raise InputError("is not a valid zip file", path)
    yield from _members(Member(str(path), data), allowance, depth=0)


def _members(member: Member, allowance: _Allowance, depth: int) -> Iterator[Member]:
    if not member.data.startswith((GZIP_MAGIC, *ZIP_MAGIC)):
        yield member
        return
    if depth > _DEEPEST_NESTING:
        raise InputError("holds archives within archives; unpack it first", member.name)
    if member.data.startswith(GZIP_MAGIC):
        yield from _members(_gunzip(member, allowance), allowance, depth + 1)
        return
    entries = _zip_entries(member)
    allowance.check(sum(entry.file_size for entry in entries), member.name)
    if any(entry.filename == "xl/workbook.xml" for entry in entries):
        _check_workbook(member, entries)
        yield member
        return
    for entry in entries:
        yield from _members(_unzip(member, entry, allowance), allowance, depth + 1)


def _inflate(
    packed: memoryview, framing: int, into: bytearray, allowance: _Allowance, name: str
) -> int | None:
    """Append one stream to ``into``; return the bytes that it took, or None if it is cut off."""
    stream, taken, piece = isal_zlib.decompressobj(framing), 0, 2**15
    try:
        while taken < len(packed) and not stream.eof:
            # Deflate grows at most 1,032 times, so small pieces bound what one call returns.
            unpacked = stream.decompress(packed[taken : taken + piece])
            taken = min(taken + piece, len(packed))
            allowance.spend(len(unpacked), name)
            into += unpacked
    except IsalError as error:  # type: ignore[misc]  # its stub declares an instance
        kind = "gzip" if framing == _GZIP_STREAM else "zip"
        raise InputError(f"is a damaged {kind} file ({error})", name) from error
    return taken - len(stream.unused_data) if stream.eof else None


def _gunzip(member: Member, allowance: _Allowance) -> Member:
    data, rest = bytearray(), memoryview(member.data)
    while rest[:2] == GZIP_MAGIC:  # `cat a.gz b.gz` is a valid gzip file
        taken = _inflate(rest, _GZIP_STREAM, data, allowance, member.name)
        if taken is None:
            if b"\n" not in data:
                raise InputError("is a damaged gzip file (cut off at its start)", member.name)
            return Member(member.name, data, cut_off=True)
        rest = rest[taken:]
    return Member(member.name, data, cut_off=bool(bytes(rest).strip(b"\0\r\n")))


def _zip_entries(member: Member) -> list[zipfile.ZipInfo]:
    try:
        with zipfile.ZipFile(io.BytesIO(member.data)) as archive:
            entries = [entry for entry in archive.infolist() if entry.filename[-1:] not in "/"]
    except (zipfile.BadZipFile, ValueError, NotImplementedError, OverflowError) as error:
        raise InputError(f"is a damaged or cut-off zip file ({error})", member.name) from error
    if not entries:
        raise InputError("is an empty zip file", member.name)
    return sorted(entries, key=lambda entry: entry.filename)


def _check_method(entry: zipfile.ZipInfo, name: str) -> None:
    encrypted = entry.flag_bits & 1
    if encrypted or entry.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        raise InputError("is encrypted, or zipped by an unusual method; unpack it first", name)


def _check_workbook(member: Member, entries: list[zipfile.ZipInfo]) -> None:
    # With these methods zipfile itself never reads past an entry's declared size.
    for entry in entries:
        _check_method(entry, member.name)


def _unzip(archive: Member, entry: zipfile.ZipInfo, allowance: _Allowance) -> Member:
    """Inflate an entry with isal, which zipfile has no way to use."""
    name = f"{archive.name}/{entry.filename}"
    _check_method(entry, name)
    local_header = struct.Struct("<26xHH")  # ends with the lengths of two fields that follow it
    if not 0 <= entry.header_offset <= len(archive.data) - local_header.size:
        raise InputError("is a damaged zip file (an entry lies outside it)", name)
    start = entry.header_offset + local_header.size
    start += sum(local_header.unpack_from(archive.data, entry.header_offset))
    packed, data = memoryview(archive.data)[start : start + entry.compress_size], bytearray()
    if entry.compress_type == zipfile.ZIP_STORED:
        allowance.spend(len(packed), name)
        data += packed
    else:
        _inflate(packed, _RAW_STREAM, data, allowance, name)
    if isal_zlib.crc32(data) != entry.CRC:
        raise InputError("is a damaged zip file (wrong checksum)", name)
    return Member(name, data)
