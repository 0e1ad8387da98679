"""Ten-day temperatures with the neighbours' weather taken out launch by launch.

Stations miss different days, so their plain means hold different weather. Here each mean is what
the neighbours lead one to expect over all days, plus the station's departure on the days it flew.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from sondebook.core.layout import TEMPERATURE
from sondebook.core.levels import with_surface
from sondebook.core.neighbour import Neighbour
from sondebook.methods.joint.dekads import (
    PER_MONTH,
    Dekads,
    coarsen,
    dekad_of,
    running_mean,
    seasonal_part,
)
from sondebook.methods.joint.launch_series import Launches
from sondebook.methods.joint.network.gaussian import conditional, covariance_with_gaps
from sondebook.stats.seasons import seasonal_cycle

Floats = NDArray[np.floating]

_HALF_DAY = np.timedelta64(12 * 3600, "s")
_SLOW_DAYS = 181  # what is slower, a neighbour's steps among it, is not passed on
_KELVIN, _MISSING = 0.25, -128  # how anomalies are stored, in one byte
_MOST_NEIGHBOURS, _FARTHEST_KM = 6, 1500.0  # a day's weather reaches no further
_SAMPLE = 3000  # launches from which the covariance is fitted
_FEWEST_SHARED = 365


@dataclass(frozen=True)
class QuickAnomalies:
    """A station's day-to-day temperature anomalies on (half day, level), for its neighbours."""

    first: int
    levels: NDArray[np.intp]
    codes: NDArray[np.int8]

    def at(self, half_days: NDArray[np.int64], level: int) -> Floats:
        """The anomalies in K; a single missing launch is the mean of those around it."""
        if level not in self.levels:
            return np.full(len(half_days), np.nan)
        codes = self.codes[:, np.searchsorted(self.levels, level)]
        values = np.pad(np.where(codes == _MISSING, np.nan, codes * _KELVIN), 1, "edge")
        values[[0, -1]] = np.nan
        between = (values[:-2] + values[2:]) / 2
        values[1:-1] = np.where(np.isnan(values[1:-1]), between, values[1:-1])
        return values[np.clip(half_days - self.first + 1, 0, len(values) - 1)]


def _half_days(launches: Launches) -> NDArray[np.int64]:
    """Half days since 1970: even for the 00 UTC series, odd for 12 UTC."""
    noon = launches.sign > 0
    halves = (launches.time - np.datetime64(0, "s")) / _HALF_DAY
    return 2 * np.round((halves - noon) / 2).astype(np.int64) + noon


def quick_anomalies(record: xr.Dataset) -> QuickAnomalies | None:
    """Departures from each launch series' seasons and slow changes; None without any."""
    launches = Launches.of_record(record)
    values = with_surface(record, TEMPERATURE)[launches.rows]
    levels = np.flatnonzero(np.isfinite(values).sum(axis=0) >= _FEWEST_SHARED)
    if not len(levels):
        return None
    place = _half_days(launches)
    first = place.min() // 2 * 2
    grid = np.full((place.max() // 2 * 2 + 2 - first, len(levels)), np.nan, np.float32)
    grid[place - first] = values[:, levels]
    time = np.datetime64(0, "s") + _HALF_DAY * np.arange(first, first + len(grid))
    for series in (slice(0, None, 2), slice(1, None, 2)):
        grid[series] -= seasonal_cycle(time[series], grid[series])
        grid[series] -= running_mean(grid[series], _SLOW_DAYS)
    codes = np.nan_to_num(np.round(grid / _KELVIN).clip(-127, 127), nan=_MISSING)
    return QuickAnomalies(int(first), levels, codes.astype(np.int8))


def temperature_means(
    record: xr.Dataset, own: QuickAnomalies | None, neighbours: Sequence[Neighbour]
) -> tuple[Dekads, Dekads] | None:
    """`Launches.means` of temperature, as if no day had been missed; None without launches."""
    launches = Launches.of_record(record)
    if not len(launches.rows):
        return None
    values = with_surface(record, TEMPERATURE)[launches.rows]
    others = _nearest(own, neighbours) if own else []
    if not (own and others):
        return launches.means(values)
    place = _half_days(launches)
    every = np.arange(place.min(), place.max() + 1)
    dekad = dekad_of(np.datetime64(0, "s") + _HALF_DAY * every) - launches.first_dekad
    dekad = dekad.clip(0, launches.dekads - 1)
    days = np.maximum(np.bincount(dekad, minlength=launches.dekads), 1)
    expected, unexplained = np.zeros((launches.dekads, values.shape[1])), np.ones(values.shape[1])
    for level in own.levels:
        weather, unexplained[level] = _expected([s.at(every, level) for s in (own, *others)])
        values[:, level] -= weather[place - every[0]]
        expected[:, level] = np.bincount(dekad, weather, launches.dekads) / days
    departures, contrast = launches.means(values)
    whole = _whole_months(departures, unexplained)
    return Dekads(whole.first, whole.values + expected, whole.counts), contrast


def _nearest(own: QuickAnomalies, neighbours: Sequence[Neighbour]) -> list[QuickAnomalies]:
    chosen: list[QuickAnomalies] = []
    for neighbour in neighbours:
        if neighbour.distance_km > _FARTHEST_KM or len(chosen) == _MOST_NEIGHBOURS:
            break
        if other := neighbour.load():
            ends = (series.first + len(series.codes) for series in (own, other))
            if min(ends) - max(own.first, other.first) > len(own.codes) / 4:
                chosen.append(other)
    return chosen


def _expected(series: Sequence[Floats]) -> tuple[Floats, float]:
    """The first series as the others predict it, and the share of its variance that is left."""
    together = np.column_stack(series)[None]
    flown = np.isfinite(together[0, :, 0])
    sample = together[:, flown][:, :: 2 * (flown.sum() // (2 * _SAMPLE)) + 1]
    guess = np.eye(len(series))[None] * max(float(np.nanvar(sample[0, :, 0])), _KELVIN**2)
    covariance = covariance_with_gaps(sample, guess, len(series))
    together[..., 0] = np.nan
    filled, left = conditional(together, covariance)
    return filled[0, :, 0], float(left[0, flown].mean() / covariance[0, 0, 0])


def _whole_months(departures: Dekads, unexplained: Floats) -> Dekads:
    """Give a month's three dekads one weight, so that its mean holds all of its expected weather.

    A missed launch now costs only the weather that the neighbours leave unexplained.
    """
    seasons = seasonal_part(departures)
    anomalies = departures.values - seasons
    mean, total = (
        np.repeat(part, PER_MONTH, axis=0)
        for part in coarsen(anomalies, departures.counts, PER_MONTH)
    )
    weight = PER_MONTH * departures.counts / np.maximum(total, 1)
    values = seasons + mean + weight * np.nan_to_num(anomalies - mean)
    full = np.maximum(total.max(axis=0), 1)
    worth = full * total / (total + unexplained * (full - total) + 1e-9)
    return Dekads(departures.first, values, worth / PER_MONTH)
