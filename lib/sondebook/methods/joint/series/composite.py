"""The neighbour composite of high-frequency temperature, launch by launch.

Stations miss different days, so their plain monthly means hold different weather. With the
composite, each mean is that of all the days, plus the station's departure on the days it flew.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import xarray as xr
from numpy.typing import NDArray
from scipy.ndimage import uniform_filter1d

from sondebook.core.layout import TEMPERATURE
from sondebook.core.levels import LEVELS, with_surface
from sondebook.core.neighbour import Neighbour
from sondebook.methods.joint.series.launches import Launches, month_of
from sondebook.stats.gaussian import covariance_with_gaps, regression_weights
from sondebook.stats.seasons import fit_columns, harmonics

Floats = NDArray[np.floating]

_EPOCH, _HALF_DAY = np.datetime64(0, "s"), np.timedelta64(12 * 3600, "s")
_SLOW_HALF_DAYS = (
    181  # what is slower than a season, a neighbour's steps among it, is not passed on
)
_KELVIN, _MISSING = 0.25, -128  # how anomalies are stored, in one byte
_MOST_NEIGHBOURS, _FARTHEST_KM = 6, 1500.0  # a day's weather reaches no further
_SAMPLE = 3000  # launches, which fix a correlation to about 0.01
_FEWEST_LAUNCHES = 100


@dataclass(frozen=True)
class DailyAnomalies:
    """A station's high-frequency temperature anomalies, on (level, half day)."""

    first: int
    levels: NDArray[np.intp]
    codes: NDArray[np.int8]

    def at(self, half_days: NDArray[np.int64], level: int) -> Floats:
        """The anomalies in K; a single missing launch is the mean of those around it."""
        if level not in self.levels:
            return np.full(len(half_days), np.nan)
        codes = np.pad(self.codes[np.searchsorted(self.levels, level)], 1, constant_values=_MISSING)
        values = np.where(codes == _MISSING, np.nan, codes * _KELVIN)
        values[1:-1] = np.where(
            np.isnan(values[1:-1]), (values[:-2] + values[2:]) / 2, values[1:-1]
        )
        return values[np.clip(half_days - self.first + 1, 0, len(values) - 1)]


def _half_days(launches: Launches) -> NDArray[np.int64]:
    """Half days since 1970: even for the 00 UTC series, odd for 12 UTC."""
    return np.round((launches.time - _EPOCH) / _HALF_DAY).astype(np.int64)


def _seasons(launches: Launches, values: Floats, half_days: NDArray[np.int64]) -> Floats:
    """On (half day, level): the seasonal cycle of both series together."""
    sample = slice(None, None, 2 * (len(values) // (2 * _SAMPLE)) + 1)
    design = np.column_stack([harmonics(launches.time[sample], 2), launches.sign[sample]])
    coefficients = fit_columns(design, values[sample])[1:-1]
    return harmonics(_EPOCH + _HALF_DAY * half_days, 2)[:, 1:] @ coefficients


def _reported(launches: Launches, values: Floats) -> NDArray[np.intp]:
    return np.flatnonzero(
        (np.isfinite(values).sum(axis=0) >= _FEWEST_LAUNCHES) & ~np.bool_(launches.are_means)
    )


def daily_anomalies(record: xr.Dataset) -> DailyAnomalies | None:
    """Departures from each launch series' seasons and slow changes; None without any."""
    launches = Launches.of(record)
    values = with_surface(record, TEMPERATURE)[launches.rows]
    if not len(levels := _reported(launches, values)):
        return None
    place = _half_days(launches)
    every = np.arange(place.min(), place.max() + 1)
    grid = np.full((len(every), len(levels)), np.nan)
    grid[place - every[0]] = values[:, levels]
    grid -= _seasons(launches, values[:, levels], every)
    for series in (grid[::2], grid[1::2]):
        valid = np.isfinite(series)
        total, share = (
            uniform_filter1d(part, _SLOW_HALF_DAYS // 2 + 1, axis=0, mode="constant")
            for part in (np.where(valid, series, 0), valid.astype(float))
        )
        series -= total / np.maximum(share, 1e-9)
    codes = np.nan_to_num(np.round(grid.T / _KELVIN).clip(-127, 127), nan=_MISSING)
    return DailyAnomalies(int(every[0]), levels, codes.astype(np.int8, order="C"))


def expected_temperatures(
    launches: Launches, values: Floats, own: DailyAnomalies | None, neighbours: Sequence[Neighbour]
) -> tuple[Floats, Floats]:
    """The seasons and the neighbours' weather: on (launch, level), and by (level, whole month)."""
    by_launch, by_month = np.zeros(values.shape, np.float32), np.zeros((LEVELS, launches.months))
    if own is None:
        return by_launch, by_month
    place = _half_days(launches)
    every = np.arange(place.min(), place.max() + 1)
    month = (month_of(_EPOCH + _HALF_DAY * every) - launches.first).clip(0, launches.months - 1)
    others = _nearest(own, neighbours)
    for level, seasons in zip(
        own.levels, _seasons(launches, values[:, own.levels], every).T, strict=True
    ):
        expected = seasons + _composite(
            np.column_stack([s.at(every, level) for s in (*others, own)])
        )
        by_launch[:, level] = expected[place - every[0]]
        by_month[level] = np.bincount(month, expected) / np.bincount(month)
    return by_launch, by_month


def _nearest(own: DailyAnomalies, neighbours: Sequence[Neighbour]) -> list[DailyAnomalies]:
    chosen: list[DailyAnomalies] = []
    for neighbour in neighbours:
        if neighbour.distance_km > _FARTHEST_KM or len(chosen) == _MOST_NEIGHBOURS:
            break
        if other := neighbour.load():
            ends = (series.first + series.codes.shape[1] for series in (own, other))
            if min(ends) - max(own.first, other.first) > own.codes.shape[1] / 4:
                chosen.append(other)
    return chosen


def _composite(anomalies: Floats) -> Floats:
    """The last column of (half day, station), as the others predict it."""
    stations, flown = anomalies.shape[1], np.isfinite(anomalies[:, -1])
    if stations == 1:
        return np.zeros(len(anomalies))
    sample = anomalies[flown][:: 2 * (flown.sum() // (2 * _SAMPLE)) + 1]
    guess = np.eye(stations) * max(float(np.mean(sample[:, -1] ** 2)), _KELVIN**2)
    covariance = covariance_with_gaps(sample[None], guess[None], stations, rounds=8)
    # There are few patterns of gaps, so each is solved once.
    bits = 1 << np.arange(stations)
    patterns = (np.arange(bits[-1], 2 * bits[-1])[:, None] & bits) > 0
    weights = regression_weights(covariance, np.where(patterns, 0.0, np.inf)[None])[0][
        0, :, -1, :-1
    ]
    others = anomalies[:, :-1]
    return -(weights[np.isfinite(others) @ bits[:-1]] * np.nan_to_num(others)).sum(axis=1)
