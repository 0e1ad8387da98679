"""The content of ``series.nc``, described after the CF conventions."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from sondebook.core.layout import ENSEMBLE, RAW, UNITS
from sondebook.core.version import VERSION
from sondebook.finish.rounding import few_digits
from sondebook.trends.grid_file import AXES
from sondebook.trends.regional.fields import Height
from sondebook.trends.regional.request import Request
from sondebook.trends.regional.station_series import ALL

LAYER = "_layer"
_MEANINGS = {
    "": "area mean of the homogenized {} anomaly",
    RAW: "area mean of the {} anomaly as read",
    "_reference": "area mean of the reference's {} anomaly, sampled as the stations are",
    "_stations": "number of stations in the mean of the {}",
    ENSEMBLE: "area mean of the {} anomaly of all launches, under other plausible adjustments",
}
_LABELS = {
    "run": "name of the run",
    "region": "name of the region",
    "launches": "kind of launch: all, by day, by night, or for 00 or 12 UTC",
    "layer": "layer: two pressures in hPa, a satellite's channel, the column or the tropopause",
}
_STORED_BITS = 12


class SeriesFile:
    """Gathers the series as they are made."""

    def __init__(self, runs: Sequence[str], request: Request) -> None:
        self._request = request
        self._labels = {
            "run": list(runs),
            "region": [area.name for area in request.areas],
            "launches": list(request.launches),
        }
        self._found = defaultdict[tuple[str, bool, str], list[Any]](list)

    def add(
        self,
        run: str,
        region: str,
        name: str,
        height: Height,
        launches: str,
        series: Mapping[str, NDArray[np.floating]],
    ) -> None:
        """Keep an estimate's series; the members only of all launches, as they are many."""
        for ending, values in series.items():
            if ending != ENSEMBLE or launches == ALL:
                place: dict[str, Height] = {"run": run, "region": region, "launches": launches}
                place["layer" if isinstance(height, str) else "pressure"] = height
                short = few_digits(np.nan_to_num(values).astype(np.float32), _STORED_BITS)
                short[np.isnan(values)] = np.nan
                self._found[name, isinstance(height, str), ending].append((place, short))

    def dataset(self, heights: Sequence[Height]) -> xr.Dataset:
        """Levels under the variables' own names, and layers under ``<name>_layer``."""
        request = self._request
        time = request.months[request.period].astype("datetime64[s]")
        axes: dict[str, list[Any]] = dict(self._labels)
        axes["pressure"] = [height for height in heights if not isinstance(height, str)]
        axes["layer"] = [height for height in heights if isinstance(height, str)]
        ensembles = (found for key, found in self._found.items() if key[2] == ENSEMBLE)
        members = max((len(values) for found in ensembles for _, values in found), default=0)
        variables = {}
        for name, is_layer, ending in list(self._found):
            dims = ["run", "region", "launches", "layer" if is_layer else "pressure"]
            if ending == ENSEMBLE:
                dims.remove("launches")
            inner = {"member": members} if ending == ENSEMBLE else {}
            shape = (*(len(axes[dim]) for dim in dims), *inner.values(), len(time))
            whole = np.full(shape, 0 if ending == "_stations" else np.nan, np.float32)
            for place, values in self._found.pop((name, is_layer, ending)):
                whole[tuple(axes[dim].index(place[dim]) for dim in dims)][: len(values)] = values
            variable = xr.Variable([*dims, *inner, "time"], whole, _attributes(name, ending))
            variables[name + LAYER * is_layer + ending] = variable
        coords: dict[str, Any] = {"time": ("time", time, AXES["time"])}
        for dim, labels in axes.items():
            if labels and dim == "pressure":
                coords[dim] = (dim, np.array(labels), AXES[dim])
            elif labels:
                coords[dim] = (dim, np.array(labels, object), {"long_name": _LABELS[dim]})
        attrs = {
            "Conventions": "CF-1.11",
            "title": "Monthly anomalies of regions and layers, from radiosondes",
            "history": f"averaged by sondebook {VERSION}",
            "base_period": "{}-{}".format(*request.base),
            "comment": "A series that lacks the base period takes its ten nearest years.",
        }
        return xr.Dataset(variables, coords, attrs)


def _attributes(name: str, ending: str) -> dict[str, str]:
    units = "1" if ending == "_stations" else UNITS[name]
    attrs = {"long_name": _MEANINGS[ending].format(name.replace("_", " ")), "units": units}
    return attrs | ({"units_metadata": "temperature: difference"} if units == "K" else {})
