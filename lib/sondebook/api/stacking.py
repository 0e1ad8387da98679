"""Several station files as one Dataset."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr

from sondebook.core.errors import InputError

_NO_SOUNDING = {"b": False, "u": 0, "i": -1, "M": np.datetime64("NaT"), "f": np.nan}


def stack_stations(stations: Sequence[xr.Dataset], variables: Sequence[str] | None) -> xr.Dataset:
    """Join stations along ``station``, on all their times; by default every variable on time."""
    if not stations:
        raise InputError("there is no station to stack")
    kinds = {
        str(name): variable.dtype.kind
        for station in stations
        for name, variable in station.data_vars.items()
        if "time" in variable.dims
    }
    if unknown := [name for name in variables or () if name not in kinds]:
        raise InputError(f"no variable {', '.join(unknown)} on time in the station files")
    fill: dict[Any, Any] = {name: _NO_SOUNDING[kinds[name]] for name in variables or kinds}
    parts = [s[[name for name in fill if name in s]].reset_coords(drop=True) for s in stations]
    stacked = xr.concat(
        parts, "station", "all", join="outer", fill_value=fill, combine_attrs="drop_conflicts"
    )
    # From the attributes, which every release has written.
    facts = {"station": "station", "station_name": "name"} | {
        key: key for key in ("latitude", "longitude", "elevation")
    }
    return stacked.assign_coords(
        {name: ("station", [s.attrs[key] for s in stations]) for name, key in facts.items()}
    )
