"""A user's table, split by station however the ids are spelt."""

from collections.abc import Iterable

import pandas as pd

from sondebook.archive.stations.ids import station_key


class StationRows:
    """Finds the rows of ``USM00072274`` under ``72274``, and the other way round."""

    def __init__(self, table: pd.DataFrame) -> None:
        self._table = table
        self._rows = table.groupby(table["station"].map(station_key)).indices

    def of(self, station: str) -> pd.DataFrame:
        """The station's rows, under the id by which it was asked for."""
        rows = self._table.iloc[self._rows.get(station_key(station), [])]
        return rows.assign(station=station).reset_index(drop=True)

    def others(self, stations: Iterable[str]) -> list[str]:
        """The table's stations that are none of these."""
        known = {station_key(station) for station in stations}
        return [name for name in self._table["station"].unique() if station_key(name) not in known]
