"""Where a station has been: at one site, at one after another, or under way."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from sondebook.physics.sphere import distance_km

# Design choices. Launches from one yard lie within 5 km, and archives round one site's position
# by up to 20. Past 100 km a place has other weather; no station keeps its id over 500, or moves
# more than a few times.
_YARD_KM, SITE_KM, FAR_KM, _FARTHEST_MOVE_KM, _MOST_MOVES = 5.0, 20.0, 100.0, 500.0, 5
_MISTYPED = 0.1  # the share of positions that may be wrong

Degrees = NDArray[np.floating[Any]]


class Track(NamedTuple):
    """A station's last site, which a ship has not, and its moves."""

    latitude: float
    longitude: float
    mobile: bool = False
    moves: tuple[dict[str, Any], ...] = ()
    """Each has the ``date`` of the next sounding, ``km``, and the sites ``from`` and ``to``."""


def is_position(latitude: Degrees, longitude: Degrees) -> NDArray[np.bool_]:
    """Tell positions from missing and impossible ones, and from the 0, 0 of an empty field."""
    is_possible = (np.abs(latitude) <= 90) & (np.abs(longitude) <= 360)
    return np.asarray(is_possible & ((latitude != 0) | (longitude != 0)))


def middle(values: NDArray[Any], decimals: int = 4) -> float:
    """The middle one of the known values; never a mean of two, which the date line would spoil."""
    known = np.sort(values[np.isfinite(values)])
    return round(float(known[len(known) // 2]), decimals) if len(known) else np.nan


def place_name(latitude: float, longitude: float) -> str:
    """A position as part of an id or a sentence.

    >>> place_name(32.23, -110.96)
    '32.2N-111.0W'
    """
    north, east = "S" if latitude < 0 else "N", "W" if longitude < 0 else "E"
    return f"{abs(latitude):.1f}{north}-{abs(longitude):.1f}{east}"


def site_numbers(latitude: Degrees, longitude: Degrees, km: float) -> NDArray[np.intp]:
    """Number places in their order, giving one number to all near the first that has it.

    >>> site_numbers(np.array([60, 30, 60.1]), np.array([10, 10, 10]), 20).tolist()
    [0, 1, 0]
    """
    numbers, left = np.empty(len(latitude), np.intp), np.arange(len(latitude))
    for number in range(len(latitude)):
        if not len(left):
            break
        first = left[0]
        is_far = (
            distance_km(latitude[left], longitude[left], latitude[first], longitude[first]) > km
        )
        numbers[left[~is_far]], left = number, left[is_far]
    return numbers


def _stays(latitude: Degrees, longitude: Degrees) -> list[tuple[int, tuple[float, float]]]:
    """The first index and the place of each site with two launches or more in a row."""
    hops = distance_km(latitude[:-1], longitude[:-1], latitude[1:], longitude[1:])
    stays: list[tuple[int, tuple[float, float]]] = []
    starts = np.flatnonzero(np.append(True, hops > _YARD_KM))
    ends = np.append(starts[1:], len(latitude))
    for start, end in zip(starts[ends - starts > 1], ends[ends - starts > 1], strict=True):
        place = middle(latitude[start:end]), middle(longitude[start:end])
        if not stays or distance_km(*place, *stays[-1][1]) > SITE_KM:
            stays.append((int(start), place))
        if len(stays) > _MOST_MOVES + 1:
            return []
    return stays


def follow(time: NDArray[np.datetime64], latitude: Degrees, longitude: Degrees) -> Track:
    """Tell from the positions of its soundings a ship, a move, and a few mistyped positions.

    >>> days = np.arange("2020-01-01", "2020-01-05", dtype="datetime64[D]")
    >>> moved = follow(days, np.array([45, 45, 46.2, 46.2]), np.full(4, 10.0))
    >>> moved.latitude, moved.moves[0]["date"], moved.moves[0]["km"]
    (46.2, '2020-01-03T00:00:00', 133)
    """
    known = is_position(latitude, longitude)
    time, latitude, longitude = time[known], latitude[known], longitude[known]
    usual = middle(latitude), middle(longitude)
    if not len(time) or not (np.ptp(latitude) or np.ptp(longitude)):
        return Track(*usual)
    order = np.argsort(time, kind="stable")
    time, latitude, longitude = time[order].astype("M8[s]"), latitude[order], longitude[order]
    if stays := _stays(latitude, longitude):
        starts, places = (np.array(part) for part in zip(*stays, strict=True))
        own = places[np.maximum(np.searchsorted(starts, np.arange(len(time)), "right") - 1, 0)]
        astray = np.count_nonzero(distance_km(latitude, longitude, *own.T) > SITE_KM)
        km = distance_km(*places[:-1].T, *places[1:].T)
        if astray <= max(1, _MISTYPED * len(time)) and (km <= _FARTHEST_MOVE_KM).all():
            moves = tuple(
                {"date": str(time[start]), "km": round(float(far)), "from": old, "to": new}
                for (_, old), (start, new), far in zip(stays, stays[1:], km, strict=False)
            )
            last = slice(starts[-1], None) if moves else slice(None)
            return Track(middle(latitude[last]), middle(longitude[last]), moves=moves)
    if np.mean(distance_km(latitude, longitude, *usual) > FAR_KM) > _MISTYPED:
        return Track(np.nan, np.nan, mobile=True)
    return Track(*usual)


def track_of(descriptions: Sequence[Mapping[str, Any]]) -> Track:
    """What `follow` finds for a station's merged parts, as far as their descriptions tell."""
    if any(about["mobile"] for about in descriptions):
        return Track(np.nan, np.nan, mobile=True)
    placed = [d for d in descriptions if d["first"] and None not in (d["latitude"], d["longitude"])]
    placed = [about for about in placed if about["latitude"] or about["longitude"]] or placed[:1]
    if not placed:
        return Track(np.nan, np.nan)
    places = np.array([(about["latitude"], about["longitude"]) for about in placed])
    has_moved = any(about.get("moves") for about in placed)
    if len(placed) == 1 or not (has_moved or (distance_km(*places.T, *places[0]) > SITE_KM).any()):
        return Track(
            float(places[0, 0]), float(places[0, 1]), moves=tuple(placed[0].get("moves", ()))
        )
    times, sites = [], []
    for about, place in zip(placed, places, strict=True):
        moves = about.get("moves", ())
        dates = [about["first"], about["last"], *(move["date"] for move in moves)]
        first, last, *moved = np.array(dates, "datetime64[s]").astype(np.int64)
        times.append(np.append(np.linspace(first, last, about["soundings"]), moved * 2))
        visited = np.array([*(move["from"] for move in moves), place])
        sites.append(visited[np.searchsorted(moved, times[-1], "right")])
    time, first = np.unique(np.concatenate(times).astype(np.int64), return_index=True)
    return follow(time.astype("datetime64[s]"), *np.concatenate(sites)[first].T)
