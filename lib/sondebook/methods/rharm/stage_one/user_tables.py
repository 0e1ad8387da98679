"""The two tables that a user may give RHARM's Stage I."""

from os import PathLike

import numpy as np
import pandas as pd

from sondebook.archive.typed.numbers import decimal_mark
from sondebook.archive.typed.user_table import parse_numbers, read_user_table
from sondebook.core.errors import InputError
from sondebook.core.layout import EASTWARD, NORTHWARD, RELATIVE_HUMIDITY, TEMPERATURE
from sondebook.methods.rharm.stage_one.actinic_flux import FluxTable

File = str | PathLike[str]

VARIABLES = (TEMPERATURE, RELATIVE_HUMIDITY, EASTWARD, NORTHWARD)
SONDE_COLUMNS = ("sonde_code", "variable", "launches", "pressure", "adjustment", "uncertainty")
_FLUX_COLUMNS = ("pressure", "solar_elevation", "clear", "cloudy")
_CHOICES = {"variable": VARIABLES, "launches": ("day", "night", "all")}
_MOST_HPA = 1100  # a larger pressure is in Pa


def _refuse(wrong: pd.Series, cause: str, path: File) -> None:
    if wrong.any():
        raise InputError(cause, path, int(wrong.idxmax()))


def _read(path: File, columns: tuple[str, ...], keys: int) -> pd.DataFrame:
    """A table whose first ``keys`` columns name each row."""
    table = read_user_table(path, columns)
    if table.empty:
        raise InputError("has no rows", path)
    mark = decimal_mark(table.to_numpy().ravel())
    for name in columns:
        if name in _CHOICES:
            table[name] = table[name].str.lower()
            wanted = f"{name} must be one of {', '.join(_CHOICES[name])}"
            _refuse(~table[name].isin(_CHOICES[name]), wanted, path)
        else:
            table[name] = parse_numbers(table[name], path, required=True, mark=mark)
    pressure = table["pressure"]
    _refuse((pressure <= 0) | (pressure > _MOST_HPA), "pressure must be in hPa, above 0", path)
    keyed = list(columns[:keys])
    _refuse(table.duplicated(keyed), f"an earlier row has the same {', '.join(keyed)}", path)
    return table


def read_sonde_table(path: File) -> pd.DataFrame:
    """Read what `adjust.paired_flights.sonde_table` estimates. RH's adjustment is a factor."""
    table = _read(path, SONDE_COLUMNS, keys=4)
    _refuse(table["uncertainty"] < 0, "an uncertainty cannot be negative", path)
    _refuse(table["sonde_code"] % 1 != 0, "sonde_code must be a whole number", path)
    no_factor = (table["variable"] == RELATIVE_HUMIDITY) & (table["adjustment"] <= 0)
    _refuse(no_factor, "humidity's adjustment is a factor, and must be positive", path)
    return table.astype({"sonde_code": int}).reset_index(drop=True)


def read_flux_table(path: File) -> FluxTable:
    """Read actinic fluxes in W m-2, for every pair of a pressure and a solar elevation."""
    table = _read(path, _FLUX_COLUMNS, keys=2)
    _refuse((table["clear"] < 0) | (table["cloudy"] < 0), "a flux cannot be negative", path)
    grids = table.pivot(index="pressure", columns="solar_elevation")
    if np.isnan(grids.to_numpy()).any() or min(grids["clear"].shape) < 2:
        cause = "needs two or more pressures and elevations, and a row for every pair of them"
        raise InputError(cause, path)
    return FluxTable(grids["clear"], grids["cloudy"])
