"""The sun that a sonde meets on its way up."""

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from sondebook.physics.humidity import DRY_AIR_GAS_CONSTANT, GRAVITY
from sondebook.physics.solar import solar_elevation

_SEA_LEVEL_HPA = 1013.25
# A troposphere at 250 K. Its error of a few minutes moves the sun by under a degree.
_SCALE_HEIGHT = DRY_AIR_GAS_CONSTANT * 250 / GRAVITY
_LONGEST_ASCENT_SECONDS = 4 * 3600  # a design choice: longer times are coding errors


def level_solar_elevation(
    record: xr.Dataset, rows: NDArray[np.intp], ascent_speed: float
) -> NDArray[np.float64]:
    """The sun's elevation on (sounding, pressure) for the chosen soundings; NaN if unknown.

    A level's time is the release plus the reported time of flight, or that of a steady ascent.
    Without a release time the nominal time serves for all levels, as it falls within the flight.
    """
    ground = np.nan_to_num(record["surface_air_pressure"].to_numpy()[rows], nan=_SEA_LEVEL_HPA)
    climb = _SCALE_HEIGHT * np.log(np.maximum(ground[:, None] / record["pressure"].to_numpy(), 1))
    seconds = climb / ascent_speed
    if "elapsed_time" in record:
        reported = record["elapsed_time"].to_numpy()[rows]
        seconds = np.where(
            (reported >= 0) & (reported < _LONGEST_ASCENT_SECONDS), reported, seconds
        )
    release = record["release_time"].to_numpy()[rows, None]
    flown = release + seconds.astype("timedelta64[s]")
    time = np.where(np.isnat(release), record["time"].to_numpy()[rows, None], flown)
    latitude, longitude = (
        np.nan_to_num(record[name].to_numpy()[rows, None], nan=record.attrs[name])
        for name in ("latitude", "longitude")
    )
    known = record["hour_known"].to_numpy()[rows, None]
    return np.where(known, solar_elevation(time, latitude, longitude), np.nan)
