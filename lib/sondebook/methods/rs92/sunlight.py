"""The sun that a sonde meets on its way up."""

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from sondebook.physics.solar import solar_elevation
from sondebook.physics.standard_atmosphere import SCALE_HEIGHT_M

_SEA_LEVEL_HPA = 1013.25
_SYNOPTIC_SECONDS = 6 * 3600
_LONGEST_ASCENT_SECONDS = 4 * 3600  # a design choice: longer times are coding errors


def day_hour(record: xr.Dataset) -> int:
    """Which of 00 and 12 UTC is nearer to local noon; 12 if the place is unknown."""
    return 0 if abs(record.attrs["longitude"]) > 90 else 12


def level_solar_elevation(
    record: xr.Dataset, rows: NDArray[np.intp], ascent_speed: float, lead_minutes: float
) -> NDArray[np.float64]:
    """The sun's elevation on (sounding, pressure) for the chosen soundings; NaN if unknown.

    A level's time is the release plus the reported time of flight, or that of a steady ascent.
    An unknown release for 00, 06, 12 or 18 UTC is put ``lead_minutes`` early, and no level of such
    a sounding later than its nominal time.
    """
    ground = np.nan_to_num(record["surface_air_pressure"].to_numpy()[rows], nan=_SEA_LEVEL_HPA)
    # One scale height errs by a few minutes, which move the sun by under a degree.
    climb = SCALE_HEIGHT_M * np.log(np.maximum(ground[:, None] / record["pressure"].to_numpy(), 1))
    seconds = climb / ascent_speed
    if "elapsed_time" in record:
        reported = record["elapsed_time"].to_numpy()[rows]
        seconds = np.where(
            (reported >= 0) & (reported < _LONGEST_ASCENT_SECONDS), reported, seconds
        )
    flight = seconds.astype("timedelta64[s]")
    release, nominal = (record[name].to_numpy()[rows, None] for name in ("release_time", "time"))
    is_synoptic = nominal.astype("datetime64[s]").astype(np.int64) % _SYNOPTIC_SECONDS == 0
    lead = np.timedelta64(round(60 * lead_minutes), "s") * is_synoptic
    time = np.where(np.isnat(release), nominal - lead + np.minimum(flight, lead), release + flight)
    latitude, longitude = (
        np.nan_to_num(record[name].to_numpy()[rows, None], nan=record.attrs[name])
        for name in ("latitude", "longitude")
    )
    known = record["hour_known"].to_numpy()[rows, None]
    return np.where(known, solar_elevation(time, latitude, longitude), np.nan)
