"""A simulated record of seasons and bounded white noise, for planting errors in."""

import numpy as np
import xarray as xr

from sondebook.core import layout
from sondebook.core.levels import split_surface
from sondebook.physics.wind import wind_from_components
from sondebook.stats.seasons import decimal_year

SIGMA = {
    layout.TEMPERATURE: 2.0,
    layout.EASTWARD: 5.0,
    layout.NORTHWARD: 5.0,
    layout.HEIGHT: 30.0,
}


def twice_daily(years, start="2000-01-01"):
    return np.datetime64(start, "s") + np.arange(round(years * 730)) * np.timedelta64(12, "h")


def noise_record(time, seed=0):
    rng = np.random.default_rng(seed)
    shape = (len(time), 1 + len(layout.MANDATORY_HPA))
    columns = {name: sigma * rng.normal(size=shape).clip(-3, 3) for name, sigma in SIGMA.items()}
    columns[layout.TEMPERATURE] += 260 + 10 * np.cos(2 * np.pi * decimal_year(time))[:, None]
    columns[layout.HEIGHT] += 7400 * np.log(1013 / np.append(1013, layout.MANDATORY_HPA))
    columns[layout.DEPRESSION] = rng.gamma(2, 2, shape).clip(0, 15).round(1)
    columns[layout.RELATIVE_HUMIDITY] = np.full(shape, np.nan)
    wind = wind_from_components(columns[layout.EASTWARD], columns[layout.NORTHWARD])
    columns[layout.SPEED], columns[layout.DIRECTION] = wind
    hour = time.astype("datetime64[h]").astype(int) % 24
    variables = {
        "hour_known": ("time", np.ones(len(time), bool)),
        "series": ("time", np.where((hour >= 6) & (hour < 18), 12, 0).astype(np.int8)),
    }
    for name, values in columns.items():
        variables |= split_surface(name, values.astype(np.float32))
        variables |= split_surface(f"{name}_flag", np.zeros(shape, np.uint16))
    coords = {"time": time, "pressure": layout.MANDATORY_HPA}
    return xr.Dataset(variables, coords, {"station": "NOISE", "simulated": True})
