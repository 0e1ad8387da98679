"""Reading settings from a TOML file that somebody typed."""

import difflib
import json
import math
import re
import tomllib
import types
import typing
from collections.abc import Iterable, Mapping
from dataclasses import fields
from pathlib import Path
from typing import Any, Literal

from sondebook.archive.files.text import read_text
from sondebook.core.errors import InputError
from sondebook.core.settings import Section
from sondebook.pipeline.settings import Settings

# What word processors put in place of quotes, minus signs and spaces.
_TYPOGRAPHY = str.maketrans("“”„‘’−\u00a0", '"""\'\'- ')
_ASSIGNMENT = re.compile(r"\s*(\w[\w. -]*?)\s*[=:]\s*([^\s#].*)")
_MEANT_ESCAPE = re.compile(r"\\\\|\\u[0-9a-fA-F]{4}")
_KIND_NAMES = {bool: "true or false", int: "a whole number", float: "a number", str: "text"}
_TRUTH = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}


def read_settings(path: Path, kinds: Iterable[type[Section]]) -> Settings:
    """Read a config file; an error names the line, and suggests the nearest name."""
    if (earlier := earlier_run(path)) is not None:
        return _Builder(kinds, path, []).build(earlier["settings"])
    text = read_text(path).translate(_TYPOGRAPHY)
    lines = [_as_toml(line) for line in text.splitlines()]
    try:
        tables = tomllib.loads("\n".join([*lines, ""]))
    except tomllib.TOMLDecodeError as error:
        place = re.search(r" \(at line (\d+), column \d+\)", str(error))
        cause = str(error).replace(place[0], "") if place else str(error)
        raise InputError(f"not TOML: {cause}", path, int(place[1]) if place else None) from error
    return _Builder(kinds, path, lines).build(tables)


def earlier_run(path: Path) -> dict[str, Any] | None:
    """The content of a config file that is a run's ``run.json``; TOML never opens with a brace."""
    text = read_text(path)
    if not text.lstrip().startswith("{"):
        return None
    try:
        summary: dict[str, Any] = json.loads(text)
    except json.JSONDecodeError as error:
        raise InputError(f"not JSON: {error.msg}", path, error.lineno) from error
    if not isinstance(summary.get("settings"), dict):
        raise InputError("is JSON, but no run.json: it has no settings", path)
    return summary


def settings_from_tables(tables: Mapping[str, Any], kinds: Iterable[type[Section]]) -> Settings:
    """Build settings from ``{"section": {"name": value}}``."""
    return _Builder(kinds, None, []).build(tables)


def _as_toml(line: str) -> str:
    """Mend ``some name: True`` and the like; a bare value becomes text, for its type to judge."""
    match = _ASSIGNMENT.match(line)
    if not match:
        return line
    name, value = re.sub(r"\s+", "_", match[1]), match[2]
    quoted = re.fullmatch(r'"([^"]*)"\s*(#.*)?', value)
    if quoted and "\\" in _MEANT_ESCAPE.sub("", quoted[1]):  # a Windows path
        value = json.dumps(quoted[1], ensure_ascii=False)
    elif value[0] not in "\"'[{":
        bare = value.partition("#")[0].strip()
        try:
            tomllib.loads(f"value = {bare}")
        except tomllib.TOMLDecodeError:
            value = json.dumps(bare, ensure_ascii=False)
    return f"{name} = {value}"


def _plain(name: str) -> str:
    return re.sub(r"[\s-]+", "_", name.strip().lower())


class _Builder:
    def __init__(self, kinds: Iterable[type[Section]], path: Path | None, lines: list[str]) -> None:
        self._kinds = {kind.section: kind for kind in kinds}
        self._path, self._lines = path, lines

    def build(self, tables: Mapping[str, Any]) -> Settings:
        self._refuse_repeats(tables)
        return Settings(*(self._section(name, table) for name, table in tables.items()))

    def _refuse_repeats(self, names: Iterable[str], *section: str) -> None:
        """TOML lets two spellings of one name pass, and the later would win in silence."""
        seen = set()
        for name in names:
            if _plain(name) in seen:
                raise self._error(f"{name} is given twice", *section, name)
            seen.add(_plain(name))

    def _section(self, name: str, table: Any) -> Section:
        if not isinstance(table, Mapping):
            raise self._error(f"{name} stands under no [section]{self._hint(name)}", name)
        kind = self._kinds.get(_plain(name))
        if kind is None:
            nearest = difflib.get_close_matches(_plain(name), self._kinds, 1, cutoff=0)[0]
            raise self._error(f"unknown section [{name}]; did you mean [{nearest}]?", name)
        self._refuse_repeats(table, name)
        hints = typing.get_type_hints(kind)
        known = {field.name.lower(): field.name for field in fields(kind)}
        values = {}
        for key, value in table.items():
            if _plain(key) not in known:
                cause = f"unknown setting {key} in [{name}]{self._hint(key, kind)}"
                raise self._error(cause, name, key)
            field = known[_plain(key)]
            try:
                values[field] = self._convert(value, hints[field])
            except ValueError as error:
                raise self._error(f"{key} must be {error}, not {value!r}", name, key) from None
        try:
            return kind(**values)
        except InputError as error:
            culprit = [key for key in table if _plain(key) in error.cause][:1]
            raise self._error(error.cause, name, *culprit) from None

    def _hint(self, key: str, here: type[Section] | None = None) -> str:
        def likeness(candidate: tuple[type[Section], str]) -> float:
            kind, name = candidate
            return difflib.SequenceMatcher(None, _plain(key), name).ratio() + 0.2 * (kind is here)

        everything = [(k, field.name) for k in self._kinds.values() for field in fields(k)]
        kind, name = max(everything, key=likeness)
        return f"; did you mean {name}" + ("?" if kind is here else f" in [{kind.section}]?")

    def _error(self, cause: str, *names: str) -> InputError:
        """An error at the line where the names, in turn, first stand."""
        line = 0
        for name in names:
            pattern = re.compile(rf"^[^#]*(?<!\w){re.escape(name)}[\"']?\s*[=.\]]")
            later = range(line, len(self._lines))
            line = next((n for n in later if pattern.match(self._lines[n])), line)
        return InputError(cause, self._path, line + 1 if self._lines else None)

    def _convert(self, value: Any, kind: Any) -> Any:
        """The value as that type; a ValueError says what it should have been."""
        origin, options = typing.get_origin(kind), typing.get_args(kind)
        if origin in (typing.Union, types.UnionType):
            return self._convert_to_any(value, options)
        if origin is Literal:
            for option in options:
                if _plain(str(option)) == _plain(str(value)):
                    return option
            raise ValueError(f"one of {', '.join(map(str, options))}")
        if origin is tuple:
            if isinstance(value, str) and options[0] in (int, float):
                value = re.split(r"\s*;\s*|,\s+", value.strip("()"))  # a list without brackets
            items = list(value) if isinstance(value, list | tuple) else [value]
            kinds = [options[0]] * len(items) if options[-1] is Ellipsis else options
            if len(kinds) != len(items):
                raise ValueError(f"a list of {len(kinds)} values")
            return tuple(map(self._convert, items, kinds))
        if origin in (dict, Mapping):
            if not isinstance(value, Mapping):
                raise ValueError('a table such as { name = "value" }')
            return {key: self._convert(item, options[1]) for key, item in value.items()}
        if kind is Path:
            return self._existing_path(value)
        return _convert_scalar(value, kind)

    def _convert_to_any(self, value: Any, kinds: tuple[Any, ...]) -> Any:
        if type(None) in kinds and str(value).lower() in ("none", ""):
            return None
        wanted = []
        for kind in sorted(kinds, key=lambda kind: kind is not type(value)):
            try:
                if kind is not type(None):
                    return self._convert(value, kind)
            except ValueError as error:
                wanted.append(str(error))
        raise ValueError(" or ".join(wanted))

    def _existing_path(self, value: Any) -> Path:
        folder = self._path.parent if self._path else Path()
        path = (folder / Path(str(value)).expanduser()).absolute()
        if not path.exists():
            raise ValueError("a path that exists (a relative one starts at the config file)")
        return path


def _convert_scalar(value: Any, kind: Any) -> Any:
    text = str(value).strip()
    if kind is bool and text.lower() in _TRUTH:
        return _TRUTH[text.lower()]
    if kind is str and not isinstance(value, list | Mapping):
        return text
    if kind in (int, float):
        if re.fullmatch(r"[+-]?[1-9]\d{0,2},\d{3}", text):
            raise ValueError("written with a decimal point and no thousands separator")
        try:
            number = float(text.replace(",", "."))
        except ValueError:
            number = float("nan")
        if math.isfinite(number) and (kind is float or number.is_integer()):
            return kind(number)
    raise ValueError(_KIND_NAMES[kind])
