"""Names, units and flag meanings of the output, after the CF conventions."""

from typing import Any

import numpy as np
import xarray as xr

from sondebook.core import layout
from sondebook.core.flags import FLAG_DTYPE, Flag
from sondebook.core.layout import FROM_ADJUSTMENT, TOTAL
from sondebook.core.version import VERSION

FORMAT_VERSION = 1

_SURFACE = layout.at_surface("")
_PLACE_OF_A_LEVEL = "time latitude longitude air_pressure"
_ENSEMBLE = "_ensemble"
_COMPANIONS = {
    "": "homogenized {}",
    "_raw": "{} as read",
    "_flag": "what was done to the {}",
    TOTAL: "standard uncertainty of the {}, from all sources",
    FROM_ADJUSTMENT: "standard uncertainty of the adjustment to the {}",
    _ENSEMBLE: "other plausible adjustments to the {}, minus the one applied",
}
_STANDARD_NAMES = {layout.PRECIPITABLE_WATER: "atmosphere_mass_content_of_water_vapor"}
_NO_OR_YES = {"flag_values": np.array([0, 1], np.int8), "flag_meanings": "no yes"}
_PRESSURE = {"standard_name": "air_pressure", "units": "hPa", "positive": "down", "axis": "Z"}
_LEAP_SECONDS = {"units_metadata": "leap_seconds: none"}
_OTHERS: dict[str, dict[str, Any]] = {
    "time": {"long_name": "nominal time", "standard_name": "time", "axis": "T", **_LEAP_SECONDS},
    "pressure": {"long_name": "mandatory level", **_PRESSURE},
    "air_pressure": {"long_name": "pressure of the level", **_PRESSURE},
    "surface_air_pressure": {"standard_name": "surface_air_pressure", "units": "hPa"},
    "latitude": {"standard_name": "latitude", "units": "degrees_north"},
    "longitude": {"standard_name": "longitude", "units": "degrees_east"},
    "release_time": {"long_name": "time of release", **_LEAP_SECONDS},
    "slot": {"long_name": "the 00 or 12 UTC time that the launch stands for", **_LEAP_SECONDS},
    "series": {"long_name": "launch series whose adjustments apply: 0 or 12 UTC, or -1 for none"},
    "hour_known": {
        "long_name": "whether the hour is known; if not, only the date is",
        **_NO_OR_YES,
    },
    "after_break": {"long_name": "whether this is the first sounding after a break", **_NO_OR_YES},
    "dry_practice": {"long_name": "whether dry air was reported as 30 K", **_NO_OR_YES},
    "is_surface": {"long_name": "whether the level is the surface", **_NO_OR_YES},
    "solar_elevation": {"standard_name": "solar_elevation_angle", "units": "degree"},
    "sonde_code": {"long_name": "radiosonde type in WMO Common Code Table C-2, or -1 if unknown"},
    "elapsed_time": {"long_name": "seconds since release", "units": "s"},
    "level_count": {"long_name": "number of levels in the sounding", "sample_dimension": "level"},
    "source": {"long_name": "line of the global attribute source_files, counted from 0"},
    "segment_index": {"long_name": "number of breaks before the sounding"},
}


def with_cf_metadata(finished: xr.Dataset, method: str) -> xr.Dataset:
    """The finished station or profiles, with attributes that a netCDF file can hold."""
    described = finished.copy()
    for name, variable in described.variables.items():
        variable.attrs = variable.attrs | _attributes(str(name), described)
    described.attrs = _global_attributes(finished.attrs, method)
    described = described.set_coords(["latitude", "longitude"])
    return _as_ragged_array(described) if "level" in described.dims else described


def _as_ragged_array(profiles: xr.Dataset) -> xr.Dataset:
    """Mark the profiles as the contiguous ragged array of CF's appendix H.3.4."""
    role = {"long_name": "number of the sounding, from 0", "cf_role": "profile_id"}
    numbers = np.arange(profiles.sizes["time"], dtype=np.int32)
    ragged = profiles.set_coords("air_pressure").assign(profile=("time", numbers, role))
    for name in ragged.data_vars:
        if ragged[name].dims == ("level",):
            ragged.variables[name].encoding = {"coordinates": _PLACE_OF_A_LEVEL}
    return ragged.assign_attrs(featureType="profile")


def _attributes(name: str, data: xr.Dataset) -> dict[str, Any]:
    words = {"long_name": data[name].attrs.get("long_name", name.replace("_", " "))}
    for suffix, template in _COMPANIONS.items():
        stem = name.removesuffix(suffix)
        quantity = stem.removeprefix(_SURFACE)
        if name.endswith(suffix) and quantity in layout.UNITS:
            words = {"long_name": template.format(stem.replace("_", " "))}
            return words | _quantity_attributes(stem, quantity, suffix)
    return words | _OTHERS.get(name, {})


def _quantity_attributes(stem: str, quantity: str, suffix: str) -> dict[str, Any]:
    if suffix == "_flag":
        return {
            "standard_name": "status_flag",
            "flag_masks": np.array([flag.value for flag in Flag], FLAG_DTYPE),
            "flag_meanings": " ".join(str(flag.name).lower() for flag in Flag),
        }
    attributes = {"units": layout.UNITS[quantity]}
    standard_name = _STANDARD_NAMES.get(quantity, quantity)
    is_value = suffix in ("", "_raw")
    if is_value:
        attributes["standard_name"] = standard_name
    if suffix == TOTAL:
        attributes["standard_name"] = f"{standard_name} standard_error"
    if suffix == "":
        companions = ("_flag", TOTAL, FROM_ADJUSTMENT)
        attributes["ancillary_variables"] = " ".join(stem + ending for ending in companions)
    if attributes["units"] == "K":
        on_scale = is_value and quantity == layout.TEMPERATURE
        attributes["units_metadata"] = f"temperature: {'on_scale' if on_scale else 'difference'}"
    if quantity == layout.RELATIVE_HUMIDITY:
        attributes["comment"] = "over liquid water at all temperatures"
    return attributes


def _global_attributes(given: dict[Any, Any], method: str) -> dict[str, Any]:
    simulated = bool(given.get("simulated"))
    kind = "SIMULATED soundings" if simulated else "Radiosonde soundings"
    return {
        "Conventions": "CF-1.11",
        "title": f"{kind} of station {given['station']}, homogenized",
        "source": "simulation" if simulated else "radiosonde",
        "history": f"homogenized by sondebook {VERSION} with the method {method}",
        "sondebook_format": np.int32(FORMAT_VERSION),
        "sondebook_version": VERSION,
        "method": method,
        "station": given["station"],
        "name": given.get("name") or "",
        **{key: float(given[key]) for key in ("latitude", "longitude", "elevation")},
        "mobile": np.int8(given["mobile"]),
        "simulated": np.int8(simulated),
        "source_files": "\n".join(map(str, given["sources"])),
        "comment": "\n".join(given.get("notes", [])) or "nothing to note",
    }
