"""Writing compressed netCDF that xarray, CDO and NCO all read; equal values give equal bytes."""

import errno
import threading
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import netCDF4
import numpy as np
import xarray as xr
from numpy.typing import NDArray

from sondebook.core.files import atomic_path
from sondebook.core.layout import RAW
from sondebook.core.levels import held_levels

_TIME = {"units": "seconds since 1970-01-01 00:00:00", "calendar": "standard"}
_FILL = netCDF4.default_fillvals["f4"]  # NCO takes no NaN for missing
_BY_LEVEL = ("time", "pressure")
_LEVEL, _LONGEST_CHUNK = 1, 2**16
_SMALL_BYTES = 2048  # the index of a compressed variable takes as much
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
    # Scalars first: some readers take the first latitude that they meet for the station's.
    names = sorted(map(str, data.variables), key=lambda name: data.variables[name].ndim > 0)
    variables = {name: _storable(name, data.variables[name]) for name in names}
    sizes = {str(dim): size for each in variables.values() for dim, size in each.sizes.items()}
    unlimited = data.encoding.get("unlimited_dims", ())
    with _writing(path) as partial, netCDF4.Dataset(partial, "w") as file:
        file.setncatts(data.attrs | _unnamed_coordinates(data, variables))
        for dim in sorted(sizes, key=lambda dim: dim not in unlimited):
            file.createDimension(dim, None if dim in unlimited else sizes[dim])
        # All is defined before anything is stored, since each return to defining is slow.
        for name, variable in variables.items():
            dims, layout = tuple(map(str, variable.dims)), _layout(name, variable)
            file.createVariable(name, variable.dtype, dims, **layout).setncatts(variable.attrs)
        for name, plan in pending.items():
            fill = _FILL if np.dtype(plan.dtype).kind == "f" else 0
            layout = {"zlib": True, "chunksizes": plan.chunks, "fill_value": fill}
            file.createVariable(name, plan.dtype, plan.dims, **layout).setncatts(plan.attrs)
        file.set_auto_maskandscale(False)
        file.set_auto_chartostring(False)
        file.sync()
        for name, variable in variables.items():
            if "_FillValue" in file[name].ncattrs() and not unlimited:
                _store_held(file[name], variable.to_numpy())
            else:
                store(file[name], ..., variable.to_numpy())
        for target in file.variables.values():
            if getattr(target, "_FillValue", None) == 0:
                target.delncattr("_FillValue")  # HDF5 goes on giving 0, now as a value
        yield file


def store(variable: netCDF4.Variable, where: Any, values: NDArray[Any]) -> None:
    """Write a part of a variable."""
    is_float = values.dtype.kind == "f"
    variable[where] = np.where(np.isnan(values), _FILL, values) if is_float else values


def _store_held(variable: netCDF4.Variable, values: NDArray[Any]) -> None:
    """Leave out what reads back the same unwritten: blank variables, and blank outer levels."""
    if variable.dimensions == _BY_LEVEL:
        if len(levels := np.flatnonzero(held_levels(values))):
            where = np.s_[:, levels[0] : levels[-1] + 1]
            store(variable, where, values[where])
    elif not np.isnan(values).all():
        store(variable, ..., values)


@contextmanager
def _writing(path: Path) -> Iterator[Path]:
    with _ONE_WRITER, atomic_path(path) as partial:
        # Outside the main thread, netCDF may print HDF5's error stack for a file not yet there.
        partial.touch()
        # Each chunk is written once, so a cache would only hold the whole file until it is closed.
        usual = netCDF4.get_chunk_cache()
        netCDF4.set_chunk_cache(1)
        try:
            yield partial
        except (RuntimeError, PermissionError) as error:
            # The library hides why a write failed; one more write brings the system's reason out.
            with partial.open("ab") as probe:
                probe.write(bytes(2**20))
            raise OSError(errno.EIO, str(error)) from error
        finally:
            netCDF4.set_chunk_cache(*usual)


def _storable(name: str, variable: xr.Variable) -> xr.Variable:
    """The variable in a type that netCDF has, marked so that xarray restores its own."""
    dims, values, attrs = variable.dims, variable.to_numpy(), dict(variable.attrs)
    if coordinates := variable.encoding.get("coordinates"):
        attrs.setdefault("coordinates", coordinates)
    if values.dtype.kind == "M":
        values = (values - np.datetime64(0, "s")) / np.timedelta64(1, "s")
        attrs |= {} if name == "time_bounds" else _TIME  # bounds inherit theirs
    elif values.dtype.kind == "b":
        values, attrs["dtype"] = values.astype(np.int8), "bool"
    elif values.dtype.kind in "OUT":  # as characters, since strings crash NCO's averages
        words = np.array([word.encode() for word in values.ravel()], "S")
        values = words.view("S1").reshape(*values.shape, words.itemsize)
        dims, attrs["_Encoding"] = (*dims, f"{name}_length"), "utf-8"
    return xr.Variable(dims, values, attrs)


def _unnamed_coordinates(data: xr.Dataset, variables: Mapping[str, xr.Variable]) -> dict[str, str]:
    """The global attribute from which xarray learns of the coordinates that no variable names."""
    named = " ".join(each.attrs.get("coordinates", "") for each in variables.values()).split()
    others = sorted(map(str, {*data.coords} - {*data.dims, *named}))
    return {"coordinates": " ".join(others)} if others else {}


def _layout(name: str, variable: xr.Variable) -> dict[str, Any]:
    """How a variable is stored, as arguments of ``createVariable``."""
    layout: dict[str, Any] = {}
    if variable.dtype.kind == "f" and name not in (*variable.dims, "time_bounds"):
        layout["fill_value"] = _FILL
    elif variable.dims == _BY_LEVEL:
        layout["fill_value"] = 0
    if variable.nbytes > _SMALL_BYTES and variable.dtype.kind != "S":
        length, *others = variable.shape
        if variable.dims == _BY_LEVEL:
            others = [1]  # a level's values resemble each other, and are read together
        pieces = -(-length // max(_LONGEST_CHUNK // int(np.prod(others)), 1))
        layout |= {
            "zlib": True,
            "complevel": _LEVEL,
            "chunksizes": (-(-length // pieces), *others),
            # Smooth values pack better byte by byte, and reports that recur pack better whole.
            "shuffle": not name.endswith(RAW),
        }
    return layout
