"""One station's humidity from stage to stage, in the views of Dai et al. (2011).

``stages`` maps a title to a record, in the order raw, filled, matched.
"""

from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.dates import AutoDateLocator
from matplotlib.figure import Figure
from numpy.typing import ArrayLike

from sondebook.core.layout import DEPRESSION, RELATIVE_HUMIDITY, TEMPERATURE
from sondebook.methods.dai.breaks import DetectionSettings
from sondebook.physics.humidity import ZERO_CELSIUS, relative_humidity_from_depression
from sondebook.plots import style
from sondebook.stats.monthly_means import Launches

Stages = Mapping[str, xr.Dataset]

_LEVELS = list(DetectionSettings().frequency_levels_hpa)
_COLOURS = {"raw": style.RAW, "filled": style.FILLED, "truth": style.GREY}
_BINS = {DEPRESSION: np.arange(0, 52, 2), RELATIVE_HUMIDITY: np.arange(0, 105, 5)}
_FEWEST_DAYS = 10  # in a monthly mean (section 6)


def legend_below(figure: Figure, axes: Any) -> None:
    """Put one panel's legend under the whole figure, where it covers nothing."""
    handles, names = axes.get_legend_handles_labels()
    if handles:
        columns = len(names) if len(names) <= 6 and max(map(len, names)) < 10 else 4
        figure.legend(handles, names, loc="outside lower center", ncols=columns)


@style.styled()
def histograms(samples: Stages, pressure: float, variable: str = DEPRESSION) -> Figure:
    """The distribution of depression or relative humidity in each record (Figs. 1, 12 and 13)."""
    columns = len(samples) if len(samples) < 4 else -(-len(samples) // 2)
    rows = -(-len(samples) // columns)
    shared = {"sharex": True, "sharey": True, "squeeze": False}
    figure, grid = style.panels(rows, columns, 0.7 + 1.7 * rows, **shared)
    for axes in grid.flat[len(samples) :]:
        axes.remove()
    for axes, (title, record) in zip(grid.flat, samples.items(), strict=False):
        level = record.sel(pressure=pressure)
        values = level[DEPRESSION].to_numpy().round(2)
        if variable == RELATIVE_HUMIDITY:
            values = relative_humidity_from_depression(level[TEMPERATURE].to_numpy(), values)
        values = values[np.isfinite(values)]
        percent = 100 * np.histogram(values, _BINS[variable])[0] / max(len(values), 1)
        axes.stairs(percent, _BINS[variable], fill=True, color=style.BLUE)
        axes.set_title(f"{title}, {len(values):,} values", fontsize=9)
    figure.supxlabel(f"{style.label(variable)} at {pressure:g} hPa", fontsize=9.5)
    figure.supylabel("Frequency (%)", fontsize=9.5)
    return figure


@style.styled()
def cold_sampling(stages: Stages) -> Figure:
    """Humidity reports per temperature report in cold air, raw and filled (Fig. 2)."""
    figure, grid = style.panels(1, 2, 2.9, sharey=True)
    ranges = {"Below −40 °C": (-np.inf, -40), "From −40 to −30 °C": (-40, -30)}
    for axes, (title, (low, high)) in zip(grid, ranges.items(), strict=True):
        looks = {"color": style.RAW, "marker": "."}, {"color": style.INK, "linestyle": "--"}
        for (name, record), look in zip(stages.items(), looks, strict=True):
            celsius = _pooled(record, TEMPERATURE) - ZERO_CELSIUS
            cold = (low <= celsius) & (celsius < high)
            share = _yearly_percent(cold & _pooled(record, DEPRESSION).notna(), cold)
            axes.plot(share, label=name, **look)
        axes.set(title=title, ylim=(-3, 103))
    grid[0].set_ylabel("Temperatures with a humidity (%)")
    legend_below(figure, grid[0])
    return figure


@style.styled()
def occurrence(stages: Stages, breaks: ArrayLike = ()) -> Figure:
    """Each year's share of the humidity reports in each range of depression (Fig. 3)."""
    ranges = [*pairwise([0, 5, 10, 15, 20, 30]), (30, np.inf)]
    return _shares(stages, ranges, DEPRESSION, "Share of humidity reports (%)", breaks)


@style.styled()
def sampling(stages: Stages) -> Figure:
    """Moist, dry and all humidity reports per temperature report, by year (Figs. 9 and 10)."""
    ranges = [(0, 20), (20, np.inf), (0, np.inf)]
    return _shares(stages, ranges, TEMPERATURE, "Reports per 100 temperatures", ())


@style.styled()
def monthly_series(
    stages: Stages, pressure: float, breaks: ArrayLike, truth: xr.Dataset | None = None
) -> Figure:
    """Monthly anomalies, with their running yearly mean and trend (Figs. 5 to 7 and B1)."""
    records = {**stages} if truth is None else {**stages, "truth": truth}
    shared = {"sharex": True, "sharey": True, "squeeze": False}
    figure, grid = style.panels(len(records), 1, 0.5 + 1.25 * len(records), **shared)
    for axes, (name, record) in zip(grid.flat, records.items(), strict=True):
        time = record["time"].to_numpy()
        launches = Launches(time, np.where(record["time"].dt.hour.isin(range(6, 18)), 12, 0))
        values = record[DEPRESSION].sel(pressure=pressure).to_numpy()
        anomalies = launches.anomalies(values, _FEWEST_DAYS)
        colour = _COLOURS.get(name, style.HOMOGENIZED)
        yearly = pd.Series(anomalies).rolling(12, min_periods=6, center=True).mean()
        axes.plot(launches.months, anomalies, color=colour, linewidth=0.6, alpha=0.6)
        axes.plot(launches.months, yearly, color=style.INK, linewidth=1.1)
        style.mark_breaks(axes, breaks)
        known = np.flatnonzero(np.isfinite(anomalies))
        if len(known) >= 120:
            name += f": {120 * np.polyfit(known, anomalies[known], 1)[0]:+.2f} K per decade"
        axes.set_title(name)
    figure.supylabel(f"Depression anomaly at {pressure:g} hPa (K)", fontsize=9.5)
    return figure


def _pooled(record: xr.Dataset, name: str) -> pd.DataFrame:
    values = record[name].sel(pressure=_LEVELS).to_numpy().round(2)
    return pd.DataFrame(values, index=record["time"].to_numpy())


def _yearly_percent(part: pd.DataFrame, whole: pd.DataFrame) -> pd.Series:
    counted, total = (marks.sum(axis=1).resample("YS").sum() for marks in (part, whole))
    # A year that lacks whole seasons would show the seasonal cycle as a change.
    months = whole.index.to_series().dt.month.resample("YS").nunique()
    shown = (total > 0) & (months >= 0.75 * months.max())
    return (100 * counted / total.where(shown)).shift(182, freq="D")


def _shares(
    stages: Stages, ranges: Sequence[tuple[float, float]], of: str, label: str, breaks: ArrayLike
) -> Figure:
    figure, grid = style.panels(1, len(stages), 3.2, sharey=True, squeeze=False)
    for axes, (title, record) in zip(grid.flat, stages.items(), strict=True):
        depression, whole = _pooled(record, DEPRESSION), _pooled(record, of).notna()
        for low, high in ranges:
            inside = whole & (low <= depression) & (depression < high)
            name = f"{low}–{high} K" if high < np.inf else f"≥ {low} K" if low else "all"
            axes.plot(_yearly_percent(inside, whole), marker=".", markersize=3, label=name)
        style.mark_breaks(axes, breaks, "known change")
        axes.set_title(title)
        axes.xaxis.set_major_locator(AutoDateLocator(minticks=2, maxticks=12 // len(stages) + 1))
    grid[0, 0].set(ylabel=label, ylim=(0, None))
    legend_below(figure, grid[0, 0])
    return figure
