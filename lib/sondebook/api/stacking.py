"""Several station files as one lazy Dataset.

xarray could align them, but makes a task of every run of times that a station has or lacks.
"""

import threading
import uuid
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from sondebook.core.errors import InputError

_NO_SOUNDING = {"b": False, "u": 0, "i": -1, "M": np.datetime64("NaT"), "f": np.nan}
_FACTS = {"station": "station", "station_name": "name"} | {
    key: key for key in ("latitude", "longitude", "elevation")
}
_OF_THE_RUN = ("sondebook_format", "sondebook_version", "method", "references", "source")
_ONE_READER = threading.Lock()  # the netCDF library is not thread-safe, and dask uses threads


def stack_stations(files: Sequence[Path], names: Sequence[str] | None) -> xr.Dataset:
    """Join stations along ``station``, on all their times; by default every variable on time."""
    import dask.array

    if not files:
        raise InputError("there is no station to stack")
    times, facts, offered = np.array([], "datetime64[ns]"), [], dict[str, xr.Variable]()
    for file in files:
        with _open(file) as station:
            times = np.union1d(times, station["time"].to_numpy())
            facts.append(station.attrs)
            on_time = (str(n) for n in station if station.variables[n].dims[:1] == ("time",))
            offered |= {name: station.variables[name] for name in on_time if name not in offered}
    if unknown := [name for name in names or () if name not in offered]:
        raise InputError(f"no variable {', '.join(unknown)} on time in the station files")
    stacked = {}
    for name in names or offered:
        like = offered[name]
        dims, sizes = ("station", *like.dims), (len(times), *like.shape[1:])
        values = dask.array.map_blocks(
            _Reader(files, name, times),
            chunks=((1,) * len(files), *((size,) for size in sizes)),
            dtype=like.dtype,
            meta=np.empty((0,) * len(dims), like.dtype),
            name=f"{name}-{uuid.uuid4().hex}",
        )
        stacked[name] = (dims, values, like.attrs)
    coords: dict[str, Any] = {n: ("station", [f[key] for f in facts]) for n, key in _FACTS.items()}
    coords |= {
        "time": ("time", times, station["time"].attrs),
        "pressure": station["pressure"].variable,
    }
    return xr.Dataset(
        stacked, coords, {key: facts[0][key] for key in _OF_THE_RUN if key in facts[0]}
    )


@dataclass(frozen=True)
class _Reader:
    files: Sequence[Path]
    name: str
    times: NDArray[np.datetime64]

    def __call__(self, block_info: dict[Any, Any]) -> NDArray[Any]:
        """One station's values at all the times."""
        block = block_info[None]
        values = np.full(block["chunk-shape"], _NO_SOUNDING[block["dtype"].kind], block["dtype"])
        with _ONE_READER, _open(self.files[block["chunk-location"][0]]) as station:
            if self.name in station:
                at = np.searchsorted(self.times, station["time"].to_numpy())
                values[0, at] = station[self.name].to_numpy()
        return values


def _open(file: Path) -> xr.Dataset:
    return xr.open_dataset(file, engine="netcdf4", decode_timedelta=False)
