"""Describing every station in some files, without ever holding them all in memory."""

import pickle
import tempfile
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import xarray as xr

from sondebook.archive.soundings.describe import describe
from sondebook.archive.soundings.merge import MergeSettings, merge_profiles, plan_stations
from sondebook.archive.soundings.reading import ReadSettings, read_file
from sondebook.core.errors import InputError

# Past this much in the scratch file, a station's own file is read again rather than stored.
_SCRATCH_BYTES = 2**28


@dataclass(frozen=True)
class Survey:
    """`describe` of each merged station, and why files were refused."""

    stations: list[dict[str, Any]]
    refused: list[InputError]


def survey(
    files: Iterable[Path], reading: ReadSettings | None = None, merging: MergeSettings | None = None
) -> Survey:
    """Read and merge as a run does, one station at a time."""
    reading = reading or ReadSettings()
    descriptions, refused = [], []
    places: list[int | Path] = []
    with tempfile.TemporaryFile() as scratch:
        for path in files:
            try:
                parts = read_file(path, reading)
            except InputError as error:
                if reading.strict:
                    raise
                refused.append(error.with_traceback(None))
                continue
            is_stored = len(parts) > 1 or scratch.tell() < _SCRATCH_BYTES
            for part in parts:
                descriptions.append(describe(merge_profiles([part])))
                places.append(scratch.tell() if is_stored else path)
                if is_stored:
                    pickle.dump(part, scratch, pickle.HIGHEST_PROTOCOL)

        def load(place: int | Path) -> xr.Dataset:
            if isinstance(place, Path):
                return read_file(place, reading)[0]
            scratch.seek(place)
            return pickle.load(scratch)

        stations = [
            descriptions[indices[0]]
            if len(indices) == 1
            else describe(merge_profiles([load(places[index]) for index in indices]))
            for indices in plan_stations(descriptions, merging).values()
        ]
    return Survey(stations, refused)
