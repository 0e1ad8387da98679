"""One station's record, raw and homogenized."""

from collections.abc import Callable
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from sondebook.core.errors import InputError
from sondebook.core.flags import Flag, has_flag
from sondebook.core.layout import DIRECTION, FROM_ADJUSTMENT, UNITS, WIND_COMPONENTS
from sondebook.physics.wind import angle_difference, wind_from_components
from sondebook.plots import style
from sondebook.stats.seasons import seasonal_cycle


@style.styled()
def plot_before_after(station: xr.Dataset, variable: str, pressure: float) -> Figure:
    """Monthly anomalies about the homogenized seasonal cycle, and below them the adjustment."""
    if "after_break" not in station:
        raise InputError("plot needs a station from sondebook.homogenize or from a run")
    if variable not in UNITS or variable not in station:
        raise InputError(f"cannot plot {variable!r}; choose from {', '.join(UNITS)}")
    if "pressure" not in station.dims or pressure not in station["pressure"]:
        raise InputError(f"the dataset has no mandatory level at {pressure} hPa")
    level = station.sel(pressure=pressure)
    after = level[variable].to_numpy()
    where = f" at {pressure:g} hPa" if "pressure" in station[variable].dims else ""
    if np.isnan(after).all():
        raise InputError(f"station {station.attrs['station']} has no {variable}{where}")
    rejected = has_flag(level[f"{variable}_flag"], Flag.REJECTED)
    before = np.where(rejected, np.nan, level[f"{variable}_raw"])
    minus: Callable[[Any, Any], Any] = np.subtract
    cycle = seasonal_cycle(level["time"], after)
    if variable == DIRECTION:
        means = (seasonal_cycle(level["time"], level[name].to_numpy()) for name in WIND_COMPONENTS)
        minus, cycle = angle_difference, wind_from_components(*means)[1]
    series = {
        "raw": minus(before, cycle),
        "homogenized": minus(after, cycle),
        "change": minus(after, before),
        "spread": level[variable + FROM_ADJUSTMENT].to_numpy(),
    }
    table = xr.Dataset({k: ("time", v) for k, v in series.items()}, {"time": level["time"].values})
    monthly = table.to_dataframe().resample("MS").mean()

    figure, (top, bottom) = style.panels(2, height=4.4, sharex=True, height_ratios=(2, 1))
    known = monthly["homogenized"].notna()
    lone = known & ~known.shift(1, fill_value=False) & ~known.shift(-1, fill_value=False)
    dots = {"marker": "." if lone.any() else None, "markevery": lone.tolist(), "markersize": 3}
    for name, colour in (("raw", style.RAW), ("homogenized", style.HOMOGENIZED)):
        top.plot(monthly[name], color=colour, linewidth=0.9, label=name, **dots)
    change, band = monthly["change"], 2 * monthly["spread"]
    bottom.plot(change, color=style.HOMOGENIZED, **dots)
    bottom.fill_between(monthly.index, change - band, change + band, **style.BAND)
    for axes in (top, bottom):
        style.mark_breaks(axes, level["time"].to_numpy()[level["after_break"].to_numpy() != 0])
    quantity, unit = style.label(variable).split(" (")
    simulated = ", simulated" if station.attrs.get("simulated") else ""
    title = f"{quantity}{where}, station {station.attrs['station']}{simulated}"
    top.set_title(title, parse_math=False)
    top.set_ylabel(f"Monthly anomaly ({unit}")
    bottom.set_ylabel(f"Adjustment ({unit}")
    handles = top.get_legend_handles_labels()[0] + bottom.get_legend_handles_labels()[0][:1]
    figure.legend(handles=handles, loc="outside lower center", ncols=4)
    return figure
