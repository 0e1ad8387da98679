"""Trends of gridded monthly anomalies, as in Dai et al. (2011, section 6): ``trends.nc``."""

import tempfile
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from sondebook.core.settings import Section
from sondebook.physics.sphere import PlaceIndex, distance_km
from sondebook.stats.trend_fit import fit_trend
from sondebook.trends.adjustment_error import combined_error
from sondebook.trends.grid_file import GridFields, grid_dataset
from sondebook.trends.regions import BELTS, parse_region
from sondebook.trends.spool import Spool

Floats = NDArray[np.float64]

_TILE_CELLS = 12  # boxes along each side of a tile
_STATIONS_AT_ONCE = 64


@dataclass(frozen=True)
class GridSettings(Section):
    """The grid of ``trends.nc``."""

    section: ClassVar[str] = "grid"

    resolution: float = 2.5
    """Degrees of latitude and longitude to a box. Dai et al. (2011), section 6."""
    radius_km: float = 1000.0
    """How far from a box's centre a station counts. Dai et al. (2011), Fig. 14."""
    min_months: int = 240
    """Months that a station's series needs to enter the grid. Dai et al. (2011), section 6."""
    regions: tuple[str, ...] = BELTS
    """Areas to average, as "name: south north [west east]". Madonna et al. (2022), Table 7."""

    def __post_init__(self) -> None:
        self.require(0.5 <= self.resolution <= 90, "resolution must be from 0.5 to 90 degrees")
        rows = 180 / self.resolution
        self.require(abs(rows - round(rows)) < 1e-6, "resolution must divide 180 degrees")
        self.require(self.radius_km > 0, "radius_km must be positive")
        self.require(self.min_months >= 24, "a trend of anomalies needs at least 24 months")
        self.require(len(self.regions) > 0, "regions must name at least one")
        for region in self.regions:
            try:
                parse_region(region)
            except ValueError:
                self.require(False, f'{region!r} is not like "Europe: 35 70 -10 40" (S N W E)')


def distance_weights(distance: Floats, radius_km: float) -> Floats:
    """Cressman's weight (R² - d²) / (R² + d²), which falls to zero at the radius.

    >>> distance_weights(np.array([0.0, 500, 1500]), 1000).tolist()
    [1.0, 0.6, 0.0]
    """
    return np.maximum((radius_km**2 - distance**2) / (radius_km**2 + distance**2), 0)


def trend_grid(
    monthlies: Iterable[xr.Dataset], settings: GridSettings = GridSettings()
) -> xr.Dataset:
    """Grid the stations' monthly anomalies, then fit each box and each region's mean.

    The stations are read once and set aside in a temporary file. The globe is then worked through
    tile by tile, so that memory does not grow with the network.
    """
    with tempfile.TemporaryFile() as file:
        spool = Spool(file, settings.min_months)
        for monthly in monthlies:
            spool.add(monthly)
        regions = [parse_region(text) for text in settings.regions]
        fields = GridFields(settings.resolution, regions, spool)
        for cells, stations, weights in _tiles(fields, spool, settings.radius_km):
            fields.stations[cells] = (weights > 0).sum(1)
            # Boxes that see one station alone are all alike, and are fitted once.
            shares, same = np.unique(weights / weights.sum(1)[:, None], axis=0, return_inverse=True)
            area = fields.area[:, cells] @ (same[:, None] == np.arange(len(shares)))
            for name in spool.levels:
                series, errors = _weighted_means(spool, name, stations, shares)
                fit, adjustment = fit_trend(series), combined_error(errors)
                fields.add_boxes(
                    name, cells, fit.slope[same], fit.uncertainty[same], adjustment[same]
                )
                fields.add_to_regions(name, area, series, errors)
    return grid_dataset(fields, spool, settings.radius_km)


def _tiles(
    fields: GridFields, spool: Spool, radius_km: float
) -> Iterator[tuple[NDArray[np.intp], NDArray[np.intp], Floats]]:
    """For each tile, the boxes that stations reach, those stations, and (box, station) weights."""
    places = np.reshape(spool.places, (-1, 2))
    index = PlaceIndex(*places.T)
    latitude, longitude = fields.centres
    row, column = np.divmod(np.arange(len(latitude)), len(fields.longitude))
    tile = row // _TILE_CELLS * len(fields.longitude) + column // _TILE_CELLS
    for number in np.unique(tile) if len(places) else ():
        cells = np.flatnonzero(tile == number)
        boxes = latitude[cells, None], longitude[cells, None]
        centre = boxes[0].mean(), boxes[1].mean()
        near, _ = index.within(*centre, radius_km + distance_km(*centre, *boxes).max())
        weights = distance_weights(distance_km(*boxes, *places[near].T), radius_km)
        reached, used = weights.any(1), weights.any(0)
        if reached.any():
            yield cells[reached], near[used], weights[reached][:, used]


def _weighted_means(
    spool: Spool, name: str, stations: NDArray[np.intp], weights: Floats
) -> tuple[NDArray[np.float32], Floats]:
    """Each box's (level, month) anomalies, and the same mean of the stations' `trend_errors`."""
    shape = (len(weights), spool.levels[name], len(spool.months))
    total, weight = np.zeros((2, shape[0], shape[1] * shape[2]), np.float32)
    error, error_weight = np.zeros((*shape[:2], spool.errors[name])), np.zeros(shape[:2])
    for start in range(0, len(stations), _STATIONS_AT_ONCE):
        some = slice(start, start + _STATIONS_AT_ONCE)
        series, errors = spool.read(name, stations[some])
        valid = np.isfinite(series)
        share = weights[:, some].astype(np.float32)
        total += share @ np.where(valid, series, 0).reshape(len(series), -1)
        weight += share @ valid.astype(np.float32).reshape(len(series), -1)
        error += np.tensordot(share, errors * valid.any(2, keepdims=True), 1)
        error_weight += share @ valid.any(2)
    with np.errstate(invalid="ignore"):
        return (total / weight).reshape(shape), error / error_weight[..., None]
