"""The series in which the joint method measures a station's steps."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from sondebook.core.layout import DEPRESSION, EASTWARD, NORTHWARD, TEMPERATURE
from sondebook.core.levels import HUMID_LEVELS, LEVELS, with_surface
from sondebook.methods.joint.adjust.network_steps import Member
from sondebook.methods.joint.dekads import (
    Dekads,
    Launches,
    dekad_of,
    deseasonalized,
    segment_means,
    side_by_side,
    without_scraps,
)
from sondebook.methods.joint.quantile_bands import (
    BAND_CENTRES,
    BANDS,
    band_influence,
    band_means,
    shift_at,
)
from sondebook.physics.humidity import ZERO_CELSIUS
from sondebook.physics.solar import daylight

Floats = NDArray[np.floating]

_WIDTHS = (LEVELS, 2 * (LEVELS - 1), HUMID_LEVELS * BANDS, LEVELS, HUMID_LEVELS)
CHANNELS = sum(_WIDTHS)
TEMPERATURES, WINDS, HUMIDITY_BANDS, TEMPERATURE_CONTRASTS, HUMIDITY_CONTRASTS = np.split(
    np.arange(CHANNELS), np.cumsum(_WIDTHS)[:-1]
)
MEANS, CONTRASTS = slice(0, sum(_WIDTHS[:3])), slice(sum(_WIDTHS[:3]), CHANNELS)

_REFLECTED_SHARE = 0.4  # a design choice, checked on simulated networks
_FEWEST_VALUES = 60  # three in the narrowest band
_COLD = ZERO_CELSIUS - 40  # below this, many services reported no humidity (Dai et al. 2011)
_NOTICEABLE_GAP, _ENOUGH_WARM = 0.1, 0.4  # shares of a level's soundings


@dataclass(frozen=True)
class StepSeries:
    """A station's ten-day anomalies under its breaks; compact enough to share."""

    member: Member
    starts: NDArray[np.datetime64]
    """The first sounding of each segment."""
    nodes: Floats
    """On (segment, level, band): the band means of dewpoint depression."""
    node_temperatures: Floats
    """On (level, band): the mean temperature of the air in each band."""
    mean_wind: Floats
    mean_daylight: float
    daylight_contrast: float


def solar_heating(elevation: xr.DataArray) -> Floats:
    """How much of its greatest solar error a sonde of unknown type has, from 0 at night to 1.

    A bare wire, like the RS92's, is heated almost fully by a low sun. Light from the ground and
    the clouds grows with the sine of the elevation. An unknown sonde is taken to lie between.
    """
    reflected = np.maximum(np.sin(np.deg2rad(elevation.to_numpy())), 0)
    return (1 - _REFLECTED_SHARE) * daylight(elevation) + _REFLECTED_SHARE * reflected


def segment_starts(time: NDArray[np.datetime64], breaks: pd.DataFrame) -> NDArray[np.datetime64]:
    """The first sounding of each segment; dates outside the record divide nothing."""
    rows = np.unique([0, *np.searchsorted(time, breaks["date"].to_numpy("datetime64[s]"))])
    return time[rows[rows < len(time)]].astype("datetime64[s]")


def segment_of(time: NDArray[np.datetime64], starts: NDArray[np.datetime64]) -> NDArray[np.intp]:
    """Each sounding's segment."""
    return np.maximum(np.searchsorted(starts, time, side="right") - 1, 0)


def comparable_humidity(
    observed: xr.Dataset, filled: xr.Dataset, segment: NDArray[np.intp]
) -> Floats:
    """Dewpoint depression on (time, level), where all segments sample the same weather.

    An artificial dry report counts, with its replacement, as its rank is known. A report left out
    in the cold does not. A level is then compared in warm air only or, if it has too little of
    that, only between the segments that report in the cold.
    """
    reported = np.isfinite(with_surface(observed, DEPRESSION)[:, :HUMID_LEVELS])
    depression = np.where(reported, with_surface(filled, DEPRESSION)[:, :HUMID_LEVELS], np.nan)
    temperature = with_surface(observed, TEMPERATURE)[:, :HUMID_LEVELS]
    cold, unknown = temperature < _COLD, temperature * 0
    lost = segment_means((cold & ~reported) + unknown, segment)
    lost -= segment_means(cold + unknown, segment) * segment_means(
        np.where(cold, np.nan, ~reported + unknown), segment
    )
    cut_off = lost > _NOTICEABLE_GAP
    is_warm = segment_means(~cold + unknown, np.zeros_like(segment))[0] > _ENOUGH_WARM
    depression[np.where(is_warm, cold & cut_off.any(axis=0), cut_off)] = np.nan
    return depression


def step_series(
    observed: xr.Dataset, filled: xr.Dataset, breaks: pd.DataFrame
) -> StepSeries | None:
    """Reduce a record to its channels; None if no sounding has a known hour."""
    launches = Launches.of(filled["time"], filled["series"], filled["slot"].notnull())
    if not len(launches.rows):
        return None
    starts = segment_starts(filled["time"].to_numpy(), breaks)
    segment = segment_of(filled["time"].to_numpy(), starts)
    depression = comparable_humidity(observed, filled, segment)[launches.rows]
    nodes, influence, matched = _bands(depression, segment[launches.rows], len(starts))
    winds = [with_surface(filled, name)[launches.rows, 1:] for name in (EASTWARD, NORTHWARD)]
    temperature = with_surface(filled, TEMPERATURE)[launches.rows]
    mean, contrast = launches.means(np.hstack([temperature, *winds, influence, matched]))

    contrasted = np.concatenate([TEMPERATURES, MEANS.stop + np.arange(HUMID_LEVELS)])
    dekads = dekad_of(starts[1:])
    series = deseasonalized(
        without_scraps(side_by_side(mean.channels(MEANS), contrast.channels(contrasted))), dekads
    )
    compact = Dekads(series.first, series.values.astype("f4"), series.counts.astype("f4"))
    mean_wind = segment_means(mean.values[:, WINDS], np.zeros(len(mean.values), int))[0]
    light = launches.daylight(solar_heating(filled["solar_elevation"]))
    warmth = _band_temperatures(temperature, matched)
    return StepSeries(Member(compact, dekads), starts, nodes, warmth, mean_wind, *light)


def _band_temperatures(temperature: Floats, depression: Floats) -> Floats:
    """On (level, band), along a straight line through the ranks; freezing without data."""
    result = np.full((HUMID_LEVELS, BANDS), ZERO_CELSIUS)
    for level, values in enumerate(depression.T):
        rows = np.flatnonzero(np.isfinite(values + temperature[:, level]))
        if len(rows) >= _FEWEST_VALUES:
            ordered = temperature[rows[np.argsort(values[rows])], level]
            result[level] = np.polyval(
                np.polyfit(BAND_CENTRES, band_means(ordered), 1), BAND_CENTRES
            )
    return result


def _bands(
    depression: Floats, segment: NDArray[np.intp], count: int
) -> tuple[Floats, Floats, Floats]:
    """Each segment's band means, each value's influence on them, and the values roughly matched.

    Day and night are compared on matched values, since a sensor that stretches the distribution
    also stretches the real daily cycle, and the match already undoes that.
    """
    nodes = np.full((count, HUMID_LEVELS, BANDS), np.nan)
    influence = np.full((len(depression), HUMID_LEVELS, BANDS), np.nan, np.float32)
    matched = np.full(depression.shape, np.nan, np.float32)
    for level, values in enumerate(np.ascontiguousarray(depression.T)):
        parts = [np.flatnonzero((segment == s) & np.isfinite(values)) for s in range(count)]
        target = None
        for index, rows in reversed(list(enumerate(parts))):
            if len(rows) >= _FEWEST_VALUES:
                here, influence[rows, level] = band_influence(values[rows])
                nodes[index, level], target = here, here if target is None else target
                matched[rows, level] = values[rows] + shift_at(values[rows], here, target - here)
    return nodes, influence.reshape(len(depression), -1), matched
