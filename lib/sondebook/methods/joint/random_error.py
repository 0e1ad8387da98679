"""The random error of a station's reports, for each of its sondes, from the reports themselves."""

from itertools import pairwise
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike, NDArray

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
from sondebook.core.levels import HUMID_LEVELS, split_surface, with_surface
from sondebook.core.random_error import RandomErrorSettings
from sondebook.physics.humidity import log_saturation_slope, relative_humidity_from_depression
from sondebook.physics.hydrostatic import height_change, usual_ground_pressure
from sondebook.stats.white_noise import Readings, pooled_variance, white_variance

Floats = NDArray[np.floating]

# Between errors that are independent from level to level (about 0.3) and that are all one (1).
_COHERENT_SHARE = 0.5
# Of the variance, the part that is one sonde's calibration. It is the same at every level, and so
# goes unseen. A design choice.
_CALIBRATION_SHARE = 0.1
_BRIEF_MOISTURE = 0.15  # moist layers are thin and brief, so part of their weather looks white
_LONGEST_PIECE = np.timedelta64(6 * 365, "D")  # a period may hide a change that was not found
_PRESSURES = np.append(MANDATORY_HPA[0], MANDATORY_HPA)


class _Pieces:
    """A record cut at its breaks, and long periods cut again."""

    def __init__(self, time: NDArray[np.datetime64], dates: ArrayLike) -> None:
        self._time = time
        edges = np.union1d(np.searchsorted(time, np.asarray(dates, time.dtype)), [0, len(time)])
        counts = [(time[end - 1] - time[at]) // _LONGEST_PIECE + 1 for at, end in pairwise(edges)]
        self._period = np.repeat(np.arange(len(counts)), np.array(counts, int))
        ends = np.interp(np.arange(len(self._period) + 1), np.cumsum([0, *counts]), edges)
        self._edges = ends.astype(int)

    def noise(self, least: float, *variables: Floats, brief_share: float = 0.0) -> Floats:
        """On (piece, level), the one standard deviation of these (time, level) variables.

        The surface has other instruments, or repeats the lowest level, and so has no say.
        """
        found = np.full((3, len(variables), len(self._period), len(_PRESSURES)), np.nan)
        for index, values in enumerate(variables):
            for piece, (first, end) in enumerate(pairwise(self._edges)):
                readings = white_variance(self._time[first:end], values[first:end, 1:])
                found[:, index, piece, 1 : values.shape[1]] = readings
        variance, error, weather = found.mean(axis=1) / (1 - _CALIBRATION_SHARE)
        readings = Readings(variance, error / len(variables) ** 0.5, weather)
        variance = pooled_variance(readings, self._period, _PRESSURES, least**2, brief_share)
        return np.sqrt(variance).astype(np.float32)

    def by_sounding(self, values: Floats) -> Floats:
        """Each sounding's row of (piece, level) values."""
        return np.repeat(values, np.diff(self._edges), axis=0)


def _height_noise(thermometer: Floats, record: xr.Dataset) -> Floats:
    """The error that a height inherits from the temperatures below it, and rounding."""
    measured = record["surface_air_pressure"].to_numpy()
    ground = usual_ground_pressure(measured, record.attrs["elevation"])
    inherited = _COHERENT_SHARE * height_change(thermometer[:, 1:], np.asarray(ground))
    # WMO's TEMP code gives metres below 500 hPa, and decametres from there up.
    rounding = np.where(_PRESSURES > 500, 1, 10) / np.sqrt(12)
    return np.hypot(np.pad(inherited, ((0, 0), (1, 0))), rounding).astype(np.float32)


def _depression_noise(record: xr.Dataset, pieces: _Pieces, least_percent: float) -> Floats:
    """A hygrometer errs by a share of its reading. An estimate keeps its own uncertainty."""
    temperature, depression = with_surface(record, TEMPERATURE), with_surface(record, DEPRESSION)
    if np.isnan(depression).all():
        return depression
    estimated = has_flag(with_surface(record, f"{DEPRESSION}_flag", 0), Flag.ESTIMATED)
    humidity = np.maximum(relative_humidity_from_depression(temperature, depression), 1e-6)
    read = np.where(estimated, np.nan, humidity)[:, :HUMID_LEVELS]
    usual = np.sqrt(np.nansum(read**2, axis=0) / np.maximum(np.isfinite(read).sum(axis=0), 1))
    noise = pieces.noise(
        least_percent / 100, read / np.maximum(usual, 1e-6), brief_share=_BRIEF_MOISTURE
    )
    slope = log_saturation_slope(temperature - depression)
    measured = np.maximum(pieces.by_sounding(noise), least_percent / humidity) / slope
    return np.where(estimated, with_surface(record, DEPRESSION + TOTAL), measured)


def with_total_uncertainty(
    record: xr.Dataset, least: RandomErrorSettings, dates: ArrayLike = ()
) -> xr.Dataset:
    """Add the random errors to the uncertainty of the adjustments; sondes change at ``dates``."""
    pieces, least = _Pieces(record["time"].to_numpy(), dates), least.for_rows_of(record)
    thermometer = pieces.noise(least.temperature, with_surface(record, TEMPERATURE))
    winds = (with_surface(record, name) for name in (EASTWARD, NORTHWARD))
    wind = pieces.by_sounding(pieces.noise(least.wind_component, *winds))
    random = {
        TEMPERATURE: pieces.by_sounding(thermometer),
        HEIGHT: pieces.by_sounding(_height_noise(thermometer, record)),
        DEPRESSION: _depression_noise(record, pieces, least.relative_humidity),
        EASTWARD: wind,
        NORTHWARD: wind,
    }
    variables: dict[str, Any] = {}
    for name, error in random.items():
        total = np.hypot(error, with_surface(record, name + FROM_ADJUSTMENT))
        variables |= split_surface(name + TOTAL, total)
    return record.assign(variables)
