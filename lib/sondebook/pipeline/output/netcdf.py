"""Writing compressed netCDF that xarray, CDO and NCO all read; equal values give equal bytes."""

import errno
import threading
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import product
from pathlib import Path
from typing import Any

import netCDF4
import numpy as np
import xarray as xr
from numpy.typing import NDArray

from sondebook.core.files import atomic_path
from sondebook.pipeline.output.hdf5_chunks import (
    Chunk,
    Chunks,
    can_write_chunks,
    packed,
    write_chunks,
)

_TIME_UNITS = {"units": "seconds since 1970-01-01 00:00:00", "calendar": "standard"}
_FILL = netCDF4.default_fillvals["f4"]  # NCO takes no NaN for missing
_LONGEST_CHUNK, _SAMPLE = 2**16, 2**12
# The netCDF library is not thread-safe, and a cluster's workers may have several threads.
_ONE_WRITER = threading.Lock()


@dataclass(frozen=True)
class Pending:
    """A variable that is stored piece by piece. The rest of it reads as missing, or as 0."""

    dims: tuple[str, ...]
    dtype: type[Any]
    attrs: Mapping[str, Any]
    chunks: tuple[int, ...]


def write_netcdf(data: xr.Dataset, path: Path) -> None:
    """Write atomically and without loss."""
    with open_netcdf(data, {}, path):
        pass


@contextmanager
def open_netcdf(
    data: xr.Dataset, pending: Mapping[str, Pending], path: Path
) -> Iterator[netCDF4.Dataset]:
    """Write ``data``, and hold the file open for `store` to fill the ``pending`` variables."""
    with _ONE_WRITER, atomic_path(path) as partial:
        try:
            with netCDF4.Dataset(partial, "w") as file:
                variables = _define_all(file, data, pending)
                left = _write_or_leave(file, variables)
                yield file
            if left:
                write_chunks(partial, left)
        except (RuntimeError, PermissionError) as error:
            # The library hides why a write failed; one more write brings the system's reason out.
            with partial.open("ab") as probe:
                probe.write(bytes(2**20))
            raise OSError(errno.EIO, str(error)) from error


def store(variable: netCDF4.Variable, where: Any, values: NDArray[Any]) -> None:
    """Write a part of a variable. What it reads as anyway is left out, and takes no room."""
    has_fill = values.dtype.kind == "f" or variable.chunking() != "contiguous"
    if not (has_fill and _is_blank(values)):
        variable[where] = _with_fill(values)


def _is_blank(values: NDArray[Any]) -> bool:
    if values.dtype.kind == "f":
        return bool(np.isnan(values).all())
    return values.dtype.kind in "iu" and not values.any()


def _with_fill(values: NDArray[Any]) -> NDArray[Any]:
    if values.dtype.kind == "f" and (missing := np.isnan(values)).any():
        values = values.copy()
        np.putmask(values, missing, _FILL)
    return values


def _define_all(
    file: netCDF4.Dataset, data: xr.Dataset, pending: Mapping[str, Pending]
) -> dict[str, xr.Variable]:
    """Lay the file out, and return the variables of ``data`` as it is to hold them."""
    # Scalars first: some readers take the first latitude that they meet for the station's.
    names = sorted(map(str, data.variables), key=lambda name: data.variables[name].ndim > 0)
    variables = {name: _encoded(name, data) for name in names}
    unlimited = data.encoding.get("unlimited_dims", ())
    file.setncatts({str(key): value for key, value in data.attrs.items()})
    described = [v.attrs for v in variables.values()] + [plan.attrs for plan in pending.values()]
    listed = {name for attrs in described for name in attrs.get("coordinates", "").split()}
    if others := [str(n) for n in data.coords if n not in data.dims and n not in listed]:
        file.setncattr("coordinates", " ".join(others))  # where xarray looks, and CDO does not
    for dimension, size in {d: n for v in variables.values() for d, n in v.sizes.items()}.items():
        file.createDimension(str(dimension), None if dimension in unlimited else size)
    for name, variable in variables.items():
        _define(file, name, variable)
    for name, plan in pending.items():
        options = _compressed(plan.dtype, plan.chunks, shuffle=True)
        file.createVariable(name, plan.dtype, plan.dims, **options).setncatts(dict(plan.attrs))
    file.set_auto_maskandscale(False)
    file.set_auto_chartostring(False)
    file.sync()
    for stored in file.variables.values():
        if stored.dtype.kind in "iu" and "_FillValue" in stored.ncattrs():
            stored.delncattr("_FillValue")  # HDF5 goes on giving 0, now as a value
    return variables


def _write_or_leave(
    file: netCDF4.Dataset, variables: Mapping[str, xr.Variable]
) -> dict[str, Chunks]:
    """Write the variables, but for those whose chunks are quicker to write once it is closed."""
    left = {}
    for name, variable in variables.items():
        stored, values = file.variables[name], variable.data
        if not values.size:
            continue
        if (shape := stored.chunking()) == "contiguous":
            store(stored, ..., values)
        elif _grows(file, variable) or not can_write_chunks():
            for where, chunk in _chunks(values, shape):
                store(stored, where, chunk)
        elif not _is_blank(values):
            left[name] = Chunks(_whole_chunks(values, shape), stored.filters()["shuffle"])
    return left


def _chunks(values: NDArray[Any], shape: list[int]) -> Iterator[tuple[Any, NDArray[Any]]]:
    """The place and the values of each chunk that is not blank."""
    if shape[-1] == 1:  # one pass over the values, and not one for each level
        values = np.asfortranarray(values)
    edges = [
        [slice(start, min(start + step, size)) for start in range(0, size, step)]
        for size, step in zip(values.shape, shape, strict=True)
    ]
    for where in product(*edges):
        if not _is_blank(values[where]):
            yield where, values[where]


def _whole_chunks(values: NDArray[Any], shape: list[int]) -> Iterator[Chunk]:
    """The same as HDF5 holds them: with the fill value, and of one shape even at the ends."""
    for where, chunk in _chunks(values, shape):
        if any(beyond := np.subtract(shape, chunk.shape).tolist()):
            chunk = np.pad(chunk, [(0, size) for size in beyond])
        yield Chunk(tuple(part.start for part in where), _with_fill(chunk))


def _encoded(name: str, data: xr.Dataset) -> xr.Variable:
    """A variable in a type that netCDF has, with the attributes from which xarray restores it."""
    variable = data.variables[name]
    dims, values, attrs = variable.dims, variable.to_numpy(), dict(variable.attrs)
    if values.dtype.kind == "M":
        values = np.asarray((values - np.datetime64("1970-01-01", "s")) / np.timedelta64(1, "s"))
        attrs |= {} if name == "time_bounds" else _TIME_UNITS  # bounds inherit theirs
    elif values.dtype.kind == "b":
        values, attrs["dtype"] = values.view(np.int8), "bool"
    elif values.dtype.kind in "OUT":  # as characters, since strings crash NCO's averages
        text = np.array([str(item).encode() for item in values.flat], bytes)
        values = text.view("S1").reshape(*values.shape, text.itemsize)
        dims, attrs["_Encoding"] = (*dims, f"{name}_length"), "utf-8"
    if "coordinates" in variable.encoding:
        attrs["coordinates"] = variable.encoding["coordinates"]
    return xr.Variable(dims, values, attrs)


def _define(file: netCDF4.Dataset, name: str, variable: xr.Variable) -> None:
    options: dict[str, Any] = {}
    is_large = variable.nbytes > 2048  # the index of a compressed variable takes 2 kB
    if variable.size and variable.dtype.kind in "iuf" and (is_large or _grows(file, variable)):
        length, *others = variable.shape
        others = [1] if _is_by_level(variable) else others
        pieces = -(-length // max(_LONGEST_CHUNK // int(np.prod(others)), 1))
        options |= _compressed(
            variable.dtype, (-(-length // pieces), *others), _gains_by_shuffle(variable)
        )
    if variable.dtype.kind == "f":
        options["fill_value"] = None if name in (*variable.dims, "time_bounds") else _FILL
    dims = tuple(map(str, variable.dims))
    file.createVariable(name, variable.dtype, dims, **options).setncatts(variable.attrs)


def _grows(file: netCDF4.Dataset, variable: xr.Variable) -> bool:
    return any(file.dimensions[str(dimension)].isunlimited() for dimension in variable.dims)


def _compressed(dtype: Any, chunks: tuple[int, ...], shuffle: bool) -> dict[str, Any]:
    # Whole chunks are written once each, so that a cache of them would only hold memory.
    return {
        "fill_value": _FILL if np.dtype(dtype).kind == "f" else 0,
        "zlib": True,
        "complevel": 4,
        "shuffle": shuffle,
        "chunksizes": chunks,
        "chunk_cache": 1,
    }


def _is_by_level(variable: xr.Variable) -> bool:
    """A level's values resemble each other more than a sounding's do, and are read together."""
    return variable.dims == ("time", "pressure")


def _gains_by_shuffle(variable: xr.Variable) -> bool:
    """Try a sample: smooth values pack better byte by byte, and recurring reports whole."""
    if variable.dtype.kind != "f":
        return True
    values = variable.data[:, 1::3].T if _is_by_level(variable) else variable.data.reshape(1, -1)
    rows = values[:, values.shape[1] // 3 :][:, : _SAMPLE // 2]
    sample = rows[np.isfinite(rows)][: 2 * _SAMPLE]
    return len(packed(sample, shuffle=True)) <= len(packed(sample, shuffle=False))
