"""Named boxes on the globe."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

# The belts of Madonna et al. (2022, Table 7), with the polar stations in their hemispheres.
BELTS = ("NH: 25 90", "Tropics: -25 25", "SH: -90 -25", "Globe: -90 90")
_WIDEST_GAP = 60  # degrees of longitude without a place, in a belt that counts as closed


@dataclass(frozen=True)
class Region:
    """A box that holds its southern edge and not its northern, unless that is the pole."""

    name: str
    south: float
    north: float
    west: float = -180
    east: float = 180

    def holds(self, latitude: ArrayLike, longitude: ArrayLike) -> NDArray[np.bool_]:
        """Tell which places lie inside.

        >>> parse_region("Pacific: -20 20 150 -90").holds([0, 0], [-170, 0]).tolist()
        [True, False]
        """
        north_of = np.asarray(latitude, float)
        width = (self.east - self.west) % 360 or 360
        inside = (north_of >= self.south) & ((north_of < self.north) | (self.north == 90))
        return inside & ((np.asarray(longitude, float) - self.west) % 360 <= width)


def parse_region(text: str) -> Region:
    """Read ``name: south north`` or ``name: south north west east``; else raise ValueError."""
    name, _, edges = text.rpartition(":")
    numbers = [float(edge) for edge in edges.replace(",", " ").split()]
    well_formed = name.strip() and len(numbers) in (2, 4) and np.isfinite(numbers).all()
    if not (well_formed and -90 <= numbers[0] < numbers[1] <= 90):
        raise ValueError(text)
    return Region(name.strip(), *numbers)


def extent(latitude: ArrayLike, longitude: ArrayLike) -> str:
    """The smallest box around some places, in words.

    >>> extent([35.2, 60], [-10, 30]), extent([-5, 5], [170, -170]), extent([], [])
    ('35N to 60N, 10W to 30E', '5S to 5N, 170E to 170W', 'nowhere')
    """
    north, east = np.asarray(latitude, float), np.sort((np.asarray(longitude) + 180) % 360 - 180)
    if not len(north):
        return "nowhere"
    gaps = np.diff(east, append=east[0] + 360)
    west, last = east[(gaps.argmax() + 1) % len(east)], east[gaps.argmax()]
    if gaps.max() < 180:  # so wide a box reads better if it does not cross the date line
        west, last = east[0], east[-1]

    def span(ends: tuple[float, float], sides: str) -> str:
        return " to ".join(dict.fromkeys(f"{abs(end):.0f}{sides[int(end < 0)]}" for end in ends))

    around = "all longitudes" if gaps.max() < _WIDEST_GAP else span((west, last), "EW")
    return f"{span((north.min(), north.max()), 'NS')}, {around}"
