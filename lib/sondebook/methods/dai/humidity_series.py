"""The series on which Dai et al. (2011, appendix A) look for breaks in humidity."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from sondebook.core.break_table import SURFACE
from sondebook.core.depression_reports import as_reported
from sondebook.core.layout import DEPRESSION, at_surface
from sondebook.methods.dai.matching.quantiles import calendar_steps
from sondebook.methods.dai.multiphase import departures
from sondebook.stats.launch_anomalies import launch_anomalies

Levels = Sequence[float | str]


def depressions(record: xr.Dataset, levels: Levels) -> NDArray[np.float64]:
    """Dewpoint depression as (time, level), at pressures in hPa or at `SURFACE`."""
    aloft = record[DEPRESSION].values
    found: dict[float | str, NDArray[np.float32]] = {SURFACE: record[at_surface(DEPRESSION)].values}
    found.update(zip(record["pressure"].values.tolist(), aloft.T, strict=True))
    return as_reported(np.column_stack([found[level] for level in levels]))


def regular_launches(record: xr.Dataset) -> NDArray[np.bool_]:
    """Mark the 00 and 12 UTC launches; at a station that keeps other hours, all launches."""
    regular = ~np.isnat(record["slot"].values)
    return regular if 2 * regular.sum() >= len(regular) else np.ones_like(regular)


def depression_anomalies(record: xr.Dataset, level: float | str, harmonics: int = 3) -> pd.Series:
    """Departures from the long-term mean for the day of the year and the launch hour.

    The mean is smoothed by ``harmonics`` annual waves; with 0 it is that of the calendar day.
    """
    values = depressions(record, [level])[:, 0]
    used = np.isfinite(values) & regular_launches(record)
    time, series = record["time"].values[used], record["series"].values[used]
    if harmonics:
        anomalies = launch_anomalies(time, series, values[used], harmonics)
    else:
        hour = np.unique(series, return_inverse=True)[1]
        anomalies = departures(values[used], 366 * hour + calendar_steps(time)[1])
    # Rounding keeps equal anomalies equal, whatever the order in which their means were summed.
    return pd.Series(anomalies.round(6), index=time)


def occurrence_frequencies(
    record: xr.Dataset, levels: Levels, edges: Sequence[float], fewest_soundings: int
) -> pd.DataFrame:
    """Each month's percentage of the reports at ``levels`` in each bin [edge, next edge).

    Every month of the record has a row, which is NaN if it has too few soundings.
    """
    months = record["time"].values.astype("datetime64[M]")
    calendar = np.arange(months[0], months[-1] + 1)
    month = (months - months[0]).astype(np.intp)
    values = depressions(record, levels)
    reported = np.isfinite(values) & regular_launches(record)[:, None]
    slots = len(edges) + 1
    cell = slots * month[:, None] + np.searchsorted(edges, values, side="right")
    counts = np.bincount(cell[reported], minlength=slots * len(calendar)).reshape(-1, slots)
    enough = np.bincount(month, reported.any(axis=1)) >= fewest_soundings
    percent = 100 * counts[:, 1:-1] / np.where(enough, counts.sum(axis=1), np.nan)[:, None]
    names = [f"{low:g}-{high:g} K" for low, high in pairwise(edges)]
    return pd.DataFrame(percent, index=calendar.astype("datetime64[s]"), columns=names)
