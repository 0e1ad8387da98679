"""Merging a station's archives into one series of soundings."""

from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from sondebook.archive.soundings.profiles import (
    LEVEL_VARIABLES,
    PRESSURE,
    SOUNDING_VARIABLES,
    UNKNOWN_HOUR_STAMP,
    first_levels,
    has_moved,
    per_sounding,
    take_soundings,
)
from sondebook.archive.soundings.record import MandatoryGrid
from sondebook.archive.stations.ids import station_key
from sondebook.archive.stations.plan import MergeSettings, plan_stations, preferred_id
from sondebook.core import layout
from sondebook.core.log import logged

__all__ = ["MergeSettings", "merge_profiles", "plan_stations"]

# Design choices. Archives may file one ascent under neighbouring hours; two copies of it then
# agree to their rounding (0.2 K in coded reports), which two ascents hardly do at every level.
_SAME_LAUNCH_WINDOW = np.timedelta64(2, "h")
_SAME_TEMPERATURE_K, _FEWEST_LEVELS_COMPARED = 0.25, 3
_SHORTEST_RELAUNCH = np.timedelta64(10, "m")  # the least that filling another balloon takes


def merge_profiles(parts: Sequence[xr.Dataset]) -> xr.Dataset:
    """Merge the profiles of one station. Each sounding comes whole from the first part that has it.

    Within one part the fuller of two copies wins, and a sounding without values always gives way.
    """
    joined = parts[0] if len(parts) == 1 else _concatenate(parts)
    part = np.repeat(np.arange(len(parts)), [profiles.sizes["time"] for profiles in parts])
    joined = _set_relaunches_apart(_stamp_unknown_hours(joined), part)
    kept = _best_at_each_time(joined, part)
    if len(parts) > 1:
        kept = kept[~_is_copy_at_other_hour(joined, part, kept)]
    merged = take_soundings(joined, kept)
    counts = {
        "duplicate_soundings": len(part) - len(kept),
        "soundings_with_unknown_hour": int((~merged["hour_known"].values).sum()),
    }
    ids = [name for part in parts for name in part.attrs.get("ids", [part.attrs["station"]])]
    return logged(merged.assign_attrs(ids=list(dict.fromkeys(ids))), counts)


def _concatenate(parts: Sequence[xr.Dataset]) -> xr.Dataset:
    variables = {}
    for dimension, kinds in (("time", SOUNDING_VARIABLES), ("level", LEVEL_VARIABLES)):
        for name, (dtype, default) in kinds.items():
            pieces = [
                part.variables[name].values.astype(dtype, copy=False)
                if name in part
                else np.full(part.sizes[dimension], default, dtype)
                for part in parts
            ]
            variables[name] = (dimension, np.concatenate(pieces))
    first_source = first_levels([len(part.attrs["sources"]) for part in parts])[:-1]
    variables["source"][1][:] += np.repeat(first_source, [part.sizes["time"] for part in parts])
    time = np.concatenate([part["time"].values.astype("datetime64[s]") for part in parts])
    attrs = _merged_attributes(parts)
    if attrs["mobile"] or has_moved(variables["latitude"][1], variables["longitude"][1]):
        attrs |= {"mobile": True, "latitude": np.nan, "longitude": np.nan}
    return xr.Dataset(variables, {"time": time}, attrs)


def _merged_attributes(parts: Sequence[xr.Dataset]) -> dict[str, Any]:
    spans: dict[str, list[str]] = {}
    ends = []
    for part in parts:
        time = part["time"].values.astype("datetime64[s]")
        span = [str(time.min()), str(time.max())] if len(time) else []
        spans.setdefault(station_key(part.attrs["station"]), []).extend(span)
        ends.append((part.attrs["station"], max(span, default=None)))
    station = preferred_id(ends)
    given = [part.attrs for part in parts]
    own_first = sorted(given, key=lambda a: station_key(a["station"]) != station_key(station))
    counts: Counter[str] = Counter()
    for attrs in given:
        counts.update(attrs.get("counts", {}))
    notes = [note for attrs in given for note in attrs.get("notes", [])]
    notes += [
        f"Joined with station {key}, which reported from {min(span)[:10]} to {max(span)[:10]}."
        for key, span in spans.items()
        if key != station_key(station) and span
    ]
    return {
        "station": station,
        "name": next((attrs["name"] for attrs in own_first if attrs["name"]), ""),
        **{
            name: next((attrs[name] for attrs in own_first if np.isfinite(attrs[name])), np.nan)
            for name in ("latitude", "longitude", "elevation")
        },
        "mobile": any(attrs["mobile"] for attrs in given),
        "simulated": any(attrs["simulated"] for attrs in given),
        "sources": [source for attrs in given for source in attrs["sources"]],
        "counts": dict(counts),
        "notes": list(dict.fromkeys(notes)),
    }


def _stamp_unknown_hours(profiles: xr.Dataset) -> xr.Dataset:
    """Set apart by a second each the different soundings of a day whose hours are unknown."""
    unknown = np.flatnonzero(~profiles["hour_known"].values)
    if not len(unknown):
        return profiles
    time = profiles["time"].values.astype("datetime64[s]")
    starts = first_levels(profiles["level_count"].values)
    columns = [profiles[name].values for name in (PRESSURE, *layout.REPORTED)]
    seen: dict[Any, dict[bytes, int]] = {}
    for index, day in zip(unknown, time[unknown].astype("datetime64[D]"), strict=True):
        levels = np.stack([column[starts[index] : starts[index + 1]] for column in columns])
        that_day = seen.setdefault(day, {})
        rank = that_day.setdefault(
            np.where(np.isnan(levels), np.inf, levels).tobytes(), len(that_day)
        )
        time[index] = day + UNKNOWN_HOUR_STAMP + np.timedelta64(rank, "s")
    return profiles.assign_coords(time=time)


def _set_relaunches_apart(profiles: xr.Dataset, part: NDArray[Any]) -> xr.Dataset:
    """File under its release time a second balloon that one archive lists for the same hour."""
    time = profiles["time"].values.astype("datetime64[s]")
    release = profiles["release_time"].values
    order = np.lexsort((release, time, part))
    is_relaunch = (np.diff(time[order]) == np.timedelta64(0, "s")) & (np.diff(part[order]) == 0)
    is_relaunch &= np.diff(release[order]) >= _SHORTEST_RELAUNCH
    if not is_relaunch.any():
        return profiles
    first, second = order[:-1][is_relaunch], order[1:][is_relaunch]
    second = second[~_is_same_ascent(profiles, first, second)]
    time[second] = release[second] + (release[second] == time[second]) * np.timedelta64(1, "m")
    return logged(profiles.assign_coords(time=time), {"relaunches": len(second)})


def _is_same_ascent(
    profiles: xr.Dataset, first: NDArray[np.intp], second: NDArray[np.intp]
) -> NDArray[np.bool_]:
    temperature = MandatoryGrid(profiles)(layout.TEMPERATURE)[0]
    difference = np.abs(temperature[first] - temperature[second])
    is_comparable = np.isfinite(difference).sum(axis=1) >= _FEWEST_LEVELS_COMPARED
    return is_comparable & ~(difference > _SAME_TEMPERATURE_K).any(axis=1)


def _best_at_each_time(profiles: xr.Dataset, part: NDArray[Any]) -> NDArray[np.intp]:
    """The index of one sounding for each distinct time, in the order of time."""
    time = profiles["time"].values
    order = np.argsort(time, kind="stable")
    if (time[order][1:] > time[order][:-1]).all():
        return order
    values = np.zeros(len(time), np.int64)
    for name in layout.REPORTED:
        values += per_sounding(profiles["level_count"].values, np.isfinite(profiles[name].values))
    order = np.lexsort((-values, part, values == 0, time))
    return order[np.unique(time[order], return_index=True)[1]]


def _is_copy_at_other_hour(
    profiles: xr.Dataset, part: NDArray[Any], kept: NDArray[np.intp]
) -> NDArray[np.bool_]:
    """Mark, among ``kept``, the lesser of two neighbours in time that are one ascent."""
    is_copy = np.zeros(len(kept), bool)
    is_close = np.diff(profiles["time"].values[kept]) <= _SAME_LAUNCH_WINDOW
    first = np.flatnonzero(is_close & (np.diff(part[kept]) != 0))
    if len(first):
        first = first[_is_same_ascent(profiles, kept[first], kept[first + 1])]
        is_copy[first + (part[kept[first + 1]] > part[kept[first]])] = True
    return is_copy
