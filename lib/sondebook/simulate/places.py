"""Where the simulated stations stand: a lattice that spreads over land, and far outposts."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from sondebook.core.errors import InputError
from sondebook.physics.sphere import EARTH_RADIUS_KM, distance_km
from sondebook.simulate.settings import NetworkSettings

REMOTE_KM = 2000.0
_CENTRE = (53.0, 33.0)  # where 00 UTC is night and 12 UTC is day
_STATIONS_PER_COUNTRY = 4
DENSE, REMOTE = "mixed countries", "remote"
ONE_COUNTRY, ISLANDS, POLAR = "one country", "tropical islands", "polar"
# Boxes that lie inland: south, north, west, east.
_LAND = np.array([
    (44, 49, 0, 7), (46, 53, 7, 24), (43.5, 47.5, 18, 28), (47.5, 56.5, 22, 60),
    (56.5, 59.3, 25, 60), (59.3, 63.5, 33, 60), (47.5, 66, 60, 134), (30, 47.5, 62, 116),
    (31, 36, 37, 62), (24, 30, 72, 116), (16, 24, 74.5, 80.5), (18, 31, 43, 47.5),
    (8, 29.5, -9, 32), (11, 20, -14, -9), (-17, 8, 14, 38), (-30, -17, 18, 30),
    (33, 49, -116, -89), (32, 41, -89, -82), (50.5, 58, -123, -96), (58, 66, -132, -97),
    (-10, 3, -75, -53), (-22, -10, -68, -42), (-36, -22, -69, -59), (-30, -21.5, 118, 147),
])  # fmt: skip
# Mid-latitudes first, then the tropics and the subarctic.
_OUTPOSTS = (
    (41.0, -99.0), (-33.0, 146.0), (-34.0, -63.0), (45.0, 123.0), (12.0, 8.0), (-8.0, -55.0),
    (-27.0, 24.0), (63.0, -108.0), (22.0, 78.0), (-23.0, 122.0), (66.0, 145.0), (0.0, 27.0),
    (65.0, -155.0), (20.0, -100.0), (7.0, -70.0), (53.0, -70.0),
)  # fmt: skip
# Each region's sites, all of which a network of `_FULL_NETWORK` stations has.
_FULL_NETWORK = 24
_REGIONS: dict[str, tuple[tuple[float, float], ...]] = {
    ONE_COUNTRY: ((39, -96), (35, -98), (43, -99), (38, -90), (39, -102), (43, -92)),
    ISLANDS: ((7, 134), (-14, -171), (7, 152), (2, -157), (-7, 72)),
    POLAR: ((71, -157), (-69, 40), (76, -69), (-78, 167)),
}


@dataclass(frozen=True)
class Place:
    """One simulated station."""

    index: int
    latitude: float
    longitude: float
    elevation: float
    country: int
    remote: bool
    unchanged: bool
    group: str = REMOTE

    @property
    def station(self) -> str:
        """An id that no real station has: ZZ is no country."""
        return f"ZZXSIM{self.index + 1:05d}"


def _dense_positions(settings: NetworkSettings, count: int) -> NDArray[np.float64]:
    """The ``count`` points of a jittered triangular lattice on land that are nearest the centre."""
    step = np.rad2deg(settings.spacing_km / EARTH_RADIUS_KM)
    rng = settings.generator("lattice")
    rows = []
    for row in range(-int(105 / step), int(16 / step) + 1):
        latitude = _CENTRE[0] + row * step * np.sqrt(3) / 2
        stretch = 1 / np.cos(np.deg2rad(latitude))
        reach = int(170 / (step * stretch))
        longitude = _CENTRE[1] + (np.arange(-reach, reach + 1) + row % 2 / 2) * step * stretch
        jitter = rng.uniform(-0.13, 0.13, (2, len(longitude))) * step
        north, east = latitude + jitter[0, :, None], (longitude + jitter[1] * stretch)[:, None]
        inside = (north >= _LAND[:, 0]) & (north <= _LAND[:, 1])
        inside &= (east >= _LAND[:, 2]) & (east <= _LAND[:, 3])
        rows.append(np.hstack([north, east])[inside.any(axis=1)])
    points = np.concatenate(rows)
    if count > len(points):
        raise InputError(
            f"only {len(points)} stations fit on land {settings.spacing_km:g} km apart; "
            "ask for fewer, or for a smaller spacing_km"
        )
    return points[np.argsort(distance_km(*_CENTRE, *points.T), kind="stable")[:count]].round(2)


def _countries(points: NDArray[np.float64], count: int) -> NDArray[np.int64]:
    """Cut the points into compact countries of equal size, each time across the longer side."""
    labels = np.zeros(len(points), np.int64)
    if count > 1:
        flat = points * [1, np.cos(np.deg2rad(points[:, 0].mean()))]
        order = np.argsort(flat[:, np.ptp(flat, axis=0).argmax()], kind="stable")
        half = count // 2
        first, second = np.split(order, [len(points) * half // count])
        labels[first] = _countries(points[first], half)
        labels[second] = half + _countries(points[second], count - half)
    return labels


def lay_out(settings: NetworkSettings) -> list[Place]:
    """The dense stations from the centre outward, then the others.

    Each remote station is a country of its own.
    """
    share = min(settings.stations / _FULL_NETWORK, 1) * settings.regions
    far = [(g, site) for g, sites in _REGIONS.items() for site in sites[: int(share * len(sites))]]
    dense = _dense_positions(settings, settings.stations - settings.remote - len(far))
    free = [site for site in _OUTPOSTS if (distance_km(*site, *dense.T) > REMOTE_KM).all()]
    if settings.remote > len(free):
        raise InputError(f"there is room for only {len(free)} remote stations; set remote_stations")
    nations = max(min(3, len(dense) // 2), round(len(dense) / _STATIONS_PER_COUNTRY), 1)
    far += [(REMOTE, site) for site in free[: settings.remote]]
    groups = [DENSE] * len(dense) + [group for group, _ in far]
    abroad = [0 if group == ONE_COUNTRY else index for index, (group, _) in enumerate(far)]
    countries = [*_countries(dense, nations), *(nations + country for country in abroad)]
    rng = settings.generator("places")
    unchanged = np.concatenate(
        [
            rng.permutation(count) < round(settings.unchanged_share * count)
            for count in (len(dense), len(far))
        ]
    )
    return [
        Place(
            index,
            float(latitude),
            float(longitude),
            elevation=float(np.rint(10 + 450 * rng.random() ** 3)),
            country=int(countries[index]),
            remote=groups[index] not in (DENSE, ONE_COUNTRY),
            unchanged=bool(unchanged[index]) or settings.changes_per_decade == 0,
            group=groups[index],
        )
        for index, (latitude, longitude) in enumerate([*dense, *(site for _, site in far)])
    ]
