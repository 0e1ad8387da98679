"""Figures of the joint method's evidence and adjustments."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.figure import Figure

from sondebook.core.layout import DEPRESSION, FROM_ADJUSTMENT, TEMPERATURE
from sondebook.methods.joint.mixture import SizeMixture
from sondebook.plots import style
from sondebook.stats.seasons import seasonal_cycle

_MOST_SEGMENTS = 4


def _monthly_anomaly(values: xr.DataArray) -> pd.Series:
    anomaly = values - seasonal_cycle(values["time"], values.to_numpy())
    return anomaly.to_series().resample("MS").mean()


def three_views(record: xr.Dataset, dates: Any) -> Figure:
    """Monthly anomalies of three series, in which the same breaks show more and more clearly."""
    aloft = record[TEMPERATURE].sel(pressure=50)
    noon, midnight = (_monthly_anomaly(aloft[record["series"] == hour]) for hour in (12, 0))
    views = {
        "Temperature at 500 hPa": _monthly_anomaly(record[TEMPERATURE].sel(pressure=500)),
        "Temperature at 50 hPa, 12 minus 00 UTC": noon - midnight,
        "Dewpoint depression at 200 hPa": _monthly_anomaly(record[DEPRESSION].sel(pressure=200)),
    }
    figure, panels = style.panels(len(views), height=5, sharex=True)
    for axes, (title, series) in zip(panels, views.items(), strict=True):
        axes.plot(series, color=style.RAW, linewidth=0.8)
        axes.set(title=title, ylabel="Anomaly (K)")
        style.mark_breaks(axes, dates)
    return figure


def odds_scan(odds: pd.DataFrame, found: Any, true: Any = ()) -> Figure:
    """Each family's log Bayes factor by month, below their sum."""
    figure, (whole, parts) = style.panels(2, height=5, sharex=True)
    whole.plot(odds.sum(axis=1), color=style.INK)
    whole.set_title("All the evidence")
    for family in odds:
        parts.plot(odds[family], linewidth=1, label=family)
    parts.set_title("Each family")
    for axes in (whole, parts):
        axes.set_yscale("symlog", linthresh=10)
        axes.set(ylabel="Log Bayes factor", ylim=(-10, None))
        axes.yaxis.set_major_formatter("{x:g}")
    style.mark_breaks(whole, found, "found")
    if len(true):
        whole.plot(true, np.full(len(true), -9), "^", color=style.VERMILION, label="true")
    if whole.get_legend_handles_labels()[0]:
        whole.legend(loc="lower right", bbox_to_anchor=(1, 0.98), ncols=2)
    figure.legend(handles=parts.get_lines(), loc="outside lower center", ncols=3)
    return figure


def shrinkage(mixture: SizeMixture, usual: float, errors: tuple[float, ...]) -> Figure:
    """The step that is removed against the step that is seen, for several standard errors."""
    figure, axes = style.panels(height=3.2)
    seen = np.linspace(0, 3, 121)
    axes.plot(seen, seen, color=style.GREY, linestyle="--", label="no shrinking")
    for error in errors:
        removed = [usual * mixture.shrunk(step / usual, error / usual) for step in seen]
        axes.plot(seen, removed, label=f"standard error {error:g} K")
    axes.set(xlabel="Step seen (K)", ylabel="Step removed (K)", xlim=(0, 3), ylim=(0, 3))
    axes.legend()
    return figure


def adjustment_profiles(
    before: xr.Dataset, after: xr.Dataset, truth: xr.Dataset | None, variable: str, top: float
) -> Figure:
    """The mean adjustment by level in the first few segments, and the one that was needed."""
    segment = after["segment_index"].to_numpy()
    count = int(np.clip(segment.max(), 1, _MOST_SEGMENTS))
    figure, grid = style.panels(1, count, height=3.6, sharex=True, sharey=True, squeeze=False)
    for index, axes in enumerate(grid[0]):
        rows = {"time": after["time"][segment == index], "pressure": slice(1000, top)}
        old, new = before[variable].sel(rows), after.sel(rows)
        made = (new[variable] - old).to_pandas().mean()
        band = 2 * new[variable + FROM_ADJUSTMENT].to_pandas().mean()
        axes.fill_betweenx(made.index, made - band, made + band, **style.BAND)
        axes.plot(made, made.index, color=style.HOMOGENIZED, label="made")
        if truth is not None:
            needed = (truth[variable] - old).where(new[variable].notnull()).to_pandas().mean()
            axes.plot(needed, needed.index, ".", color=style.TRUTH, label="needed")
        years = old["time"].dt.year.to_numpy()
        axes.set(title=f"{years[0]} to {years[-1]}", xlabel="Adjustment (K)")
        axes.axvline(0, color=style.GREY, linewidth=0.8)
    style.pressure_axis(grid[0, 0], top=top)
    figure.legend(*grid[0, 0].get_legend_handles_labels(), loc="outside lower center", ncols=3)
    return figure


def score_bars(
    scores: pd.DataFrame, limits: Mapping[str, tuple[float, float]], highlight: str
) -> Figure:
    """A panel for each column, with a bar for each row; one that runs off the scale is cut."""
    height = 1.2 + 0.27 * len(scores)
    figure, panels = style.panels(1, len(limits), height=height, sharey=True)
    colours = [style.HOMOGENIZED if name == highlight else style.GREY for name in scores.index]
    for axes, (column, (low, high)) in zip(panels, limits.items(), strict=True):
        values = scores[column]
        axes.barh(scores.index, values.clip(low, high), color=colours, height=0.7)
        for place, value in enumerate(values):
            text = f" {value:.0f}" if high > 1 else f" {value:.2f}"
            axes.text(np.clip(value, 0, high), place, text, va="center", fontsize=8)
        axes.set(xlabel=column, xlim=(low, high + 0.25 * (high - low)))
        axes.set_xticks(np.unique([low, 0, high]))
        axes.grid(False)
    panels[0].invert_yaxis()
    return figure
