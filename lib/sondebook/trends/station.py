"""A station's rows of ``trends.csv``."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from sondebook.core.layout import RAW, TEMPERATURE, UNITS
from sondebook.core.speed.threads import in_threads
from sondebook.stats.pairwise_slopes import median_of_pairwise_slopes
from sondebook.stats.trend_fit import COVERAGE_FACTOR, MONTHS_PER_DECADE, fit_trend
from sondebook.trends.adjustment_error import trend_adjustment_uncertainty
from sondebook.trends.monthly import (
    ADJUSTED_TO_REFERENCE,
    REFERENCE,
    TREND_VARIABLES,
    UNADJUSTED,
    as_rows,
)
from sondebook.trends.settings import DEFAULTS, TrendSettings

COLUMNS = (
    "station",
    "variable",
    "pressure",  # hPa; empty for precipitable water
    "trend_raw",
    "trend",
    "trend_uncertainty",  # standard: variability and adjustments together
    "trend_low",  # the 95 % interval
    "trend_high",
    "significant",
    "variability_uncertainty",
    "adjustment_uncertainty",
    "trend_raw_uncertainty",
    "trend_median_slopes_raw",
    "trend_median_slopes",
    "trend_reference",
    "trend_minus_reference",  # of the difference, so over the months that both have
    "units",
    "months",
    "first_month",
    "last_month",
    "complete",  # whether the months meet Dai's rule
    "unadjusted_share",  # of the values, which needed an adjustment that could not be made
    "status",
    "latitude",
    "longitude",
    "reference_circular",  # the method used the reference, so that agreeing with it shows nothing
)

# A design choice. A step of 1 that is left in a tenth of the record already gives it a false change
# of 0.5 from end to end.
UNADJUSTED_SHARE = 0.1
NOT_HOMOGENIZED = "not homogenized: the trend may be the instruments'"


def station_trends(monthly: xr.Dataset, settings: TrendSettings = DEFAULTS) -> pd.DataFrame:
    """Trends per decade, one row for each variable and level that has a complete month.

    A station without any gets one row that says so.
    """
    names = [name for name in TREND_VARIABLES if name in monthly]
    parts = in_threads(lambda name: _variable_rows(monthly, name, settings), names)
    parts = [part for part in parts if len(part["months"])]
    if parts:
        table = pd.DataFrame({key: np.concatenate([p[key] for p in parts]) for key in parts[0]})
    else:
        status = f"no month has {settings.min_days} days of values"
        row = {"variable": TEMPERATURE, "months": 0, "status": status}
        table = pd.DataFrame([row | {"complete": False, "significant": False}])
    moves = monthly.attrs["mobile"]
    place = {key: np.nan if moves else monthly.attrs[key] for key in ("latitude", "longitude")}
    circular = bool(monthly.attrs.get(ADJUSTED_TO_REFERENCE))
    table = table.assign(station=monthly.attrs["station"], reference_circular=circular, **place)
    return table.reindex(columns=COLUMNS)


def _variable_rows(
    monthly: xr.Dataset, name: str, settings: TrendSettings
) -> dict[str, NDArray[Any]]:
    series = as_rows(monthly, name)
    valid = np.isfinite(series)
    months = valid.sum(1)
    if not months.any():
        return {"months": months[:0]}

    def usable(rows: NDArray[Any]) -> NDArray[Any]:
        enough = np.isfinite(rows).sum(1, keepdims=True) >= settings.shortest_months
        return np.where(enough, rows, np.nan)

    def version(suffix: str) -> NDArray[Any]:
        return usable(
            as_rows(monthly, name + suffix) if name + suffix in monthly else series * np.nan
        )

    series, raw, reference = version(""), version(RAW), version(REFERENCE)
    fit, raw_fit = fit_trend(series), fit_trend(raw)
    adjustment = trend_adjustment_uncertainty(monthly, name) + 0 * fit.slope
    uncertainty = np.hypot(fit.uncertainty, adjustment)
    medians = _median_slopes(series)
    unchanged = np.array_equal(series, raw, equal_nan=True)
    flagged = as_rows(monthly, name + UNADJUSTED) if name + UNADJUSTED in monthly else 0.0
    unadjusted = np.nansum(flagged * valid, 1) / np.maximum(months, 1)
    is_raw, needed = unadjusted >= UNADJUSTED_SHARE, settings.months_needed(settings.min_months)
    labels = np.datetime_as_string(monthly["time"].to_numpy(), "M")
    columns = {
        "variable": np.full(len(series), name),
        "pressure": monthly["pressure"].to_numpy() if monthly[name].ndim == 2 else [np.nan],
        "trend_raw": raw_fit.slope,
        "trend": fit.slope,
        "trend_uncertainty": uncertainty,
        "trend_low": fit.slope - COVERAGE_FACTOR * uncertainty,
        "trend_high": fit.slope + COVERAGE_FACTOR * uncertainty,
        "significant": is_significant(fit.slope, uncertainty) & ~is_raw,
        "variability_uncertainty": fit.uncertainty,
        "adjustment_uncertainty": adjustment,
        "trend_raw_uncertainty": raw_fit.uncertainty,
        "trend_median_slopes_raw": medians if unchanged else _median_slopes(raw),
        "trend_median_slopes": medians,
        "trend_reference": fit_trend(reference).slope,
        "trend_minus_reference": fit_trend(usable(series - reference)).slope,
        "units": np.full(len(series), f"{UNITS[name]} per decade"),
        "months": months,
        "first_month": labels[valid.argmax(1)],
        "last_month": labels[::-1][valid[:, ::-1].argmax(1)],
        "complete": months >= needed,
        "unadjusted_share": unadjusted,
        "status": [_status(*row, needed, settings) for row in zip(months, is_raw, strict=True)],
    }
    return {key: np.asarray(column)[months > 0] for key, column in columns.items()}


def is_significant(trend: Any, uncertainty: Any) -> Any:
    """Whether the 95 % interval leaves out zero.

    >>> is_significant(0.3, 0.1), is_significant(-0.1, 0.1)
    (True, False)
    """
    return abs(trend) > COVERAGE_FACTOR * uncertainty


def _median_slopes(rows: NDArray[Any]) -> list[float]:
    decades = np.arange(rows.shape[1]) / MONTHS_PER_DECADE
    return [median_of_pairwise_slopes(decades, row) for row in rows]


def _status(months: int, is_raw: bool, needed: int, settings: TrendSettings) -> str:
    if months < settings.shortest_months:
        return f"no trend: fewer than {settings.shortest_months} months"
    if is_raw:
        return NOT_HOMOGENIZED
    if months < needed:
        return f"short record: fewer than {needed} months"
    return "ok"
