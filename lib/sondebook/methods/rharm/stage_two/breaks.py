"""RHARM's breaks: a CUSUM run backward over a LOESS. Madonna et al. 2022, section 3.3."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from sondebook.core.break_table import break_table
from sondebook.core.layout import RELATIVE_HUMIDITY
from sondebook.methods.rharm.stage_two.cusum import alarms, cusum, peaks
from sondebook.methods.rharm.stage_two.level_series import LevelSeries, StageTwoSettings
from sondebook.stats.changepoints.lasting import lasting_shifts
from sondebook.stats.loess import loess
from sondebook.stats.seasons import days_since_1970

CUSUM, STAGE_ONE = "cusum", "start of Stage I"
_ROUNDING = 1e-9  # a smooth that varies by less than this share of its size is constant


class Scan(NamedTuple):
    """What the test sees in one series, oldest value first."""

    smooth: NDArray[np.float64]
    sums: NDArray[np.float64]  # S and S', in standard deviations of the smooth
    alarms: NDArray[np.intp]  # most recent first


def _before_gap(days: NDArray[np.float64], settings: StageTwoSettings) -> NDArray[np.bool_]:
    return np.diff(days, append=days[-1]) > settings.restart_gap_days


def scan(series: LevelSeries, settings: StageTwoSettings) -> Scan:
    """Smooth a series and accumulate its departures from the mean, from the present backward."""
    days = days_since_1970(series.time)
    span = settings.humidity_span if series.variable == RELATIVE_HUMIDITY else settings.span
    step = settings.loess_step * (days[-1] - days[0])
    smooth = loess(days, series.values - series.cycle, span, delta=step)
    spread = smooth.std() if smooth.std() > _ROUNDING * np.abs(smooth).max() else np.inf
    restart = _before_gap(days, settings)[::-1]
    sums = cusum(((smooth - smooth.mean()) / spread)[::-1], settings.allowance, restart)
    return Scan(smooth, sums[:, ::-1], len(days) - 1 - alarms(sums, settings.threshold, restart))


def _step(series: LevelSeries, date: np.datetime64) -> float:
    """The mean of the year after less that of the year before, so that the seasons cancel."""
    year = np.timedelta64(365, "D")
    first, middle, last = series.time.searchsorted([date - year, date, date + year])
    if not first < middle < last:
        return np.nan
    return float(series.values[middle:last].mean() - series.values[first:middle].mean())


def _tested_breaks(series: LevelSeries, settings: StageTwoSettings) -> Iterator[dict[str, Any]]:
    """The alarms and the peaks of the sums propose dates, and the weather must not explain them."""
    found = scan(series, settings)
    ends = len(series.time) - 1 - peaks(found.sums[:, ::-1], settings.threshold)
    rules, start = settings.rules(series.variable), series.stage_one_start
    known = None if start is None else series.reference_from
    anomalies, proposed = series.values - series.cycle, np.append(found.alarms, ends)
    shifts = lasting_shifts(series.time, anomalies, proposed, rules, known)
    for date, size, score in zip(shifts.dates, shifts.sizes, shifts.statistics, strict=True):
        row = {"size": size, "statistic": score, "threshold": rules.limit}
        if start is not None and date >= start:
            yield row | {"date": start, "test": STAGE_ONE}
        else:
            yield row | {"date": date, "test": CUSUM}


def _literal_breaks(series: LevelSeries, settings: StageTwoSettings) -> Iterator[dict[str, Any]]:
    days, found = days_since_1970(series.time), scan(series, settings)
    latest = np.inf
    if series.stage_one_start is not None:
        latest = float(days_since_1970(series.stage_one_start))
        yield {"date": series.stage_one_start, "test": STAGE_ONE}
    for index in found.alarms[found.alarms < (series.reference_from or 0)]:
        shorter = min(latest - days[index], days[index] - days[0])
        if shorter > settings.shortest_period_days:
            latest = days[index]
            crossed = found.sums[:, index][found.sums[:, index] > settings.threshold].min()
            test = {"test": CUSUM, "statistic": crossed, "threshold": settings.threshold}
            yield {"date": series.time[index], **test}


def find_rharm_breaks(
    station: str, all_series: Sequence[LevelSeries], settings: StageTwoSettings
) -> pd.DataFrame:
    """The ends of every series' adjustment periods. The start of Stage I can be one of them."""
    search = _literal_breaks if settings.is_literal else _tested_breaks
    return break_table(
        {
            "station": station,
            "method": "rharm",
            "variable": series.variable,
            "level": f"{series.pressure:g}",
            "launches": series.launches,
            "size": _step(series, found["date"]),
        }
        | found
        for series in all_series
        if series.reference_from
        for found in search(series, settings)
    )


def at_restart(
    breaks: pd.DataFrame, all_series: Sequence[LevelSeries], settings: StageTwoSettings
) -> NDArray[np.bool_]:
    """Tell which of a station's breaks lie within a month of a gap that restarted the sums."""
    date, near = days_since_1970(breaks["date"]), np.zeros(len(breaks), bool)
    rows = breaks.groupby(["variable", "level", "launches"]).indices
    for series in all_series:
        own = rows.get((series.variable, f"{series.pressure:g}", series.launches), [])
        days = days_since_1970(series.time)
        ahead = days[_before_gap(days, settings)] - date[own, None]
        near[own] = ((ahead >= 0) & (ahead <= 30)).any(axis=1)
    return near


def level_coherence(
    breaks: pd.DataFrame, level: float, other_level: float, within_days: float
) -> float:
    """The share of CUSUM breaks at one level that have a partner at another (section 4.3).

    Partners are of the same station, variable and launches. NaN if the level has no break.
    """
    found = breaks[breaks["test"] == CUSUM].reset_index(drop=True)
    own, other = (found[found["level"] == f"{hpa:g}"] for hpa in (level, other_level))
    pairs = own.reset_index().merge(other, on=["station", "variable", "launches"])
    close = (pairs["date_x"] - pairs["date_y"]).abs() <= pd.Timedelta(days=within_days)
    return pairs.loc[close, "index"].nunique() / len(own) if len(own) else np.nan
