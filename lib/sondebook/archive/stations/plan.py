"""Which parts of the input make up each station."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from sondebook.archive.stations.ids import is_igra_id, station_key
from sondebook.core.settings import Section
from sondebook.physics.sphere import PlaceIndex


@dataclass(frozen=True)
class MergeSettings(Section):
    """When two stations are one that moved. Dai et al. (2011, section 3) give no figures."""

    section: ClassVar[str] = "merge"

    join_stations: bool = True
    """Join close stations whose records follow each other, as Dai et al. did for 16 pairs."""
    join_distance_km: float = 30.0
    """Farthest apart that they may be. A design choice: from a town to its airport."""
    join_gap_days: float = 366.0
    """Longest pause between the records, and never longer than the shorter. A design choice."""
    join_overlap_days: float = 92.0
    """Longest overlap, and never over a tenth of the shorter record. A design choice."""

    def __post_init__(self) -> None:
        for name in ("join_distance_km", "join_gap_days", "join_overlap_days"):
            self.require(getattr(self, name) >= 0, f"{name} must not be negative")


@dataclass(frozen=True)
class _Site:
    parts: list[int]
    first_day: float
    last_day: float
    position: tuple[float, float] | None
    simulated: bool


def preferred_id(ids_and_ends: Iterable[tuple[str, str | None]]) -> str:
    """Name a station by an IGRA id if it has one, and by the site that reported last.

    >>> preferred_id([("72274", "2020-01-01"), ("USM00072274", "1999-01-01")])
    'USM00072274'
    """
    pairs = list(ids_and_ends)
    latest = max(pairs, key=lambda pair: (is_igra_id(pair[0]), pair[1] or ""))[0]
    if is_igra_id(latest):
        return latest
    return next(station for station, _ in pairs if station_key(station) == station_key(latest))


def _same_id_groups(descriptions: Sequence[Mapping[str, Any]]) -> list[list[int]]:
    """Group by `station_key`, but keep apart two IGRA ids that share a WMO number."""
    igra_ids: dict[str, str] = {}
    for station in (description["station"] for description in descriptions):
        if is_igra_id(station):
            igra_ids.setdefault(station_key(station), station)
    groups = defaultdict(list)
    for index, station in enumerate(description["station"] for description in descriptions):
        key = station_key(station)
        groups[station if is_igra_id(station) else igra_ids.get(key, key)].append(index)
    return list(groups.values())


def _site(parts: list[int], descriptions: Sequence[Mapping[str, Any]]) -> _Site:
    own = [descriptions[index] for index in parts]
    ends = np.array([d[end] for d in own for end in ("first", "last") if d[end]], "datetime64[s]")
    days = ends.astype(np.int64) / 86400 if len(ends) else np.array([np.nan])
    positions = [(d["latitude"], d["longitude"]) for d in own]
    positions = [place for place in positions if np.isfinite(np.array(place, float)).all()]
    is_fixed = positions and not any(d["mobile"] for d in own)
    simulated = any(d["simulated"] for d in own)
    return _Site(parts, days.min(), days.max(), positions[0] if is_fixed else None, simulated)


def _follows(later: _Site, earlier: _Site, settings: MergeSettings) -> bool:
    shorter = min(site.last_day - site.first_day for site in (earlier, later))
    overlap = min(settings.join_overlap_days, shorter / 10)
    pause = min(settings.join_gap_days, shorter)
    return (
        later.simulated == earlier.simulated
        and later.first_day > earlier.first_day
        and -overlap <= later.first_day - earlier.last_day <= pause
    )


def _successors(sites: list[_Site], settings: MergeSettings) -> dict[int, int]:
    """Give each site at most one successor and one forerunner, the best matched in time first."""
    placed = [(index, site.position) for index, site in enumerate(sites) if site.position]
    if not settings.join_stations or len(placed) < 2:
        return {}
    places = PlaceIndex(*np.array([position for _, position in placed]).T)
    pairs = []
    for earlier, (latitude, longitude) in placed:
        near, distances = places.within(latitude, longitude, settings.join_distance_km)
        for later, distance in zip((placed[i][0] for i in near), distances, strict=True):
            if _follows(sites[later], sites[earlier], settings):
                pause = abs(sites[later].first_day - sites[earlier].last_day)
                pairs.append((pause, distance, earlier, later))
    successors: dict[int, int] = {}
    followers = set()
    for _, _, earlier, later in sorted(pairs):
        if earlier not in successors and later not in followers:
            successors[earlier] = later
            followers.add(later)
    return successors


def plan_stations(
    descriptions: Sequence[Mapping[str, Any]], settings: MergeSettings | None = None
) -> dict[str, list[int]]:
    """Map each station's id, in sorted order, to the indices of its parts, best first."""
    sites = [_site(parts, descriptions) for parts in _same_id_groups(descriptions)]
    successors = _successors(sites, settings or MergeSettings())
    plan = {}
    for index in set(range(len(sites))) - set(successors.values()):
        parts = list(sites[index].parts)
        while index in successors:
            index = successors[index]
            parts += sites[index].parts
        parts.sort()
        own = (descriptions[part] for part in parts)
        plan[preferred_id((d["station"], d["last"]) for d in own)] = parts
    return dict(sorted(plan.items()))
