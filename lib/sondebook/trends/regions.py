"""Named boxes on the globe."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

# The belts of Madonna et al. (2022, Table 7), with the polar stations in their hemispheres.
BELTS = ("NH: 25 90", "Tropics: -25 25", "SH: -90 -25", "Globe: -90 90")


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
