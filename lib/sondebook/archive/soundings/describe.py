"""What a station's soundings hold, in a form that JSON can store."""

from typing import Any

import numpy as np
import xarray as xr

from sondebook.archive.soundings.profiles import per_sounding
from sondebook.core import layout

MINIMUM_MONTHS = 120  # Dai et al. (2011, section 3)


def months_of_data(data: xr.Dataset, variable: str = layout.DEPRESSION) -> int:
    """Count the calendar months in which profiles or a record have any value of a variable."""
    known = np.isfinite(data[variable].values)
    if "level" in data[variable].dims:
        known = per_sounding(data["level_count"].values, known) > 0
    elif known.ndim > 1:
        known = known.any(axis=1)
    if layout.at_surface(variable) in data:
        known = known | np.isfinite(data[layout.at_surface(variable)].values)
    return len(np.unique(data["time"].values[known].astype("datetime64[M]")))


def too_short(
    data: xr.Dataset, variable: str = layout.DEPRESSION, minimum_months: int = MINIMUM_MONTHS
) -> str | None:
    """The 120-month rule: the reason for which a record is not homogenized, or None."""
    months = months_of_data(data, variable)
    if months >= minimum_months:
        return None
    return (
        f"Too short to homogenize: {variable} has {months} of the {minimum_months} months needed."
    )


def _number(value: Any) -> float | None:
    return float(value) if np.isfinite(value) else None


def describe(profiles: xr.Dataset) -> dict[str, Any]:
    """Summarize profiles. Times are ISO text, and an unknown number is None."""
    attrs, time = profiles.attrs, profiles["time"].values.astype("datetime64[s]")
    return {
        "station": str(attrs["station"]),
        "name": str(attrs["name"]),
        **{name: _number(attrs[name]) for name in ("latitude", "longitude", "elevation")},
        "mobile": bool(attrs["mobile"]),
        "simulated": bool(attrs["simulated"]),
        "soundings": len(time),
        "first": str(time.min()) if len(time) else None,
        "last": str(time.max()) if len(time) else None,
        "levels": int(profiles.sizes["level"]),
        "values": {
            name: int(np.count_nonzero(np.isfinite(profiles[name].values)))
            for name in layout.REPORTED
        },
        "months": {
            name: months_of_data(profiles, name)
            for name in (layout.TEMPERATURE, layout.DEPRESSION, layout.SPEED)
        },
        "sources": list(attrs["sources"]),
        "counts": dict(attrs.get("counts", {})),
        "notes": list(attrs.get("notes", [])),
    }
