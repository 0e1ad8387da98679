"""``monthly.nc``: the whole network on (time, pressure, station), a few stations at a time."""

from collections.abc import Iterable, Mapping, Sequence
from itertools import islice, product
from pathlib import Path
from typing import Any

import netCDF4
import numpy as np
import xarray as xr
from numpy.typing import NDArray

from sondebook.core.layout import FROM_ADJUSTMENT, MANDATORY_HPA, PRECIPITABLE_WATER, RAW, TOTAL
from sondebook.core.version import VERSION
from sondebook.pipeline.output.cf_metadata import cf_attributes
from sondebook.pipeline.output.credit import named_providers
from sondebook.pipeline.output.description import described
from sondebook.pipeline.output.monthly_means import (
    ANOMALY,
    COUNT,
    LAUNCHES,
    QUANTITIES,
    RAW_ANOMALY,
    MonthlyMeans,
)
from sondebook.pipeline.output.netcdf import Pending, open_netcdf, store
from sondebook.stats.monthly_means import launch_month

# A chunk is one level of these. A month's map and a station's series then both read quickly.
_STATIONS_AT_ONCE, _VALUES_IN_A_CHUNK = 16, 2**12
_MEANINGS = {
    "": "monthly mean of the homogenized {}",
    RAW: "monthly mean of the {} as read, where there is a homogenized one",
    ANOMALY: "monthly anomaly of the homogenized {}",
    RAW_ANOMALY: "monthly anomaly of the {} as read",
    COUNT: "number of values in the monthly mean {}",
    TOTAL: "standard uncertainty of the monthly mean {}, from all sources but sampling",
    FROM_ADJUSTMENT: "standard uncertainty of the adjustment to the monthly mean {}",
}
_OF_A_STATION = {
    "station": {"long_name": "station id", "cf_role": "timeseries_id"},
    "station_name": {"long_name": "name of the station"},
    "provider": {"long_name": "provider of the soundings"},
    "latitude": cf_attributes("latitude"),
    "longitude": cf_attributes("longitude"),
    "elevation": {"standard_name": "surface_altitude", "units": "m"},
}


def write_monthly(
    path: Path,
    stations: Mapping[str, Mapping[str, Any]],
    means: Iterable[MonthlyMeans],
    attributes: Mapping[str, Any],
    description: Mapping[str, Any] | None = None,
) -> None:
    """Write the ``means`` of the ``stations``, which are given as in ``run.json``."""
    months = months_of(stations)
    width = min(max(len(stations), 1), _STATIONS_AT_ONCE)
    length = min(max(len(months), 1), _VALUES_IN_A_CHUNK // width)
    pending = {
        name + launch + part: _variable(name, launch, part, length, width)
        for name, launch, part in product(QUANTITIES, LAUNCHES, _MEANINGS)
    }
    frame = _frame(stations, months, attributes)
    frame.attrs = described(frame.attrs, description or {})
    with open_netcdf(frame, pending, path) as file:
        waiting = iter(means)
        for first in range(0, len(stations), width):
            _store_block(file, list(islice(waiting, width)), first, months, length)


def months_of(stations: Mapping[str, Mapping[str, Any]]) -> NDArray[np.datetime64]:
    """Every month from the first to the last of the ``stations`` of ``run.json``."""
    times = np.array([s[end] for s in stations.values() for end in ("first", "last")], "M8[s]")
    ends = launch_month(times)
    return np.arange(ends.min(), ends.max() + 1) if stations else ends


def _store_block(
    file: netCDF4.Dataset, block: Sequence[MonthlyMeans], first: int, months: Any, length: int
) -> None:
    columns = slice(first, first + len(block))
    for name in dict.fromkeys(name for means in block for name in means.series):
        variable = file.variables[name]
        shape = (len(MANDATORY_HPA), len(months), len(block))
        values = np.full(shape, 0 if name.endswith(COUNT) else np.nan, variable.dtype)
        held = np.zeros((len(MANDATORY_HPA), -(-len(months) // length)), bool)
        for column, means in enumerate(block):
            if name in means.series:
                levels, series = means.series[name]
                start = int((means.first_month - months[0]).astype(int))
                stop = start + series.shape[1]
                values[levels, start:stop, column] = series
                held[levels, start // length : -(-stop // length)] = True
        levels, chunks = np.nonzero(held)
        rows = slice(chunks.min() * length, min((chunks.max() + 1) * length, len(months)))
        up = slice(levels.min(), levels.max() + 1)
        if variable.ndim == 2:
            store(variable, (rows, columns), values[0, rows])
        else:
            store(variable, (rows, up, columns), values[up, rows].swapaxes(0, 1))


def _variable(name: str, launch: str, part: str, length: int, width: int) -> Pending:
    words = name.replace("_", " ") + (launch and f" at {launch[1:]} UTC")
    # An anomaly has the units of a difference and no standard name, as an adjustment has.
    like = cf_attributes(name + (FROM_ADJUSTMENT if part.endswith(ANOMALY) else part))
    attrs = like | {"long_name": _MEANINGS[part].format(words), "coordinates": "latitude longitude"}
    if part == COUNT:
        attrs |= {"standard_name": "number_of_observations", "units": "1"}
    if part in ("", RAW):
        attrs["cell_methods"] = "time: mean"
    if not part:
        attrs["ancillary_variables"] = " ".join(
            name + launch + ending for ending in (COUNT, TOTAL, FROM_ADJUSTMENT)
        )
    dtype = np.int16 if part == COUNT else np.float32
    if name == PRECIPITABLE_WATER:
        return Pending(("time", "station"), dtype, attrs, (length, width))
    return Pending(("time", "pressure", "station"), dtype, attrs, (length, 1, width))


def _frame(
    stations: Mapping[str, Mapping[str, Any]], months: Any, attributes: Mapping[str, Any]
) -> xr.Dataset:
    """The axes, and who and where the stations are."""
    facts = stations.values()
    about = {
        "station": np.array(list(stations), object),
        "station_name": np.array([s["name"] or "" for s in facts], object),
        "provider": np.array([named_providers(s["providers"]) for s in facts], object),
        **{
            key: np.array([s[key] for s in facts], float)
            for key in ("latitude", "longitude", "elevation")
        },
    }
    coords: dict[str, Any] = {n: ("station", v, _OF_A_STATION[n]) for n, v in about.items()}
    bounds = np.column_stack([months, months + 1]).astype("datetime64[s]")
    time = cf_attributes("time") | {"long_name": "start of the month", "bounds": "time_bounds"}
    coords["time"] = ("time", bounds[:, 0], time)
    coords["pressure"] = ("pressure", MANDATORY_HPA, cf_attributes("pressure"))
    coords["time_bounds"] = (("time", "bounds"), bounds)
    simulated = any(s["simulated"] for s in facts)
    attrs = {
        "Conventions": "CF-1.11",
        "featureType": "timeSeriesProfile",
        "title": f"Monthly means of {'SIMULATED' if simulated else 'radiosonde'} soundings",
        "source": "simulation" if simulated else "radiosonde",
        "history": f"homogenized and averaged by sondebook {VERSION}",
        "simulated": np.int8(simulated),
    }
    return xr.Dataset(coords=coords, attrs=attrs | dict(attributes))
