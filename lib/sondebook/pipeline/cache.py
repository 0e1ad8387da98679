"""The stage cache: one compressed pickle for each result, named by all that it depends on.

It is scratch, never a format: any version may ignore it, and deleting it costs only time.
"""

import pickle
from pathlib import Path
from typing import Any

import zstandard

from sondebook.core.files import atomic_path, file_stem

_FAST = 1  # zstd's level; denser ones cost more time than the smaller files save


class DamagedEntryError(Exception):
    """An entry could not be read back, and has been removed so that it is made again."""


def entry_path(folder: Path, owner: str, name: str, key: str) -> Path:
    """Where the result ``name`` of a station or an input file lives."""
    return folder / file_stem(owner) / f"{name}@{key}"


def save(path: Path, value: Any) -> None:
    """Store a result atomically."""
    compressor = zstandard.ZstdCompressor(level=_FAST, write_checksum=True)
    with (
        atomic_path(path, durable=False) as partial,  # a damaged entry is seen, and made again
        zstandard.open(partial, "wb", cctx=compressor) as file,
    ):
        pickle.dump(value, file, protocol=5)


def load(path: Path) -> Any:
    """Read a result back."""
    try:
        with zstandard.open(path, "rb") as file:
            value = pickle.load(file)
            file.read(1)  # reach the checksum
    except (zstandard.ZstdError, pickle.UnpicklingError, EOFError, FileNotFoundError) as error:
        path.unlink(missing_ok=True)
        raise DamagedEntryError(f"{path} was damaged and is removed; run again") from error
    return value


def drop_if_larger(entry: Path, size: float) -> None:
    """Remove an entry of more than so many bytes."""
    if entry.exists() and entry.stat().st_size > size:
        entry.unlink()


def drop_superseded(current: Path) -> None:
    """Remove the entries that other inputs, settings or code left under the same name."""
    name = current.name.partition("@")[0]
    for entry in current.parent.glob(f"{name}@*"):
        if entry != current:
            entry.unlink(missing_ok=True)
