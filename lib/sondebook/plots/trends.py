"""Figures of monthly anomalies and their trends."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.figure import Figure

from sondebook.plots import style
from sondebook.stats.trend_fit import COVERAGE_FACTOR, MONTHS_PER_DECADE, fit_trend

_VERSIONS = {
    "_raw": ("raw", style.RAW),
    "": ("homogenized", style.HOMOGENIZED),
    "_reference": ("reference", style.GREEN),
}


def trend_label(variable: str, pressure: float | None = None) -> str:
    """An axis label for a trend.

    >>> trend_label("air_temperature", 500)
    'Temperature trend at 500 hPa (K per decade)'
    """
    level = "" if pressure is None else f" at {pressure:g} hPa"
    return style.label(variable).replace(" (", f" trend{level} (").replace(")", " per decade)")


@style.styled()
def anomaly_series(monthly: xr.Dataset, variables: Sequence[str], pressure: float) -> Figure:
    """Each version of a station's monthly anomalies, with its running annual mean and its line."""
    figure, panels = style.panels(len(variables), 1, 2.2 * len(variables), sharex=True)
    level = monthly.sel(pressure=pressure)
    for axes, variable in zip(np.atleast_1d(panels), variables, strict=True):
        for suffix, (name, colour) in _VERSIONS.items():
            if variable + suffix in level:
                _series(axes, level[variable + suffix].to_series(), name, colour)
        axes.set_ylabel(style.label(variable).replace(" (", "\nanomaly ("))
        if axes.lines:
            axes.legend(ncols=3, loc="lower left", bbox_to_anchor=(0, 0.97))
    return figure


@style.styled()
def regional_series(grid: xr.Dataset, variable: str, pressure: float) -> Figure:
    """The area-weighted anomalies of each region that has any."""
    level, stem = grid.sel(pressure=pressure), f"{variable}_regional_anomaly"
    regions = np.flatnonzero(level[stem].count("time")) if stem in level else np.array([])
    if not len(regions):
        return _no_trends()
    figure, panels = style.panels(len(regions), 1, 0.4 + 1.5 * len(regions), sharex=True)
    for axes, region in zip(np.atleast_1d(panels), regions, strict=True):
        area = level.isel(region=region)
        for suffix, (name, colour) in _VERSIONS.items():
            if stem + suffix in area:
                _series(axes, area[stem + suffix].to_series(), name, colour)
        title = area["region_name"].item()
        if "region_coverage" in area:
            title += f", {area['region_coverage'].item():.0%} covered"
        axes.set_title(title)
        axes.legend(ncols=3, loc="lower right", bbox_to_anchor=(1, 0.95))
    figure.supylabel(style.label(variable).replace(" (", " anomaly ("), fontsize="medium")
    return figure


def _series(axes: Any, series: pd.Series, name: str, colour: str) -> None:
    slope = float(fit_trend(series.to_numpy()).slope)
    if np.isnan(slope):
        return
    month = np.arange(len(series))
    line = series.mean() + slope * (month - month[series.notna()].mean()) / MONTHS_PER_DECADE
    axes.plot(series, color=colour, alpha=0.25, linewidth=0.6)
    annual = series.rolling(12, min_periods=8, center=True).mean()
    axes.plot(annual, color=colour, label=f"{name}: {slope:+.2g} per decade")
    axes.plot(series.index, line, color=colour, linestyle="--", linewidth=0.9)


@style.styled()
def trend_profile(trends: pd.DataFrame, variables: Sequence[str]) -> Figure:
    """One station's rows of ``trends.csv`` against height, with their 95 % intervals."""
    figure, panels = style.panels(1, len(variables), 3.8, sharey=True, squeeze=False)
    for axes, variable in zip(panels[0], variables, strict=True):
        rows = trends[trends["variable"] == variable].dropna(subset="trend")
        # Where most values could not be adjusted, only the raw trend is drawn.
        homogenized = ["trend", "trend_median_slopes"]
        rows = rows.assign(**{n: rows[n].mask(rows["unadjusted_share"] > 0.5) for n in homogenized})
        for column, name, alpha in (
            ("trend_uncertainty", "95 % interval", 0.15),
            ("adjustment_uncertainty", "from the adjustments alone", 0.35),
        ):
            ends = (rows["trend"] + sign * COVERAGE_FACTOR * rows[column] for sign in (-1, 1))
            axes.fill_betweenx(
                rows["pressure"], *ends, color=style.HOMOGENIZED, alpha=alpha, lw=0, label=name
            )
        _profiles(axes, rows)
        medians = rows["trend_median_slopes"], rows["pressure"]
        axes.plot(*medians, "+", color=style.INK, markersize=5, label="median of pairwise slopes")
        axes.set_xlabel(trend_label(variable).replace(" (", "\n("))
    return _with_pressure_and_legend(figure, panels[0, 0])


@style.styled()
def belt_profiles(profiles: pd.DataFrame, variable: str) -> Figure:
    """The mean trends of `sondebook.trends.network.belt_profiles`, and of a ``trend_truth``."""
    regions = profiles[profiles["variable"] == variable].groupby("region", sort=False)
    if not len(regions):
        return _no_trends()
    figure, panels = style.panels(1, len(regions), 3.6, sharex=True, sharey=True, squeeze=False)
    for axes, (region, rows) in zip(panels[0], regions, strict=True):
        _profiles(axes, rows.sort_values("pressure"))
        count = rows["stations"].max()
        axes.set_title(f"{region}, {count} station{'s' * int(count > 1)}")
        axes.set_xlabel(trend_label(variable).replace(" (", "\n("))
    return _with_pressure_and_legend(figure, panels[0, 0])


def _no_trends() -> Figure:
    figure, axes = style.panels(height=0.6)
    axes.set_axis_off()
    axes.text(0.5, 0.5, "No record is long enough for this trend.", ha="center")
    return figure


def _profiles(axes: Any, rows: pd.DataFrame) -> None:
    axes.axvline(0, color=style.GREY, linewidth=0.8)
    for suffix, (name, colour) in (_VERSIONS | {"_truth": ("truth", style.TRUTH)}).items():
        trend = rows.get(f"trend{suffix}")
        if trend is not None and trend.notna().any():
            dashes = ":" if suffix == "_truth" else "-"
            axes.plot(trend, rows["pressure"], dashes, color=colour, label=name)


def _with_pressure_and_legend(figure: Figure, first: Any) -> Figure:
    style.pressure_axis(first)
    figure.legend(*first.get_legend_handles_labels(), loc="outside upper center", ncols=5)
    return figure


@style.styled()
def coverage_bars(coverage: pd.DataFrame) -> Figure:
    """The table of `sondebook.simulate.monthly_noise.interval_coverage`."""
    figure, axes = style.panels(height=2.8)
    colours = (style.GREY, style.ORANGE, style.BLUE)
    for shift, (name, colour) in enumerate(zip(coverage, colours, strict=True), -1):
        places = np.arange(len(coverage)) + 0.26 * shift
        axes.bar(places, coverage[name], 0.24, color=colour, label=name)
    axes.axhline(95, color=style.INK, linestyle="--", linewidth=0.9, label="as promised")
    axes.set_xticks(range(len(coverage)), coverage.index.str.replace(", ", ",\n"))
    axes.set(xlabel="Noise", ylabel="Intervals that hold\nthe true trend (%)", ylim=(0, 100))
    figure.legend(loc="outside upper center", ncols=4)
    return figure
