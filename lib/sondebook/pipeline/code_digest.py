"""A digest of the code that a function can reach, so that a change in it, and no other, is seen."""

import ast
import inspect
import re
from collections import defaultdict
from collections.abc import Callable, Iterable
from functools import cache, partial
from importlib import import_module
from pathlib import Path
from typing import Any

from sondebook.pipeline.fingerprint import digest, stamp

_PACKAGE = Path(__file__).resolve().parents[1]
_NUMERIC_LIBRARIES = ("numpy", "scipy", "pandas", "xarray")
# Parsing every module would take most of a second; the package imports itself in one way only.
_IMPORT = re.compile(r"^ *from (sondebook[\w.]*) import (\([^)]*\)|.*)", re.MULTILINE)


def code_digest(function: Callable[..., Any]) -> str:
    """Digest a function's module, the modules of this package that it uses, and their tables."""
    if isinstance(function, partial):
        return digest(code_digest(function.func), repr(function.args), repr(function.keywords))
    return _function_digest(Path(inspect.getfile(function)), function.__qualname__)


def files_behind(module: Path, name: str) -> set[Path]:
    """The source files and tables on which a function of a module may depend."""
    reached = _modules_used(module, name.partition(".")[0])
    waiting = list(reached)
    while waiting:
        new = _modules_imported(waiting.pop()) - reached
        reached |= new
        waiting.extend(new)
    reached.add(module)
    return reached | {table for source in reached for table in _tables_named_in(source)}


@cache
def _function_digest(module: Path, name: str) -> str:
    versions = [import_module(library).__version__ for library in _NUMERIC_LIBRARIES]
    return digest(name, sorted(map(_content_digest, files_behind(module, name))), versions)


@cache
def _content_digest(path: Path) -> str:
    return stamp(path).sha256 if path.is_file() else ""


@cache
def _source(module: Path) -> str:
    return module.read_text("utf-8") if module.is_file() else ""  # no file: typed at a prompt


@cache
def _definitions(module: Path) -> dict[str, list[ast.AST]]:
    """The top-level statements by the name that they bind; under "" those that may bind any."""
    found: dict[str, list[ast.AST]] = defaultdict(list)
    for node in ast.parse(_source(module)).body:
        if isinstance(node, ast.FunctionDef | ast.ClassDef):
            found[node.name].append(node)
        elif isinstance(node, ast.ImportFrom):
            for alias in node.names:
                found[alias.asname or alias.name].append(ast.ImportFrom(node.module, [alias], 0))
        elif isinstance(node, ast.Assign | ast.AnnAssign):
            targets = node.targets if isinstance(node, ast.Assign) else [node.target]
            for name in (n for t in targets for n in ast.walk(t) if isinstance(n, ast.Name)):
                found[name.id].append(node)
        else:
            found[""].append(node)
    return dict(found)


def _modules_used(module: Path, function: str) -> set[Path]:
    """Of a module's imports, those that one function needs, itself or through its helpers."""
    definitions = _definitions(module)
    if function not in definitions:
        return set(_modules_imported(module))
    used: set[Path] = set()
    seen, waiting = {function, ""}, [function, ""]
    while waiting:
        for node in (n for top in definitions.get(waiting.pop(), []) for n in ast.walk(top)):
            if isinstance(node, ast.ImportFrom):
                used |= _files_of(node.module or "", (alias.name for alias in node.names))
            elif isinstance(node, ast.Name) and node.id not in seen:
                seen.add(node.id)
                waiting.append(node.id)
    return used


@cache
def _modules_imported(module: Path) -> frozenset[Path]:
    statements = _IMPORT.findall(_source(module))
    return frozenset().union(*(_files_of(s, re.findall(r"\w+", names)) for s, names in statements))


def _files_of(source: str, names: Iterable[str]) -> set[Path]:
    """The files that ``from source import names`` loads from this package."""
    package, *parts = source.split(".")
    if package != "sondebook":
        return set()
    if module := _module_at(*parts):
        return {module}
    return {module for name in names if (module := _module_at(*parts, name))}


@cache
def _module_at(*parts: str) -> Path | None:
    path = Path(f"{_PACKAGE.joinpath(*parts)}.py")
    return path if path.is_file() else None


@cache
def _tables_named_in(module: Path) -> list[Path]:
    """The data files of the module's layer whose name, or whose folder's, the module spells."""
    if not module.is_relative_to(_PACKAGE) or module.parent == _PACKAGE:
        return []
    source = _source(module)
    return [
        path
        for path in _tables_in(module.parent)
        if path.stem in source or (path.parent != module.parent and path.parent.name in source)
    ]


@cache
def _tables_in(layer: Path) -> list[Path]:
    others = (path for path in layer.rglob("*") if path.suffix != ".py")
    return [path for path in others if "__pycache__" not in path.parts and path.is_file()]
