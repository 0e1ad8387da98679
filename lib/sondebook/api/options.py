"""The forms in which the public functions take paths and settings."""

from collections.abc import Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import Any

from sondebook.pipeline.config_file import read_settings, settings_from_tables
from sondebook.pipeline.output.run_summary import run_sections as sections_of
from sondebook.pipeline.selection import Selection
from sondebook.pipeline.settings import Settings

PathName = str | PathLike[str]
Paths = PathName | Sequence[PathName]
Config = PathName | Mapping[str, Mapping[str, Any]] | None


def as_paths(given: Paths | None) -> list[Path]:
    """No, one or several paths as a list."""
    names = [given] if isinstance(given, str | PathLike) else given or []
    return [Path(name).expanduser() for name in names]


def as_selection(stations: str | Sequence[str], start: str | None, end: str | None) -> Selection:
    """One or several stations, and two dates; a WMO number or a year may come as a number."""
    named = [stations] if isinstance(stations, str | int) else stations
    return Selection(tuple(map(str, named)), start and str(start), end and str(end))


def as_settings(config: Config) -> Settings:
    """Settings from a TOML file, a mapping of the same shape, or a run's ``run.json``."""
    if config is None:
        return Settings()
    if isinstance(config, Mapping):
        return settings_from_tables(config, sections_of())
    return read_settings(Path(config).expanduser(), sections_of())
