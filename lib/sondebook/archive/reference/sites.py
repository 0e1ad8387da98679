"""The places for which a reference is read, and the grid points around them."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

Times = NDArray[np.datetime64]
Values = NDArray[np.float32]

MOST_VALUES = 2**25  # held at once in reading a grid: 128 MB
_LONE_SPACING = 2.5  # degrees assumed for a grid of one line: the coarsest of the reanalyses


class Site(NamedTuple):
    """A station as a reference knows it: a table by any of its ids, a grid by its place."""

    ids: tuple[str, ...]
    latitude: float
    longitude: float


class Piece(NamedTuple):
    """One quantity at one site, on (time, mandatory level), in sondebook's unit."""

    quantity: str
    time: Times
    nearest: Values
    bilinear: Values | None = None
    """None from a table."""
    is_mean: bool = False
    """The file says that these are means, not instants."""
    file: str = ""


@dataclass(frozen=True)
class Stencil:
    """For each site that a grid reaches, four points; the first is the nearest."""

    sites: NDArray[np.intp]
    rows: NDArray[np.intp]
    columns: NDArray[np.intp]
    weights: NDArray[np.float64]

    def __getitem__(self, chosen: Any) -> "Stencil":
        return Stencil(*(array[chosen] for array in vars(self).values()))

    def pieces(self, like: Piece) -> Iterator[tuple[int, Piece]]:
        """Part a piece whose ``nearest`` is on (time, mandatory level, site, point)."""
        for index, site in enumerate(self.sites.tolist()):
            points = like.nearest[:, :, index]
            bilinear = (points @ self.weights[index]).astype(np.float32)
            yield site, like._replace(nearest=points[..., 0].copy(), bilinear=bilinear)


def stencil(sites: Sequence[Site], latitudes: NDArray[Any], longitudes: NDArray[Any]) -> Stencil:
    """Find the sites on a rectilinear grid, which reaches half a step beyond its edge.

    >>> found = stencil([Site(("A",), 11.0, -1.0)], np.array([10.0, 15]), np.array([0.0, 355]))
    >>> found.rows.tolist(), found.columns.tolist(), found.weights.round(2).tolist()
    ([[0, 0, 1, 1]], [[0, 1, 0, 1]], [[0.64, 0.16, 0.16, 0.04]])
    """
    latitude, longitude = (np.array([site[axis] for site in sites], float) for axis in (1, 2))
    rows, row_weights, in_rows = _around(latitudes - latitude[:, None], _spacing(latitudes))
    east = (longitudes - longitude[:, None] + 180) % 360 - 180
    columns, column_weights, in_columns = _around(east, _spacing(longitudes % 360, 360))
    weights = (row_weights[:, :, None] * column_weights[:, None, :]).reshape(-1, 4)
    everywhere = Stencil(np.arange(len(sites)), rows.repeat(2, 1), np.tile(columns, 2), weights)
    return everywhere[in_rows & in_columns]


def _spacing(lines: NDArray[Any], circle: float = np.inf) -> float:
    steps = np.diff(np.unique(lines))
    return float(np.median(np.minimum(steps, circle - steps))) if len(steps) else _LONE_SPACING


def _around(
    offsets: NDArray[np.float64], spacing: float
) -> tuple[NDArray[np.intp], NDArray[np.float64], NDArray[np.bool_]]:
    """From each line's offset: the nearest line, the one beyond the site, and their weights."""
    site, distance = np.arange(len(offsets)), np.nan_to_num(np.abs(offsets), nan=np.inf)
    nearest = distance.argmin(axis=1)
    is_beyond = (offsets * offsets[site, nearest, None] < 0) & (distance <= spacing * 1.5)
    has_beyond = is_beyond.any(axis=1)
    beyond = np.where(has_beyond, np.where(is_beyond, distance, np.inf).argmin(axis=1), nearest)
    near, far = distance[site, nearest], distance[site, beyond]
    share = np.divide(near, near + far, out=np.zeros(len(site)), where=has_beyond)
    return np.stack([nearest, beyond], 1), np.stack([1 - share, share], 1), near <= spacing * 0.501
