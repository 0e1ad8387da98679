"""A step's terms as the mean difference that they make by day and by night."""

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from sondebook.core.layout import DEPRESSION, TEMPERATURE
from sondebook.core.levels import HUMID_LEVELS, LEVELS
from sondebook.methods.joint.model.patterns import TERM_COUNT, TERMS
from sondebook.methods.joint.quantile_bands import BAND_EDGES, BANDS
from sondebook.methods.joint.series.launches import launch_sign, solar_heating

Floats = NDArray[np.floating]

VARIABLES, LAUNCHES = (TEMPERATURE, DEPRESSION), ("day", "night")


def launch_kinds(record: xr.Dataset) -> NDArray[np.bool_]:
    """On (day or night, launch), by the sun at release. A launch without an hour is neither."""
    elevation = record["solar_elevation"].to_numpy()
    return np.array([elevation > 0, elevation <= 0]) & (record["series"].to_numpy() >= 0)


def mean_weights(record: xr.Dataset) -> Floats:
    """On (variable, day or night, mandatory level, term), under the station's own mean sun."""
    half = launch_sign(record["time"].to_numpy(), record["series"].to_numpy())[0] / 2
    light, weights = solar_heating(record), np.zeros((2, 2, LEVELS, TERM_COUNT))
    for (warm, moist), chosen in zip(weights.swapaxes(0, 1), launch_kinds(record), strict=True):
        if not chosen.any():
            continue
        every, humid = np.arange(LEVELS), np.arange(HUMID_LEVELS)
        warm[every, TERMS["temperature_night"]] = 1
        moist[humid[:, None], TERMS["depression_night"].reshape(-1, BANDS)] = np.diff(BAND_EDGES)
        for term, factor in ("solar", light), ("series", half):
            warm[every, TERMS[f"temperature_{term}"]] = factor[chosen].mean()
            moist[humid, TERMS[f"depression_{term}"]] = factor[chosen].mean()
    return weights[:, :, 1:]
