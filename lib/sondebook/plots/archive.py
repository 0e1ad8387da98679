"""Figures of what an archive holds, and of how archives are merged."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from sondebook.archive.soundings.profiles import PRESSURE, per_sounding, take_soundings
from sondebook.archive.soundings.record import to_record
from sondebook.core import layout
from sondebook.plots import style

_MOST_NAMED_STATIONS = 30


@style.styled()
def plot_sounding(profiles: xr.Dataset) -> Figure:
    """One of a station's fuller soundings: every reported level, and what the record keeps."""
    counts = profiles["level_count"].values
    names = (layout.TEMPERATURE, layout.DEPRESSION, layout.SPEED)
    placed = np.isfinite(profiles[PRESSURE].values)
    held = {n: per_sounding(counts, placed & np.isfinite(profiles[n].values)) for n in names}
    variables = np.count_nonzero(list(held.values()), axis=0)
    values = np.sum(list(held.values()), axis=0)
    fullest = np.flatnonzero(variables == variables.max())
    chosen = fullest[np.argsort(values[fullest], kind="stable")[len(fullest) * 3 // 4]]
    sounding = take_soundings(profiles, [chosen])
    record = to_record(sounding).isel(time=0)
    shown = [name for name in names if held[name][chosen]] or names
    figure, (panels,) = style.panels(1, len(shown), height=3.6, sharey=True, squeeze=False)
    for axes, name in zip(panels, shown, strict=True):
        known = np.isfinite(sounding[name].values)
        levels = sounding[name].values[known], sounding[PRESSURE].values[known]
        axes.plot(*levels, ".-", color=style.GREY, lw=0.8, ms=3, label="reported")
        axes.plot(record[name], record["pressure"], "o", ms=4.5, label="mandatory")
        surface = record[layout.at_surface(name)], record[layout.at_surface(PRESSURE)]
        axes.plot(*surface, "s", color=style.VERMILION, ms=5, label="surface")
        axes.set_xlabel(style.label(name))
    style.pressure_axis(panels[0], bottom=1050)
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside lower center", ncols=3)
    when = str(record["time"].values)[:13].replace("T", " ")
    panels[0].set_title(f"{profiles.attrs['station']}, {when} UTC", parse_math=False)
    return figure


def monthly_counts(time: np.ndarray) -> pd.Series:
    """The number of soundings in each month from the first to the last.

    >>> monthly_counts(np.array(["2020-01-05", "2020-03-01"], "datetime64[s]")).tolist()
    [1, 0, 1]
    """
    return pd.Series(1, pd.DatetimeIndex(time)).resample("MS").sum()


@style.styled()
def plot_coverage(records: Mapping[str, xr.Dataset]) -> Figure:
    """Soundings a day for each station and month; a month without any is blank."""
    counts = {name: monthly_counts(record["time"].values) for name, record in records.items()}
    table = pd.concat(counts, axis=1, sort=True).asfreq("MS").replace(0, np.nan)
    months = pd.DatetimeIndex(table.index)
    daily = table.to_numpy(float).T / months.days_in_month.to_numpy()
    edges = np.append(months, months[-1] + pd.DateOffset(months=1)).astype("datetime64[D]")
    figure, axes = style.panels(height=1.4 + 0.16 * np.clip(len(counts), 3, _MOST_NAMED_STATIONS))
    mesh = axes.pcolormesh(
        edges, np.arange(len(counts) + 1) - 0.5, daily, vmin=0, cmap="Blues", rasterized=True
    )
    if len(counts) <= _MOST_NAMED_STATIONS:
        axes.set_yticks(range(len(counts)), list(counts), fontsize=7.5, parse_math=False)
    axes.set(xlabel="Date", ylabel="Station")
    axes.invert_yaxis()
    axes.grid(False)
    figure.colorbar(mesh, label="Soundings a day", pad=0.02)
    return figure


@style.styled()
def plot_merge(parts: list[xr.Dataset], merged: xr.Dataset) -> Figure:
    """The soundings in each month of each archive, and of their merge, coloured by source."""
    figure, panels = style.panels(len(parts) + 1, height=4.2, sharex=True, sharey=True)
    time, source = merged["time"].values, merged["source"].values
    months = monthly_counts(time).index
    edges = np.append(months, months[-1] + pd.DateOffset(months=1)).astype("datetime64[D]")
    below = np.zeros(len(months))
    for index, (axes, part) in enumerate(zip(panels, parts, strict=False)):
        look = {"fill": True, "color": f"C{index}"}
        axes.stairs(np.histogram(part["time"].values, edges.astype(time.dtype))[0], edges, **look)
        axes.set_title(f"Priority {index + 1}: {part.attrs['sources'][0]}")
        used = np.histogram(time[source == index], edges.astype(time.dtype))[0]
        panels[-1].stairs(below + used, edges, baseline=below, **look)
        below = below + used
    panels[-1].set(title="Merged, coloured by source", xlabel="Date")
    panels[-1].yaxis.set_major_locator(MaxNLocator(3, integer=True))
    figure.supylabel("Soundings a month", fontsize="medium")
    return figure


@style.styled()
def plot_launch_series(record: xr.Dataset) -> Figure:
    """The sun's elevation at each launch through the year, by the series that it is given to."""
    figure, axes = style.panels(height=3.2)
    time = pd.DatetimeIndex(record["time"].values)
    sun, has_slot = record["solar_elevation"].values, ~np.isnat(record["slot"].values)
    for series, colour in zip(layout.LAUNCH_SERIES, (style.BLUE, style.ORANGE), strict=True):
        own = record["series"].values == series
        for chosen, marker, words in (
            (own & has_slot, ".", ""),
            (own & ~has_slot, "x", "other hours, like "),
        ):
            if chosen.any():
                label = f"{words}{series:02d} UTC"
                axes.plot(
                    time.day_of_year[chosen], sun[chosen], marker, color=colour, ms=3.5, label=label
                )
    axes.axhline(0, color=style.INK, lw=0.8)
    axes.set(xlabel="Day of the year", ylabel="Solar elevation at release (°)", xlim=(0, 367))
    if axes.get_legend_handles_labels()[0]:
        figure.legend(loc="outside lower center", ncols=4, markerscale=2)
    return figure
