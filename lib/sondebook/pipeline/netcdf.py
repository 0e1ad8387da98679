"""Writing a Dataset as compressed netCDF."""

import threading
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from sondebook.core.files import atomic_path

_TIME = {"units": "seconds since 1970-01-01 00:00:00", "calendar": "standard"}
_CHUNK_VALUES = 2**16
# The netCDF library is not thread-safe, and a cluster's workers may have several threads.
_ONE_WRITER = threading.Lock()


def write_netcdf(data: xr.Dataset, path: Path) -> None:
    """Write atomically and without loss."""
    data = data.assign(
        {name: _as_seconds(data[name]) for name in data.variables if _is_time(data[name])}
    )
    encoding = {name: _encoding(name in data.dims, data[name]) for name in data.variables}
    with _ONE_WRITER, atomic_path(path) as partial:
        try:
            data.to_netcdf(partial, engine="netcdf4", encoding=encoding)
        except RuntimeError as error:  # how the library reports a full disk
            raise OSError(f"{path}: could not be written; is the disk full? ({error})") from error


def _is_time(variable: xr.DataArray) -> bool:
    return bool(np.issubdtype(variable.dtype, np.datetime64))


def _as_seconds(times: xr.DataArray) -> xr.Variable:
    """Encoded here, since xarray cannot encode times that are all missing."""
    seconds = (times.to_numpy() - np.datetime64("1970-01-01", "s")) / np.timedelta64(1, "s")
    return xr.Variable(times.dims, seconds, times.attrs | _TIME)


def _encoding(is_axis: bool, variable: xr.DataArray) -> dict[str, Any]:
    encoding: dict[str, Any] = {"_FillValue": None} if is_axis else {}
    if variable.ndim and variable.size and variable.dtype.kind not in "OUST":
        row = variable.size // variable.shape[0]
        rows = min(variable.shape[0], max(_CHUNK_VALUES // row, 1))
        chunks = (rows, *variable.shape[1:])
        encoding |= {"zlib": True, "complevel": 1, "shuffle": True, "chunksizes": chunks}
    return encoding
