"""Choosing an example from what the soundings hold."""

from typing import NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from sondebook.core import layout
from sondebook.plots.labels import label
from sondebook.trends.monthly import ADJUSTMENT

# A variable that a record does not carry is there when those that it follows from are.
_FOLLOWS_FROM = {
    layout.RELATIVE_HUMIDITY: (layout.TEMPERATURE, layout.DEPRESSION),
    layout.SPECIFIC_HUMIDITY: (layout.TEMPERATURE, layout.DEPRESSION),
    layout.SPEED: layout.WIND_COMPONENTS,
    layout.DIRECTION: layout.WIND_COMPONENTS,
}
_STAND_INS = (layout.TEMPERATURE, layout.DEPRESSION, layout.EASTWARD, layout.HEIGHT)
_WELL_OBSERVED = 0.25  # of the values in the variable's fullest series


class Example(NamedTuple):
    """One series of one station. As text it reads "temperature at 500 hPa"."""

    station: str
    variable: str
    pressure: int

    def __str__(self) -> str:
        return f"{in_words(self.variable)} at {self.pressure} hPa"


def in_words(variable: str) -> str:
    """A variable's name within a sentence.

    >>> in_words("dew_point_depression")
    'dewpoint depression'
    """
    return label(variable).split(" (")[0].lower()


def holdings(record: xr.Dataset) -> pd.DataFrame:
    """The values and the months with values of each series that a record has."""
    month = record["time"].to_numpy().astype("datetime64[M]")
    starts = np.unique(month, return_index=True)[1]
    rows = []
    for variable in (*layout.PRIMARY, *_FOLLOWS_FROM):
        parts = _FOLLOWS_FROM.get(variable, (variable,))
        known = np.logical_and.reduce([np.isfinite(record[part].to_numpy()) for part in parts])
        months = np.logical_or.reduceat(known, starts).sum(axis=0)
        levels = zip(record["pressure"].to_numpy(), known.sum(axis=0), months, strict=True)
        rows += [(variable, int(pressure), n, m) for pressure, n, m in levels if n]
    return pd.DataFrame(rows, columns=["variable", "pressure", "values", "months"])


def candidates(held: pd.DataFrame, variable: str, pressure: float) -> list[Example]:
    """The well observed series nearest to the one asked for: one level, at several stations.

    ``held`` joins the stations' `holdings`. Another variable stands in only for one that is absent.
    """
    for name in (variable, *_STAND_INS):
        rows = held[held["variable"] == name]
        if len(rows):
            rows = rows[rows["values"] >= _WELL_OBSERVED * rows["values"].max()]
            level = min(rows["pressure"], key=lambda other: abs(np.log(other / pressure)))
            stations = rows.loc[rows["pressure"] == level, "station"]
            return [Example(station, name, int(level)) for station in stations]
    return []


def prominence(monthly: xr.Dataset, variable: str, pressure: float) -> float:
    """How far a series' adjustments stand out from its weather; gaps count as no adjustment.

    ``monthly`` is a station's `sondebook.trends.monthly.monthly_anomalies`.
    """
    if variable + ADJUSTMENT not in monthly:
        return 0
    level = monthly.sel(pressure=pressure)
    weather, change = (level[name].to_series() for name in (variable, variable + ADJUSTMENT))
    return change.abs().fillna(0).quantile(0.7) / weather.std() if weather.std() > 0 else 0
