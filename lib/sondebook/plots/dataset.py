"""Figures of a finished station's values with their uncertainties."""

from typing import Any

import xarray as xr
from matplotlib.figure import Figure

from sondebook.core.layout import RELATIVE_HUMIDITY, TEMPERATURE, TOTAL
from sondebook.plots import style
from sondebook.trends.averages import mean_with_uncertainty

_MOST_OF_A_YEAR = 0.6  # of the usual number of soundings; fewer would show the seasons


def one_sounding(sounding: xr.Dataset) -> Figure:
    """Temperature about its reported value, and relative humidity, before and after."""
    figure, panels = style.panels(1, 2, height=3.8, sharey=True)
    pressure = sounding["pressure"]
    origins: dict[str, Any] = {TEMPERATURE: sounding[f"{TEMPERATURE}_raw"], RELATIVE_HUMIDITY: 0}
    for axes, (name, origin) in zip(panels, origins.items(), strict=True):
        value, band = sounding[name] - origin, 2 * sounding[name + TOTAL]
        axes.plot(sounding[f"{name}_raw"] - origin, pressure, ".-", color=style.RAW, label="raw")
        axes.plot(value, pressure, ".-", color=style.HOMOGENIZED, label="homogenized")
        axes.fill_betweenx(pressure, value - band, value + band, **style.BAND)
    panels[0].set_xlabel("Temperature less the reported one (K)")
    panels[1].set(xlabel=style.label(RELATIVE_HUMIDITY), xlim=(0, 100))
    style.pressure_axis(panels[0])
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside lower center", ncols=3)
    return figure


def annual_means(level: xr.Dataset, truth: xr.DataArray | None) -> Figure:
    """One level's annual mean temperature, in the years that are nearly whole."""
    annual = mean_with_uncertainty(level, TEMPERATURE, "YS")
    whole = annual["count"] >= _MOST_OF_A_YEAR * annual["count"].median()
    annual, years = annual.where(whole), annual.index.year

    def means(values: Any) -> Any:
        return values.reindex(time=level["time"]).to_series().resample("YS").mean().where(whole)

    figure, axes = style.panels(height=3.4)
    axes.plot(years, means(level[f"{TEMPERATURE}_raw"]), color=style.RAW, label="raw")
    axes.plot(years, annual["mean"], color=style.HOMOGENIZED, label="homogenized")
    band = 2 * annual["uncertainty"]
    axes.fill_between(years, annual["mean"] - band, annual["mean"] + band, **style.BAND)
    if truth is not None:
        axes.plot(years, means(truth), ".", color=style.TRUTH, label="truth")
    axes.set(xlabel="Year", ylabel=style.label(TEMPERATURE))
    figure.legend(loc="outside lower center", ncols=4)
    return figure
