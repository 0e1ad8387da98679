"""Choosing the station that shows a stage best."""

from collections.abc import Mapping

import xarray as xr

from sondebook.trends.monthly import ADJUSTMENT


def most_adjusted(monthly: Mapping[str, xr.Dataset], variable: str, pressure: float) -> str:
    """The station whose adjustments stand out most from its weather, in the most months.

    ``monthly`` holds each station's `sondebook.trends.monthly.monthly_anomalies`.
    """

    def prominence(station: str) -> float:
        level = monthly[station].sel(pressure=pressure)
        weather, change = (level[name].to_series() for name in (variable, variable + ADJUSTMENT))
        return change.var() * change.count() / weather.var() if weather.var() > 0 else 0

    return max(monthly, key=prominence)
