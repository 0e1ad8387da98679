"""Digests of files, values and code, from which the cache's keys are made."""

import ast
import hashlib
import inspect
from collections.abc import Callable
from dataclasses import dataclass, fields, is_dataclass
from functools import cache, partial
from importlib.metadata import version
from pathlib import Path
from typing import Any

import pandas as pd

_PACKAGE = Path(__file__).resolve().parents[1]
_NUMERIC_LIBRARIES = ("numpy", "scipy", "pandas", "xarray")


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


def code_digest(function: Callable[..., Any]) -> str:
    """Digest a function's module, all of this package that it imports, and their tables."""
    if isinstance(function, partial):
        return digest(code_digest(function.func), repr(function.args), repr(function.keywords))
    return digest(function.__qualname__, _module_digest(Path(inspect.getfile(function))))


@cache
def _module_digest(module: Path) -> str:
    reached, waiting = {module}, [module]
    while waiting:
        new = _imported_modules(waiting.pop()) - reached
        reached |= new
        waiting.extend(new)
    tables = {table for source in reached for table in _tables_named_in(source)}
    return digest(sorted(map(_content_digest, reached | tables)), _library_versions())


@cache
def _library_versions() -> list[str]:
    return [version(library) for library in _NUMERIC_LIBRARIES]


@cache
def _content_digest(path: Path) -> str:
    return stamp(path).sha256 if path.is_file() else ""


@cache
def _imported_modules(module: Path) -> frozenset[Path]:
    if not module.is_file():  # a function typed at a prompt
        return frozenset()
    names = []
    for node in ast.walk(ast.parse(module.read_bytes())):
        if isinstance(node, ast.Import):
            names += [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom) and node.module:
            names += [node.module, *(f"{node.module}.{alias.name}" for alias in node.names)]
    ours = (name.split(".")[1:] for name in names if name.startswith("sondebook."))
    paths = (_PACKAGE.joinpath(*parts).with_suffix(".py") for parts in ours)
    return frozenset(path for path in paths if path.is_file())


@cache
def _tables_named_in(module: Path) -> list[Path]:
    """The data files of the module's layer whose name, or whose folder's, the module spells."""
    if not module.is_relative_to(_PACKAGE) or module.parent == _PACKAGE:
        return []
    source = module.read_text(encoding="utf-8")
    return [
        path
        for path in module.parent.rglob("*")
        if path.suffix != ".py" and "__pycache__" not in path.parts and path.is_file()
        if path.stem in source or (path.parent != module.parent and path.parent.name in source)
    ]
