"""A joint ensemble's members for the variables that follow from temperature and depression."""

from collections.abc import Collection

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from sondebook.core import layout
from sondebook.core.layout import DEPRESSION, ENSEMBLE, TEMPERATURE
from sondebook.physics import humidity

Floats = NDArray[np.float32]


def joint_members(station: xr.Dataset, names: Collection[str]) -> dict[str, Floats]:
    """For those of ``names`` that have any, the errors on (member, segment, level).

    Relative and specific humidity and the water column change by the same share as they would in
    the station's mean air.
    """
    found = {
        name: np.nan_to_num(
            station[name + ENSEMBLE].transpose("member", "segment", "pressure").to_numpy()
        )
        for name in layout.UNITS
        if name + ENSEMBLE in station
    }
    if TEMPERATURE in found and DEPRESSION in found and DEPRESSION in names:
        found = _of_humidity(station, found[TEMPERATURE], found[DEPRESSION]) | found
    return {name: errors.astype(np.float32) for name, errors in found.items() if name in names}


def _of_humidity(station: xr.Dataset, warmer: Floats, drier: Floats) -> dict[str, Floats]:
    def usual(name: str) -> NDArray[np.float64]:
        if name not in station:
            return np.array(np.nan)
        values = station[name].to_numpy()
        count = np.isfinite(values).sum(0)
        return np.nansum(values, 0, float) / np.where(count > 0, count, np.nan)

    def more_vapour(kelvin: NDArray[np.float64], change: Floats) -> NDArray[np.floating]:
        before, after = (humidity.saturation_vapour_pressure(k) for k in (kelvin, kelvin + change))
        return np.nan_to_num(np.log(after / before))

    air = usual(TEMPERATURE)
    vapour = more_vapour(air - usual(DEPRESSION), warmer - drier)
    specific = np.nan_to_num(usual(layout.SPECIFIC_HUMIDITY))
    water = specific * np.abs(np.gradient(station["pressure"].to_numpy()))
    of_column = vapour @ water / max(water.sum(), 1e-300)
    errors = {
        layout.RELATIVE_HUMIDITY: usual(layout.RELATIVE_HUMIDITY)
        * (vapour - more_vapour(air, warmer)),
        layout.SPECIFIC_HUMIDITY: specific * vapour,
        layout.PRECIPITABLE_WATER: usual(layout.PRECIPITABLE_WATER) * of_column[..., None],
    }
    return {name: np.nan_to_num(values) for name, values in errors.items()}
