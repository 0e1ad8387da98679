"""Reading every input file once, and working out which stations the files hold."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from sondebook.archive.soundings.describe import describe
from sondebook.archive.soundings.merge import MergeSettings, merge_profiles, plan_stations
from sondebook.archive.soundings.reading import ReadSettings, read_file
from sondebook.core.errors import InputError
from sondebook.pipeline import cache
from sondebook.pipeline.code_digest import code_digest
from sondebook.pipeline.fingerprint import FileStamp, digest, stamp
from sondebook.pipeline.selection import Selection
from sondebook.pipeline.settings import Settings
from sondebook.pipeline.task import Task
from sondebook.pipeline.workers import Workers

_FILES = "input files"
_HEAVY_BYTES = 50_000_000  # about the packed input that one core reads while workers start


@dataclass(frozen=True)
class Station:
    """Where a station is, and the task that gives its merged soundings."""

    latitude: float
    longitude: float
    mobile: bool
    soundings: int
    profiles: Task


@dataclass
class Inventory:
    """What the input files hold."""

    stations: dict[str, Station] = field(default_factory=dict)
    checksums: dict[Path, str] = field(default_factory=dict)
    refused: dict[Path, str] = field(default_factory=dict)


def take_inventory(
    files: Sequence[Path], folder: Path, settings: Settings, selection: Selection, workers: Workers
) -> Inventory:
    """Read the files that the cache lacks, and group their soundings by station."""
    inventory = Inventory()
    stamps = _stamp_files(files, folder, inventory.refused)
    inventory.checksums = {path: known.sha256 for path, known in stamps.items()}
    reading = settings.get(ReadSettings)
    tasks = {path: _reading_task(path, stamps[path], folder, reading) for path in stamps}
    unread = [path for path, task in tasks.items() if not _is_whole(task)]
    heavy = sum(stamps[path].size for path in unread) > _HEAVY_BYTES
    failures = workers.run([[tasks[path]] for path in unread], "Reading files", heavy)

    parts: list[tuple[Path, dict[str, Any]]] = []
    for path, task in tasks.items():
        if task.key in failures:
            reason = failures[task.key].reason
            inventory.refused[path] = reason if path.name in reason else f"{path}: {reason}"
        elif task.entry:
            cache.drop_superseded(task.entry)
            parts += [(task.entry.parent / name, about) for name, about in cache.load(task.entry)]
    if inventory.refused and (reading.strict or not parts):
        raise InputError("\n".join(inventory.refused.values()))

    plan = plan_stations([about for _, about in parts], settings.get(MergeSettings))
    groups = {station: [parts[index] for index in plan[station]] for station in sorted(plan)}
    for station in selection.choose({s: [about for _, about in g] for s, g in groups.items()}):
        inventory.stations[station] = _station(station, groups[station], selection)
    return inventory


def read_into_cache(
    path: Path, settings: ReadSettings, entry: Path
) -> list[tuple[str, dict[str, Any]]]:
    """Cache each station's part of a file beside ``entry``; list their names and descriptions."""
    parts = []
    for index, profiles in enumerate(read_file(path, settings)):
        part = entry.with_name(entry.name.replace("contents@", f"part{index}@"))
        cache.save(part, profiles)
        cache.drop_superseded(part)
        parts.append((part.name, describe(profiles)))
    return parts


def merge_from_cache(station: str, parts: Sequence[Path], selection: Selection) -> xr.Dataset:
    """A station's soundings from its cached parts, the earlier part winning."""
    merged = merge_profiles([cache.load(part) for part in parts])
    return selection.cut(merged.assign_attrs(station=station))


def _stamp_files(
    files: Sequence[Path], folder: Path, refused: dict[Path, str]
) -> dict[Path, FileStamp]:
    entry = cache.entry_path(folder, _FILES, "stamps", "all")
    known: dict[Path, FileStamp] = {}
    with suppress(cache.DamagedEntryError):
        known = cache.load(entry)
    stamps = {}
    for path in files:
        try:
            stamps[path] = stamp(path, known.get(path.absolute()))
        except OSError as error:
            refused[path] = f"{path}: {error.strerror}"
    cache.save(entry, {path.absolute(): value for path, value in stamps.items()})
    return stamps


def _reading_task(path: Path, known: FileStamp, folder: Path, settings: ReadSettings) -> Task:
    path = path.absolute()  # workers have another working directory
    key = digest(str(path), known.sha256, settings, code_digest(read_into_cache))
    entry = cache.entry_path(folder / _FILES, digest(str(path)), "contents", key)
    return Task(key, read_into_cache, (path, settings, entry), entry)


def _is_whole(task: Task) -> bool:
    """Tell whether a file's parts are all cached; if not, make its task run again."""
    assert task.entry is not None
    with suppress(cache.DamagedEntryError):
        if all((task.entry.parent / name).exists() for name, _ in cache.load(task.entry)):
            return True
    task.entry.unlink(missing_ok=True)
    return False


def _station(
    station: str, parts: Sequence[tuple[Path, dict[str, Any]]], selection: Selection
) -> Station:
    entries, descriptions = zip(*parts, strict=True)
    placed = [about for about in descriptions if _is_placed(about)]
    code = code_digest(merge_from_cache)
    key = digest(station, [entry.name for entry in entries], selection.start, selection.end, code)
    return Station(
        latitude=placed[0]["latitude"] if placed else float("nan"),
        longitude=placed[0]["longitude"] if placed else float("nan"),
        mobile=any(about["mobile"] for about in descriptions),
        soundings=sum(about["soundings"] for about in descriptions),
        profiles=Task(key, merge_from_cache, (station, entries, selection)),
    )


def _is_placed(about: dict[str, Any]) -> bool:
    return bool(np.isfinite(np.array([about["latitude"], about["longitude"]], float)).all())
