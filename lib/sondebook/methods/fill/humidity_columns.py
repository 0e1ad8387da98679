"""Dewpoint depression's flags and uncertainties, in the (time, column) form of `with_surface`."""

from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from sondebook.core.layout import DEPRESSION, FROM_ADJUSTMENT, TOTAL, at_surface
from sondebook.core.levels import split_surface

FLAGS = f"{DEPRESSION}_flag"
UNCERTAINTY = DEPRESSION + TOTAL
ADJUSTMENT_UNCERTAINTY = DEPRESSION + FROM_ADJUSTMENT


def columns_up_to(record: xr.Dataset, top_hpa: float) -> NDArray[np.bool_]:
    """Mark the surface and the levels at or below a pressure level."""
    return np.append(True, record["pressure"].values >= top_hpa)


def uncertainty_so_far(record: xr.Dataset, name: str) -> NDArray[np.float32]:
    """A new array of an uncertainty that earlier stages may have set; NaN where they have not."""
    columns = np.full((record.sizes["time"], record.sizes["pressure"] + 1), np.nan, np.float32)
    if name in record:
        columns[:, 1:] = record[name].values
    if at_surface(name) in record:
        columns[:, 0] = record[at_surface(name)].values
    return columns


def with_columns(record: xr.Dataset, arrays: dict[str, NDArray[Any]]) -> xr.Dataset:
    """Return the record with each named (time, column) array in place."""
    for name, values in arrays.items():
        record = record.assign(split_surface(name, values))
    return record
