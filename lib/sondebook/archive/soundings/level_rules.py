"""The rules for odd levels, which are the same for every format. No level is ever dropped."""

from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from sondebook.archive.soundings.profiles import IS_SURFACE, PRESSURE, first_levels
from sondebook.core import layout
from sondebook.core.flags import FLAG_DTYPE, Flag, has_flag
from sondebook.core.log import logged
from sondebook.core.speed.kernels import kernel
from sondebook.physics.humidity import depression_from_relative_humidity

# Design choices: a barometer stands within a mast's height of the listed elevation, and no
# station is as high as the 500 hPa level.
_SURFACE_TOLERANCE_M, _HIGHEST_SURFACE_HPA = 50.0, 500.0


@kernel()
def _survey(
    starts: NDArray[np.int64],
    pressure: NDArray[np.float32],
    is_surface: NDArray[np.bool_],
    disordered: NDArray[np.bool_],
) -> tuple[int, int, int]:
    """Mark the soundings out of order; count rises, repeats and levels below the ground."""
    rising = repeated = below_ground = 0
    for sounding in range(len(disordered)):
        ground = previous = np.inf
        for level in range(starts[sounding], starts[sounding + 1]):
            if is_surface[level] and pressure[level] > 0:
                ground = pressure[level]
                break
        for level in range(starts[sounding], starts[sounding + 1]):
            here = pressure[level]
            if here > 0:
                below_ground += here > ground
                repeated += here == previous
                if here > previous:
                    disordered[sounding] = True
                    rising += here <= ground  # files list the surface first by design
                previous = here
    return rising, repeated, below_ground


def _in_order(profiles: xr.Dataset, disordered: NDArray[np.bool_]) -> xr.Dataset:
    """Sort pressure levels by falling pressure, leaving height levels in their places."""
    pressure, counts = profiles[PRESSURE].values, profiles["level_count"].values
    places = np.flatnonzero(np.repeat(disordered, counts) & (pressure > 0))
    sounding = np.repeat(np.arange(len(counts), dtype=np.int64), counts)[places]
    # Positive floats sort as their bits do, so one nearly sorted key orders by both.
    key = (sounding << 32) - pressure[places].view(np.int32)
    origins = places[np.argsort(key, kind="stable")]
    moved = origins != places
    places, origins = places[moved], origins[moved]
    changed = {}
    for name, variable in profiles.data_vars.items():
        if variable.dims == ("level",):
            values = variable.values.copy()
            values[places] = values[origins]
            changed[name] = ("level", values)
    return profiles.assign(changed)


def with_derived_depression(profiles: xr.Dataset) -> xr.Dataset:
    """Derive the depression, and flag it so, where only relative humidity is reported."""
    depression, flags = (profiles[layout.DEPRESSION + end].values for end in ("", "_flag"))
    humidity = profiles[layout.RELATIVE_HUMIDITY].values
    wanted = np.flatnonzero(np.isnan(depression) & (humidity > 0))
    wanted = wanted[~has_flag(flags[wanted], Flag.REMOVED_BY_NOAA)]
    temperature = profiles[layout.TEMPERATURE].values[wanted].astype(float)
    derived = depression_from_relative_humidity(temperature, humidity[wanted].astype(float))
    wanted, derived = wanted[np.isfinite(derived)], derived[np.isfinite(derived)]
    if not len(wanted):
        return profiles
    depression, flags = depression.copy(), flags.copy()
    depression[wanted] = derived
    flags[wanted] |= FLAG_DTYPE(Flag.DERIVED)
    changed = {
        layout.DEPRESSION: ("level", depression),
        f"{layout.DEPRESSION}_flag": ("level", flags),
    }
    return logged(profiles.assign(changed), {"depressions_from_relative_humidity": len(wanted)})


def apply_level_rules(profiles: xr.Dataset) -> xr.Dataset:
    """Put levels in order, void pressures of zero, derive DPD from RH, and count each case."""
    pressure = np.ascontiguousarray(profiles[PRESSURE].values, np.float32)
    impossible = pressure <= 0
    counts: dict[str, Any] = {
        "levels_without_pressure": np.count_nonzero(np.isnan(pressure)),
        "levels_with_zero_pressure": np.count_nonzero(impossible),
        "values_removed_by_noaa": sum(
            np.count_nonzero(
                profiles.variables[f"{name}_flag"].values & FLAG_DTYPE(Flag.REMOVED_BY_NOAA)
            )
            for name in layout.REPORTED
        ),
    }
    if impossible.any():
        pressure = np.where(impossible, np.nan, pressure)
    if pressure is not profiles[PRESSURE].values:
        profiles = profiles.assign({PRESSURE: ("level", pressure)})
    starts = first_levels(profiles["level_count"].values)
    is_surface = np.ascontiguousarray(profiles[IS_SURFACE].values)
    disordered = np.zeros(len(starts) - 1, bool)
    rising, repeated, below_ground = _survey(starts, pressure, is_surface, disordered)
    if disordered.any():
        profiles = _in_order(profiles, disordered)
        repeated = _survey(
            starts, profiles[PRESSURE].values, profiles[IS_SURFACE].values, disordered
        )[1]
    counts["levels_with_rising_pressure"] = rising
    counts["levels_with_repeated_pressure"] = repeated
    counts["levels_below_ground"] = below_ground
    return with_derived_depression(logged(profiles, counts))


def find_surface(
    level_count: NDArray[Any], levels: dict[str, Any], elevation: NDArray[Any]
) -> NDArray[np.bool_]:
    """Mark the surface in formats that do not: the lowest level that has more than a height.

    It must lie at the station's elevation or, where that cannot be told, off the mandatory levels.
    """
    size = int(level_count.sum())
    nothing = np.full(size, np.nan, np.float32)
    pressure, height = levels.get(PRESSURE, nothing), levels.get(layout.HEIGHT, nothing)
    measured = np.zeros(size, bool)
    for name in set(layout.REPORTED).intersection(levels) - {layout.HEIGHT}:
        measured |= np.isfinite(levels[name])
    depth = np.where(measured & (pressure > 0), pressure, -np.inf)
    sounding = np.repeat(np.arange(len(level_count)), level_count)
    deepest = np.full(len(level_count), -np.inf, depth.dtype)
    np.maximum.at(deepest, sounding, depth)
    lowest = np.flatnonzero(np.isfinite(depth) & (depth == deepest[sounding]))
    lowest = lowest[np.diff(sounding[lowest], prepend=-1) > 0]
    above_ground = np.abs(height[lowest] - elevation[sounding[lowest]])
    plausible = ~np.isin(pressure[lowest], layout.MANDATORY_HPA)
    plausible &= pressure[lowest] > _HIGHEST_SURFACE_HPA
    is_surface = np.zeros(size, bool)
    is_surface[lowest] = np.where(
        np.isnan(above_ground), plausible, above_ground <= _SURFACE_TOLERANCE_M
    )
    return is_surface
