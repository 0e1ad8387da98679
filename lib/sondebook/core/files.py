"""Writing files so that none is ever seen half-written, under names that are safe."""

import os
import re
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from urllib.parse import quote

PARTIAL_SUFFIX = ".sondebook-partial"


@contextmanager
def atomic_path(path: Path) -> Iterator[Path]:
    """Yield a scratch path that becomes ``path`` only if the block finishes."""
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_name(f".{uuid.uuid4().hex}{PARTIAL_SUFFIX}")
    try:
        yield partial
        with partial.open("rb+") as written:
            os.fsync(written.fileno())
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)


def write_text(path: Path, text: str) -> None:
    """Write UTF-8 text atomically."""
    with atomic_path(path) as partial:
        partial.write_text(text, encoding="utf-8", newline="\n")


def file_stem(station: str) -> str:
    """Turn a station id into a file name that stays in its folder and is unique to it.

    >>> file_stem("USM00072274"), file_stem("../a b")
    ('USM00072274', '%2E.%2Fa%20b')
    """
    stem = re.sub(r"^\.", "%2E", quote(station, safe=""))
    longest = 100  # well inside every file system's 255 bytes
    if len(stem) > longest:
        return f"{stem[:longest]}-{uuid.uuid5(uuid.NAMESPACE_OID, station).hex[:8]}"
    return stem
