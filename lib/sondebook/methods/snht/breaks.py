"""Breaks in temperature by the moving-window SNHT, one level at a time."""

import numpy as np
import pandas as pd
import xarray as xr

from sondebook.core.break_table import break_table
from sondebook.core.layout import TEMPERATURE
from sondebook.stats.changepoints.lasting import Rules, lasting_shifts
from sondebook.stats.changepoints.segmentation import long_run_variance
from sondebook.stats.changepoints.shifts import Shifts, Times, observed
from sondebook.stats.changepoints.snht import SnhtSettings, snht_shifts
from sondebook.stats.robust import Floats

# A least-squares date errs by less than 11 σ²/Δ² observations 95 % of the time: the 97.5 % point of
# the argmax of W(s) - |s|/2. The windows' far ends add noise, making it (4 + 1 + 1) / 4 times that.
_DATE_ERROR_95 = 11.0 * 1.5


def series_shifts(time: Times, anomalies: Floats, settings: SnhtSettings) -> Shifts:
    """The paper's shifts in one series; by default only those that outlast the weather."""
    shifts = snht_shifts(time, anomalies, settings)
    if settings.reading == "literal" or not len(shifts):
        return shifts
    rules = Rules(settings.weather_limit, settings.usual_trend, settings.window_days)
    return lasting_shifts(time, anomalies, time.searchsorted(shifts.dates), rules)


def find_snht_breaks(anomalies: xr.DataArray, settings: SnhtSettings) -> pd.DataFrame:
    """The break table of temperature anomalies on (time, level), both launch hours together."""
    rows = []
    threshold = settings.threshold if settings.reading == "literal" else settings.weather_limit
    for level in anomalies["level"].to_numpy():
        time, values = observed(anomalies["time"], anomalies.sel(level=level))
        shifts = series_shifts(time, values, settings)
        earliest, latest = date_intervals(time, values, shifts, settings.window_days)
        rows += [
            {
                "station": anomalies.attrs["station"],
                "date": shifts.dates[index],
                "variable": TEMPERATURE,
                "method": "snht",
                "level": str(level),
                "size": shifts.sizes[index],
                "statistic": shifts.statistics[index],
                "threshold": threshold,
                "date_earliest": earliest[index],
                "date_latest": latest[index],
                "test": "snht" if settings.estimator == "mean" else f"{settings.estimator} snht",
            }
            for index in range(len(shifts))
        ]
    return break_table(rows)


def date_intervals(
    time: Times, values: Floats, shifts: Shifts, window_days: float
) -> tuple[Times, Times]:
    """The 95 % interval of each date, if its shift is real; never wider than the two windows."""
    if not len(shifts):
        return shifts.dates, shifts.dates
    noise = long_run_variance(values + shifts.adjustment(time))
    error = _DATE_ERROR_95 * noise / np.maximum(shifts.sizes**2, 1e-12)
    reach = np.ceil(np.minimum(error, len(time))).astype(int)
    first = np.searchsorted(time, shifts.dates)
    window = np.timedelta64(round(window_days * 86400), "s")
    return (
        np.maximum(time.take(first - reach, mode="clip"), shifts.dates - window),
        np.minimum(time.take(first + reach, mode="clip"), shifts.dates + window),
    )
