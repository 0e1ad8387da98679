"""Names and positions from IGRA's station list, for files that give none."""

from pathlib import Path

import numpy as np
import xarray as xr

from sondebook.archive.stations.ids import station_key
from sondebook.archive.stations.listing import read_station_list
from sondebook.core.log import logged


def with_listed_places(stations: list[xr.Dataset], station_list: Path) -> list[xr.Dataset]:
    """Fill in what is missing. What a file says itself always stands."""
    listed = read_station_list(station_list)
    rows = {station_key(station): row for row, station in enumerate(listed.index)}
    completed = []
    for profiles in stations:
        attrs, row = profiles.attrs, rows.get(station_key(profiles.attrs["station"]))
        if row is not None and not attrs["mobile"]:
            entry = listed.iloc[row]
            found = {
                name: float(entry[name])
                for name in ("latitude", "longitude", "elevation")
                if np.isnan(attrs[name]) and np.isfinite(entry[name])
            }
            notes = [f"The station list gives the {', '.join(found)}."] if found else []
            profiles = logged(profiles, notes=notes)
            profiles = profiles.assign_attrs(found, name=attrs["name"] or entry["name"])
        completed.append(profiles)
    return completed
