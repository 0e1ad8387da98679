"""Completing a sounding with what only a lesser copy of it has."""

from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from sondebook.archive.soundings.level_rules import with_derived_depression
from sondebook.archive.soundings.profiles import (
    DEW_POINT,
    ELAPSED,
    IS_SURFACE,
    PARTIAL,
    PRESSURE,
    levels_of,
    take_soundings,
)
from sondebook.archive.soundings.record import HIGH_RESOLUTION_LEVELS
from sondebook.core import layout
from sondebook.core.flags import Flag, with_flag
from sondebook.core.log import logged
from sondebook.physics.wind import components_from_wind, wind_from_components

# Design choices. Two copies of one ascent agree to their rounding (0.2 K in coded reports), which
# two ascents hardly do at every level; two of one launch hour at one place agree within 5 K.
SAME_TEMPERATURE_K, FEWEST_LEVELS_COMPARED, _OTHER_AIR_K = 0.25, 3, 5.0

_TOGETHER = (
    (layout.TEMPERATURE,),
    (layout.DEPRESSION, layout.RELATIVE_HUMIDITY, DEW_POINT),
    *((name,) for name in (layout.SPEED, layout.DIRECTION, layout.HEIGHT)),
    *((name,) for name in layout.WIND_COMPONENTS),
)
_Levels = dict[str, NDArray[Any]]
_SOUNDING = "sounding"


def _levels(profiles: xr.Dataset, soundings: NDArray[np.intp], owner: NDArray[np.intp]) -> _Levels:
    counts = profiles["level_count"].values
    rows = levels_of(counts, soundings)
    found = {str(n): v.values[rows] for n, v in profiles.variables.items() if v.dims == ("level",)}
    return found | {_SOUNDING: np.repeat(owner, counts[soundings])}


def _keys(levels: _Levels) -> NDArray[np.int64]:
    """Equal for one sounding's levels at one pressure or, without that, height; -1 for neither."""
    height = np.clip(levels[layout.HEIGHT], -1e5, 1e6) + 1e6
    place = np.where(levels[PRESSURE] > 0, np.minimum(levels[PRESSURE], 5000) * 100, height)
    key = (levels[_SOUNDING].astype(np.int64) << 24) + np.nan_to_num(place).round().astype(np.int64)
    return np.where(np.isnan(place), -1, key)


def _fold(base: _Levels, other: _Levels, size: int) -> tuple[_Levels, NDArray[Any], NDArray[Any]]:
    """Add to ``base`` what it lacks; say which soundings took something, and which disagree."""

    def tally(levels: _Levels, where: NDArray[np.bool_]) -> NDArray[np.int64]:
        return np.bincount(levels[_SOUNDING][where], minlength=size)

    keys, other_keys = _keys(base), _keys(other)
    known, first = np.unique(np.append(keys, np.iinfo(np.int64).max), return_index=True)
    at = np.searchsorted(known, other_keys)
    is_shared = (known[at] == other_keys) & (other_keys >= 0)
    twin = first[at[is_shared]]
    apart = np.full(len(other_keys), np.nan)
    apart[is_shared] = np.abs(base[layout.TEMPERATURE][twin] - other[layout.TEMPERATURE][is_shared])
    compared = tally(other, np.isfinite(apart))
    is_same = (compared >= FEWEST_LEVELS_COMPARED) & ~tally(
        other, apart > SAME_TEMPERATURE_K
    ).astype(bool)
    disagree = 2 * tally(other, apart > _OTHER_AIR_K) > compared
    top = np.full(size, np.inf)
    np.fmin.at(top, base[_SOUNDING], base[PRESSURE])
    is_above = is_same[other[_SOUNDING]] & (other[PRESSURE] < top[other[_SOUNDING]])
    is_sparse = (
        np.maximum(tally(base, keys >= 0), tally(other, other_keys >= 0)) < HIGH_RESOLUTION_LEVELS
    )

    taken = np.zeros(len(other_keys), bool)
    for group in _TOGETHER:
        names = [name for name in group if name in base]
        if not names:
            continue
        has, gives = (np.any([np.isfinite(own[n]) for n in names], axis=0) for own in (base, other))
        overlaps = tally(other, gives & (other_keys >= 0) & np.isin(other_keys, keys[has])) > 0
        are_by_pressure = tally(base, has & (base[PRESSURE] > 0)) > 0
        are_by_pressure &= tally(other, gives & (other[PRESSURE] > 0)) > 0
        lacks = (tally(base, has) == 0) | (is_sparse & are_by_pressure & ~overlaps)
        wanted = gives & (lacks[other[_SOUNDING]] | is_above)
        taken |= wanted
        into = wanted & is_shared
        for name in (full for n in names for full in (n, f"{n}_flag") if full in base):
            base[name][first[at[into]][::-1]] = other[name][into][::-1]
            is_place = (name == layout.HEIGHT) & ~(other[PRESSURE] > 0)
            other[name][~(wanted | is_place)] = 0 if name.endswith("_flag") else np.nan
    untimed = is_shared & taken
    own_time = base[ELAPSED][first[at[untimed]]]
    base[ELAPSED][first[at[untimed]]] = np.where(
        np.isnan(own_time), other[ELAPSED][untimed], own_time
    )
    new = taken & ~is_shared
    joined = {name: np.concatenate([values, other[name][new]]) for name, values in base.items()}
    return joined, tally(other, taken) > 0, disagree


def _upward(levels: _Levels, changed: NDArray[np.bool_]) -> _Levels:
    """Sort the soundings that have changed. A surface with measurements below it is none."""
    sounding, pressure = levels[_SOUNDING], levels[PRESSURE]
    depth = np.where(changed[sounding], np.nan_to_num(pressure), 0)
    measured = np.any([np.isfinite(levels[n]) for n in layout.REPORTED if n != layout.HEIGHT], 0)
    deepest = np.zeros(len(changed), depth.dtype)
    np.maximum.at(deepest, sounding[measured], depth[measured])
    levels[IS_SURFACE] &= ~((depth > 0) & (depth < deepest[sounding]))
    order = np.lexsort((-depth, sounding))
    return {name: values[order] for name, values in levels.items()}


def completed(
    profiles: xr.Dataset, kept: NDArray[np.intp], copies: NDArray[np.intp], of: NDArray[np.intp]
) -> xr.Dataset:
    """Take the soundings ``kept``, completed from their ``copies``, the best of which come first.

    ``of`` says which of ``kept`` each copy is of. A copy gives a variable of which the sounding has
    no value, or which it has only at other levels; if the same ascent, also its higher levels.
    """
    merged = take_soundings(profiles, kept)
    if not len(copies):
        return merged
    owners, owner = np.unique(of, return_inverse=True)
    levels, order = (
        _levels(profiles, kept[owners], np.arange(len(owners))),
        np.argsort(owner, kind="stable"),
    )
    turn = np.arange(len(order)) - np.searchsorted(owner[order], owner[order])
    changed, givers, disagreeing = np.zeros(len(owners), bool), 0, 0
    for number in range(turn.max() + 1):
        now = order[turn == number]
        levels, took, disagree = _fold(
            levels, _levels(profiles, copies[now], owner[now]), len(owners)
        )
        changed, givers, disagreeing = (
            changed | took,
            givers + took.sum(),
            disagreeing + disagree.sum(),
        )
    if changed.any():
        levels = _upward(levels, changed)
        others = np.setdiff1d(np.arange(len(kept)), owners)
        rest, levels[_SOUNDING] = _levels(merged, others, others), owners[levels[_SOUNDING]]
        sounding = np.concatenate([levels.pop(_SOUNDING), rest[_SOUNDING]])
        order = np.argsort(sounding, kind="stable")
        variables = {n: ("level", np.concatenate([v, rest[n]])[order]) for n, v in levels.items()}
        sizes = np.bincount(sounding, minlength=len(kept)).astype(np.int32)
        merged = merged.drop_dims("level").assign(variables | {"level_count": ("time", sizes)})
        merged = with_derived_depression(merged)
    counts = {
        "duplicate_soundings": len(copies) - givers,
        "soundings_completed": changed.sum(),
        "duplicates_that_disagree": disagreeing,
    }
    note = (
        f"Warning: {disagreeing} soundings were left out as duplicates, though over "
        f"{_OTHER_AIR_K:g} K off the copy that was kept; if they are another station's, give it "
        "an id of its own."
    )
    return logged(merged, counts, [note] if disagreeing else [])


def without_partial(profiles: xr.Dataset) -> xr.Dataset:
    """Turn into reported variables a dew point and wind components that came from other files."""
    partial = [name for name in PARTIAL if name in profiles]
    if not partial:
        return profiles
    nothing = np.full(profiles.sizes["level"], np.nan, np.float32)
    dew_point, eastward, northward = (
        profiles[n].values if n in partial else nothing for n in PARTIAL
    )
    depression = np.round(profiles[layout.TEMPERATURE].values - dew_point, 3)
    speed, direction = wind_from_components(eastward, northward)
    changed: dict[str, Any] = {}
    for name, values in (
        (layout.DEPRESSION, depression),
        (layout.SPEED, speed),
        (layout.DIRECTION, direction),
    ):
        own, flags = profiles[name].values, profiles[f"{name}_flag"].values
        is_new = np.isfinite(values) & (np.isnan(own) | (name == layout.DEPRESSION))
        changed[name] = ("level", np.where(is_new, values, own).astype(np.float32))
        derived = is_new & (name != layout.DEPRESSION)
        changed[f"{name}_flag"] = ("level", with_flag(flags, Flag.DERIVED, derived))
    lone = np.isnan(eastward) != np.isnan(northward)
    if lone.any() and layout.is_monthly(profiles):  # the mean zonal wind is often kept alone
        whole = components_from_wind(changed[layout.SPEED][1], changed[layout.DIRECTION][1])
        flags = changed[f"{layout.SPEED}_flag"][1] | changed[f"{layout.DIRECTION}_flag"][1]
        for name, own, both in zip(
            layout.WIND_COMPONENTS, (eastward, northward), whole, strict=True
        ):
            changed[name] = ("level", np.where(np.isnan(both), own, both).astype(np.float32))
            changed[f"{name}_flag"] = ("level", flags)
        lone[:] = False
    counts = {
        "dew_points_without_temperature": np.sum(np.isfinite(dew_point) & np.isnan(depression)),
        "lone_wind_components": np.sum(lone),
    }
    notes = [
        f"Warning: {n} {kind.replace('_', ' ')} are left out." for kind, n in counts.items() if n
    ]
    return logged(profiles.drop_vars(partial).assign(changed), counts, notes)
