"""What a method cannot vouch for: the breaks that it missed, and humidity that it left alone."""

import zlib
from collections.abc import Collection
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from sondebook.core.flags import Flag, has_flag, with_flag
from sondebook.core.layout import (
    DEPRESSION,
    EASTWARD,
    ENSEMBLE,
    FROM_ADJUSTMENT,
    HEIGHT,
    MANDATORY_HPA,
    NORTHWARD,
    PRIMARY,
    RELATIVE_HUMIDITY,
    SONDE_CODE,
    TEMPERATURE,
    TOTAL,
    UNKNOWN_SONDE,
    WIND_COMPONENTS,
)
from sondebook.core.levels import HUMID_LEVELS, LEVELS, has_values, split_surface, with_surface
from sondebook.core.settings import Section
from sondebook.finish.bias_left import mean_square_bias
from sondebook.methods.noise.by_sonde import error_of_sum, sonde_types
from sondebook.physics.hydrostatic import height_change, usual_ground_pressure

Floats = NDArray[np.floating]

_DECADE = np.timedelta64(3652, "D")
_MONTH = np.timedelta64(30, "D")  # a change in the last month cannot be told, so none gets 0
_TOO_HIGH = np.arange(LEVELS) >= HUMID_LEVELS


@dataclass(frozen=True)
class UndetectedSettings(Section):
    """The allowance for breaks that were not found. Design choices, checked on planted steps."""

    section: ClassVar[str] = "undetected_breaks"

    per_decade: float = 2.0
    """Changes of instrument: one in five years, as Dai et al. (2011) found. 0 allows for none."""
    temperature: float = 0.6
    """K. A change's root mean square at 200 hPa; half of it at the ground, and more aloft."""
    depression: float = 3.0
    """K. The same for the dewpoint depression."""
    depression_above_100_hpa: float = 10.0
    """K. The same where hygrometers report mainly their own offset: a factor of four in RH."""
    wind_degrees: float = 3.0
    """The same for the alignment to north."""
    wind_component: float = 0.3
    """m/s. The same for other errors of the wind."""
    documented_share: float = 0.6
    """Of the changes, those that a history shows as a new type of sonde."""
    varying_share: float = 0.5
    """Beside its mean square, what a change adds that varies with the value and the weather."""
    warming: float = 0.5
    """The climate's own trend of temperature per decade, in changes: 0.15 K at the ground."""
    humidity_trend: float = 0.2
    """The same for humidity: 0.3 K of depression at the ground."""

    def __post_init__(self) -> None:
        self.require(self.documented_share < 1, "documented_share must be below 1")
        self.require(min(vars(self).values()) >= 0, "no allowance can be negative")


USUAL_ALLOWANCE = UndetectedSettings()


def step_size(record: xr.Dataset, name: str, settings: UndetectedSettings) -> Floats:
    """The root mean square of one change, by level or by value, with the surface first."""
    growth = (1 + np.log(1000 / np.append(1000, MANDATORY_HPA)) / np.log(1000 / 200)) / 2
    warming = settings.temperature * growth
    if name == TEMPERATURE:
        return warming
    if name == HEIGHT:
        measured = record["surface_air_pressure"].to_numpy()
        ground = usual_ground_pressure(measured, record.attrs["elevation"])
        return np.append(0, height_change(warming[1:], np.asarray(ground)))
    if name == DEPRESSION:
        return np.where(_TOO_HIGH, settings.depression_above_100_hpa, settings.depression * growth)
    across = np.nan_to_num(with_surface(record, NORTHWARD if name == EASTWARD else EASTWARD))
    return np.hypot(np.deg2rad(settings.wind_degrees) * across, settings.wind_component, dtype="f4")


def _widened_ensemble(record: xr.Dataset, changes: Floats, kelvin: float) -> xr.Variable:
    """The depression's ensemble, with a random walk back in time where it had no spread."""
    ensemble = record.variables[DEPRESSION + ENSEMBLE]
    members = ensemble.transpose("member", "segment", "pressure").to_numpy().copy()
    segment, (count, segments, _) = record["segment_index"].to_numpy(), members.shape
    launches = np.maximum(np.bincount(segment, minlength=segments), 1)
    back = np.maximum.accumulate((np.bincount(segment, changes, segments) / launches)[::-1])
    random = np.random.default_rng(zlib.crc32(f"{record.attrs['station']} aloft".encode()))
    steps = random.normal(size=(count, segments)) * np.sqrt(np.diff(back + 1, prepend=0))
    idle = _TOO_HIGH[1:] & ~members.any(axis=(0, 1))
    members[..., idle] = kelvin * np.cumsum(steps, axis=1)[:, ::-1, None]
    return xr.Variable(("member", "segment", "pressure"), members, ensemble.attrs)


def changes_since(record: xr.Dataset, settings: UndetectedSettings) -> Floats:
    """For each sounding, the expected number of changes between its instrument and the last one.

    Each type of sonde that outlasted a launch's own is one change. While the type is known, only
    the undocumented changes remain to be allowed for.
    """
    time = record["time"].to_numpy()
    codes = (
        record[SONDE_CODE].to_numpy() if SONDE_CODE in record else np.full(len(time), UNKNOWN_SONDE)
    )
    is_known = codes != UNKNOWN_SONDE
    decades = np.diff(time, append=time[-1] + _MONTH) / _DECADE
    rate = settings.per_decade * (1 - settings.documented_share * is_known)
    changes = np.cumsum((rate * decades)[::-1])[::-1]
    if len(known := np.flatnonzero(is_known)) and settings.per_decade:
        later_types = pd.factorize(sonde_types(codes[known])[::-1])[0][::-1]
        changes += later_types[np.searchsorted(known, range(len(time))).clip(max=len(known) - 1)]
    return np.asarray(changes, np.float32)


def without_allowance(record: xr.Dataset, treated: Collection[str]) -> list[str]:
    """The reported variables in which a method has not allowed for undetected breaks.

    An ensemble does allow for them, and so does a series that was homogenized elsewhere.
    ``treated`` names the variables that the method homogenizes.
    """
    return [
        name
        for name in PRIMARY
        if (name in treated or name == DEPRESSION or name + FROM_ADJUSTMENT not in record)
        and name + ENSEMBLE not in record
        and has_values(record, name)
    ]


def _at_least(record: xr.Dataset, name: str, variance: Floats) -> dict[str, Any]:
    """The uncertainties of a variable, with the adjustment's variance raised to this."""
    own = np.nan_to_num(with_surface(record, name + FROM_ADJUSTMENT)) ** 2
    added = np.maximum(variance - own, 0, dtype=np.float32)
    variables = split_surface(name + FROM_ADJUSTMENT, np.sqrt(own + added))
    if name + TOTAL in record:
        total = with_surface(record, name + TOTAL)
        variables |= split_surface(name + TOTAL, np.sqrt(total**2 + added))
    return variables


def with_unadjusted(
    record: xr.Dataset, treated: Collection[str], settings: UndetectedSettings
) -> xr.Dataset:
    """Flag the humidity that a method left alone, and widen what it says that it could not adjust.

    Such a value is off by one change. Above 100 hPa humidity is off by every later change too: its
    series is mostly the hygrometer's offset, and bounds nothing.
    """
    variables: dict[str, Any] = {}
    names = without_allowance(record, treated)
    for name in PRIMARY:
        is_open = name in names
        has_high = name == DEPRESSION and np.isfinite(record[name][:, HUMID_LEVELS - 1 :]).any()
        if not (is_open or has_high):
            continue
        flags = with_surface(record, f"{name}_flag")
        count = (has_flag(flags, Flag.UNADJUSTED) & is_open).astype(np.float32)
        if name == DEPRESSION:
            changes = changes_since(record, settings)
            count[:, _TOO_HIGH] = changes[:, None] + 1
            alone = np.isfinite(with_surface(record, name)) & (_TOO_HIGH | (name not in treated))
            variables |= split_surface(f"{name}_flag", with_flag(flags, Flag.UNADJUSTED, alone))
            if name + ENSEMBLE in record:
                kelvin = settings.depression_above_100_hpa
                variables[name + ENSEMBLE] = _widened_ensemble(record, changes, kelvin)
        variables |= _at_least(record, name, count * step_size(record, name, settings) ** 2)
    return record.assign(variables)


def with_allowance(
    record: xr.Dataset, names: Collection[str], settings: UndetectedSettings
) -> xr.Dataset:
    """Widen the uncertainties of these variables for the breaks that the method missed.

    The allowance and the method's own uncertainty describe the same bias, so the larger stands.
    """
    variables: dict[str, Any] = {}
    for name in names:
        variables |= _at_least(record, name, _allowance(record, name, settings))
    return record.assign(variables)


def with_what_ensembles_lack(record: xr.Dataset, settings: UndetectedSettings) -> xr.Dataset:
    """Give the allowance to what no ensemble's missed breaks reach.

    That is the surface's humidity and wind, and every change of the wind aloft but a turn.
    """
    variables: dict[str, Any] = {}
    for name in (name for name in (DEPRESSION, *WIND_COMPONENTS) if name + ENSEMBLE in record):
        if not has_values(record, name):
            continue
        variance = np.zeros((record.sizes["time"], LEVELS), np.float32)
        if name in WIND_COMPONENTS:
            variance += changes_since(record, settings)[:, None] * settings.wind_component**2
        variance[:, :1] = _allowance(record, name, settings, slice(1))
        variables |= _at_least(record, name, variance)
    return record.assign(variables)


def _allowance(
    record: xr.Dataset, name: str, settings: UndetectedSettings, levels: slice = slice(None)
) -> Floats:
    """As a variance on (time, level)."""
    changes, step = changes_since(record, settings), step_size(record, name, settings)[..., levels]
    variance = changes[:, None] * step**2
    if name in WIND_COMPONENTS:  # a turn of the wind hardly shows in a component's mean
        return variance
    trend = step * (settings.humidity_trend if name == DEPRESSION else settings.warming)
    in_means = mean_square_bias(record, with_surface(record, name)[:, levels], changes, step, trend)
    return in_means + settings.varying_share * variance


def column_allowance(
    record: xr.Dataset, water: Floats, per_kelvin: Floats, settings: UndetectedSettings
) -> Floats:
    """The same allowance for precipitable water, as a share of it, from the column's own series.

    ``per_kelvin``, on (time, mandatory level), is the share of the water that 1 K of dewpoint at
    that level moves. A change of the mean has one sign all the way up. What varies with the value
    is as little correlated between levels as humidity is.
    """
    kelvin = np.hypot(
        *(step_size(record, name, settings)[1:] for name in (TEMPERATURE, DEPRESSION))
    )
    changes, by_level = changes_since(record, settings), per_kelvin.mean(axis=0) * kelvin
    step, relative = by_level.sum(keepdims=True), water / np.nanmean(water)
    trend = settings.humidity_trend * step
    in_means = mean_square_bias(record, relative[:, None], changes, step, trend)[:, 0]
    varying = settings.varying_share * error_of_sum(by_level, RELATIVE_HUMIDITY) ** 2
    return np.asarray(np.sqrt(in_means + varying * changes))
