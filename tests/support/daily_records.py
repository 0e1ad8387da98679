"""Bare records of twice-daily values, for the tests of errors and trends."""

import numpy as np
import xarray as xr

from sondebook.stats.seasons import decimal_year


def launches(years, first=1990):
    return np.arange(f"{first}", f"{first + years}", 12, dtype="datetime64[h]").astype("M8[s]")


def warming(time, per_decade):
    """A line under a strong seasonal cycle."""
    year = decimal_year(time)
    return 250 + per_decade * (year - 2000) / 10 + 8 * np.cos(2 * np.pi * year)


def record(time, station="A", latitude=51.25, longitude=11.25, mobile=False, **values):
    """Each keyword's series becomes a variable on the one level 500 hPa."""
    variables = {
        name: (("time", "pressure"), np.asarray(series, np.float32).reshape(-1, 1))
        for name, series in values.items()
    }
    series = ("time", time.astype("datetime64[h]").astype(int) % 24 // 12 * 12)
    attrs = {"station": station, "latitude": latitude, "longitude": longitude, "mobile": mobile}
    return xr.Dataset(variables | {"series": series}, {"time": time, "pressure": [500.0]}, attrs)
