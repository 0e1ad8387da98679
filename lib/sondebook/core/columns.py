"""A record's variable as one (time, level) array, with the surface as its first level."""

from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from sondebook.core.layout import at_surface


def with_surface(record: xr.Dataset, name: str) -> NDArray[Any]:
    """Set the surface values of a variable before those on the pressure levels."""
    return np.column_stack([record[at_surface(name)].to_numpy(), record[name].to_numpy()])


def level_pressures(record: xr.Dataset) -> NDArray[np.float64]:
    """The pressure of each column of `with_surface`, NaN for the surface."""
    return np.append(np.nan, record["pressure"].to_numpy())


def split_surface(name: str, columns: NDArray[Any]) -> dict[str, Any]:
    """Undo `with_surface`, in the form that ``Dataset.assign`` takes."""
    return {
        name: (("time", "pressure"), np.ascontiguousarray(columns[:, 1:])),
        at_surface(name): ("time", columns[:, 0].copy()),
    }
