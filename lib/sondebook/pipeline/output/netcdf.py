"""Writing a Dataset as compressed netCDF.

The netCDF library lays the file out. The values are compressed here, by zlib's quick run-length
strategy, and stored as ready chunks; any netCDF-4 reader inflates them as usual.
"""

import io
import threading
import zlib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import h5py
import netCDF4
import numpy as np
import xarray as xr
from numpy.typing import NDArray

from sondebook.core.files import atomic_path

_TIME = {"units": "seconds since 1970-01-01 00:00:00", "calendar": "standard"}
_CHUNK_VALUES = 2**16
# The netCDF library is not thread-safe, and a cluster's workers may have several threads.
_ONE_WRITER = threading.Lock()


def write_netcdf(data: xr.Dataset, path: Path) -> None:
    """Write atomically and without loss."""
    variables = {str(name): _encoded(str(name), data) for name in data.variables}
    with _ONE_WRITER, atomic_path(path) as partial:
        try:
            _lay_out(variables, data, partial)
        except (RuntimeError, PermissionError) as error:  # how the library reports a full disk
            raise OSError(f"{path}: could not be written; is the disk full? ({error})") from error
        # In memory, since HDF5 does not survive a failed write and plain Python does.
        image = io.BytesIO(partial.read_bytes())
        with h5py.File(image, "r+") as file:
            for name, variable in variables.items():
                if _is_compressed(name, variable):
                    _store_chunks(file[name], variable.to_numpy())
        partial.write_bytes(image.getbuffer())


def _encoded(name: str, data: xr.Dataset) -> xr.Variable:
    """A variable in a type that netCDF has, with the attributes from which xarray restores it."""
    variable = data.variables[name]
    values, attrs = variable.to_numpy(), dict(variable.attrs)
    if values.dtype.kind == "M":
        values = (values - np.datetime64("1970-01-01", "s")) / np.timedelta64(1, "s")
        attrs |= _TIME
    elif values.dtype.kind == "b":
        values, attrs["dtype"] = values.view(np.int8), "bool"
    auxiliary = [
        str(other)
        for other in data.coords
        if other not in data.dims and set(data.variables[other].dims) <= set(variable.dims)
    ]
    if auxiliary and name not in data.coords:
        attrs["coordinates"] = variable.encoding.get("coordinates") or " ".join(auxiliary)
    return xr.Variable(variable.dims, values, attrs)


def _is_compressed(name: str, variable: xr.Variable) -> bool:
    is_array = variable.ndim > 0 and variable.size > 0 and variable.dtype.kind in "iuf"
    return is_array and name not in variable.dims


def _lay_out(variables: Mapping[str, xr.Variable], data: xr.Dataset, path: Path) -> None:
    """Define everything, and write the axes and texts."""
    with netCDF4.Dataset(path, "w") as file:
        file.setncatts({str(key): value for key, value in data.attrs.items()})
        for dimension, size in data.sizes.items():
            file.createDimension(str(dimension), size)
        for name, variable in variables.items():
            options: dict[str, Any] = {}
            if variable.dtype.kind == "f" and name not in variable.dims:
                options["fill_value"] = np.nan
            if _is_compressed(name, variable):
                row = variable.size // variable.shape[0]
                chunks = -(-variable.shape[0] // max(_CHUNK_VALUES // row, 1))
                shape = (-(-variable.shape[0] // chunks), *variable.shape[1:])
                options |= {"zlib": True, "complevel": 1, "shuffle": True, "chunksizes": shape}
            kind: Any = str if variable.dtype.kind in "OUT" else variable.dtype
            stored = file.createVariable(name, kind, tuple(map(str, variable.dims)), **options)
            stored.setncatts(variable.attrs)
        for name, variable in variables.items():
            if variable.size and not _is_compressed(name, variable):
                values = variable.to_numpy()
                file[name][...] = values.astype(object) if values.dtype.kind in "UT" else values


def _store_chunks(stored: h5py.Dataset, values: NDArray[Any]) -> None:
    chunk = np.zeros(stored.chunks, stored.dtype)
    shuffled = chunk.reshape(-1).view(np.uint8).reshape(-1, chunk.itemsize).T
    for start in range(0, len(values), len(chunk)):
        rows = values[start : start + len(chunk)]
        chunk[: len(rows)] = rows  # what lies past the end is never read
        # isal is faster, but does not always give the same bytes for the same input.
        packer = zlib.compressobj(1, strategy=zlib.Z_RLE)
        packed = packer.compress(np.ascontiguousarray(shuffled).data) + packer.flush()
        stored.id.write_direct_chunk((start, *[0] * (values.ndim - 1)), packed)
