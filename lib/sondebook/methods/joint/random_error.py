"""The random error of a station's reports, from the reports themselves.

Weather lasts from one launch to the next and reaches from one level to the next; an error does
neither. What cannot be told from an error, such as a passing wave, is counted as one.
"""

from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from sondebook.core.flags import Flag, has_flag
from sondebook.core.layout import (
    DEPRESSION,
    EASTWARD,
    FROM_ADJUSTMENT,
    HEIGHT,
    MANDATORY_HPA,
    NORTHWARD,
    TEMPERATURE,
    TOTAL,
)
from sondebook.core.levels import split_surface, with_surface
from sondebook.core.random_error import RandomErrorSettings
from sondebook.physics.humidity import log_saturation_slope, relative_humidity_from_depression
from sondebook.physics.hydrostatic import height_change, usual_ground_pressure

Floats = NDArray[np.floating]

_FEWEST_DAYS = 200
# Between errors that are independent from level to level (about 0.3) and that are all one (1).
_COHERENT_SHARE = 0.5
_MOST_DAYS = 6000  # more would cost time and change nothing


def unexplained_noise(time: NDArray[np.datetime64], values: Floats) -> Floats:
    """For each level of (time, level), the standard deviation that is white in time and height.

    What the adjacent levels leave unexplained changes by γ(1) in a day and by γ(2) in two (half
    mean squares). The white part is the line's value at no lag, 2γ(1) - γ(2). Whole days keep the
    daily cycle out. The result is 0 where there are too few days.
    """
    hours = time.astype("datetime64[h]")
    later = [np.minimum(np.searchsorted(hours, hours + lag), len(hours) - 1) for lag in (24, 48)]
    rows = np.flatnonzero((hours[later[0]] == hours + 24) & (hours[later[1]] == hours + 48))
    rows = rows[:: len(rows) // _MOST_DAYS + 1]
    one, two = (values[lagged[rows]] - values[rows] for lagged in later)
    known = np.isfinite(one + two)
    noise = np.zeros(values.shape[1])
    usable = np.flatnonzero(known.sum(axis=0) >= _FEWEST_DAYS)
    for place, level in enumerate(usable):
        beside = np.setdiff1d(usable[max(place - 1, 0) : place + 2], level)
        days = known[:, level] & known[:, beside].all(axis=1)
        if days.sum() >= _FEWEST_DAYS:
            weights = np.linalg.lstsq(two[days][:, beside], two[days, level])[0]
            short, long = (
                np.mean((d[days, level] - d[days][:, beside] @ weights) ** 2) / 2
                for d in (one, two)
            )
            noise[level] = np.sqrt(max(2 * short - long, 0) / (1 + weights @ weights))
    return noise


def _hygrometer_share(time: NDArray[np.datetime64], humidity: Floats) -> float:
    """The random error as a share of the humidity, from the level where that share is least.

    Moist layers are thin and brief, so at most levels nearly all the white noise is weather.
    """
    noise = unexplained_noise(time, humidity)
    shares = noise[noise > 0] / np.nanmean(humidity[:, noise > 0], axis=0)
    return float(shares.min()) if len(shares) else 0.0


def _height_noise(thermometer: Floats, record: xr.Dataset) -> Floats:
    """By level, the error that a height inherits from the temperatures below it, and rounding."""
    measured = record["surface_air_pressure"].to_numpy()
    ground = usual_ground_pressure(measured, record.attrs["elevation"])
    inherited = _COHERENT_SHARE * height_change(thermometer[1:], np.asarray(ground))
    # WMO's TEMP code gives metres below 500 hPa, and decametres from there up.
    rounding = np.where(MANDATORY_HPA > 500, 1, 10) / np.sqrt(12)
    return np.append(rounding[0], np.hypot(inherited, rounding)).astype(np.float32)


def with_total_uncertainty(record: xr.Dataset, least: RandomErrorSettings) -> xr.Dataset:
    """Add the station's own random errors to the uncertainty of its adjustments."""
    time = record["time"].to_numpy()
    temperature, depression = with_surface(record, TEMPERATURE), with_surface(record, DEPRESSION)
    humidity = relative_humidity_from_depression(temperature, depression)
    estimated = has_flag(with_surface(record, f"{DEPRESSION}_flag"), Flag.ESTIMATED)

    def noise(values: Floats, floor: float) -> Floats:
        return np.maximum(unexplained_noise(time, values), floor).astype(np.float32)

    per_kelvin = np.maximum(humidity * log_saturation_slope(temperature - depression), 1e-6)
    share = _hygrometer_share(time, np.where(estimated, np.nan, humidity))
    measured = np.maximum(share * humidity, least.relative_humidity) / per_kelvin
    thermometer = noise(temperature, least.temperature)
    random = {
        TEMPERATURE: thermometer,
        HEIGHT: _height_noise(thermometer, record),
        DEPRESSION: np.where(estimated, with_surface(record, DEPRESSION + TOTAL), measured),
        EASTWARD: noise(with_surface(record, EASTWARD), least.wind_component),
        NORTHWARD: noise(with_surface(record, NORTHWARD), least.wind_component),
    }
    variables: dict[str, Any] = {}
    for name, error in random.items():
        total = np.hypot(error, with_surface(record, name + FROM_ADJUSTMENT))
        variables |= split_surface(name + TOTAL, total)
    return record.assign(variables)
