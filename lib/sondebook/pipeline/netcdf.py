"""Writing a Dataset as compressed netCDF."""

import threading
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from sondebook.core.files import atomic_path

_TIME = {"units": "seconds since 1970-01-01 00:00:00", "calendar": "standard", "dtype": "float64"}
_CHUNK_VALUES = 2**16
# The netCDF library is not thread-safe, and a cluster's workers may have several threads.
_ONE_WRITER = threading.Lock()


def write_netcdf(data: xr.Dataset, path: Path) -> None:
    """Write atomically and without loss."""
    encoding = {name: _encoding(name in data.dims, data[name]) for name in data.variables}
    with _ONE_WRITER, atomic_path(path) as partial:
        try:
            data.to_netcdf(partial, engine="netcdf4", encoding=encoding)
        except RuntimeError as error:  # how the library reports a full disk
            raise OSError(f"{path}: could not be written; is the disk full? ({error})") from error


def _encoding(is_axis: bool, variable: xr.DataArray) -> dict[str, Any]:
    encoding: dict[str, Any] = {"_FillValue": None} if is_axis else {}
    if np.issubdtype(variable.dtype, np.datetime64):
        encoding |= _TIME
    if variable.ndim and variable.size and variable.dtype.kind not in "OUST":
        row = variable.size // variable.shape[0]
        rows = min(variable.shape[0], max(_CHUNK_VALUES // row, 1))
        chunks = (rows, *variable.shape[1:])
        encoding |= {"zlib": True, "complevel": 1, "shuffle": True, "chunksizes": chunks}
    return encoding
