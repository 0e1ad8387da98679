"""Temperature from another run, in the place of the RICH data that Dai et al. (2011) use."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import xarray as xr

from sondebook.core.errors import InputError
from sondebook.core.files import file_stem
from sondebook.core.flags import Flag, with_flag
from sondebook.core.layout import FROM_ADJUSTMENT, TEMPERATURE, TOTAL, at_surface
from sondebook.core.log import logged
from sondebook.core.settings import Section


@dataclass(frozen=True)
class TemperatureSettings(Section):
    """Where the Dai method, which homogenizes humidity alone, takes its temperature from."""

    section = "dai"

    temperature_run: Path | None = None
    """The output folder of another run, whose homogenized temperature is used (section 4)."""


def borrow_temperature(record: xr.Dataset, settings: TemperatureSettings) -> xr.Dataset:
    """Take temperature, its flags and its uncertainties from the run that the settings name.

    Soundings that the other run lacks keep their own temperature, flagged `Flag.UNADJUSTED`.
    """
    if settings.temperature_run is None:
        return record
    other = _read(settings.temperature_run, record.attrs["station"])
    lacking = ~record["time"].isin(other["time"].values)
    other = other.reindex(time=record["time"].values, pressure=record["pressure"].values)
    borrowed = {}
    for name in (TEMPERATURE, at_surface(TEMPERATURE)):
        own, flags = record[name], record[f"{name}_flag"]
        unadjusted = flags.copy(data=with_flag(flags, Flag.UNADJUSTED, own.notnull()))
        borrowed[name] = own.where(lacking, other[name]).astype(np.float32)
        borrowed[f"{name}_flag"] = unadjusted.where(lacking, other[f"{name}_flag"]).astype(
            flags.dtype
        )
        for error in (name + TOTAL, name + FROM_ADJUSTMENT):
            if error in other:
                borrowed[error] = other[error].drop_attrs().astype(np.float32)
    return logged(
        record.assign({name: values.variable for name, values in borrowed.items()}),
        {"soundings_without_borrowed_temperature": int(lacking.sum())},
        [f"Temperature is that of the run in {settings.temperature_run}."],
    )


def _read(run: Path, station: str) -> xr.Dataset:
    path = run / "stations" / f"{file_stem(station)}.nc"
    if not path.is_file():
        raise InputError(f"[dai] temperature_run has no file for station {station}", path)
    needed = [
        name + end for name in (TEMPERATURE, at_surface(TEMPERATURE)) for end in ("", "_flag")
    ]
    try:
        with xr.open_dataset(path, engine="netcdf4") as other:
            names = [str(name) for name in other.data_vars if TEMPERATURE in str(name)]
            temperature = other[names].reset_coords(drop=True).load()
    except (OSError, ValueError) as error:
        raise InputError(f"[dai] temperature_run: not a netCDF file ({error})", path) from error
    if missing := [name for name in needed if name not in temperature]:
        raise InputError(f"[dai] temperature_run: the file has no {missing[0]}", path)
    return temperature
