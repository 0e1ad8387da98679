"""Temperature adjusted by the difference of the periods, or windows, on the sides of each break."""

import numpy as np
import pandas as pd
import xarray as xr

from sondebook.core.break_table import ALL, SURFACE, break_dates
from sondebook.core.flags import Flag, with_flag
from sondebook.core.layout import TEMPERATURE
from sondebook.core.levels import LEVEL_NAMES, split_surface, with_surface
from sondebook.core.log import logged
from sondebook.stats.changepoints.lasting import Indices, sized_steps
from sondebook.stats.changepoints.segmentation import long_run_variance
from sondebook.stats.changepoints.shifts import Shifts, Times, observed, sum_of_later
from sondebook.stats.changepoints.snht import SnhtSettings, snht_scan, snht_shifts_at
from sondebook.stats.robust import MAD_TO_SIGMA, Floats

_UNMISTAKABLE = 5.0  # in usual differences of two windows; a design choice


def estimate_mean_shifts(
    anomalies: xr.DataArray, breaks: pd.DataFrame, settings: SnhtSettings
) -> xr.Dataset:
    """List ``date``, ``level``, ``size`` and ``uncertainty`` of each step, in K, along ``step``.

    A size is NaN where a side of the date has too few values. Dates beyond a level's record
    change nothing and are left out.
    """
    both_launches = breaks.assign(launches=ALL)
    dates, levels, sizes, uncertainties = [], [], [], []
    for level in anomalies["level"].to_numpy():
        time, values = observed(anomalies["time"], anomalies.sel(level=level))
        given = break_dates(
            both_launches, TEMPERATURE, SURFACE if level == SURFACE else float(level)
        )
        firsts = np.unique(np.searchsorted(time, given))
        firsts = firsts[(firsts > 0) & (firsts < len(time))]
        if not len(firsts):
            continue
        measure = _between_windows if settings.reading == "literal" else _between_periods
        size, error = measure(time, values, firsts, settings)
        dates += list(time[firsts])
        levels += [str(level)] * len(firsts)
        sizes += list(size)
        uncertainties += list(error)
    return xr.Dataset(
        {
            "date": ("step", np.array(dates, "datetime64[s]")),
            "level": ("step", np.array(levels, str)),
            "size": ("step", np.array(sizes, float), {"units": "K"}),
            "uncertainty": ("step", np.array(uncertainties, float), {"units": "K"}),
        },
        attrs={"station": anomalies.attrs["station"]},
    )


def _between_periods(
    time: Times, values: Floats, firsts: Indices, settings: SnhtSettings
) -> tuple[Floats, Floats]:
    """Sizes and errors from whole periods. One with too few values joins the period before it."""
    size, error = np.full((2, len(firsts)), np.nan)
    sized = np.minimum(firsts, np.diff(firsts, append=len(time))) >= settings.min_window_values
    if sized.any():
        steps = sized_steps(time, values, firsts[sized], settings.usual_trend)
        size[sized], error[sized] = steps.sizes, steps.errors
    return size, error


def _between_windows(
    time: Times, values: Floats, firsts: Indices, settings: SnhtSettings
) -> tuple[Floats, Floats]:
    """Sizes and errors from the paper's two windows."""
    shifts = snht_shifts_at(time, values, time[firsts], settings)
    size = np.full(len(firsts), np.nan)
    size[np.isin(time[firsts], shifts.dates)] = shifts.sizes
    error = _step_uncertainty(time, values, shifts, time[firsts], settings)
    return size, np.where(np.isnan(size), np.nan, error)


def _step_uncertainty(
    time: Times, values: Floats, shifts: Shifts, dates: Times, settings: SnhtSettings
) -> Floats:
    """How far two such windows usually differ, and no less than weather alone would make them."""
    adjusted = values + shifts.adjustment(time)
    # The loop also removes the largest natural swings, so only unmistakable steps stay removed.
    clear = np.abs(shifts.sizes) > _UNMISTAKABLE * _usual_difference(time, adjusted, settings)
    natural = values + sum_of_later(shifts.dates[clear], shifts.sizes[clear], time)
    window = np.timedelta64(round(settings.window_days * 86400), "s")
    first = np.searchsorted(time, dates)
    before = first - np.searchsorted(time, time[first - 1] - window)
    after = np.searchsorted(time, dates + window, side="right") - first
    weather = long_run_variance(adjusted) * (1 / before + 1 / after)
    return np.maximum(_usual_difference(time, natural, settings), np.sqrt(weather))


def _usual_difference(time: Times, values: Floats, settings: SnhtSettings) -> float:
    scan = snht_scan(time, values, settings)
    differences = np.abs(scan.after - scan.before)[~np.isnan(scan.score)]
    return float(MAD_TO_SIGMA * np.median(differences)) if len(differences) else 0.0


def apply_mean_shifts(record: xr.Dataset, steps: xr.Dataset) -> xr.Dataset:
    """Add to each temperature the steps after it; their uncertainties add in quadrature."""
    time, values = record["time"].to_numpy(), with_surface(record, TEMPERATURE)
    added, variance, unsized = np.zeros((3, *values.shape), np.float32)
    table = steps.to_dataframe().sort_values("date")
    for column, level in enumerate(LEVEL_NAMES):
        own = table[table["level"] == level]
        if len(own):
            dates = own["date"].to_numpy("datetime64[s]")
            added[:, column] = sum_of_later(dates, own["size"].fillna(0), time)
            variance[:, column] = sum_of_later(dates, own["uncertainty"].fillna(0) ** 2, time)
            unsized[:, column] = sum_of_later(dates, own["size"].isna(), time)
    present = ~np.isnan(values)
    flags = with_surface(record, f"{TEMPERATURE}_flag")
    flags = with_flag(flags, Flag.ADJUSTED, present & (added != 0))
    flags = with_flag(flags, Flag.UNADJUSTED, present & (unsized > 0))
    uncertainty = np.where(present, np.sqrt(variance), np.nan)
    adjusted = record.assign(
        split_surface(TEMPERATURE, values + added)
        | split_surface(f"{TEMPERATURE}_flag", flags)
        | split_surface(f"{TEMPERATURE}_adjustment_uncertainty", uncertainty)
    )
    return logged(adjusted, {"temperature_steps_with_too_few_values": table["size"].isna().sum()})
