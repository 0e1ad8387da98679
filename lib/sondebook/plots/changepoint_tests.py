"""Kuiper's test and PMFred at work."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.figure import Figure
from numpy.typing import ArrayLike

from sondebook.core.break_table import SURFACE
from sondebook.methods.dai.breaks import BOTH, KUIPER, PMFRED, DetectionSettings, scan_windows
from sondebook.methods.dai.detection.critical_values import CONFIDENCE_LEVELS, kuiper_critical_value
from sondebook.methods.dai.detection.pmfred import can_test, pmfred
from sondebook.methods.dai.humidity_series import depression_anomalies
from sondebook.methods.dai.multiphase import segment_numbers
from sondebook.plots import style
from sondebook.plots.humidity_stages import legend_below


@style.styled()
def distribution_gaps(before: ArrayLike, after: ArrayLike) -> Figure:
    """Two histograms, and the two gaps between their distributions that Kuiper adds."""
    figure, (left, right) = style.panels(1, 2, 3.0, sharex=True)
    samples = np.sort(before), np.sort(after)
    points = np.union1d(*samples)
    curves = [np.searchsorted(sample, points, side="right") / len(sample) for sample in samples]
    edges = np.arange(0, points[-1] + 2, 2)
    names, colours = ("before", "after"), (style.RAW, style.BLUE)
    for sample, curve, name, colour in zip(samples, curves, names, colours, strict=True):
        left.hist(sample, edges, histtype="step", color=colour, linewidth=1.3, label=name)
        right.step(points, curve, where="post", color=colour)
    gap = curves[0] - curves[1]
    for at, name in ((gap.argmax(), "$D_+$"), (gap.argmin(), "$D_-$")):
        ends = curves[0][at], curves[1][at]
        right.plot([points[at]] * 2, ends, color=style.INK, linewidth=2)
        right.annotate(name, (points[at], min(ends)), (5, -9), textcoords="offset points")
    unit = "Dewpoint depression (K)"
    left.set(xlabel=unit, ylabel="Soundings")
    right.set(xlabel=unit, ylabel="Cumulative frequency")
    left.legend()
    return figure


@style.styled()
def kuiper_critical_values() -> Figure:
    """The shipped critical values by sample size (Fig. A1)."""
    figure, (left, right) = style.panels(1, 2, 3.0, sharey=True)
    sizes = range(150, 2200, 20)
    for r in (0.8, 0.6, 0.4, 0.2, 0.0):
        left.plot(sizes, [kuiper_critical_value(n, r, 0.95) for n in sizes], label=f"$r_1$ = {r:g}")
    for level in reversed(CONFIDENCE_LEVELS):
        values = [kuiper_critical_value(n, 0, level) for n in sizes]
        right.plot(sizes, values, label=f"α = {100 - 100 * level:.2g} %")
    left.set(title="By autocorrelation, at α = 5 %", ylabel="Critical value of $D$", ylim=(0, 0.6))
    right.set_title("By significance level, at $r_1$ = 0")
    for axes in (left, right):
        axes.set_xlabel("Values in the window")
        axes.legend()
    return figure


@style.styled()
def kuiper_scans(record: xr.Dataset, settings: DetectionSettings, known: ArrayLike = ()) -> Figure:
    """D at every split of every window, under the window's critical value."""
    levels = settings.kuiper_levels_hpa
    figure, grid = style.panels(len(levels), 1, 4.0, sharex=True, sharey=True, squeeze=False)
    for axes, level in zip(grid.flat, levels, strict=True):
        anomalies = depression_anomalies(record, level, settings.seasonal_harmonics)
        for number, window in enumerate(scan_windows(anomalies, settings)):
            time = anomalies.index[window.first : window.first + len(window.curve)]
            names = (None, None) if number else ("statistic", "critical value")
            axes.plot(time, window.curve, color=style.BLUE, linewidth=0.9, label=names[0])
            axes.plot(time[[0, -1]], [window.threshold] * 2, color=style.RAW, label=names[1])
        style.mark_breaks(axes, known, "known change")
        axes.set(title=f"{level:g} hPa", ylabel="Kuiper's $D$")
    legend_below(figure, grid[0, 0])
    return figure


@style.styled()
def pmfred_fits(frequencies: pd.DataFrame, known: ArrayLike = ()) -> Figure:
    """Monthly anomalies of each bin's frequency, with PMFred's levels and trend."""
    count = frequencies.shape[1]
    figure, grid = style.panels(count, 1, 0.7 + 1.3 * count, sharex=True, squeeze=False)
    for axes, (name, series) in zip(grid.flat, frequencies.items(), strict=True):
        axes.set_title(f"Depressions of {name}")
        if not can_test(series):
            continue
        result, rows = pmfred(series), np.flatnonzero(series.notna())
        cuts = np.searchsorted(rows, [shift.index for shift in result.shifts]).tolist()
        line = result.fit.levels[segment_numbers(len(rows), cuts)] + result.fit.trend * (rows + 1)
        table = pd.DataFrame({"seen": result.fit.anomalies, "fit": line}, series.index[rows])
        table = table.reindex(series.index)
        axes.plot(table["seen"], color=style.SKY, linewidth=0.8, label="monthly anomaly")
        axes.plot(table["fit"], color=style.INK, label="PMFred's fit")
        style.mark_breaks(axes, known, "known change")
    figure.supylabel("Frequency anomaly (percentage points)", fontsize=9.5)
    legend_below(figure, grid[0, 0])
    return figure


@style.styled()
def break_timeline(found: pd.DataFrame, true: pd.DataFrame, stations: Sequence[str]) -> Figure:
    """Each station's upper-air breaks by the test that found them, over the true ones."""
    figure, axes = style.panels(height=1.2 + 0.22 * len(stations))
    rows = {station: row for row, station in enumerate(stations)}

    def mark(table: pd.DataFrame, name: str, **look: object) -> None:
        shown = table[table["station"].isin(rows) & (table["level"] != SURFACE)]
        axes.plot(shown["date"], shown["station"].map(rows), linestyle="", label=name, **look)

    mark(true, "true change", marker="o", markersize=10, color=style.GREY, fillstyle="none")
    tests = {BOTH: "both tests", KUIPER: "Kuiper alone", PMFRED: "PMFred alone"}
    for (test, name), marker in zip(tests.items(), "o^s", strict=True):
        mark(found[found["test"] == test], name, marker=marker, markersize=4)
    axes.set_yticks(range(len(stations)), stations, fontsize=8)
    axes.invert_yaxis()
    legend_below(figure, axes)
    return figure
