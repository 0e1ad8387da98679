"""Stations that are one, under two ids: each would vouch for the other's errors."""

from collections import defaultdict
from collections.abc import Mapping
from pathlib import Path

import numpy as np
import xarray as xr

from sondebook.archive.soundings.completion import FEWEST_LEVELS_COMPARED
from sondebook.archive.soundings.record import MandatoryGrid
from sondebook.core import layout
from sondebook.physics.sphere import PlaceIndex
from sondebook.pipeline import cache
from sondebook.pipeline.code_digest import code_digest
from sondebook.pipeline.fingerprint import digest
from sondebook.pipeline.inventory import Station
from sondebook.pipeline.task import Task, evaluate

# Design choices. Archives put one site up to 50 km apart. Two copies agree to their rounding, in
# K and m/s, nearly always; two sondes side by side do so about half of the time.
_NEAR_KM, _ROUNDING, _NEARLY_ALWAYS = 50.0, 0.25, 0.8
_COMPARED = (layout.TEMPERATURE, layout.SPEED, layout.DEPRESSION, layout.HEIGHT)


def are_twins(first: xr.Dataset, second: xr.Dataset) -> bool:
    """Tell whether two stations' profiles have the same values at the times that they share."""
    times = [profiles["time"].values.astype("datetime64[s]") for profiles in (first, second)]
    _, here, there = np.intersect1d(times[0], times[1], return_indices=True)
    grids = MandatoryGrid(first), MandatoryGrid(second)
    for name in _COMPARED:
        apart = np.abs(grids[0](name)[0][here] - grids[1](name)[0][there])
        if (shared := np.isfinite(apart).sum()) >= FEWEST_LEVELS_COMPARED:
            return bool((apart <= _ROUNDING).sum() >= _NEARLY_ALWAYS * shared)
    return False


def find_twins(stations: Mapping[str, Station], folder: Path) -> dict[str, list[str]]:
    """The twins of each station that has any. The verdicts are cached in ``folder``."""
    placed = [name for name, at in stations.items() if np.isfinite(at.latitude + at.longitude)]
    places = [(stations[name].latitude, stations[name].longitude) for name in placed]
    index, twins = PlaceIndex(*np.reshape(places, (-1, 2)).T), defaultdict(list)
    for name, place in zip(placed, places, strict=True):
        for other in sorted(placed[near] for near in index.within(*place, _NEAR_KM)[0]):
            if other <= name:
                continue
            pair = (stations[name].profiles, stations[other].profiles)
            key = digest([task.key for task in pair], code_digest(are_twins))
            entry = cache.entry_path(folder, name, f"twin {digest(other)}", key)
            try:
                is_twin = evaluate(Task(key, are_twins, pair, entry), {})
            except Exception:  # the station's own steps will fail, and say why
                continue
            cache.drop_superseded(entry)
            if is_twin:
                twins[name].append(other)
                twins[other].append(name)
    return dict(twins)


def twin_notes(twins: Mapping[str, list[str]]) -> list[str]:
    """A sentence for each pair."""
    return [
        f"{name} and {other} hold the same soundings, so neither serves as the other's neighbour; "
        "give them one id to merge them."
        for name, others in twins.items()
        for other in others
        if name < other
    ]
