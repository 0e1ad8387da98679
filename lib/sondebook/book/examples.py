"""Choosing the station that shows a stage best."""

from collections.abc import Mapping

import xarray as xr

from sondebook.trends.monthly import ADJUSTMENT


def prominence(monthly: xr.Dataset, variable: str, pressure: float) -> float:
    """How far a series' adjustments stand out from its weather; gaps count as no adjustment.

    ``monthly`` is a station's `sondebook.trends.monthly.monthly_anomalies`.
    """
    level = monthly.sel(pressure=pressure)
    weather, change = (level[name].to_series() for name in (variable, variable + ADJUSTMENT))
    return change.abs().fillna(0).quantile(0.7) / weather.std() if weather.std() > 0 else 0


def most_adjusted(monthly: Mapping[str, xr.Dataset], variable: str, pressure: float) -> str:
    """The station with the greatest `prominence`."""
    return max(monthly, key=lambda station: prominence(monthly[station], variable, pressure))
