"""A run's homogenized values as ragged profiles, ready to be written as CSV or IGRA text."""

import re
import zlib
from typing import Any

import numpy as np
import xarray as xr

from sondebook.archive.soundings.profiles import PRESSURE
from sondebook.archive.stations.ids import is_igra_id, station_key
from sondebook.core import layout
from sondebook.core.flags import Flag, has_flag, with_flag
from sondebook.core.levels import with_surface

OF_SOUNDING = (
    "release_time",
    "hour_known",
    "latitude",
    "longitude",
    "sonde_code",
    layout.PRECIPITABLE_WATER,
)
_COMPANIONS = (layout.RAW, "_flag", layout.TOTAL, layout.FROM_ADJUSTMENT)
QUANTITIES = tuple(name for name in layout.UNITS if name != layout.PRECIPITABLE_WATER)


def column_names(full: bool) -> list[str]:
    """The variables of a table: the values, and if ``full`` all that stands beside each."""
    return [name + ending for name in QUANTITIES for ending in ("", *_COMPANIONS * full)]


def as_profiles(record: xr.Dataset, names: list[str]) -> xr.Dataset:
    """These variables of a record as ragged profiles, without the levels that hold nothing."""
    count = record.sizes["time"]
    ground = record["surface_air_pressure"].to_numpy()
    pressure = np.column_stack([ground, np.tile(record["pressure"].to_numpy(), (count, 1))])
    columns = {name: with_surface(record, name) for name in names}
    held = np.zeros(pressure.shape, bool)
    held[:, 0] = np.isfinite(ground)
    for name in QUANTITIES:
        if name in columns:
            held |= np.isfinite(columns[name]) | (columns.get(f"{name}_flag", 0) != 0)
    # A surface that lies on a mandatory level was one report.
    twin = pressure[:, 1:] == ground[:, None]
    for name in (name for name in QUANTITIES if name in columns):
        twin &= np.isnan(columns[name][:, 1:]) | np.isfinite(columns[name][:, :1])
    held[:, 1:] &= ~twin
    held[:, 0] |= ~held.any(axis=1)  # a pilot balloon may meet no level, and must not vanish
    # Levels below the ground go before the surface, as in NOAA's files.
    order = np.argsort(-np.nan_to_num(pressure, nan=np.inf), axis=1, kind="stable")
    order = (order + pressure.shape[1] * np.arange(count)[:, None]).ravel()
    order = order[held.take(order)]
    columns[PRESSURE] = pressure.astype(np.float32)
    columns["elapsed_time"] = np.column_stack([np.zeros(count, "f4"), record["elapsed_time"]])
    variables: dict[str, Any] = {n: ("level", v.take(order)) for n, v in columns.items()}
    variables["is_surface"] = ("level", order % pressure.shape[1] == 0)
    variables["level_count"] = ("time", held.sum(axis=1))
    variables |= {n: ("time", record[n].to_numpy()) for n in OF_SOUNDING if n in record}
    return xr.Dataset(variables, coords={"time": record["time"].to_numpy()}, attrs=record.attrs)


def igra_id(station: str) -> str:
    """A station's id in IGRA's form; ZZ stands for an unknown country.

    >>> igra_id("USM00072274"), igra_id("72274"), len(igra_id("My site"))
    ('USM00072274', 'ZZM00072274', 11)
    """
    if is_igra_id(station):
        return station
    if re.fullmatch(r"[0-9]{5}", station_key(station)):
        return f"ZZM000{station_key(station)}"
    return f"ZZX{zlib.crc32(station.encode()) % 10**8:08d}"


def for_igra(profiles: xr.Dataset, estimated: bool) -> xr.Dataset:
    """Profiles under an IGRA id. That format cannot flag estimates, so they go unless asked for."""
    ready = profiles.assign_attrs(station=igra_id(profiles.attrs["station"]))
    for name in () if estimated else layout.REPORTED:
        flags = profiles[f"{name}_flag"]
        guessed = has_flag(flags, Flag.ESTIMATED)
        ready[name] = ("level", np.where(guessed, np.nan, profiles[name]))
        ready[f"{name}_flag"] = ("level", with_flag(flags, Flag.REJECTED, guessed))
    return ready
