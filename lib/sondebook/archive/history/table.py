"""The sonde history as one table, whichever files it came from."""

from collections.abc import Iterable, Mapping
from typing import Any

import pandas as pd

from sondebook.core.layout import UNKNOWN_SONDE

USER_TABLE, WMO_CODES, IGRA_METADATA = "table", "wmo-sonde-history", "igra2-metadata"

# name: (dtype, value where a row gives none)
COLUMNS: dict[str, tuple[Any, Any]] = {
    "station": (object, ""),
    "date": ("datetime64[s]", pd.NaT),
    "sonde_code": ("int16", UNKNOWN_SONDE),  # WMO's three-digit code
    "date_earliest": ("datetime64[s]", pd.NaT),  # a date known to the month or year has a range
    "date_latest": ("datetime64[s]", pd.NaT),
    "sets_sonde": (bool, True),  # False for an event that leaves the sonde as it was
    "change": (bool, True),  # False for a row that only says what was in use
    "event": (object, ""),
    "origin": (object, USER_TABLE),
}


def history_table(rows: Iterable[Mapping[str, Any]] = ()) -> pd.DataFrame:
    """Build a history with every column, sorted by station and date.

    >>> table = history_table([{"station": "A", "date": "2005-06-01", "sonde_code": 80}])
    >>> str(table.loc[0, "date_latest"])
    '2005-06-01 00:00:00'
    """
    given = list(rows)
    table = pd.DataFrame(
        {
            name: pd.Series([row.get(name, default) for row in given], dtype=dtype)
            for name, (dtype, default) in COLUMNS.items()
        }
    )
    for end in ("date_earliest", "date_latest"):
        table[end] = table[end].fillna(table["date"])
    return table.sort_values(["station", "date"], kind="stable", ignore_index=True)
