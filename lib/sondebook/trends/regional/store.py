"""Every station's monthly series in one file, which can be read a variable at a time."""

import hashlib
import json
import zipfile
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any

import pandas as pd

from sondebook.core.files import atomic_path
from sondebook.trends.regional.station_series import GROUND, MEMBERS, Members, Series, unpack

_LAYOUT = 1  # to be raised when an entry changes its meaning


def store_label(summary: Mapping[str, Any]) -> bytes:
    """What ties a store to the content of its run's ``run.json``."""
    return hashlib.sha256(json.dumps([_LAYOUT, summary]).encode()).hexdigest().encode()


@contextmanager
def writing_store(
    path: Path, label: bytes = b""
) -> Iterator[Callable[[str, Mapping[str, bytes]], None]]:
    """Yield a function that takes a station's id and its entries."""
    with atomic_path(path) as partial, zipfile.ZipFile(partial, "w") as file:
        file.comment = label

        def add(station: str, entries: Mapping[str, bytes]) -> None:
            for name, entry in entries.items():
                file.writestr(zipfile.ZipInfo(_key(station, name)), entry)

        yield add


def is_current(path: Path, label: bytes) -> bool:
    """Whether there is a store, and it is whole and was written by the run with that label."""
    with suppress(OSError, zipfile.BadZipFile), zipfile.ZipFile(path) as file:
        return file.comment == label and file.testzip() is None
    return False


def places_of(summary: Mapping[str, Any]) -> pd.DataFrame:
    """By the id of each finished station: ``latitude``, ``longitude`` and ``mobile``."""
    done = {name: s for name, s in summary["stations"].items() if s["status"] == "done"}
    facts = {"latitude": float, "longitude": float, "mobile": bool}
    rows = [[station.get(fact) for fact in facts] for station in done.values()]
    places = pd.DataFrame(rows, list(done), list(facts)).astype(facts)
    places.loc[places["mobile"], ["latitude", "longitude"]] = float("nan")
    return places


def _key(station: str, name: str) -> str:
    return f"{station.encode().hex()}/{name}"


class Store:
    """The finished stations of a run, from one or more files; the first with an entry gives it."""

    def __init__(self, summary: Mapping[str, Any], paths: list[Path], closing: ExitStack) -> None:
        self.places = places_of(summary)
        files = [closing.enter_context(zipfile.ZipFile(path)) for path in paths]
        self._files = {name: file for file in reversed(files) for name in file.namelist()}
        self.variables = {name.split("/")[1] for name in self._files} - {GROUND}
        """The names under which any station has a series."""

    def entry(self, station: str, name: str) -> list[Any] | None:
        """The arrays of one entry, if the station has it."""
        key = _key(station, name)
        return unpack(self._files[key].read(key)) if key in self._files else None

    def series(self, station: str, name: str, launches: str) -> Series | None:
        """A station's anomalies."""
        found = self.entry(station, f"{name}/{launches}")
        return Series(int(found[0]), *found[1:]) if found else None

    def members(self, station: str, name: str) -> Members | None:
        """A station's part of the joint ensemble."""
        found = self.entry(station, f"{name}/{MEMBERS}")
        return Members(int(found[0]), *found[1:]) if found else None

    def ground(self, station: str) -> float:
        """The usual pressure at the ground, in hPa."""
        return float((self.entry(station, GROUND) or [float("nan")])[0])
