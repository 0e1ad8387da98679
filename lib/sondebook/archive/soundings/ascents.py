"""Soundings as plain arrays. A Dataset costs milliseconds, so many small files share one."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from sondebook.archive.soundings.profiles import build_profiles, levels_of
from sondebook.archive.stations.ids import clean_id, clean_name
from sondebook.core.layout import SONDE_CODE, UNKNOWN_SONDE
from sondebook.core.log import grouped, logged

Arrays = dict[str, NDArray[Any]]

NO_TIME: np.datetime64 = np.datetime64("NaT", "s")
_SAME_PLACE_DEGREES = 0.05  # a design choice: launch pads of one site, or the rounding of one
_RIVAL_HOURS = range(-2, 3)  # the merge compares soundings of two files up to two hours apart


class Launch(NamedTuple):
    """What the header of one sounding says."""

    station: str
    time: np.datetime64
    release_time: np.datetime64
    latitude: float
    longitude: float
    elevation: float
    name: str = ""
    hour_known: bool = True
    sonde_code: int = UNKNOWN_SONDE


@dataclass
class Ascents:
    """One station's soundings in one file: the arguments of `build_profiles`, and the log."""

    station: str
    source: str
    soundings: Arrays
    levels: Arrays
    name: str
    elevation: NDArray[np.float64]
    """Of each sounding."""
    provider: str = ""
    id_is_guess: bool = False
    counts: Counter[str] = field(default_factory=Counter)
    notes: list[str] = field(default_factory=list)


def by_station(
    source: str, launches: Sequence[Launch], level_count: NDArray[Any], levels: Arrays
) -> Iterator[Ascents]:
    """Part a file's soundings, of which ``levels`` holds one after the other."""
    spellings = {station: clean_id(station) for station in {each.station for each in launches}}
    indices = defaultdict(list)
    for index, launch in enumerate(launches):
        indices[spellings[launch.station]].append(index)
    for station, own in indices.items():
        _, time, release, latitude, longitude, elevation, names, hour_known, codes = zip(
            *(launches[index] for index in own), strict=True
        )
        soundings = {
            "time": np.array(time, "datetime64[s]"),
            "release_time": np.array(release, "datetime64[s]"),
            "hour_known": np.array(hour_known),
            "latitude": np.array(latitude),
            "longitude": np.array(longitude),
            "level_count": level_count[own],
            SONDE_CODE: np.array(codes),
        }
        rows = levels_of(level_count, np.array(own)) if len(indices) > 1 else slice(None)
        own_levels = {name: values[rows] for name, values in levels.items()}
        name = clean_name(next(filter(None, reversed(names)), ""))
        yield Ascents(station, source, soundings, own_levels, name, np.array(elevation))


class Series:
    """Files of one station and place among which the merge would have nothing to choose."""

    def __init__(self, first: Ascents) -> None:
        self.files, self._kind, self._place = [first], _kind(first), _place(first)
        self._hours = set(_hours(first))

    def takes(self, file: Ascents) -> bool:
        """Add a file if it fits."""
        hours = _hours(file)
        if (
            _kind(file) != self._kind
            or any(
                abs(a - b) > _SAME_PLACE_DEGREES
                for a, b in zip(_place(file), self._place, strict=True)
            )
            or any(hour + near in self._hours for hour in hours for near in _RIVAL_HOURS)
        ):
            return False
        self.files.append(file)
        self._hours.update(hours)
        return True


def _kind(file: Ascents) -> tuple[Any, ...]:
    return file.station, file.soundings.keys(), file.levels.keys()


def _place(file: Ascents) -> list[float]:
    """Where the file begins and ends; an unknown place is far from any other."""
    ends = (
        float(file.soundings[name][end]) for name in ("latitude", "longitude") for end in (0, -1)
    )
    return [999.0 if np.isnan(value) else value for value in ends]


def _hours(file: Ascents) -> list[int]:
    return list(file.soundings["time"].astype("datetime64[h]").astype(np.int64).tolist())


def as_profiles(files: Sequence[Ascents]) -> xr.Dataset:
    """One Dataset of what a station has in several files of one format."""

    def joined(parts: Sequence[Arrays]) -> Arrays:
        if len(parts) == 1:
            return parts[0]
        return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}

    sizes = [len(file.elevation) for file in files]
    soundings = joined([file.soundings for file in files])
    soundings = soundings | {"source": np.repeat(np.arange(len(files)), sizes)}
    attributes: dict[str, Any] = {
        "name": next((file.name for file in files if file.name), ""),
        "sources": [file.source for file in files],
        "providers": list(dict.fromkeys(file.provider for file in files if file.provider)),
    }
    if any(file.id_is_guess for file in files):
        attributes["id_is_guess"] = True
    elevation = np.concatenate([file.elevation for file in files])
    if np.isfinite(elevation).any():
        attributes["elevation"] = float(np.nanmedian(elevation))
    levels = joined([file.levels for file in files])
    profiles = build_profiles(files[0].station, files[0].source, soundings, levels, **attributes)
    counts: Counter[str] = Counter()
    for file in files:
        counts.update(file.counts)
    return logged(profiles, counts, grouped(note for file in files for note in file.notes))
