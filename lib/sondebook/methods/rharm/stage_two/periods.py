"""The adjustment of each period between breaks: Madonna et al. 2022, sections 3.3.4 and 3.3.5."""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from sondebook.core.break_table import ALL, UPPER_AIR
from sondebook.core.layout import RELATIVE_HUMIDITY, TEMPERATURE
from sondebook.core.variable_groups import measured_with
from sondebook.methods.rharm.stage_two.level_series import LevelSeries, StageTwoSettings
from sondebook.stats.changepoints.lasting import sized_steps
from sondebook.stats.least_absolute import least_absolute_line
from sondebook.stats.seasons import decimal_year

Floats = NDArray[np.float64]
Indices = NDArray[np.intp]
Mask = NDArray[np.bool_]

_PRECISION = 1e-3  # of a fit, as a share of the daily scatter: far under its standard error
_COLUMNS: dict[str, Any] = {
    "variable": str,
    "level": float,  # hPa
    "launches": str,
    "start": "datetime64[s]",
    "end": "datetime64[s]",  # the first time that is no longer in the period
    "adjustment": float,  # NaN where there was too little to estimate it from
    "uncertainty": float,
    "lowest": float,  # values outside these two are outliers
    "highest": float,
}


class Trend(NamedTuple):
    """f(t) = exp(a + b t) - offset, fitted by least absolute deviation."""

    intercept: float
    slope: float
    offset: float

    def __call__(self, years: Floats) -> Floats:
        """The trend at these times."""
        return np.exp(self.intercept + self.slope * years) - self.offset


def fit_trend(years: Floats, values: Floats, settings: StageTwoSettings) -> Trend:
    """The log-linear trend. Under a year's values, a slope would only follow the season."""
    logarithm = np.log(values + settings.log_offset)
    if np.ptp(years) < 11 / 12:
        return Trend(float(np.median(logarithm)), 0.0, settings.log_offset)
    return Trend(*least_absolute_line(years, logarithm, _PRECISION), settings.log_offset)


def outlier_limits(
    variable: str, values: Floats, settings: StageTwoSettings
) -> tuple[float, float]:
    """The range of a period's plausible values; wind, and a period without spread, have none."""
    centre = reach = 0.0
    if variable == TEMPERATURE:
        centre, reach = values.mean(), settings.temperature_outlier * values.std()
    elif variable == RELATIVE_HUMIDITY:
        lower, centre, upper = np.quantile(values, [0.25, 0.5, 0.75])
        reach = settings.humidity_outlier * (upper - lower)
    return (centre - reach, centre + reach) if reach > 1e-6 else (-np.inf, np.inf)


def _step_variance(years: Floats, residuals: Floats, period_years: Floats) -> float:
    """The variance that year-to-year weather gives Eq. 15: of a prediction along a line."""
    count = int(np.clip(round(np.ptp(years)), 1, len(years)))
    if count < 3:  # too few years to tell their scatter: take that of months
        count = min(12, len(years))
    block = np.arange(len(years)) * count // len(years)
    means = np.bincount(block, residuals) / np.bincount(block)
    scatter = np.sum((means - means.mean()) ** 2) / max(count - 2, 1)
    lever = (
        (period_years.mean() - years.mean()) ** 2 / years.var() if np.ptp(years) >= 11 / 12 else 0
    )
    return scatter * ((1 + lever) / count + 1 / max(np.ptp(period_years), 1))


def _extrapolated(
    series: LevelSeries, edges: Indices, kept: Mask, settings: StageTwoSettings
) -> tuple[Floats, Floats]:
    """Eq. 15 as printed, from the present back: each period, adjusted, joins the reference."""
    years = decimal_year(series.time) - decimal_year(series.time[-1])
    homogeneous, variance = series.values - series.cycle, 0.0
    usable = np.arange(len(years)) >= edges[-1]
    adjustments, uncertainties = np.full((2, len(edges) - 1), np.nan)
    for index in reversed(range(len(edges) - 1)):
        own = slice(edges[index], edges[index + 1])
        when = years[own][kept[own]]
        if len(when):
            later, reference = years[usable], homogeneous[usable]
            unbiased = fit_trend(later, reference, settings)
            biased = fit_trend(when, homogeneous[own][kept[own]], settings)
            adjustments[index] = unbiased(when).mean() - biased(when).mean()
            variance += _step_variance(later, reference - unbiased(later), when)
            if settings.later_values == "adjusted":
                homogeneous[own] += adjustments[index]
            usable[own] = kept[own]
        uncertainties[index] = np.sqrt(variance)
    return adjustments, uncertainties


def _with_one_slope(
    series: LevelSeries, edges: Indices, kept: Mask, settings: StageTwoSettings
) -> tuple[Floats, Floats]:
    """Eq. 15 for trends that share a slope, so that no period's own is carried into another."""
    adjustments, uncertainties = np.full((2, len(edges) - 1), np.nan)
    before = np.append(0, np.cumsum(kept))[edges]
    if (filled := np.diff(before) > 0).any():
        trend = settings.rules(series.variable).trend
        anomalies = (series.values - series.cycle)[kept]
        steps = sized_steps(series.time[kept], anomalies, before[1:][filled], trend)
        adjustments[filled] = np.cumsum(steps.sizes[::-1])[::-1]
        uncertainties[filled] = steps.total_errors
    return adjustments, uncertainties


def _periods(
    series: LevelSeries, dates: NDArray[np.datetime64], settings: StageTwoSettings
) -> Iterator[dict[str, Any]]:
    """A row for each period that a date ends, the most recent first."""
    fewest = settings.launches_per_month
    edges, first_date = np.unique(series.time.searchsorted(dates), return_index=True)
    inside = (edges > 0) & (edges <= len(series.time) - fewest)
    if not inside.any():
        return
    edges, ends = np.append(0, edges[inside]), dates[first_date[inside]]
    kept, limits = np.ones(len(series.time), bool), []
    for start, stop in pairwise(edges):
        values = series.values[start:stop]
        limits.append(outlier_limits(series.variable, values, settings))
        plausible = (values >= limits[-1][0]) & (values <= limits[-1][1])
        kept[start:stop] = plausible & (plausible.sum() >= fewest)
    estimate = _extrapolated if settings.is_literal else _with_one_slope
    adjustments, uncertainties = estimate(series, edges, kept, settings)
    for index in reversed(range(len(ends))):
        yield {
            "start": ends[index - 1] if index else series.time[0],
            "end": ends[index],
            "adjustment": adjustments[index],
            "uncertainty": uncertainties[index],
            "lowest": limits[index][0],
            "highest": limits[index][1],
        }


def estimate_periods(
    all_series: Sequence[LevelSeries], breaks: pd.DataFrame, settings: StageTwoSettings
) -> xr.Dataset:
    """Δ = mean f₀ - mean f_B (Eq. 15) for each period before a break, as a table on ``period``."""
    date = breaks["date"].to_numpy("datetime64[s]")
    variable, level, launches = (breaks[n].to_numpy(str) for n in ("variable", "level", "launches"))
    rows = []
    for series in all_series:
        named = [name for name in set(variable) if series.variable in measured_with(name)]
        chosen = (
            np.isin(variable, [ALL, *named])
            & np.isin(level, [ALL, UPPER_AIR, f"{series.pressure:g}"])
            & np.isin(launches, [ALL, series.launches])
        )
        own = {"variable": series.variable, "level": series.pressure, "launches": series.launches}
        rows += [own | period for period in _periods(series, np.unique(date[chosen]), settings)]
    return xr.Dataset(
        {
            name: ("period", np.array([r[name] for r in rows], kind))
            for name, kind in _COLUMNS.items()
        }
    )
