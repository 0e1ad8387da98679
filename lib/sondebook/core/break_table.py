"""The table of breaks, as every detector returns it and ``breaks.csv`` stores it."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from sondebook.core.variable_groups import measured_with

ALL = "all"
SURFACE = "surface"
UPPER_AIR = "upper air"

# What a row stands for. A new launch hour and a reference's own jump are listed, never adjusted.
INSTRUMENT, GAP, PHASED = "instrument", "gap", "phased"
LAUNCH_HOUR, REFERENCE_JUMP = "launch hour", "reference"
FORCE, FORBID = "force", "forbid"

# name: (dtype, value where a row gives none)
COLUMNS: dict[str, tuple[Any, Any]] = {
    "station": (object, ""),
    "date": ("datetime64[s]", pd.NaT),  # the first sounding after the break
    "variable": (object, ALL),
    "method": (object, ""),
    "level": (object, ALL),  # ALL, SURFACE, UPPER_AIR or a pressure in hPa, such as "500"
    "size": (float, np.nan),  # later minus earlier, in the variable's unit
    "statistic": (float, np.nan),
    "threshold": (float, np.nan),
    "date_earliest": ("datetime64[s]", pd.NaT),
    "date_latest": ("datetime64[s]", pd.NaT),
    "documented": (bool, False),
    "launches": (object, ALL),  # ALL, "day" or "night"
    "test": (object, ""),  # which test found it
    "probability": (float, np.nan),  # that the break is real, where the method says
    "kind": (object, INSTRUMENT),
    "shows_in": (object, ""),  # where a break of all variables shows most, and has its size
}


def break_table(rows: Iterable[Mapping[str, Any]] = ()) -> pd.DataFrame:
    """Build a table with every column, sorted by station and date.

    >>> break_table([{"station": "A", "date": "2001-02-03"}]).loc[0, ["variable", "level"]].tolist()
    ['all', 'all']
    """
    given = list(rows)
    table = pd.DataFrame(
        {
            name: pd.Series([row.get(name, default) for row in given], dtype=dtype)
            for name, (dtype, default) in COLUMNS.items()
        }
    )
    if len(table) < 2:
        return table
    return table.sort_values(["station", "date"], kind="stable", ignore_index=True)


def empty_review() -> pd.DataFrame:
    """A table of dates to `FORCE` or `FORBID` while the search goes on, with no rows."""
    return break_table().assign(action=pd.Series(dtype=object))


def break_dates(
    breaks: pd.DataFrame, variable: str, level: float | str = UPPER_AIR, launches: str = ALL
) -> NDArray[np.datetime64]:
    """List the dates that apply to a variable at a pressure, at `SURFACE` or in the `UPPER_AIR`.

    >>> table = break_table([{"date": "2001-02-03", "level": "500"}, {"date": "2005-01-01"}])
    >>> len(break_dates(table, "air_temperature", 500)), len(break_dates(table, "", SURFACE))
    (2, 1)
    """
    levels = [ALL, level] if isinstance(level, str) else [ALL, UPPER_AIR, f"{level:g}"]
    chosen = (
        breaks["variable"]
        .map(lambda own: own == ALL or variable in measured_with(own))
        .astype(bool)
        & ~breaks["kind"].isin([LAUNCH_HOUR, REFERENCE_JUMP])
        & breaks["level"].isin(levels)
        & breaks["launches"].isin([ALL, launches])
    )
    return np.unique(breaks["date"].to_numpy("datetime64[s]")[chosen.to_numpy()])
