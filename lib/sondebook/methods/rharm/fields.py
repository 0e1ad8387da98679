"""RHARM works on relative humidity, and a record holds depressions: the way there and back."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from sondebook.core.flags import Flag, with_flag
from sondebook.core.layout import DEPRESSION, RELATIVE_HUMIDITY, TEMPERATURE
from sondebook.methods.rharm.stage_one.user_tables import VARIABLES
from sondebook.physics import humidity

# A design choice: no adjustment dries the air below the least that hygrometers report.
DRIEST_PERCENT = 1.0


@dataclass
class Field:
    """One variable on (time, pressure), as a working copy."""

    values: NDArray[np.float32]
    flags: NDArray[np.uint16]
    systematic: NDArray[np.float32]
    """The uncertainty of what was added so far."""
    total: NDArray[np.float32]
    """The uncertainty from all sources; NaN until a stage gives one."""

    def mark(self, flag: Flag, where: Any) -> None:
        """Set a flag on the chosen values that exist."""
        self.flags = with_flag(self.flags, flag, where & np.isfinite(self.values))

    def reject(self, where: Any) -> int:
        """Take values out, and count them."""
        count = np.count_nonzero(where & np.isfinite(self.values))
        if count:
            self.mark(Flag.REJECTED, where)
            self.values[where] = np.nan
        return int(count)


def stored_as(variable: str) -> str:
    """The record's variable that holds one of RHARM's."""
    return DEPRESSION if variable == RELATIVE_HUMIDITY else variable


def values_of(record: xr.Dataset, variable: str) -> NDArray[np.float32]:
    """A copy of a variable's values, RH being derived."""
    values = record[stored_as(variable)].to_numpy()
    if variable == RELATIVE_HUMIDITY:
        return humidity.relative_humidity_from_depression(record[TEMPERATURE].to_numpy(), values)
    return values.copy()


def fields_of(record: xr.Dataset) -> dict[str, Field]:
    """Temperature, relative humidity and the wind's components."""

    def field(name: str) -> Field:
        values = values_of(record, name)
        systematic, total = (
            record[key].to_numpy().copy() if key in record else np.full_like(values, otherwise)
            for key, otherwise in (
                (f"{name}_adjustment_uncertainty", 0),
                (f"{name}_uncertainty", np.nan),
            )
        )
        return Field(values, record[f"{stored_as(name)}_flag"].to_numpy().copy(), systematic, total)

    return {name: field(name) for name in VARIABLES}


def with_fields(record: xr.Dataset, fields: dict[str, Field], top_hpa: float) -> xr.Dataset:
    """Write the fields back. Above ``top_hpa``, and where nothing moved, the depression stays."""
    kelvin, percent = fields[TEMPERATURE].values, fields[RELATIVE_HUMIDITY]
    before, depression = values_of(record, RELATIVE_HUMIDITY), record[DEPRESSION].to_numpy().copy()
    percent.reject(np.isnan(kelvin))
    moved = (percent.values != before) | (kelvin != record[TEMPERATURE].to_numpy())
    moved &= np.isfinite(percent.values) & (record["pressure"].to_numpy() >= top_hpa)
    held = np.clip(percent.values, np.minimum(before, DRIEST_PERCENT), 100)
    percent.mark(Flag.CLIPPED, moved & (held != percent.values))
    depression[moved] = humidity.depression_from_relative_humidity(kelvin[moved], held[moved])
    depression[np.isnan(percent.values) & np.isfinite(before)] = np.nan

    arrays: dict[str, Any] = {}
    for name, field in fields.items():
        arrays[stored_as(name)] = depression if name == RELATIVE_HUMIDITY else field.values
        arrays[f"{stored_as(name)}_flag"] = field.flags
        arrays[f"{name}_adjustment_uncertainty"] = field.systematic
        arrays[f"{name}_uncertainty"] = field.total
    return record.assign({name: (("time", "pressure"), array) for name, array in arrays.items()})
