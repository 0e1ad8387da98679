"""``sondes.csv``: the stations' differences between two types of sonde, pooled."""

from collections import defaultdict
from collections.abc import Iterable

import numpy as np
import pandas as pd
import xarray as xr

_KEYS = ["old_code", "new_code", "variable", "launches", "pressure"]
COLUMNS = [*_KEYS, "difference", "uncertainty", "stations"]


def sonde_pairs(stations: Iterable[xr.Dataset]) -> pd.DataFrame:
    """Average the results of `Method.sondes` for each pair of types, a station counting once.

    Member k is one draw at all stations, so an error that they share does not average out.
    """
    by_pair: dict[tuple[int, int], list[xr.Dataset]] = defaultdict(list)
    for station in filter(len, stations):
        codes = np.column_stack([station["old_code"], station["new_code"]])
        for old, new in np.unique(codes, axis=0).tolist():
            own = station.isel(change=(codes == (old, new)).all(axis=1))
            by_pair[old, new].append(own.where(own["difference"].notnull()).mean("change"))
    tables = []
    for (old, new), parts in sorted(by_pair.items()):
        each = xr.concat(parts, "station")
        pooled = xr.Dataset(
            {
                "difference": each["difference"].mean("station"),
                "uncertainty": (each["errors"].mean("station") ** 2).mean("member") ** 0.5,
                "stations": each["difference"].count("station"),
            }
        )
        table = pooled.to_dataframe(_KEYS[2:]).reset_index().assign(old_code=old, new_code=new)
        tables.append(table.loc[table["stations"] > 0, COLUMNS])
    table = pd.concat(tables, ignore_index=True) if tables else pd.DataFrame(columns=COLUMNS)
    return table.round({"difference": 4, "uncertainty": 4})
