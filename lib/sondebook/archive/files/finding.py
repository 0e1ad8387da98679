"""Finding the soundings among the files and folders that a user names."""

import re
from collections.abc import Iterable, Iterator
from os import PathLike
from pathlib import Path, PurePath

from sondebook.archive.files.text import decode
from sondebook.archive.units import plain_unit
from sondebook.core.errors import InputError

_COMPANION_NAME = re.compile(
    r"readme.*|licen[cs]e.*|.*\.(md|markdown|rst|toml|sha256|md5)|sha256sums|thumbs\.db"
    r"|desktop\.ini|~\$.*|igra2-.*(list|metadata|readme|format).*|wmo-.*history.*",
    re.IGNORECASE,
)
_HISTORY_COLUMNS = {"station", "date", "sondecode"}
_HEAD_BYTES = 4096


def is_companion_name(name: str | PurePath) -> bool:
    """Tell by its path whether a file is hidden, or is known to lie beside soundings.

    >>> is_companion_name("README.md"), is_companion_name("USM00072274-data.txt")
    (True, False)
    """
    path = PurePath(name)
    is_hidden = any(re.match(r"\.[^.]|__MACOSX$", part) for part in path.parts)
    return is_hidden or bool(_COMPANION_NAME.fullmatch(path.name))


def is_history_table(head: bytes | bytearray) -> bool:
    """Tell by its first bytes whether a file is a table of station, date and sonde code."""
    lines = decode(head[:_HEAD_BYTES]).splitlines()
    headings = ({plain_unit(cell) for cell in re.split(r"[,;\t|]", line)} for line in lines)
    return any(
        names >= _HISTORY_COLUMNS and not any(name.startswith("pres") for name in names)
        for names in headings
    )


def _is_history_file(path: Path) -> bool:
    try:
        with path.open("rb") as file:
            return is_history_table(file.read(_HEAD_BYTES))
    except OSError:
        return False  # the reader says why


def _is_not_input(folder: Path) -> bool:
    is_truth = folder.name == "truth" and (folder.parent / "network.toml").exists()
    return is_truth or (folder / "run.json").exists() or (folder / ".sondebook").is_dir()


def _walk(folder: Path, seen: set[Path]) -> Iterator[Path]:
    try:
        entries = sorted(folder.iterdir())
        for path in entries:
            if is_companion_name(path.name):
                continue
            if path.is_dir():
                if path.resolve() not in seen and not _is_not_input(path):
                    seen.add(path.resolve())  # links may form a loop
                    yield from _walk(path, seen)
            elif not path.exists() or (path.is_file() and not _is_history_file(path)):
                yield path
    except OSError as error:
        raise InputError(f"cannot be opened: {error.strerror}", folder) from error


def find_input_files(inputs: Iterable[str | PathLike[str]]) -> list[Path]:
    """List the files to read, each once: arguments in their order, folders in sorted order.

    In folders, hidden files, known companions of soundings and sondebook's output are passed over.
    """
    found: dict[Path, Path] = {}
    for path in map(Path, [inputs] if isinstance(inputs, str | PathLike) else inputs):
        if not path.exists():
            raise InputError("there is no such file or folder", path)
        if path.is_dir() and (path / "run.json").exists() and (path / "stations").is_dir():
            raise InputError("is the output of a run; name the soundings that it was made of", path)
        files = list(_walk(path, {path.resolve()})) if path.is_dir() else [path]
        if not files:
            raise InputError("the folder holds no files of soundings", path)
        for file in files:
            found.setdefault(file.resolve(), file)
    return list(found.values())
