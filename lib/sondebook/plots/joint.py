"""Figures of the joint method's evidence and adjustments."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.figure import Figure

from sondebook.core.layout import FROM_ADJUSTMENT, UNITS
from sondebook.methods.joint.model.mixture import SizeMixture
from sondebook.plots import style

_MOST_SERIES = 3


def evidence_series(anomalies: xr.DataArray, title: str, evidence: xr.Dataset) -> Figure:
    """A station's plain monthly anomalies, above the series of `Method.evidence`."""
    dates = evidence["date"][evidence["accepted"]].to_numpy()
    count = min(evidence.sizes["series"], _MOST_SERIES)
    figure, grid = style.panels(count + 1, 1, 1.6 * (count + 1), sharex=True, squeeze=False)
    top, *lower = grid[:, 0]
    top.plot(anomalies.to_series(), color=style.RAW, linewidth=0.8)
    top.set(title=title, ylabel="Anomaly")
    for index, axes in enumerate(lower):
        series = evidence.isel(series=index)
        axes.plot(series["shown"].to_series(), color=style.RAW, linewidth=0.8)
        axes.plot(series["fitted"].to_series(), color=style.HOMOGENIZED)
        unit = series["units"].item()
        axes.set(title=series["series"].item(), ylabel="Anomaly" + f" ({unit})" * (unit != "1"))
    for axes in grid[:, 0]:
        style.mark_breaks(axes, dates)
    return figure


def odds_scan(evidence: xr.Dataset, true: Any = ()) -> Figure:
    """The log odds of a break in each month, with the breaks and the near misses."""
    figure, axes = style.panels(height=2.8)
    odds, accepted = evidence["odds"].to_series(), evidence["accepted"].to_numpy()
    axes.plot(odds, color=style.INK)
    axes.axhline(0, color=style.GREY, linewidth=0.8)
    axes.set_yscale("symlog", linthresh=10)
    axes.set(ylabel="Log odds of a break", ylim=(-20, None))
    axes.yaxis.set_major_formatter("{x:g}")
    dates = evidence["date"].to_numpy()
    style.mark_breaks(axes, dates[accepted], "found")
    style.mark_breaks(axes, dates[~accepted], "near miss", color=style.GREY, linestyle=":")
    if len(true):
        axes.plot(true, np.full(len(true), -17), "^", color=style.VERMILION, label="true")
    if axes.get_legend_handles_labels()[0]:
        axes.legend(loc="lower right", bbox_to_anchor=(1, 0.98), ncols=3)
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


def adjustment_series(
    before: xr.Dataset,
    after: xr.Dataset,
    truth: xr.Dataset | None,
    series: Mapping[str, tuple[str, float]],
) -> Figure:
    """For each title, variable and pressure: the adjustment by quarter, and the one needed."""
    figure, grid = style.panels(len(series), 1, 0.5 + 2 * len(series), sharex=True, squeeze=False)

    def by_quarter(values: xr.DataArray) -> pd.Series:
        return values.to_series().resample("QS").mean()

    for axes, (title, (name, pressure)) in zip(grid[:, 0], series.items(), strict=True):
        old, new = before[name].sel(pressure=pressure), after.sel(pressure=pressure)
        made, band = by_quarter(new[name] - old), 2 * by_quarter(new[name + FROM_ADJUSTMENT])
        axes.fill_between(made.index, made - band, made + band, **style.BAND)
        axes.plot(made, color=style.HOMOGENIZED, label="made")
        if truth is not None:
            needed = (truth[name].sel(pressure=pressure) - old).where(new[name].notnull())
            axes.plot(by_quarter(needed), color=style.TRUTH, linewidth=0.8, label="needed")
        axes.axhline(0, color=style.GREY, linewidth=0.8)
        axes.set(title=title, ylabel=f"Adjustment ({UNITS[name]})")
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
