"""Setting values aside in a file, as compressed pickles with a checksum.

This is scratch, never a format: only the version that wrote a record reads it.
"""

import io
import pickle
import zlib
from contextlib import suppress
from typing import IO, Any

import zstandard

_FAST = 1  # zstd's level; denser ones cost more time than the smaller files save
_LENGTH_BYTES, _CHECKSUM_BYTES = 8, 4


class DamagedError(Exception):
    """A record is missing, cut short or altered."""


def put(file: IO[bytes], value: Any) -> int:
    """Append a record, and return its offset.

    >>> file = io.BytesIO()
    >>> offsets = [put(file, value) for value in ("first", "second")]
    >>> take(file, offsets[1])
    'second'
    """
    # As a stream, here and in `take`, so that no array is copied on the way.
    buffer = io.BytesIO()
    with zstandard.ZstdCompressor(level=_FAST).stream_writer(buffer, closefd=False) as stream:
        pickle.dump(value, stream, protocol=5)
    packed, offset = buffer.getvalue(), file.seek(0, 2)
    file.write(len(packed).to_bytes(_LENGTH_BYTES) + zlib.crc32(packed).to_bytes(_CHECKSUM_BYTES))
    file.write(packed)
    return offset


def take(file: IO[bytes], offset: int = 0) -> Any:
    """Read the record at an offset."""
    return pickle.load(zstandard.ZstdDecompressor().stream_reader(_checked(file, offset)))


def is_whole(file: IO[bytes]) -> bool:
    """Tell whether the first record can be read."""
    with suppress(DamagedError):
        return bool(_checked(file, 0))
    return False


def _checked(file: IO[bytes], offset: int) -> bytes:
    size = file.seek(0, 2)
    file.seek(offset)
    length, checksum = (int.from_bytes(file.read(n)) for n in (_LENGTH_BYTES, _CHECKSUM_BYTES))
    packed = file.read(min(length, size))  # a damaged header may ask for any amount of memory
    if not 0 < length == len(packed) or zlib.crc32(packed) != checksum:
        raise DamagedError("a record is cut short or altered")
    return packed
