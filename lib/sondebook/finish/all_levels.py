"""Carrying what was done on the mandatory levels to every reported level."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from sondebook.core.flags import FLAG_DTYPE, Flag, has_flag, with_flag
from sondebook.core.layout import (
    DEPRESSION,
    FROM_ADJUSTMENT,
    HEIGHT,
    MANDATORY_HPA,
    RAW,
    TEMPERATURE,
    TOTAL,
    at_surface,
)
from sondebook.physics.column import interpolate_to_levels, standard_pressure
from sondebook.physics.humidity import depression_from_relative_humidity

# The report that stood for "drier than 20 %", and the usual stand-in (Dai et al. 2011, section 2).
_ARTIFICIAL_DEPRESSION, _STAND_IN_HUMIDITY = 30.0, 16.0
_CARRIED = Flag.CORRECTED | Flag.ADJUSTED | Flag.UNADJUSTED


class LevelMap:
    """Where a station's reported levels lie among the mandatory ones."""

    def __init__(self, profiles: xr.Dataset) -> None:
        self.level_count = profiles["level_count"].to_numpy().astype(np.int64)
        self.pressure = profiles["air_pressure"].to_numpy()
        self.sounding = np.repeat(np.arange(len(self.level_count), dtype="i4"), self.level_count)
        place = self.pressure.copy()
        unplaced = np.flatnonzero(~(place > 0))
        place[unplaced] = standard_pressure(profiles[HEIGHT].to_numpy()[unplaced])
        self._log_pressure = np.log(place)

        is_surface = profiles["is_surface"].to_numpy().astype(bool)
        self.surface = np.flatnonzero(is_surface)
        column_of_hpa = np.full(int(MANDATORY_HPA.max()) + 2, -1, np.int8)
        column_of_hpa[MANDATORY_HPA.astype(int)] = np.arange(len(MANDATORY_HPA))
        whole = np.fmin(np.fmax(self.pressure, 0), len(column_of_hpa) - 1).astype(np.int16)
        column = column_of_hpa[whole]
        self.mandatory = np.flatnonzero((column >= 0) & (whole == self.pressure) & ~is_surface)
        self.cells = (self.sounding[self.mandatory], column[self.mandatory])

    @property
    def between(self) -> NDArray[np.bool_]:
        """Which levels are neither mandatory nor the surface."""
        between = np.ones(len(self.pressure), bool)
        between[self.mandatory] = between[self.surface] = False
        return between

    def interpolate(self, field: NDArray[Any]) -> NDArray[np.float32]:
        """A (time, pressure) field at every level; height levels are placed by their height."""
        nodes = np.log(MANDATORY_HPA).astype(np.float32)
        values = np.ascontiguousarray(field, np.float32)
        return interpolate_to_levels(values, nodes, self.level_count, self._log_pressure)


def observed_changes(station: xr.Dataset, names: Iterable[str]) -> dict[str, NDArray[Any]]:
    """What was added on the mandatory levels; an estimate is no guide to the levels beside it."""
    changes = {name: station[name].to_numpy() - station[name + RAW].to_numpy() for name in names}
    for name, change in changes.items():
        change[has_flag(station[f"{name}_flag"], Flag.ESTIMATED)] = np.nan
    return changes


def adjust_levels(
    levels: LevelMap,
    raw: dict[str, NDArray[Any]],
    changes: dict[str, NDArray[Any]],
    station: xr.Dataset,
) -> dict[str, NDArray[Any]]:
    """Primary variables at every level, given their raw values there and `observed_changes`.

    A mandatory or surface level takes the station's own value. Any other takes its raw value plus
    the adjustment, interpolated in ln p between the sounding's observed mandatory levels.
    """
    adjusted = {}
    for name, change in changes.items():
        shift = levels.interpolate(change)
        values = raw[name] + np.where(np.isnan(shift), 0, shift)
        if name == DEPRESSION:
            np.maximum(values, 0, out=values)
            artificial = _artificial_reports(levels, raw, station)
            values[artificial] = depression_from_relative_humidity(
                raw[TEMPERATURE][artificial], _STAND_IN_HUMIDITY
            )
        _copy_known_levels(levels, station, name, "", values, raw[name])
        adjusted[name] = values
    return adjusted


def describe_levels(
    levels: LevelMap,
    raw: dict[str, NDArray[Any]],
    changes: dict[str, NDArray[Any]],
    adjusted: dict[str, NDArray[Any]],
    station: xr.Dataset,
) -> dict[str, NDArray[Any]]:
    """The flags and uncertainties that go with the result of `adjust_levels`."""
    described = {}
    for name, values in adjusted.items():
        aloft = station[f"{name}_flag"].to_numpy()
        flags = raw[f"{name}_flag"].copy()
        observed = np.isfinite(changes[name])
        for flag in _CARRIED:
            marked = np.where(observed, has_flag(aloft, flag), np.nan)
            flags = with_flag(flags, flag, levels.interpolate(marked) > 0)
        if name == DEPRESSION:
            flags = with_flag(flags, Flag.CLIPPED, (values == 0) & (raw[name] != 0))
            flags[_artificial_reports(levels, raw, station)] |= FLAG_DTYPE(Flag.ESTIMATED)
        _copy_known_levels(levels, station, name, "_flag", flags, raw[name])
        described[f"{name}_flag"] = flags
        for suffix in (TOTAL, FROM_ADJUSTMENT):
            spread = levels.interpolate(station[name + suffix].to_numpy())
            _copy_known_levels(levels, station, name, suffix, spread, raw[name])
            described[name + suffix] = spread
    return described


def _artificial_reports(
    levels: LevelMap, raw: dict[str, NDArray[Any]], station: xr.Dataset
) -> NDArray[np.intp]:
    if "dry_practice" not in station or not station["dry_practice"].any():
        return np.empty(0, np.intp)
    suspects = np.flatnonzero(np.abs(raw[DEPRESSION] - _ARTIFICIAL_DEPRESSION) < 0.01)
    return suspects[station["dry_practice"].to_numpy().astype(bool)[levels.sounding[suspects]]]


def _copy_known_levels(
    levels: LevelMap,
    station: xr.Dataset,
    name: str,
    suffix: str,
    target: NDArray[Any],
    raw: NDArray[Any],
) -> None:
    """Overwrite the levels whose very report the station's Dataset holds."""
    for stem, places, cells in (
        (name, levels.mandatory, levels.cells),
        (at_surface(name), levels.surface, levels.sounding[levels.surface]),
    ):
        kept, here = station[stem + RAW].to_numpy()[cells], raw[places]
        same = (np.abs(kept - here) < 1e-3) | (np.isnan(kept) & np.isnan(here))
        target[places[same]] = station[stem + suffix].to_numpy()[cells][same]
