"""What ``run.json`` says of one station."""

from typing import Any

import xarray as xr

from sondebook.core.flags import Flag, has_flag
from sondebook.core.layout import PRIMARY, at_surface

_COUNTED = (Flag.REJECTED, Flag.ESTIMATED, Flag.CLIPPED, Flag.CORRECTED, Flag.ADJUSTED)


def station_status(finished: xr.Dataset) -> dict[str, Any]:
    """A station's entry in ``run.json``."""
    first, last = finished["time"].to_numpy()[[0, -1]].astype("datetime64[s]")
    values = {}
    for name in PRIMARY:
        both = (name, at_surface(name))
        values[name] = {"read": sum(int(finished[f"{n}_raw"].count()) for n in both)} | {
            str(flag.name).lower(): sum(
                int(has_flag(finished[f"{n}_flag"], flag).sum()) for n in both
            )
            for flag in _COUNTED
        }
    facts = ("name", "latitude", "longitude", "elevation", "mobile", "simulated", "sources")
    return {
        "status": "done",
        **{key: finished.attrs.get(key) for key in facts},
        "soundings": finished.sizes["time"],
        "first": str(first),
        "last": str(last),
        "breaks": int(finished["after_break"].sum()),
        "values": values,
        "counts": finished.attrs.get("counts", {}),
        "notes": finished.attrs.get("notes", []),
    }
