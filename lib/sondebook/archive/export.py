"""A run's homogenized values in the shapes that other programs read: IGRA's levels and a table."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from sondebook.core import layout
from sondebook.core.columns import with_surface

PRESSURE = "air_pressure"
_SOUNDINGS_PER_TABLE = 2000
_OF_SOUNDING = ("release_time", "hour_known", "latitude", "longitude", "sonde_code")
_COMPANIONS = ("_raw", "_flag", "_uncertainty", "_adjustment_uncertainty")
QUANTITIES = tuple(name for name in layout.UNITS if name != layout.PRECIPITABLE_WATER)


def column_names(full: bool) -> list[str]:
    """The variables of a table: the values, and if ``full`` all that stands beside each."""
    return [name + ending for name in QUANTITIES for ending in ("", *_COMPANIONS * full)]


def as_profiles(record: xr.Dataset, names: list[str]) -> xr.Dataset:
    """These variables of a record as ragged profiles, without the levels that hold nothing."""
    count = record.sizes["time"]
    ground = record["surface_air_pressure"].to_numpy()
    pressure = np.column_stack([ground, np.tile(record["pressure"].to_numpy(), (count, 1))])
    columns = {name: with_surface(record, name) for name in names if name in record}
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
    # Levels below the ground go before the surface, as in NOAA's files.
    order = np.argsort(-np.nan_to_num(pressure, nan=np.inf), axis=1, kind="stable")
    order = (order + pressure.shape[1] * np.arange(count)[:, None]).ravel()
    order = order[held.take(order)]
    columns[PRESSURE] = pressure.astype(np.float32)
    columns["elapsed_time"] = np.column_stack([np.zeros(count, "f4"), record["elapsed_time"]])
    variables: dict[str, Any] = {n: ("level", v.take(order)) for n, v in columns.items()}
    variables["is_surface"] = ("level", order % pressure.shape[1] == 0)
    variables["level_count"] = ("time", held.sum(axis=1))
    variables |= {n: ("time", record[n].to_numpy()) for n in _OF_SOUNDING if n in record}
    return xr.Dataset(variables, coords={"time": record["time"].to_numpy()}, attrs=record.attrs)


def level_tables(profiles: xr.Dataset, names: list[str]) -> Iterator[pd.DataFrame]:
    """A row for each level, in pieces of a few thousand soundings; pressure is in hPa."""
    counts = profiles["level_count"].to_numpy()
    edges = np.append(0, np.cumsum(counts))
    for start in range(0, len(counts), _SOUNDINGS_PER_TABLE):
        stop = min(start + _SOUNDINGS_PER_TABLE, len(counts))
        block = profiles.isel(time=slice(start, stop), level=slice(edges[start], edges[stop]))
        table: dict[str, Any] = {
            name: np.repeat(block[name].to_numpy(), counts[start:stop])
            for name in ("time", *_OF_SOUNDING)
        }
        table |= {name: block[name].to_numpy() for name in (PRESSURE, "is_surface", *names)}
        yield pd.DataFrame(table).astype({"hour_known": np.int8, "is_surface": np.int8})
