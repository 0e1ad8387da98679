"""One place's series from CF netCDF grids, such as ERA5's and NCEP's."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import netCDF4
import numpy as np
import xarray as xr
from numpy.typing import NDArray

from sondebook.archive.reference.quantities import PRESSURE, quantity_named, to_own_unit, units_of
from sondebook.archive.units import plain_unit
from sondebook.core import layout
from sondebook.core.errors import InputError

Floats = NDArray[np.float64]
Weights = tuple[NDArray[np.intp], Floats]

_AXES = {
    "latitude": ("lat", "latitude", "degreesnorth"),
    "longitude": ("lon", "longitude", "degreeseast"),
    "pressure": ("level", "lev", "plev", "pressure", "pressure_level", "air_pressure", "hpa", "pa"),
    "time": ("time", "valid_time", "month", "date"),
}


def is_netcdf(path: Path) -> bool:
    """Tell a netCDF file by its first bytes."""
    with path.open("rb") as file:
        return file.read(4).startswith((b"CDF\x01", b"CDF\x02", b"CDF\x05", b"\x89HDF"))


def grid_series(
    path: Path, latitude: float, longitude: float, bilinear: bool = False
) -> Iterator[tuple[str, NDArray[np.datetime64], Floats]]:
    """Each known quantity with its times and its values on (time, mandatory level).

    Nothing comes from a grid that does not reach the place. Of a file with none of the known
    quantities on pressure levels, an `InputError` says so.
    """
    try:
        with xr.open_dataset(path, engine="netcdf4", decode_times=False) as grid:
            usable = [
                (quantity, variable, axes)
                for variable in grid.values()
                if (quantity := _quantity(variable)) and (axes := _axes(variable))
            ]
            if not usable:
                held = ", ".join(map(str, grid.data_vars)) or "nothing"
                raise InputError(
                    "no temperature, humidity, wind or height on time, pressure, latitude and "
                    f"longitude; the file holds {held}",
                    path,
                )
            for quantity, variable, axes in usable:
                at_place = _at_place(variable, axes, latitude, longitude, bilinear)
                if at_place is not None:
                    values = _on_mandatory_levels(at_place, variable[axes["pressure"]], path)
                    factor, offset = _conversion(quantity, variable, path)
                    yield quantity, _times(variable[axes["time"]], path), values * factor + offset
    except (OSError, RuntimeError) as error:
        raise InputError(f"not a readable netCDF file ({error})", path) from error


def _spelling(variable: xr.DataArray) -> str:
    return plain_unit(str(variable.attrs.get("units", "")))


def _quantity(variable: xr.DataArray) -> str | None:
    by_standard = quantity_named(variable.attrs.get("standard_name", ""))
    quantity = by_standard or quantity_named(str(variable.name))
    return None if quantity == PRESSURE else quantity


def _axes(variable: xr.DataArray) -> dict[str, str] | None:
    """The coordinates that play the four parts; a single level or place may be a scalar."""
    found: dict[str, str] = {}
    for name in sorted(map(str, variable.coords), key=lambda name: name not in variable.dims):
        coordinate = variable[name]
        clues = {name.lower(), coordinate.attrs.get("standard_name"), _spelling(coordinate)}
        clues |= {"time"} if " since " in str(coordinate.attrs.get("units")) else set()
        for part, words in _AXES.items():
            if coordinate.ndim <= 1 and clues & set(words):
                found.setdefault(part, name)
    return found if len(found) == len(_AXES) else None


def _at_place(
    variable: xr.DataArray, axes: dict[str, str], latitude: float, longitude: float, bilinear: bool
) -> Floats | None:
    """The values on (time, level), read without loading the rest of the grid."""
    north = np.atleast_1d(variable[axes["latitude"]].to_numpy()) - latitude
    east = (np.atleast_1d(variable[axes["longitude"]].to_numpy()) - longitude + 180) % 360 - 180
    rows, columns = _around(north, bilinear), _around(east, bilinear)
    if rows is None or columns is None:
        return None
    dims = {part: next(iter(variable[name].dims), f"_{part}") for part, name in axes.items()}
    chosen = {dims["latitude"]: rows[0], dims["longitude"]: columns[0]}
    near = variable.variable.isel(chosen, missing_dims="ignore").load()
    order = [dims[part] for part in ("time", "pressure", "latitude", "longitude")]
    others = [dim for dim in near.dims if dim not in order]
    values = near.set_dims([*order, *others]).to_numpy().astype(float)
    # ERA5 spreads its final and its preliminary months over "expver"; members are averaged too.
    values = values.reshape(*values.shape[:4], -1)
    with np.errstate(invalid="ignore"):
        values = np.nansum(values, -1) / np.isfinite(values).sum(-1)
    return values @ columns[1] @ rows[1]


def _around(offsets: Floats, bilinear: bool) -> Weights | None:
    """The grid lines to use and their weights, given each line's offset from the place."""
    spacing = np.median(np.diff(np.unique(offsets))) if len(np.unique(offsets)) > 1 else 2.5
    nearest = np.argmin(np.abs(offsets))
    if not abs(offsets[nearest]) <= spacing * 0.501:
        return None
    beyond = np.flatnonzero((offsets * offsets[nearest] < 0) & (np.abs(offsets) <= spacing * 1.5))
    if not bilinear or not len(beyond):
        return np.array([nearest]), np.ones(1)
    lines = np.sort([nearest, beyond[np.argmin(np.abs(offsets[beyond]))]])
    distances = np.abs(offsets[lines])
    return lines, distances[::-1] / distances.sum()


def _on_mandatory_levels(values: Floats, levels: xr.DataArray, path: Path) -> Floats:
    pressure = np.atleast_1d(levels.to_numpy()) * _conversion(PRESSURE, levels, path)[0]
    same = np.isclose(layout.MANDATORY_HPA[:, None], pressure, rtol=1e-3)
    return np.where(same.any(1), values[:, same.argmax(1)], np.nan)


def _conversion(quantity: str, variable: xr.DataArray, path: Path) -> tuple[float, float]:
    given = str(variable.attrs.get("units", ""))
    if found := to_own_unit(quantity, given):
        return found
    known = " or ".join(units_of(quantity))
    raise InputError(f"{variable.name!r} has the units {given!r}; expected {known}", path)


def _times(axis: xr.DataArray, path: Path) -> NDArray[np.datetime64]:
    to_dates: Any = netCDF4.num2date
    numbers: Any = np.atleast_1d(axis.to_numpy())
    units, calendar = str(axis.attrs.get("units", "")), axis.attrs.get("calendar", "standard")
    if axis.name == "month" and " since " not in units:  # a climatology: its months are in year 1
        return (np.datetime64("0001-01") + (numbers.astype(int) - 1)).astype("datetime64[s]")
    try:
        if units.startswith("months since") and calendar != "360_day":
            start = to_dates(0, units.replace("months", "days"), calendar)
            return (np.datetime64(start.isoformat()[:7]) + numbers.astype(int)).astype("M8[s]")
        if calendar in ("standard", "gregorian", "proleptic_gregorian"):
            first, second = to_dates(numbers[0] + np.arange(2), units, calendar)
            seconds = np.round((numbers - numbers[0]) * (second - first).total_seconds() / 60) * 60
            return np.datetime64(first.isoformat(), "s") + seconds.astype("timedelta64[s]")
        dates = to_dates(numbers, units, calendar)
    except (ValueError, TypeError, IndexError, OverflowError) as error:
        raise InputError(f"times in {units!r} cannot be read ({error})", path) from error
    months = np.array([date.isoformat()[:7] for date in dates], "datetime64[M]")
    seconds = [(date.day - 1) * 86400 + date.hour * 3600 + date.minute * 60 for date in dates]
    return months + np.array(seconds, "timedelta64[s]")
