"""The fields of ``trends.nc``, and their description after the CF conventions."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from sondebook.core.layout import RAW, TOTAL, UNITS
from sondebook.core.version import VERSION
from sondebook.stats.trend_fit import COVERAGE_FACTOR, fit_trend
from sondebook.trends.adjustment_error import combined_error
from sondebook.trends.monthly import REFERENCE
from sondebook.trends.regions import Region, extent
from sondebook.trends.spool import Spool

Floats = NDArray[np.floating]

_VERSIONS = {RAW: "raw", REFERENCE: "reference", "": "homogenized"}
AXES = {
    "latitude": {"standard_name": "latitude", "units": "degrees_north", "axis": "Y"},
    "longitude": {"standard_name": "longitude", "units": "degrees_east", "axis": "X"},
    "pressure": {"standard_name": "air_pressure", "units": "hPa", "positive": "down", "axis": "Z"},
    "time": {"standard_name": "time", "axis": "T", "units_metadata": "leap_seconds: none"},
}


class GridFields:
    """Trends by box, and the sums from which the regions' means follow."""

    def __init__(self, resolution: float, regions: Sequence[Region], spool: Spool) -> None:
        rows = round(180 / resolution)
        self.latitude = (np.arange(rows) + 0.5) * resolution - 90
        self.longitude = (np.arange(2 * rows) + 0.5) * resolution - 180
        self.centres = np.repeat(self.latitude, 2 * rows), np.tile(self.longitude, rows)
        self.regions = regions
        inside = np.array([region.holds(*self.centres) for region in regions])
        self.area = inside * np.cos(np.deg2rad(self.centres[0]))
        self.stations = np.zeros(2 * rows**2, np.int32)
        self._months = len(spool.months)
        self.boxes: dict[str, Floats] = {}
        self._sums: dict[str, Floats] = {}
        for name, aloft in spool.offered.items():
            levels = len(spool.pressure) if aloft else 1
            self.boxes[name] = np.full((2, levels, len(self.stations)), np.nan, np.float32)
            # After the months come the columns of the errors from the adjustments.
            columns = self._months + spool.errors.get(name, 1)
            self._sums[name] = np.zeros((2, len(regions), levels, columns))

    def add_boxes(
        self, name: str, cells: NDArray[np.intp], trend: Floats, noise: Floats, adjustment: Floats
    ) -> None:
        """Enter (box, level) trends with the two parts of their uncertainty."""
        self.boxes[name][:, :, cells] = trend.T, np.hypot(noise, adjustment).T

    def add_to_regions(self, name: str, area: Floats, series: Floats, errors: Floats) -> None:
        """Add (box, level, month) anomalies and errors, with (region, box) areas as weights."""
        weights = area.astype(np.float32)
        for values, part in ((series, slice(self._months)), (errors, slice(self._months, None))):
            valid = np.isfinite(values)
            self._sums[name][0, ..., part] += np.tensordot(weights, np.where(valid, values, 0), 1)
            self._sums[name][1, ..., part] += np.tensordot(weights, valid, 1)

    def regional(self, name: str) -> tuple[Floats, Floats, Floats]:
        """By region and level: the monthly series, its trend and the trend's uncertainty."""
        with np.errstate(invalid="ignore"):
            means = np.divide(*self._sums[name])
        series, errors = np.split(means, [self._months], axis=-1)
        fit = fit_trend(series)
        return series, fit.slope, np.hypot(fit.uncertainty, combined_error(errors))

    def coverage(self) -> tuple[Floats, list[str]]:
        """By region: the share of its area that stations reach, and where that part lies."""
        reached = self.area * (self.stations > 0)
        extents = [extent(*(axis[own > 0] for axis in self.centres)) for own in reached]
        return reached.sum(1) / np.maximum(self.area.sum(1), 1e-300), extents


def grid_dataset(fields: GridFields, spool: Spool, radius_km: float) -> xr.Dataset:
    """Name and describe the fields."""
    plane = (len(fields.latitude), len(fields.longitude))
    counted = {"long_name": "stations within reach of the box", "units": "1"}
    variables: dict[str, Any] = {
        "station_count": (("latitude", "longitude"), fields.stations.reshape(plane), counted)
    }
    for name, aloft in spool.offered.items():
        variables |= _variables(fields, name, aloft, plane)
    axes = {"latitude": fields.latitude, "longitude": fields.longitude, "pressure": spool.pressure}
    coords: dict[str, Any] = {name: (name, values, AXES[name]) for name, values in axes.items()}
    names = np.array([region.name for region in fields.regions], object)
    coords["region_name"] = ("region", names, {"long_name": "name of the region"})
    share, extents = fields.coverage()
    covered = {"long_name": "share of the region's area that its mean covers", "units": "1"}
    variables["region_coverage"] = ("region", share.astype(np.float32), covered)
    where = {"long_name": "where the boxes lie that the region's mean covers"}
    coords["region_extent"] = ("region", np.array(extents, object), where)
    coords["time"] = ("time", spool.months.astype("datetime64[s]"), AXES["time"])
    grid = xr.Dataset(variables, coords, _global_attributes(spool, radius_km))
    grid.encoding["unlimited_dims"] = {"time"}  # which CF lets stand before the regions
    # netCDF takes a dimension of length zero for an unlimited one.
    return grid if len(spool.months) else grid.drop_dims("time")


def _variables(
    fields: GridFields, name: str, aloft: bool, plane: tuple[int, int]
) -> dict[str, xr.Variable]:
    suffix = next(end for end in _VERSIONS if name.endswith(end))
    stem = name.removesuffix(suffix)
    words = f"{_VERSIONS[suffix]} {stem.replace('_', ' ')}"

    def variable(dims: tuple[str, ...], values: Floats, meaning: str, per: str) -> xr.Variable:
        attrs = {"long_name": meaning, "units": UNITS[stem] + per}
        if UNITS[stem] == "K":
            attrs["units_metadata"] = "temperature: difference"
        whole = xr.Variable(dims, values.astype(np.float32, copy=False), attrs)
        return whole if aloft else whole.isel(pressure=0)

    series, *regional = fields.regional(name)
    mean = f"area mean of the {words} anomaly"
    by_month = variable(("time", "region", "pressure"), series.transpose(2, 0, 1), mean, "")
    found = {f"{stem}_regional_anomaly{suffix}": by_month}
    for kind, dims, (trend, uncertainty) in (
        ("trend", ("pressure", "latitude", "longitude"), fields.boxes[name].reshape(2, -1, *plane)),
        ("regional_trend", ("region", "pressure"), regional),
    ):
        key, meaning = f"{stem}_{kind}{suffix}", f"{kind.replace('_', ' ')} of the {words}"
        found[key] = variable(dims, trend, f"{meaning}, per decade", "/(10 year)")
        found[key].attrs["ancillary_variables"] = key + TOTAL
        spread = f"standard uncertainty of the {meaning}"
        found[key + TOTAL] = variable(dims, uncertainty, spread, "/(10 year)")
    return found


def _global_attributes(spool: Spool, radius_km: float) -> dict[str, Any]:
    sentences = [
        f"Least-squares trends of monthly anomalies, gridded within {radius_km:g} km.",
        f"A trend is significant at 5 % beyond {COVERAGE_FACTOR} times its uncertainty.",
        f"Stations used: {len(spool.places)}.",
        *(f"Left out {why}: {count}." for why, count in sorted(spool.left_out.items())),
    ]
    if not spool.places:
        sentences.append("The grid is empty; min_months under [grid] admits shorter records.")
    return {
        "Conventions": "CF-1.11",
        "title": f"Trends of {'SIMULATED' if spool.simulated else 'radiosonde'} soundings",
        "source": "simulation" if spool.simulated else "radiosonde",
        "history": f"gridded by sondebook {VERSION}",
        "comment": " ".join(sentences),
        "simulated": np.int8(spool.simulated),
        "stations": np.int32(len(spool.places)),
        "stations_left_out": "\n".join(spool.ids_left_out),
    }
