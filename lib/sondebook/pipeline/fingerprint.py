"""Digests of files and values, from which the cache's keys are made."""

import hashlib
from dataclasses import dataclass, fields, is_dataclass
from pathlib import Path
from typing import Any

import pandas as pd


@dataclass(frozen=True)
class FileStamp:
    """A file's checksum, with what shows cheaply that it has not changed since."""

    size: int
    modified_ns: int
    sha256: str


def stamp(path: Path, known: FileStamp | None = None) -> FileStamp:
    """Stamp a file, reading it only if its size or time differs from the ``known`` stamp."""
    status = path.stat()
    if known and (known.size, known.modified_ns) == (status.st_size, status.st_mtime_ns):
        return known
    with path.open("rb") as file:
        checksum = hashlib.file_digest(file, "sha256").hexdigest()
    return FileStamp(status.st_size, status.st_mtime_ns, checksum)


def digest(*values: Any) -> str:
    """Digest plain values, settings and tables; a path stands for the files under it."""
    return hashlib.sha256(repr(_comparable(values)).encode()).hexdigest()[:24]


def _comparable(value: Any) -> Any:
    if isinstance(value, Path):
        files = sorted(p for p in value.rglob("*") if _is_visible_file(p, value)) or [value]
        return [(str(p), p.stat().st_size, p.stat().st_mtime_ns) for p in files if p.exists()]
    if isinstance(value, pd.DataFrame):
        return value.to_csv(index=False)
    if is_dataclass(value):
        return [(field.name, _comparable(getattr(value, field.name))) for field in fields(value)]
    if isinstance(value, tuple | list):
        return [_comparable(item) for item in value]
    return value


def _is_visible_file(path: Path, folder: Path) -> bool:
    hidden = any(part.startswith(".") for part in path.relative_to(folder).parts)
    return not hidden and path.is_file()
