"""A station's channels by month. The search and the adjustment both use these and no others."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from sondebook.core.layout import DEPRESSION, EASTWARD, NORTHWARD, TEMPERATURE
from sondebook.core.levels import HUMID_LEVELS, has_values, with_surface
from sondebook.core.neighbour import Neighbour
from sondebook.methods.joint.series import channels as channel
from sondebook.methods.joint.series import humidity
from sondebook.methods.joint.series.composite import DailyAnomalies, expected_temperatures
from sondebook.methods.joint.series.humidity import HumidityClimate
from sondebook.methods.joint.series.launches import (
    FEWEST_SOUNDINGS_A_MONTH,
    Launches,
    in_months,
    solar_heating,
)
from sondebook.physics.humidity import ZERO_CELSIUS
from sondebook.stats.launch_hours import launch_hour_changes

Floats = NDArray[np.floating]

# A level that fewer ascents reach, or that is mostly underground, samples only some weather.
_LEAST_SHARE = 0.35
_SENSORS = {"temperature": TEMPERATURE, "humidity": DEPRESSION, "wind": EASTWARD}
_SAMPLE = 6000  # launches that describe a station's humidity climate


@dataclass(frozen=True)
class MonthlySeries:
    """Arrays are on (channel that the station has, month), unless they say otherwise."""

    station: str
    place: tuple[float, float]
    first: int
    """The first month, since 1970."""
    channels: NDArray[np.intp]
    values: Floats
    sampling: Floats
    """The variance that missed launches add, as a share of a complete month's variance."""
    imbalance: Floats
    """By month: -1 if it has only 00 UTC launches, 1 if only 12 UTC, and 0 if both in turn."""
    heating: Floats
    """On (00 or 12 UTC, month): the mean `solar_heating`."""
    hour_changes: Floats
    """When the launch hours changed for good, in months since 1970."""
    humidity: HumidityClimate
    reported: tuple[str, ...]
    """The sensors that have any value, at a known hour or not."""
    checksum: Floats
    """By month, the plain mean of all temperatures, by which a copy of the station is known."""

    @property
    def months(self) -> NDArray[np.int64]:
        return self.first + np.arange(self.values.shape[1])

    @cached_property
    def flown(self) -> NDArray[np.bool_]:
        """By month: whether any channel has a value."""
        return np.isfinite(self.values).sum(axis=0) > 0


def monthly_series(
    observed: xr.Dataset,
    filled: xr.Dataset,
    daily: DailyAnomalies | None,
    neighbours: Sequence[Neighbour],
) -> MonthlySeries:
    """Reduce a record to its channels; it has none if no sounding has a known hour."""
    launches = Launches.of(observed)
    values = np.full((channel.CHANNELS, launches.months), np.nan)
    counts, share = np.zeros(values.shape), np.full(channel.CHANNELS, 0.5)

    def put(channels: NDArray[np.intp], by_launch: Floats) -> None:
        values[channels], counts[channels] = launches.means(by_launch)

    temperature = with_surface(observed, TEMPERATURE)[launches.rows]
    expected, whole_months = expected_temperatures(launches, temperature, daily, neighbours)
    departures = temperature - expected
    put(channel.TEMPERATURES, departures)
    put(channel.TEMPERATURE_CONTRASTS, launches.contrasts(departures))
    scatter = launches.means((departures - values[channel.TEMPERATURES].T[launches.month]) ** 2)[0]
    values[channel.TEMPERATURES] += whole_months
    winds = [with_surface(observed, name)[launches.rows, 1:] for name in (EASTWARD, NORTHWARD)]
    put(channel.WINDS, np.hstack(winds))

    temperature = temperature[:, :HUMID_LEVELS]
    comparable = humidity.comparable_humidity(observed, filled)
    depression = comparable[launches.rows]
    values[channel.DEPRESSIONS], response = humidity.order_statistics(launches, depression)
    coupling: Floats = np.zeros(HUMID_LEVELS)
    if np.isfinite(depression).any():
        counts[channel.DEPRESSIONS] = launches.means(depression)[1]
        put(channel.HUMIDITY_CONTRASTS, launches.contrasts(depression))
        logarithm = humidity.log_humidity(temperature, depression)
        values[channel.COUPLINGS], counts[channel.COUPLINGS], coupling = humidity.couplings(
            launches, logarithm
        )
        reported = with_surface(observed, DEPRESSION)[launches.rows]
        put(channel.PRACTICES, humidity.practices(temperature, reported))
    sample = slice(None, None, 2 * (len(comparable) // (2 * _SAMPLE)) + 1)
    temperature, depression = (
        with_surface(observed, TEMPERATURE)[sample, :HUMID_LEVELS],
        comparable[sample],
    )
    climate = HumidityClimate(
        humidity.depression_nodes(depression, 1),
        humidity.by_band(temperature, depression, ZERO_CELSIUS),
        humidity.by_band(humidity.lag_pull(temperature, depression), depression, 0.0),
        response,
        coupling,
    )

    fewest = 1 if launches.are_means else FEWEST_SOUNDINGS_A_MONTH
    flown = np.bincount(launches.month, minlength=launches.months)
    values[
        counts < np.maximum(fewest, _LEAST_SHARE * flown * (channel.SENSOR != "practices")[:, None])
    ] = np.nan
    full = np.maximum(np.quantile(counts, 0.9, axis=1), 1)
    share[channel.IS_CONTRAST] = 1
    share[channel.TEMPERATURES] = _sampling_share(
        values[channel.TEMPERATURES], scatter, full[channel.TEMPERATURES]
    )
    sampling = share[:, None] * np.maximum(full[:, None] / np.maximum(counts, 1) - 1, 0)
    kept = _well_observed(values)
    changes = launch_hour_changes(launches.time) if len(launches.rows) else []
    return MonthlySeries(
        observed.attrs["station"],
        (observed.attrs["latitude"], observed.attrs["longitude"]),
        launches.first,
        kept,
        values[kept].astype("f4"),
        sampling[kept].astype("f4"),
        np.nan_to_num(launches.means(launches.sign[:, None])[0][0]),
        _heating(launches, solar_heating(observed)[launches.rows]),
        in_months([change.date for change in changes]),
        climate,
        tuple(sensor for sensor, name in _SENSORS.items() if has_values(observed, name)),
        np.nansum(launches.means(with_surface(observed, TEMPERATURE)[launches.rows])[0], axis=0),
    )


def row_means(values: Floats) -> Floats:
    """Along the last axis, skipping gaps; 0 where there is nothing."""
    return np.nansum(values, axis=-1) / np.maximum(np.isfinite(values).sum(axis=-1), 1)


def _sampling_share(means: Floats, scatter: Floats, launches: Floats) -> Floats:
    """The share of a month's variance that comes from its launches' scatter."""
    monthly = row_means((means[:, 12:] - means[:, :-12]) ** 2) / 2
    from_changes = row_means(np.diff(means, 3) ** 2) / 20  # for want of a second year
    variance = np.maximum(np.where(monthly > 0, monthly, from_changes), 1e-9)
    return np.minimum(2 * row_means(scatter) / launches / variance, 1)


def _well_observed(values: Floats) -> NDArray[np.intp]:
    """A channel that is seldom there cannot show its own seasons, unless it has two whole years."""
    present = np.isfinite(values)
    total, calendar = present.sum(axis=1), np.arange(values.shape[1]) % 12
    seasons = (present @ (calendar[:, None] == np.arange(12))).sum(axis=1)
    enough = (total >= _LEAST_SHARE * total.max()) | ((total >= 24) & (seasons == 12))
    return np.flatnonzero(enough & (total >= 4))


def _heating(launches: Launches, heating: Floats) -> Floats:
    """A series that was not flown in a month takes its usual value, or else the other's."""
    series = np.column_stack([launches.sign <= 0, launches.sign >= 0])
    means = launches.means(np.where(series, heating[:, None], np.nan))[0]
    for calendar in range(12):
        own = means[:, calendar::12]
        usual = np.where(np.isfinite(own).any(axis=1), row_means(own), np.nan)
        own[:] = np.where(np.isnan(own), usual[:, None], own)
    return np.nan_to_num(np.where(np.isnan(means), means[::-1], means), nan=0.5)
