"""The two tables that a user may give RHARM's Stage I."""

import numpy as np

from sondebook.archive.typed.sonde_table import (
    SONDE_COLUMNS,
    VARIABLES,
    File,
    read_by_pressure,
    read_sonde_table,
    refuse_rows,
)
from sondebook.core.errors import InputError
from sondebook.methods.rharm.stage_one.actinic_flux import FluxTable

__all__ = ["SONDE_COLUMNS", "VARIABLES", "File", "read_flux_table", "read_sonde_table"]

_FLUX_COLUMNS = ("pressure", "solar_elevation", "clear", "cloudy")


def read_flux_table(path: File) -> FluxTable:
    """Read actinic fluxes in W m-2, for every pair of a pressure and a solar elevation."""
    table = read_by_pressure(path, _FLUX_COLUMNS, keys=2)
    refuse_rows((table["clear"] < 0) | (table["cloudy"] < 0), "a flux cannot be negative", path)
    grids = table.pivot(index="pressure", columns="solar_elevation")
    if np.isnan(grids.to_numpy()).any() or min(grids["clear"].shape) < 2:
        cause = "needs two or more pressures and elevations, and a row for every pair of them"
        raise InputError(cause, path)
    return FluxTable(grids["clear"], grids["cloudy"])
