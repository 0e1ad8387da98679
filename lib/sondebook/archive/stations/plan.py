"""Which parts of the input make up each station."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from sondebook.archive.stations.ids import is_igra_id, station_key
from sondebook.archive.stations.track import FAR_KM, SITE_KM, place_name, site_numbers, track_of
from sondebook.core.settings import Section
from sondebook.physics.sphere import PlaceIndex, distance_km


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


def _by_place(parts: list[int], descriptions: Sequence[Mapping[str, Any]]) -> list[list[int]]:
    """Part one id's files by place, if they cannot be one station's.

    A stated id holds unless it is at two places at once. One that was guessed from a file's name
    holds only at one place, or on a track with a new place for most soundings, which is a ship's.
    """
    own = {index: descriptions[index] for index in parts}
    placed = [i for i, d in own.items() if (d["latitude"] or d["longitude"]) and not d.get("moves")]
    if len(placed) < 2:
        return [parts]
    place = np.array([(own[index]["latitude"], own[index]["longitude"]) for index in placed], float)
    is_guess = any(about.get("id_is_guess") for about in own.values())
    site = site_numbers(place[:, 0], place[:, 1], SITE_KM if is_guess else FAR_KM)
    is_at_once, latest = False, 0
    for number, at in enumerate(
        sorted(range(len(placed)), key=lambda at: own[placed[at]]["first"])
    ):
        about, before = own[placed[at]], own[placed[latest]]
        if number and about["first"] <= before["last"] and site[at] != site[latest]:
            is_at_once |= bool(
                distance_km(*place[at], *place[latest]) > (SITE_KM if is_guess else FAR_KM)
            )
        latest = at if not number or about["last"] > before["last"] else latest
    if not is_at_once:
        track = track_of(list(own.values()))
        is_ship = site.max() > 1 and 4 * (site.max() + 1) > sum(
            d["soundings"] for d in own.values()
        )
        if not (is_guess and site.any()) or track.moves or (track.mobile and is_ship):
            return [parts]
    site_of = dict(zip(placed, site, strict=True))
    return [[i for i in parts if site_of.get(i, 0) == number] for number in range(site.max() + 1)]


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
    sites, set_apart = [], set[int]()
    for group in _same_id_groups(descriptions):
        first, *others = _by_place(group, descriptions)
        sites += [_site(parts, descriptions) for parts in (first, *others)]
        is_guess = others and any(descriptions[index].get("id_is_guess") for index in group)
        has_stated_id = is_igra_id(name := descriptions[first[0]]["station"]) or name.isdecimal()
        set_apart.update(first if is_guess and not has_stated_id else [], *others)
    successors = _successors(sites, settings or MergeSettings())
    plan: dict[str, list[int]] = {}
    for index in set(range(len(sites))) - set(successors.values()):
        parts = list(sites[index].parts)
        while index in successors:
            index = successors[index]
            parts += sites[index].parts
        parts.sort()
        own = (descriptions[part] for part in parts)
        station = preferred_id((d["station"], d["last"]) for d in own)
        if set_apart.issuperset(parts):
            station += f"-{place_name(*sites[index].position or (0, 0))}"
        plan[station] = sorted(plan.get(station, []) + parts)
    return dict(sorted(plan.items()))
