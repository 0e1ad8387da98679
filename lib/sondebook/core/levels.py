"""The surface and the mandatory levels as one column, for stages that treat them together."""

from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from sondebook.core.break_table import SURFACE
from sondebook.core.layout import MANDATORY_HPA, at_surface

LEVEL_NAMES = (SURFACE, *(f"{pressure:g}" for pressure in MANDATORY_HPA))
LEVELS = len(LEVEL_NAMES)
HUMIDITY_TOP_HPA = 100  # higher up, hygrometers see nothing
HUMID_LEVELS = 1 + int((MANDATORY_HPA >= HUMIDITY_TOP_HPA).sum())


def with_surface(record: xr.Dataset, name: str, missing: float = np.nan) -> NDArray[Any]:
    """A variable on (time, level), the surface first; ``missing`` where the record lacks it."""
    shapes = {at_surface(name): 1, name: record.sizes["pressure"]}
    return np.column_stack(
        [
            record.variables[key].to_numpy()
            if key in record.variables
            else np.full((record.sizes["time"], width), missing, np.float32)
            for key, width in shapes.items()
        ]
    )


def has_values(record: xr.Dataset, name: str) -> bool:
    """Tell whether a variable has any value, aloft or at the surface."""
    arrays = (record.variables[key].data for key in (name, at_surface(name)) if key in record)
    return not all(np.isnan(values).all() for values in arrays)


def split_surface(name: str, values: NDArray[Any]) -> dict[str, Any]:
    """Undo `with_surface`, in the form that ``Dataset.assign`` takes."""
    return {
        at_surface(name): ("time", values[:, 0].copy()),
        name: (("time", "pressure"), values[:, 1:].copy()),
    }


def held_levels(values: NDArray[Any]) -> NDArray[np.bool_]:
    """Tell which columns of (time, level) hold a number, or among flags one that is not 0.

    >>> held_levels(np.array([[0, np.nan]])).tolist(), held_levels(np.array([[0, 4]])).tolist()
    ([True, False], [False, True])
    """
    held = ~np.isnan(values) if values.dtype.kind == "f" else values != 0
    # Both the whole array and rows are searched many times quicker than narrow columns.
    return held.T.copy().any(axis=1) if held.any() else np.zeros(values.shape[1], bool)


def level_pressures(record: xr.Dataset) -> NDArray[np.float64]:
    """The pressure of each column of `with_surface`, NaN for the surface."""
    return np.append(np.nan, record["pressure"].to_numpy())
