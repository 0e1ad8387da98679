"""Regions' monthly series, with the spread of their ensemble."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.figure import Figure

from sondebook.plots import style
from sondebook.plots.regional.common import (
    at_height,
    finish,
    height_name,
    region_title,
    run_colours,
    scale_and_label,
)
from sondebook.stats.trend_fit import COVERAGE_FACTOR
from sondebook.trends.regional.series_file import LAYER

_WINDOW_MONTHS = 13


@style.styled()
def anomaly_panels(
    table: pd.DataFrame, series: xr.Dataset, variable: str, heights: Sequence[float | str]
) -> Figure:
    """A row for each region and a column for each level or layer, as running means of a year."""
    factor, label = scale_and_label(variable, "anomaly")
    known = table[table["trend"].notna() & (table["launches"] == "all")]
    regions = pd.concat([at_height(known, variable, h) for h in heights])["region"].unique()
    shape = (len(regions), len(heights))
    figure, grid = style.panels(*shape, 1.9 * shape[0] + 1.1, sharex=True, squeeze=False)
    colours = run_colours(table["run"].unique())
    for (row, column), axes in np.ndenumerate(grid):
        height = heights[column]
        rows = at_height(known[known["region"] == regions[row]], variable, height)
        if rows.empty:
            axes.set_axis_off()
            continue
        name = variable + LAYER * isinstance(height, str)
        where = {"layer" if isinstance(height, str) else "pressure": height, "launches": "all"}
        for index, run in enumerate(rows["run"]):
            own = series.sel(where | {"run": run, "region": regions[row]})
            text = run if len(colours) > 1 else "homogenized"
            _draw(axes, own, name, factor, colours[run], text, is_first=not index)
        region, covers = region_title(rows)
        axes.set_title(f"{region}\n{covers}", fontsize=8)
        words = height_name(height)
        if len(rows) == 1:
            trend, low, high = rows[["trend", "trend_low", "trend_high"]].iloc[0] * factor
            words += f"\n{trend:+.2f} ± {(high - low) / 2:.2f} per decade"
        axes.set_title(words, loc="right", fontsize=8, fontweight="bold")
    figure.supylabel(label, fontsize=9.5)
    title = f"Anomalies from {series.attrs['base_period']}, as means of {_WINDOW_MONTHS} months"
    return finish(figure, title, bool(series.attrs.get("simulated")))


def _draw(
    axes: Any, own: xr.Dataset, name: str, factor: float, colour: str, text: str, is_first: bool
) -> None:
    time = own["time"].to_numpy()

    def smooth(values: Any) -> Any:
        frame = pd.DataFrame(factor * np.atleast_2d(values).T)
        return frame.rolling(_WINDOW_MONTHS, _WINDOW_MONTHS // 2 + 1, center=True).mean()

    mean = smooth(own[name])[0]
    if is_first:
        axes.margins(x=0)
        axes.axhline(0, color=style.INK, linewidth=0.5)
        axes.plot(time, factor * own[name], c=style.GREY, linewidth=0.4, alpha=0.5, label="months")
        axes.plot(time, smooth(own[name + "_raw"]), color=style.RAW, linewidth=1, label="raw")
        if name + "_reference" in own and own[name + "_reference"].notnull().any():
            line = {"color": style.GREEN, "linewidth": 1, "label": "reference"}
            axes.plot(time, smooth(own[name + "_reference"]), **line)
    axes.plot(time, mean, color=colour, label=text)
    if not is_first:  # more bands would hide each other
        return
    half = COVERAGE_FACTOR * (smooth(own[name + "_ensemble"] - own[name]) ** 2).mean(axis=1) ** 0.5
    band = {"color": colour, "alpha": 0.25, "linewidth": 0}
    label = "95 % from adjustments" + (text != "homogenized") * f", {text}"
    axes.fill_between(time, mean - half, mean + half, label=label, **band)
